package export

import (
	"fmt"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/resultcache"
	"github.com/transsafe/transsafe/rules"
)

// labelled is the time before an offer or a missed moment that a verdict is taken to speak of.
const labelled = 2 * detection.Minute

// verdicts writes what the wearer said of offers and missed moments, and the same as the labels of a study. It must
// follow the interventions and the readings.
func (e *exporter) verdicts() error {
	marks, err := e.store.Marks(e.ctx, e.user.Pseudonym, 0, resultcache.Never)
	if err != nil {
		return err
	}
	err = e.lines("verdicts.jsonl", func(write func(any) error) (err error) {
		for i := 0; err == nil && i < len(marks); i++ {
			err = write(record{"time": marks[i].At.UTC(), "verdict": marks[i].Verdict})
		}
		return err
	})
	if rows := e.labels(marks); err == nil && rows != nil {
		return e.file("labels.csv", append([]byte("recording,person,start,end,label\n"), rows...))
	}
	return err
}

// labels leaves out the verdicts whose readings have expired. Spans with different labels must not overlap, so a
// later one starts where the earlier ones end.
func (e *exporter) labels(marks []analytics.Mark) (rows []byte) {
	first, last := e.origin.Span()
	seconds := func(t detection.Time) float64 { return float64(t-first) / float64(detection.Second) }
	free, taken, before := first, first, rules.State("")
	for _, mark := range marks {
		label := map[analytics.Verdict]rules.State{
			analytics.Right: e.offeredIn[mark.At], analytics.Wrong: rules.Normal, analytics.Missed: rules.Overload,
		}[mark.Verdict]
		if label != before {
			free = taken
		}
		if start := max(mark.At-labelled, free); label.HasLevel() && start < min(mark.At, last) {
			rows = fmt.Appendf(rows, "readings.jsonl,wearer,%.6f,%.6f,%s\n", seconds(start), seconds(mark.At), label)
			taken, before = mark.At, label
		}
	}
	return rows
}
