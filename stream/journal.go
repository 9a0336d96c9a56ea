package stream

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
)

// A load is stored when it is this old or this large. Each insert makes a part in ClickHouse, so fewer are cheaper.
const (
	journalInterval = time.Second
	journalRows     = 100_000
	// maxNewDevices bounds the wearables that one report registers. The others are registered when they send again.
	maxNewDevices = 1000
)

// load is what the router has to store for a stretch of the readings topic.
type load struct {
	refusals refusals
	// offsets are committed once the load is stored. All readings before them have been forwarded.
	offsets map[int]Bookmark
}

// journal stores the router's refusals, and reports what it has seen of senders to the registry. It stores one load
// in the background while the router fills the next, so that the stores add no delay to the samples, and then commits
// its offsets. Reports go on while a load waits for ClickHouse.
type journal struct {
	*Worker
	filling, storing *load
	// devices are the unknown wearables since the last report.
	devices map[string]struct{}
	// stored is closed when storing is done with, and reported when the last report is, whether they succeeded or not.
	stored, reported    chan struct{}
	began, beganStoring time.Time
	// unreported says that some sender's activity has yet to reach the registry.
	unreported bool
}

func newJournal(w *Worker) *journal {
	newLoad := func() *load { return &load{refusals: refusals{metrics: w.metrics}, offsets: map[int]Bookmark{}} }
	done := make(chan struct{})
	close(done)
	return &journal{Worker: w, filling: newLoad(), storing: newLoad(), devices: map[string]struct{}{}, stored: done, reported: done}
}

func (j *journal) register(device []byte) {
	if _, known := j.devices[string(device)]; !known && len(j.devices) < maxNewDevices {
		j.devices[string(device)] = struct{}{}
	}
}

// advance notes offsets up to which all was forwarded, and starts to store the load if it is due. With a full
// load it waits for the one before, which slows the input, unless the store is away. It gives false if ctx ended.
func (j *journal) advance(ctx, graced context.Context, owned *assignment, offsets map[int]Bookmark, r *routes) bool {
	maps.Copy(j.filling.offsets, offsets)
	if len(j.filling.refusals.rows) >= journalRows {
		select {
		case <-j.stored:
		case <-time.After(awayAfter - time.Since(j.beganStoring)):
		case <-ctx.Done():
			return false
		}
		if !closed(j.stored) {
			j.filling.refusals.condense(journalRows / 2)
		}
	} else if time.Since(j.began) < journalInterval || (len(j.filling.offsets) == 0 && !j.unreported) {
		return ctx.Err() == nil
	}
	if closed(j.reported) {
		j.start(graced, owned, r)
	}
	return ctx.Err() == nil
}

// start needs the last report to be done with. Reports and loads fail only when ctx has ended.
func (j *journal) start(ctx context.Context, owned *assignment, r *routes) {
	began, devices, reported := time.Now(), slices.Sorted(maps.Keys(j.devices)), make(chan struct{})
	clear(j.devices)
	gatewayActivity, deviceActivity, unreported := r.activity(detection.TimeOf(began))
	j.began, j.unreported, j.reported = began, unreported, reported
	for _, identifier := range devices {
		deviceActivity = append(deviceActivity, DeviceActivity{Identifier: identifier, LastSeen: began})
	}
	go func() {
		defer close(reported)
		j.report(ctx, devices, gatewayActivity, deviceActivity)
	}()
	if !closed(j.stored) {
		return
	}
	// Offsets that could not be committed are tried again, unless later ones replace them.
	for partition, offset := range j.storing.offsets {
		if _, replaced := j.filling.offsets[partition]; !replaced {
			j.filling.offsets[partition] = offset
		}
	}
	clear(j.storing.offsets)
	l, stored := j.filling, make(chan struct{})
	j.filling, j.storing, j.stored, j.beganStoring = j.storing, l, stored, began
	go func() {
		defer close(stored)
		j.storeRefusals(ctx, &l.refusals)
		if <-reported; ctx.Err() == nil && owned.keepBookmarks(ctx, l.offsets) {
			clear(l.offsets)
		}
	}()
}

// finish stores what is left when the generation ends. What cannot be stored is read again.
func (j *journal) finish(graced context.Context, owned *assignment, r *routes) {
	<-j.reported
	<-j.stored
	j.start(graced, owned, r)
	<-j.stored
	for _, l := range []*load{j.filling, j.storing} {
		clear(l.offsets)
		l.refusals.rows = l.refusals.rows[:0]
	}
}

func (j *journal) report(ctx context.Context, unknown []string, gateways []GatewayActivity, devices []DeviceActivity) {
	if len(unknown) > 0 {
		j.retry(ctx, storeRegistry, "register wearables", func(ctx context.Context) error {
			return j.config.Registry.RegisterDevices(ctx, unknown)
		})
	}
	if len(gateways)+len(devices) > 0 {
		j.retry(ctx, storeRegistry, "record activity", func(ctx context.Context) error {
			return j.config.Registry.RecordActivity(ctx, gateways, devices)
		})
	}
}

func (w *Worker) storeRefusals(ctx context.Context, rs *refusals) bool {
	if len(rs.rows) > 0 && !w.retry(ctx, storeClickHouse, "store refusals", func(ctx context.Context) error {
		return w.config.Store.WriteRefusals(ctx, rs.rows)
	}) {
		return false
	}
	rs.rows = rs.rows[:0]
	return true
}
