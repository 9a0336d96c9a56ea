package recording

import "github.com/transsafe/transsafe/detection"

// Origin tells the writer of a recording what its reader will take as First, from which labels count.
type Origin struct{ calendar calendar }

// Add notes a packet of the recording.
func (o *Origin) Add(p *detection.Packet) { o.calendar.add(p.Time, p.Last()) }

// Span returns the First and Last of the packets so far, or zeros if there were none.
func (o *Origin) Span() (first, last detection.Time) {
	if o.calendar.halfDays == nil {
		return 0, 0
	}
	kept, _ := o.calendar.withoutStrays()
	return kept.first, kept.last
}
