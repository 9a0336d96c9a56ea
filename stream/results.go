package stream

import (
	"context"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/store/chunk"
	"github.com/transsafe/transsafe/rules"
)

// A record of the results topic is a format version and then entries. It only spares the API a query, so a
// follower that cannot read one reloads from ClickHouse.
const (
	resultsVersion = 1
	// resultsUnstored stands in the version's place if the store does not have the record's windows yet.
	resultsUnstored = 2
)

const (
	// resultWindow is a whole window.
	resultWindow = iota + 1
	// resultBacklog names a person for whom windows were stored that are too old to announce one by one.
	resultBacklog
	// resultStored names a person of whom windows that were announced as unstored are now stored.
	resultStored
)

// freshFor is the age up to which a window is announced.
const freshFor = 2 * detection.Minute

// resultsWriter builds the records that announce one flush.
type resultsWriter struct {
	values [][]byte
	// names lists those of the features and terms in the last record. Each is spelt out once, and then has its index.
	names []string
}

// record gives the record to append to. It reuses the memory of earlier flushes.
func (r *resultsWriter) record() *[]byte {
	if n := len(r.values); n == 0 || len(r.values[n-1]) >= samplesRecordSize {
		r.values, r.names = slices.Grow(r.values, 1)[:n+1], r.names[:0]
		r.values[n] = append(r.values[n][:0], resultsVersion)
	}
	return &r.values[len(r.values)-1]
}

func (r *resultsWriter) add(w *detection.Window) {
	record := r.record()
	*record = r.appendWindow(append(*record, resultWindow), w)
}

// name adds an entry of some kind for each person.
func (r *resultsWriter) name(kind byte, people map[string]struct{}) {
	for person := range people {
		record := r.record()
		*record = appendBytes(append(*record, kind), person)
	}
}

func (r *resultsWriter) markUnstored() {
	for _, record := range r.values {
		record[0] = resultsUnstored
	}
}

func (r *resultsWriter) records() [][]byte { return r.values }

func (r *resultsWriter) reset() { r.values = r.values[:0] }

// appendName gives the name's index, and starts its search at next, since windows have their names in one order.
func (r *resultsWriter) appendName(b []byte, name string, next int) ([]byte, int) {
	for _, from := range [...]int{next, 0} {
		if i := slices.Index(r.names[from:], name); i >= 0 {
			return appendInt(b, from+i), from + i
		}
	}
	r.names = append(r.names, name)
	return appendBytes(appendInt(b, len(r.names)-1), name), len(r.names) - 1
}

func (r *resultsWriter) appendWindow(b []byte, w *detection.Window) []byte {
	b = appendInt(appendInt(appendInt(appendBytes(b, w.Person), w.End), w.End-w.Start), w.Step)
	b = appendInt(chunk.AppendPlace(b, w.Place), w.Version)
	b = appendBytes(appendFloat64(appendBytes(b, string(w.State)), w.Level), w.Reason)
	last := -1
	for _, values := range [][]detection.Value{w.Features, w.Terms} {
		b = appendInt(b, len(values))
		for _, v := range values {
			b, last = r.appendName(b, v.Name, last+1)
			b = appendFloat64(b, v.Value)
		}
	}
	b = appendInt(b, len(w.LeftOut))
	for _, name := range w.LeftOut {
		b = appendBytes(b, name)
	}
	b = append(appendInt(b, w.RuleErrors), byte(w.Intervention.Type))
	return appendInt(appendBytes(b, w.Intervention.Reason), w.Intervention.Expires)
}

// Follower hears of windows once they are stored. Its methods are called from one goroutine.
type Follower interface {
	// Apply takes a window, which is valid during the call. A person's windows come in order, but some may come again.
	Apply(w *detection.Window)
	// Invalidate says that windows of a person were stored that Apply will not get.
	Invalidate(person string)
	// Reset says that all windows stored from now on will be announced, and that earlier ones may not have been.
	Reset()
	// Suspend says that nothing will be announced until the next Reset.
	Suspend()
}

