// Package simulate makes the readings of a simulated crew: wearers with plausible pulse, beats, skin response
// and movement, their episodes of overload, underload, exercise and a device taken off, and their sites'
// environments. The same configuration and calls give the same packets.
//
// It exists to show and to load the service. It says nothing about how well rules work on real people.
package simulate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
)

// MaxWearers is the size of the largest crew.
const MaxWearers = 1_000_000

// Kit is what a person wears.
type Kit string

// The kits.
const (
	// Wristband gives pulse, some beats, skin conductance and temperature at 4 Hz, and acceleration.
	Wristband Kit = "wristband"
	// ChestStrap gives pulse and every beat.
	ChestStrap Kit = "strap"
	// PulseOnly gives pulse.
	PulseOnly Kit = "pulse"
	// ECGStrap gives an ECG at 130 Hz, and nothing else.
	ECGStrap Kit = "ecg"
)

// Config describes a crew. Only Wearers is required.
type Config struct {
	Seed    uint64
	Wearers int
	// PerSite is how many wearers share a site and its gateway; by default 1.
	PerSite int
	// Groups are given to the sites in turn.
	Groups []string
	// Kits are given to the wearers in turn; by default all have wristbands.
	Kits []Kit
	// Prefix starts every name; by default "sim".
	Prefix string
	// Script holds the episodes that happen for certain. They take the place of random ones.
	Script []Episode
	// Mishaps befall the gateways of the wearables.
	Mishaps []Mishap
	// RandomEpisodes is how many episodes a wearer has in an hour on average, up to 2.
	RandomEpisodes float64
	// Environment gives each site a second gateway, with five readings every ten seconds.
	Environment bool
	// PacketSeconds is the length of a packet, from 1, the default, to 30. Long ones make a long history cheap.
	PacketSeconds int
	// AccRate is the wristbands' triples of acceleration a second; by default 32.
	AccRate int
}

// Wearer is one simulated person.
type Wearer struct {
	Name, Device string
	Kit          Kit
	detection.Place
}

// Gateway is a simulated gateway.
type Gateway struct {
	detection.Place
	Environmental bool
}

// Crew generates readings. It is for one goroutine.
type Crew struct {
	Wearers  []Wearer
	Gateways []Gateway

	config Config
	bodies []body
	rooms  []room
	buffer signals
	packet detection.Packet

	// depot overhears other sites. backlog waits for the outages that had not ended by caughtUp.
	depot    detection.Place
	backlog  []kept
	caughtUp detection.Time
}

// New checks the configuration and draws each wearer's constitution from the seed. A wearer's readings do not
// depend on the size of the crew.
func New(config Config) (*Crew, error) {
	config.PerSite, config.Prefix = cmp.Or(config.PerSite, 1), cmp.Or(config.Prefix, "sim")
	config.PacketSeconds, config.AccRate = cmp.Or(config.PacketSeconds, 1), cmp.Or(config.AccRate, 32)
	if len(config.Kits) == 0 {
		config.Kits = []Kit{Wristband}
	}
	if err := config.check(); err != nil {
		return nil, err
	}
	c := &Crew{config: config}
	var place detection.Place
	for i := range config.Wearers {
		if site := i / config.PerSite; i%config.PerSite == 0 {
			place = detection.Place{Gateway: config.name("gateway", site), Site: config.name("site", site)}
			if len(config.Groups) > 0 {
				place.Group = config.Groups[site%len(config.Groups)]
			}
			c.Gateways = append(c.Gateways, Gateway{Place: place})
			if config.Environment {
				sensors := detection.Place{Gateway: config.name("air", site), Site: place.Site, Group: place.Group}
				c.Gateways = append(c.Gateways, Gateway{Place: sensors, Environmental: true})
				c.rooms = append(c.rooms, newRoom(config.Seed, site, sensors))
			}
		}
		kit := config.Kits[i%len(config.Kits)]
		c.Wearers = append(c.Wearers, Wearer{Name: config.name("wearer", i), Device: config.name(string(kit), i), Kit: kit, Place: place})
		c.bodies = append(c.bodies, newBody(config.Seed, i, kit))
	}
	if slices.ContainsFunc(config.Mishaps, func(m Mishap) bool { return m.Trouble == Overheard }) {
		c.depot = detection.Place{Gateway: config.name("depot", 0), Site: config.name("depot", 0), Group: place.Group}
		c.Gateways = append(c.Gateways, Gateway{Place: c.depot})
	}
	return c, nil
}

func (c *Config) name(what string, index int) string {
	return fmt.Sprintf("%s-%s-%d", c.Prefix, what, index+1)
}

