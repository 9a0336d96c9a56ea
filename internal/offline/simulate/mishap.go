package simulate

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/transsafe/transsafe/detection"
)

// Trouble is a way in which a site's gateway falls short.
type Trouble string

// The troubles.
const (
	// Outage keeps the readings back. Afterwards, the gateway sends one round of live readings and then its backlog.
	Outage Trouble = "outage"
	// WrongClock moves their times by the mishap's offset.
	WrongClock Trouble = "clock"
	// Overheard has a depot's gateway send them too, stamped a little later.
	Overheard Trouble = "overheard"
)

const (
	overheardAfter = 20 * detection.Millisecond
	// maxBacklog is the packets of about 70 wristbands through a whole shift.
	maxBacklog = 10_000_000
)

// Mishap is a trouble for a span of time.
type Mishap struct {
	// Site counts from 1, and 0 means all.
	Site             int
	Trouble          Trouble
	Offset, From, To detection.Time
}

var mishapForm = regexp.MustCompile(`^(?:(\d{1,7}):)?(outage|overheard|clock=([^@]+))@(.+)$`)

// ParseMishap reads [SITE:]TROUBLE@AFTER+LENGTH, such as 2:clock=-10m@5m+1h, where AFTER counts from start.
func ParseMishap(text string, start detection.Time) (Mishap, error) {
	if parts := mishapForm.FindStringSubmatch(text); parts != nil {
		site, _ := strconv.Atoi(parts[1]) // Without digits it is 0, for all.
		from, to, ok := parseSpan(parts[4], start)
		m := Mishap{Site: site, Trouble: Trouble(parts[2]), From: from, To: to}
		if parts[3] != "" {
			offset, err := time.ParseDuration(parts[3])
			m.Trouble, m.Offset, ok = WrongClock, detection.SpanOf(offset), ok && err == nil
		}
		if ok {
			return m, nil
		}
	}
	return Mishap{}, fmt.Errorf("the mishap %q is not like outage@10m+3h, overheard@0s+1h, or 2:clock=-90s@5m+1h for site 2", text)
}

// kept is a packet of a backlog, which is sent once its outage is over.
type kept struct {
	detection.Packet
	until detection.Time
}

// deliver passes on a wearable's packet as the gateways that hear it would. The site counts from 1.
func (c *Crew) deliver(site int, p *detection.Packet, visit func(*detection.Packet) error) error {
	stamp, offlineUntil, overheard := p.Time, detection.Time(0), false
	for i := range c.config.Mishaps {
		if m := &c.config.Mishaps[i]; (m.Site == 0 || m.Site == site) && p.Time >= m.From && p.Time < m.To {
			stamp += m.Offset
			overheard = overheard || m.Trouble == Overheard
			if m.Trouble == Outage {
				offlineUntil = max(offlineUntil, m.To)
			}
		}
	}
	if overheard {
		heard := *p
		heard.Place, heard.Time = c.depot, p.Time+overheardAfter
		if err := visit(&heard); err != nil {
			return err
		}
	}
	if p.Time = stamp; offlineUntil == 0 {
		return visit(p)
	}
	if len(c.backlog) == maxBacklog {
		return fmt.Errorf("the outages keep back more than %d packets; shorten them, or make the packets longer", maxBacklog)
	}
	p.Values = slices.Clone(p.Values)
	c.backlog = append(c.backlog, kept{*p, offlineUntil})
	return nil
}

// catchUp sends the backlog of the outages that had ended by a time.
func (c *Crew) catchUp(by detection.Time, visit func(*detection.Packet) error) (err error) {
	if !slices.ContainsFunc(c.config.Mishaps, func(m Mishap) bool { return m.To > c.caughtUp && m.To <= by }) {
		return nil
	}
	c.caughtUp = by
	c.backlog = slices.DeleteFunc(c.backlog, func(k kept) bool {
		if k.until <= by && err == nil {
			err = visit(&k.Packet)
		}
		return k.until <= by
	})
	return err
}
