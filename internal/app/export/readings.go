package export

import (
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/resultcache"
	"github.com/transsafe/transsafe/stream"
)

// environmentReach is how far back a window can take its site's values from.
const environmentReach = 2 * detection.Hour

// stay is a span of time in which a site's environment can have counted for the person.
type stay struct {
	site     string
	from, to detection.Time
}

// noteStay keeps the stays from overlapping, because a recording that is scored offline has one site only.
func (e *exporter) noteStay(w *detection.Window) {
	from := w.End - environmentReach
	if n := len(e.stays); n > 0 {
		last := &e.stays[n-1]
		if last.site == w.Site && from <= last.to {
			last.to = w.End
			return
		}
		from = max(from, last.to+1)
	}
	e.stays = append(e.stays, stay{site: w.Site, from: from, to: w.End})
}

// readings writes the environment of each stay, then the person's own readings. The scorer puts them in order.
func (e *exporter) readings() error {
	w, err := e.create("readings.jsonl")
	if err != nil {
		return err
	}
	kinds := detection.KindsWith(e.declared)
	var line []byte
	write := func(p *detection.Packet) error {
		e.origin.Add(p)
		line = append(stream.AppendReading(line[:0], p, kinds), '\n')
		_, err := w.Write(line)
		return err
	}
	for _, s := range e.stays {
		if err := e.store.EachEnvironmentReading(e.ctx, s.site, s.from, s.to, write); err != nil {
			return err
		}
	}
	return e.store.EachReading(e.ctx, e.user.Pseudonym, 0, resultcache.Never, write)
}
