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
	// maxNewDevices bounds the wearables that one load registers. The others are registered when they send again.
	maxNewDevices = 1000
)

// load is what the router has to store for a stretch of the readings topic.
type load struct {
	refusals refusals
	devices  map[string]struct{}
	// offsets are committed once the load is stored. All readings before them have been forwarded.
	offsets map[int]int64

	gatewayActivity []GatewayActivity
	deviceActivity  []DeviceActivity
}

func (l *load) register(device []byte) {
	if _, known := l.devices[string(device)]; !known && len(l.devices) < maxNewDevices {
		l.devices[string(device)] = struct{}{}
	}
}

func (l *load) full() bool { return len(l.refusals.rows) >= journalRows }

// journal stores the router's refusals and what it has seen of senders. It stores one load in the background while
// the router fills the next, so that the stores add no delay to the samples, and then commits its offsets.
type journal struct {
	*Worker
	filling, storing *load
	// stored is closed when storing is done with, whether it succeeded or not.
	stored chan struct{}
	// failed says that storing was cut short, so that no later offset may be committed in this generation.
	failed bool
	began  time.Time
	// unreported says that some sender's activity has yet to reach the registry.
	unreported bool
}

func newJournal(w *Worker) *journal {
	newLoad := func() *load {
		return &load{
			refusals: refusals{metrics: w.metrics},
			devices:  map[string]struct{}{}, offsets: map[int]int64{},
		}
	}
	j := &journal{Worker: w, filling: newLoad(), storing: newLoad(), stored: make(chan struct{})}
	close(j.stored)
	return j
}

// advance notes offsets up to which all was forwarded, and starts to store the load if it is due. With a full
// load it waits for the one before, which slows the input. It gives false if ctx ended.
func (j *journal) advance(ctx, graced context.Context, owned *assignment, offsets map[int]int64, r *routes) bool {
	maps.Copy(j.filling.offsets, offsets)
	if j.filling.full() {
		select {
		case <-j.stored:
		case <-ctx.Done():
			return false
		}
	} else if time.Since(j.began) < journalInterval || (len(j.filling.offsets) == 0 && !j.unreported) {
		return ctx.Err() == nil
	}
	select {
	case <-j.stored:
		j.start(graced, owned, r)
	default:
	}
	return ctx.Err() == nil
}

func (j *journal) start(ctx context.Context, owned *assignment, r *routes) {
	if j.failed {
		return
	}
	// Offsets that could not be committed are tried again, unless later ones replace them.
	for partition, offset := range j.storing.offsets {
		if _, replaced := j.filling.offsets[partition]; !replaced {
			j.filling.offsets[partition] = offset
		}
	}
	clear(j.storing.offsets)
	j.filling, j.storing, j.began = j.storing, j.filling, time.Now()
	l, stored := j.storing, make(chan struct{})
	l.gatewayActivity, l.deviceActivity, j.unreported = r.activity(detection.TimeOf(j.began))
	j.stored = stored
	go func() {
		defer close(stored)
		j.failed = !j.store(ctx, l)
		if !j.failed && owned.commit(l.offsets) {
			clear(l.offsets)
		}
	}()
}

// finish stores what is left when the generation ends. What cannot be stored is read again.
func (j *journal) finish(graced context.Context, owned *assignment, r *routes) {
	<-j.stored
	j.start(graced, owned, r)
	<-j.stored
	j.failed = false
	for _, l := range []*load{j.filling, j.storing} {
		clear(l.offsets)
		l.refusals.rows = l.refusals.rows[:0]
	}
}

func (j *journal) store(ctx context.Context, l *load) bool {
	if !j.storeRefusals(ctx, &l.refusals) {
		return false
	}
	if len(l.devices) > 0 && !j.retry(ctx, storeRegistry, "register wearables", func(ctx context.Context) error {
		return j.config.Registry.RegisterDevices(ctx, slices.Sorted(maps.Keys(l.devices)))
	}) {
		return false
	}
	for identifier := range l.devices {
		l.deviceActivity = append(l.deviceActivity, DeviceActivity{Identifier: identifier, LastSeen: j.began})
	}
	clear(l.devices)
	return len(l.gatewayActivity)+len(l.deviceActivity) == 0 || j.retry(ctx, storeRegistry, "record activity", func(ctx context.Context) error {
		return j.config.Registry.RecordActivity(ctx, l.gatewayActivity, l.deviceActivity)
	})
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
