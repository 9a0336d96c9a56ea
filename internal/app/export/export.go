// Package export owns the zip in which a wearer gets all their data. It streams, so its memory does not grow with
// the data.
package export

import (
	"archive/zip"
	"bufio"
	"compress/flate"
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/resultcache"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

//go:embed README.txt
var readme []byte

type exporter struct {
	ctx      context.Context
	registry *registry.Registry
	store    *analytics.Store
	user     *registry.User
	archive  *zip.Writer

	// The windows show where the person was, and which rules they were scored by.
	stays    []stay
	versions map[int64]bool
	declared []rules.ReadingType
	// Labels need the state at each offer, and the time of the first reading.
	offeredIn map[detection.Time]rules.State
	origin    recording.Origin
}

// Write writes a wearer's zip. After an error, what was written is no whole zip.
func Write(ctx context.Context, w io.Writer, reg *registry.Registry, store *analytics.Store, user *registry.User) error {
	buffered := bufio.NewWriterSize(w, 64<<10)
	e := &exporter{ctx: ctx, registry: reg, store: store, user: user, archive: zip.NewWriter(buffered), versions: map[int64]bool{}}
	e.offeredIn = map[detection.Time]rules.State{}
	e.archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.BestSpeed) })
	for _, step := range []func() error{
		func() error { return e.file("README.txt", readme) },
		e.account,
		func() error { return e.lines("windows.jsonl", e.windows) },
		func() error { return e.lines("interventions.jsonl", e.interventions) },
		func() error { return e.lines("taken.jsonl", e.taken) },
		func() error { return e.lines("app-results.jsonl", e.appResults) },
		e.rulesets,
		e.readings,
		e.verdicts,
		e.archive.Close,
		buffered.Flush,
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (e *exporter) create(name string) (io.Writer, error) {
	return e.archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: time.Now()})
}

func (e *exporter) file(name string, content []byte) error {
	w, err := e.create(name)
	if err == nil {
		_, err = w.Write(content)
	}
	return err
}

// record is one line of a file, or one object in it.
type record = map[string]any

func (e *exporter) lines(name string, fill func(write func(any) error) error) error {
	w, err := e.create(name)
	if err != nil {
		return err
	}
	return fill(json.NewEncoder(w).Encode)
}

func stamp(t time.Time) any {
	if t.IsZero() || t.UnixMicro() == 0 {
		return nil
	}
	return t.UTC()
}

func named(values []detection.Value) map[string]float32 {
	byName := make(map[string]float32, len(values))
	for _, v := range values {
		byName[v.Name] = float32(v.Value)
	}
	return byName
}

func (e *exporter) windows(write func(any) error) error {
	return e.store.EachWindow(e.ctx, e.user.Pseudonym, 0, resultcache.Never, func(w *detection.Window) error {
		e.versions[w.Version] = true
		e.noteStay(w)
		line := record{
			"start": w.Start.UTC(), "end": w.End.UTC(), "gateway": w.Gateway, "site": w.Site, "group": w.Group,
			"version": w.Version, "state": w.State, "level": nil, "reason": w.Reason,
			"features": named(w.Features), "terms": named(w.Terms), "left_out": append([]string{}, w.LeftOut...),
			"intervention": w.Intervention.Type.String(),
		}
		if w.State.HasLevel() {
			line["level"] = w.Level
		}
		return write(line)
	})
}

const pageSize = 10_000

func (e *exporter) interventions(write func(any) error) error {
	for after := detection.Time(0); ; {
		page, err := e.store.Interventions(e.ctx, e.user.Pseudonym, after, pageSize)
		for i := 0; err == nil && i < len(page); i++ {
			offer := page[i]
			e.offeredIn[offer.End] = offer.State
			after, err = offer.End, write(record{
				"id": offer.ID, "time": offer.End.UTC(), "expires": offer.Expires.UTC(), "type": offer.Type.String(),
				"reason": offer.Reason, "state": offer.State, "level": offer.Level,
				"acknowledged": stamp(offer.Acknowledged.UTC()), "taken": stamp(offer.Taken.UTC()),
			})
		}
		if err != nil || len(page) < pageSize {
			return err
		}
	}
}

func (e *exporter) taken(write func(any) error) error {
	return e.store.EachTaken(e.ctx, e.user.Pseudonym, func(t analytics.Taken) error {
		return write(record{"time": t.At.UTC(), "type": t.Type.String(), "reason": t.Reason, "intervention_id": t.InterventionID})
	})
}

func (e *exporter) appResults(write func(any) error) error {
	// Pages overlap by their last time, which a window and a result may share.
	for from, written := detection.Time(0), detection.Time(-1); ; {
		page, err := e.store.Levels(e.ctx, e.user.Pseudonym, from, resultcache.Never, 10*pageSize)
		for i := 0; err == nil && i < len(page); i++ {
			level := page[i]
			if from = level.End; level.FromApp && level.End > written {
				written, err = level.End, write(record{"time": level.End.UTC(), "level": level.Level, "do_intervention": level.DoIntervention})
			}
		}
		if err != nil || len(page) < 10*pageSize {
			return err
		}
	}
}

// rulesets writes the versions that gave the person's windows, and collects the types of reading that they and the
// active one declare.
func (e *exporter) rulesets() error {
	active, err := e.registry.ActiveVersion(e.ctx)
	if err != nil {
		return err
	}
	e.versions[active] = true
	for _, version := range slices.Backward(slices.Sorted(maps.Keys(e.versions))) {
		stored, err := e.registry.Ruleset(e.ctx, version)
		if err != nil {
			return err
		}
		if ruleset, err := rules.Parse(stored.Source); err == nil {
			e.declared = append(e.declared, ruleset.Types...)
		}
		if err := e.file(fmt.Sprintf("rules/version-%d.yaml", version), stored.Source); err != nil {
			return err
		}
	}
	return nil
}
