package simulate

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/transsafe/transsafe/detection"
)

// Condition is what a wearer is going through.
type Condition string

// The conditions.
const (
	Usual     Condition = "usual"
	Overload  Condition = "overload"
	Underload Condition = "underload"
	Exercise  Condition = "exercise"
	TakenOff  Condition = "off"
)

// Episode is a condition for a span of time.
type Episode struct {
	// Wearer counts from 1, and 0 means everyone.
	Wearer    int
	Condition Condition
	From, To  detection.Time
}

var episodeForm = regexp.MustCompile(`^(?:(\d{1,7}):)?(usual|overload|underload|exercise|off)@(.+)$`)

// ParseEpisode reads [WEARER:]CONDITION@AFTER+LENGTH, such as 2:overload@10m+5m, where AFTER counts from start.
func ParseEpisode(text string, start detection.Time) (Episode, error) {
	if parts := episodeForm.FindStringSubmatch(text); parts != nil {
		wearer, _ := strconv.Atoi(parts[1]) // Without digits it is 0, for everyone.
		if from, to, ok := parseSpan(parts[3], start); ok {
			return Episode{wearer, Condition(parts[2]), from, to}, nil
		}
	}
	return Episode{}, fmt.Errorf("the episode %q is not like overload@10m+5m, or 2:off@1h+90s for wearer 2; "+
		"there are overload, underload, exercise, off and usual", text)
}

// parseSpan reads AFTER+LENGTH.
func parseSpan(text string, start detection.Time) (from, to detection.Time, ok bool) {
	afterText, lengthText, _ := strings.Cut(text, "+")
	after, errAfter := time.ParseDuration(afterText)
	length, errLength := time.ParseDuration(lengthText)
	from = start + detection.SpanOf(after)
	return from, from + detection.SpanOf(length), errAfter == nil && errLength == nil && length > 0
}

// Random episodes are drawn for each half hour, from the seed and the time alone.
const (
	slotsPerHour = 2
	slot         = detection.Hour / slotsPerHour
)

// Condition gives what a wearer, counted from 1, is going through at t.
func (c *Crew) Condition(wearer int, t detection.Time) Condition {
	for i := range c.config.Script {
		if e := &c.config.Script[i]; (e.Wearer == 0 || e.Wearer == wearer) && t >= e.From && t < e.To {
			return e.Condition
		}
	}
	if c.config.RandomEpisodes == 0 {
		return Usual
	}
	t += detection.Time(wearer) * 421 * detection.Second // So that the crew's slots do not start together.
	draw := newDice(c.config.Seed, uint64(wearer)<<32|uint64(t/slot))
	if draw.uniform() >= c.config.RandomEpisodes/slotsPerHour {
		return Usual
	}
	condition, minutes := Overload, draw.between(3, 8)
	switch kind := draw.uniform(); {
	case kind < 0.35:
		condition, minutes = Underload, draw.between(8, 16)
	case kind < 0.45:
		condition = TakenOff
	case kind < 0.6 && c.Wearers[wearer-1].Kit == Wristband: // The other kits cannot tell exercise from overload.
		condition = Exercise
	}
	length := detection.Time(minutes * float64(detection.Minute))
	if into := t%slot - detection.Time(draw.uniform()*float64(slot-length)); into < 0 || into >= length {
		return Usual
	}
	return condition
}
