package detection

import "time"

// SetArrival says when the packets that follow reached the service. It is 0, as at the start, where that is unknown.
//
// A clock that is ahead then closes no window before its time, and so makes no other device's readings late. And an
// offer that had expired when its readings arrived holds back none that can still be delivered.
func (e *Engine) SetArrival(at Time) { e.arrival = at }

// Ahead reports whether some of a person's samples are stamped later than the time of SetArrival.
func (e *Engine) Ahead(p *Person) bool {
	newest := p.Latest()
	return e.byArrival(newest) < newest
}

// byArrival returns the latest time at which a sample with this stamp can have been taken.
func (e *Engine) byArrival(stamp Time) Time {
	if e.arrival == 0 {
		return stamp
	}
	return min(stamp, e.arrival)
}

// age returns how long a window had been over when the readings that close it arrived.
func (e *Engine) age(end Time) time.Duration {
	if e.arrival == 0 {
		return 0
	}
	return time.Duration(min(max(e.arrival-end, 0), 48*Hour)) * time.Microsecond
}
