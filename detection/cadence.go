package detection

const (
	// slowestCadence is the longest gap between samples that can be a device's own pace.
	slowestCadence = 6 * Minute
	// slowestHeld is the slowest pace at which a pulse stands for the windows until the next one is due.
	slowestHeld = 2 * Minute
)

// cadence works out how much time each sample covers, without being told a rate that single samples do not have.
type cadence struct {
	// second is the last whole second that had a sample, and gap the time from the one before.
	second, gap Time
	// usual is about the longest of the last few gaps that were no dropout. It is 0 until there was a gap.
	usual Time
}

// cover returns the seconds that a sample adds to its signal's coverage: the time since the sample before, unless
// that is a dropout, more than twice the usual gap.
func (c *cadence) cover(at Time) uint16 {
	if at < c.second+Second {
		return 0
	}
	second := floor(at, Second)
	gap := second - c.second
	c.second = second
	switch {
	case gap == Second && c.usual == Second:
		c.gap = gap
		return 1
	case gap > slowestCadence:
		c.gap, c.usual = Second, 0
		return 1
	}
	// One long gap at most doubles the usual one, but two in a row are a new pace.
	limit := 2 * max(c.usual, c.gap)
	covered := gap
	if gap > limit {
		covered = limit / 2
	}
	if c.usual == 0 {
		c.usual = gap
	}
	c.usual = max(min(gap, limit), c.usual-c.usual/8)
	c.gap = gap
	return uint16(covered / Second)
}

// lasts reports whether the last sample still stands at a time, because the device is slow and the next is not overdue.
func (c *cadence) lasts(until Time) bool {
	return c.usual <= slowestHeld && until-c.second <= c.usual+c.usual/2
}
