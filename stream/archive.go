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
	archiveInterval = time.Second
	archiveRows     = 100_000
	archiveValues   = 1_000_000
	// maxNewDevices bounds the wearables that one load registers. The others are registered when they send again.
	maxNewDevices = 1000
)

// load is what the router has to store for a stretch of the readings topic.
type load struct {
	readings ReadingBatch
	values   int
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

func (l *load) full() bool {
	return l.readings.Len()+len(l.refusals.rows) >= archiveRows || l.values >= archiveValues
}

// archive stores one load in the background while the router fills the next, so that ClickHouse adds no delay
// to the samples, and then commits its offsets.
type archive struct {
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

func newArchive(w *Worker) *archive {
	newLoad := func() *load {
		return &load{
			readings: w.config.Store.NewReadings(), refusals: refusals{metrics: w.metrics},
			devices: map[string]struct{}{}, offsets: map[int]int64{},
		}
	}
	a := &archive{Worker: w, filling: newLoad(), storing: newLoad(), stored: make(chan struct{})}
	close(a.stored)
	return a
}

// advance notes offsets up to which all was forwarded, and starts to store the load if it is due. With a full
// load it waits for the one before, which slows the input. It gives false if ctx ended.
func (a *archive) advance(ctx, graced context.Context, owned *assignment, offsets map[int]int64, r *routes) bool {
	maps.Copy(a.filling.offsets, offsets)
	if a.filling.full() {
		select {
		case <-a.stored:
		case <-ctx.Done():
			return false
		}
	} else if time.Since(a.began) < archiveInterval || (len(a.filling.offsets) == 0 && !a.unreported) {
		return ctx.Err() == nil
	}
	select {
	case <-a.stored:
		a.start(graced, owned, r)
	default:
	}
	return ctx.Err() == nil
}

func (a *archive) start(ctx context.Context, owned *assignment, r *routes) {
	if a.failed {
		return
	}
	// Offsets that could not be committed are tried again, unless later ones replace them.
	for partition, offset := range a.storing.offsets {
		if _, replaced := a.filling.offsets[partition]; !replaced {
			a.filling.offsets[partition] = offset
		}
	}
	clear(a.storing.offsets)
	a.filling, a.storing, a.began = a.storing, a.filling, time.Now()
	l, stored := a.storing, make(chan struct{})
	l.gatewayActivity, l.deviceActivity, a.unreported = r.activity(detection.TimeOf(a.began))
	a.stored = stored
	go func() {
		defer close(stored)
		a.failed = !a.store(ctx, l)
		if !a.failed && owned.commit(l.offsets) {
			clear(l.offsets)
		}
	}()
}

// finish stores what is left when the generation ends. What cannot be stored is read again.
func (a *archive) finish(graced context.Context, owned *assignment, r *routes) {
	<-a.stored
	a.start(graced, owned, r)
	<-a.stored
	a.failed = false
	for _, l := range []*load{a.filling, a.storing} {
		clear(l.offsets)
		l.refusals.rows = l.refusals.rows[:0]
	}
}

func (a *archive) store(ctx context.Context, l *load) bool {
	if l.readings.Len() > 0 && !a.retry(ctx, storeClickHouse, "store readings", l.readings.Flush) {
		return false
	}
	l.values = 0
	if !a.storeRefusals(ctx, &l.refusals) {
		return false
	}
	if len(l.devices) > 0 && !a.retry(ctx, storeRegistry, "register wearables", func(ctx context.Context) error {
		return a.config.Registry.RegisterDevices(ctx, slices.Sorted(maps.Keys(l.devices)))
	}) {
		return false
	}
	for identifier := range l.devices {
		l.deviceActivity = append(l.deviceActivity, DeviceActivity{Identifier: identifier, LastSeen: a.began})
	}
	clear(l.devices)
	return len(l.gatewayActivity)+len(l.deviceActivity) == 0 || a.retry(ctx, storeRegistry, "record activity", func(ctx context.Context) error {
		return a.config.Registry.RecordActivity(ctx, l.gatewayActivity, l.deviceActivity)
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
