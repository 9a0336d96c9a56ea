package service

import (
	"context"
	"errors"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/stream"
)

// workerStore is ClickHouse as package stream asks for it.
type workerStore struct{ *analytics.Store }

func (s workerStore) NewReadings() stream.ReadingBatch { return s.Store.NewReadings() }

func (s workerStore) NewWindows() stream.WindowBatch { return s.Store.NewWindows() }

func (s workerStore) WriteRefusals(ctx context.Context, refusals []stream.Refusal) error {
	return s.Store.WriteRefusals(ctx, convert(refusals, func(r stream.Refusal) analytics.Refusal { return analytics.Refusal(r) }))
}

func (s workerStore) LoadCheckpoint(ctx context.Context, partition int, id int64) ([]byte, error) {
	data, err := s.Store.LoadCheckpoint(ctx, partition, id)
	if errors.Is(err, analytics.ErrBadCheckpoint) {
		return nil, nil
	}
	return data, err
}

// workerRegistry is the registry as package stream asks for it.
type workerRegistry struct{ *registry.Registry }

func (r workerRegistry) Routing(ctx context.Context) (*stream.Routing, error) {
	snapshot, err := r.Registry.Routing(ctx)
	if err != nil {
		return nil, err
	}
	routing := &stream.Routing{
		Revision: snapshot.Revision, RulesSource: snapshot.RulesSource,
		Gateways: make(map[string]stream.Gateway, len(snapshot.Gateways)), Devices: make(map[string]stream.Device, len(snapshot.Devices)),
	}
	for identifier, g := range snapshot.Gateways {
		routing.Gateways[identifier] = stream.Gateway{Site: g.Site, Group: g.Group, Active: g.Active, ClockCorrection: g.ClockCorrection}
	}
	for identifier, d := range snapshot.Devices {
		routing.Devices[identifier] = stream.Device{Active: d.Active, NotBefore: d.NotBefore, Claims: convert(d.Claims, func(c registry.Claim) stream.Claim {
			return stream.Claim{Pseudonym: c.Pseudonym, From: c.From, Until: c.Until}
		})}
	}
	return routing, nil
}

func (r workerRegistry) Outbox(ctx context.Context, limit int) ([]stream.Event, error) {
	events, err := r.Registry.Outbox(ctx, limit)
	return convert(events, workerEvent), err
}

func (r workerRegistry) Settings(ctx context.Context) ([]stream.Event, error) {
	events, err := r.Registry.Settings(ctx)
	return convert(events, workerEvent), err
}

var _ stream.BookmarkKeeper = workerRegistry{}

func (r workerRegistry) SaveBookmarks(ctx context.Context, bookmarks map[int]stream.Bookmark) error {
	var list []registry.Bookmark
	for partition, b := range bookmarks {
		list = append(list, registry.Bookmark{Partition: partition, Offset: b.Offset, Checksum: b.Checksum})
	}
	return r.Registry.SaveBookmarks(ctx, list)
}

func (r workerRegistry) Bookmarks(ctx context.Context) (map[int]stream.Bookmark, error) {
	list, err := r.Registry.Bookmarks(ctx)
	bookmarks := map[int]stream.Bookmark{}
	for _, b := range list {
		bookmarks[b.Partition] = stream.Bookmark{Offset: b.Offset, Checksum: b.Checksum}
	}
	return bookmarks, err
}

var eventKinds = map[registry.EventKind]stream.EventKind{
	registry.EventPreferences: stream.EventPreferences,
	registry.EventErasure:     stream.EventErasure,
	registry.EventActivation:  stream.EventActivation,
}

func workerEvent(e registry.Event) stream.Event {
	event := stream.Event{
		ID: e.ID, Kind: eventKinds[e.Kind], Pseudonym: e.Pseudonym, Preferences: e.Preferences, Alerts: e.Alerts,
		Epoch: e.Epoch, Version: e.Version, Source: e.Source, Zone: e.Zone,
	}
	if !e.From.IsZero() {
		event.From = detection.TimeOf(e.From)
	}
	return event
}

func (r workerRegistry) RecordActivity(ctx context.Context, gateways []stream.GatewayActivity, devices []stream.DeviceActivity) error {
	return r.Registry.RecordActivity(ctx,
		convert(gateways, func(a stream.GatewayActivity) registry.GatewayActivity { return registry.GatewayActivity(a) }),
		convert(devices, func(a stream.DeviceActivity) registry.DeviceActivity { return registry.DeviceActivity(a) }))
}

func convert[From, To any](items []From, f func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = f(item)
	}
	return converted
}