// eagerFollower also hears of windows before they are stored, when the store is slow or away.
type eagerFollower interface {
	// ApplyUnstored is Apply for such a window.
	ApplyUnstored(w *detection.Window)
	// Confirm says that some of a person's are now stored.
	Confirm(person string)
}

// patientFollower makes any other Follower wait for the store.
type patientFollower struct{ Follower }

func (patientFollower) ApplyUnstored(*detection.Window) {}
func (f patientFollower) Confirm(person string)         { f.Invalidate(person) }

// Follow tells follower of new windows until ctx ends.
func (c *Client) Follow(ctx context.Context, follower Follower, log zerolog.Logger) {
	reader := resultsReader{follower: follower, names: map[string]string{}}
	for ctx.Err() == nil {
		err := reader.follow(ctx, c)
		follower.Suspend()
		if ctx.Err() == nil {
			log.Debug().Err(err).Msg("cannot follow the results")
		}
		pause(ctx, 500*time.Millisecond)
	}
}

type resultsReader struct {
	follower Follower
	records  recordReader
	window   detection.Window
	names    map[string]string
	// listed has the names of features and terms that the record has spelt out so far.
	listed []string
}

func (r *resultsReader) follow(ctx context.Context, c *Client) error {
	ranges, err := c.logRanges(ctx, TopicResults)
	if err != nil {
		return err
	}
	f := fetcher{client: c, topic: TopicResults, offset: ranges[0].end, maxWait: detectorWait}
	r.follower.Reset()
	for {
		answer, err := f.next(ctx)
		if err != nil {
			return err
		}
		missed := answer.rewound || answer.lost.end > 0
		r.records.each(&answer, func(rec *record) { missed = !r.read(rec.value) || missed }, func(logRange, error) { missed = true })
		if missed {
			r.follower.Reset()
		}
	}
}

func (r *resultsReader) read(value []byte) bool {
	c := cursor{data: value}
	eager, ok := r.follower.(eagerFollower)
	if !ok {
		eager = patientFollower{r.follower}
	}
	apply := r.follower.Apply
	if version := c.byte(); version == resultsUnstored {
		apply = eager.ApplyUnstored
	} else if version != resultsVersion {
		return false
	}
	r.listed = r.listed[:0]
	for c.left() > 0 {
		switch c.byte() {
		case resultBacklog:
			r.follower.Invalidate(c.string())
		case resultStored:
			eager.Confirm(c.string())
		case resultWindow:
			if r.readWindow(&c); !c.failed {
				apply(&r.window)
			}
		default:
			return false
		}
	}
	return !c.failed
}

// name reads a string of which there are few.
func (r *resultsReader) name(c *cursor) string { return intern(r.names, c.bytes()) }

func (r *resultsReader) listedName(c *cursor) string {
	i := c.varint()
	if i == int64(len(r.listed)) {
		r.listed = append(r.listed, r.name(c))
	}
	if i < 0 || i >= int64(len(r.listed)) {
		c.fail()
		return ""
	}
	return r.listed[i]
}

func (r *resultsReader) readWindow(c *cursor) {
	w := &r.window
	w.Person, w.End = c.string(), detection.Time(c.varint())
	w.Start, w.Step = w.End-detection.Time(c.varint()), detection.Time(c.varint())
	w.Place, w.Version = c.place(), c.varint()
	w.State, w.Level, w.Reason = rules.State(r.name(c)), c.float64(), r.name(c)
	for _, values := range []*[]detection.Value{&w.Features, &w.Terms} {
		*values = (*values)[:0]
		for range c.count() {
			*values = append(*values, detection.Value{Name: r.listedName(c), Value: c.float64()})
		}
	}
	w.LeftOut = w.LeftOut[:0]
	for range c.count() {
		w.LeftOut = append(w.LeftOut, r.name(c))
	}
	w.RuleErrors = int(c.varint())
	w.Intervention = detection.Intervention{Type: rules.InterventionType(c.byte()), Reason: r.name(c), Expires: detection.Time(c.varint())}
}