func (c *Config) check() error {
	switch {
	case c.Wearers < 1 || c.Wearers > MaxWearers:
		return fmt.Errorf("a crew has 1 to %d wearers", MaxWearers)
	case c.PerSite < 1:
		return errors.New("a site has at least one wearer")
	case !(c.RandomEpisodes >= 0 && c.RandomEpisodes <= slotsPerHour):
		return fmt.Errorf("a wearer has 0 to %d random episodes an hour", slotsPerHour)
	case c.PacketSeconds < 1 || c.PacketSeconds > 30:
		return errors.New("a packet is 1 to 30 seconds long")
	case c.AccRate < 1 || c.AccRate > 200:
		return errors.New("acceleration has 1 to 200 samples a second")
	}
	for _, kit := range c.Kits {
		if !slices.Contains([]Kit{Wristband, ChestStrap, PulseOnly, ECGStrap}, kit) {
			return fmt.Errorf("%q is not a kit; there are wristband, strap, pulse and ecg", kit)
		}
	}
	for _, e := range c.Script {
		if e.Wearer < 0 || e.Wearer > c.Wearers {
			return fmt.Errorf("an episode is for wearer %d, and the crew has %d", e.Wearer, c.Wearers)
		}
	}
	for _, m := range c.Mishaps {
		if sites := (c.Wearers-1)/c.PerSite + 1; m.Site < 0 || m.Site > sites {
			return fmt.Errorf("a mishap is for site %d, and the crew has %d", m.Site, sites)
		}
	}
	return nil
}

// Generate gives the packets from from up to to, both cut to whole seconds, as fast as visit takes them. It
// goes through the crew once for each packet length. A packet is valid during the visit. Calls must move
// forward in time, and may leave time out, as between shifts.
func (c *Crew) Generate(from, to detection.Time, visit func(*detection.Packet) error) error {
	from, to = from-from%detection.Second, to-to%detection.Second
	for from < to {
		seconds := min(c.config.PacketSeconds, int((to-from)/detection.Second))
		end := from + detection.Time(seconds)*detection.Second
		for i := range c.rooms {
			if err := c.rooms[i].emit(from, end, &c.packet, visit); err != nil {
				return err
			}
		}
		for i := range c.bodies {
			c.buffer.reset()
			for t := from; t < end; t += detection.Second {
				c.bodies[i].live(t, c.Condition(i+1, t), c.config.AccRate, &c.buffer)
			}
			if err := c.emit(i, from, visit); err != nil {
				return err
			}
		}
		if err := c.catchUp(from, visit); err != nil {
			return err
		}
		from = end
	}
	return nil
}

func (c *Crew) emit(i int, from detection.Time, visit func(*detection.Packet) error) (err error) {
	w, s := &c.Wearers[i], &c.buffer
	send := func(typ string, at detection.Time, rate float64, values []float32) {
		if err != nil || len(values) == 0 {
			return
		}
		if len(values) == 1 {
			rate = 0
		}
		c.packet = detection.Packet{Place: w.Place, Device: w.Device, Type: typ, Time: at, Rate: rate, Seq: detection.NoSeq, Values: values}
		err = c.deliver(i/c.config.PerSite+1, &c.packet, visit)
	}
	send(detection.TypeAcc, from, float64(c.config.AccRate), s.acc)
	send(detection.TypeECG, from, ecgRate, s.ecg)
	send(detection.TypeEDA, from, skinRate, s.eda)
	send(detection.TypeSkinTemp, from, skinRate, s.temp)
	for _, r := range s.pulseRuns {
		send(detection.TypeHR, r.start, 1, s.pulse[r.from:r.to])
	}
	for _, r := range s.beatRuns {
		send(detection.TypeRR, r.start, 0, s.beats[r.from:r.to])
	}
	return err
}

// Run is Generate by the real clock: no packet is given before its time has passed, so a span in the past goes
// at full speed and one that reaches the present goes on live. A to of 0 means until ctx ends. After each pass
// through the crew it calls passed, which is told whether the next one has to wait. Outages end with the run.
func (c *Crew) Run(ctx context.Context, from, to detection.Time, visit func(*detection.Packet) error, passed func(upTo detection.Time, waits bool) error) error {
	length := detection.Time(c.config.PacketSeconds) * detection.Second
	for from -= from % detection.Second; to == 0 || from < to; from += length {
		end := from + length
		if to != 0 {
			end = min(end, to)
		}
		if wait := time.Until(end.UTC()); wait > 0 {
			select {
			case <-ctx.Done():
			case <-time.After(wait):
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := c.Generate(from, end, visit); err != nil {
			return err
		}
		if end == to {
			if err := c.catchUp(math.MaxInt64, visit); err != nil {
				return err
			}
		}
		if err := passed(end, time.Until((end+length).UTC()) > 0); err != nil {
			return err
		}
	}
	return nil
}
