package detection

import (
	"cmp"
	"slices"

	"github.com/transsafe/transsafe/rules"
)

const (
	// maxLag is how far one device can hold a person's watermark behind that of their newest device.
	maxLag = Minute
	// longestBatch bounds the wait for a device that uploads in batches.
	longestBatch = Minute + 5*Second
	// A packet counts as recent for between one and two spanPeriods.
	spanPeriod = 2 * Minute
	// silentDevice is how long a device can be silent before it no longer holds windows back.
	silentDevice = 5 * Minute
	// forgottenSignal is longer than the longest window and the look-back of a spectrum.
	forgottenSignal = 15 * Minute

	maxSignals = 64
	maxPlaces  = 16
)

// Person is the state of one person's windows. It belongs to the engine that made or restored it.
type Person struct {
	intake
	pseudonym   string
	preferences Preferences
	memory      rules.Memory

	// kept is the time from which the panes are complete, and pane their length since then.
	kept, pane Time
	// occupied is the end of the last pane that held a sample, and place is where that sample came in.
	occupied Time
	place    Place
	// placeDevice is the device that last gave the place, in the pane that ended at placeHeard.
	placeDevice string
	placeHeard  Time
	// skinDevice is the device that last gave skin conductance.
	skinDevice string
	// nextPlace goes round once places is full.
	nextPlace uint8
}

// intake is the part of a person that every packet needs.
type intake struct {
	devices []device
	// signals are in the order of their forms, types and devices.
	signals []*signal
	// Samples name their place by its index here.
	places []Place
	// gateway is that of the last packet. receivers is nil while no other has lately heard the person.
	gateway   string
	receivers *receivers

	// first and latest are the times of the first sample and the latest.
	first, latest Time
	// Samples before watermark are late. Those before folded are in panes, and the windows up to it are closed.
	watermark, folded Time

	// The lists start out here, so that they are loaded with the rest.
	firstDevice  [1]device
	firstPlace   [1]Place
	firstSignals [5]*signal
}

// device has what a device's watermark is made of.
type device struct {
	name   string
	newest Time
	// span is the longest packet or batch since spanSince, and spanBefore that of the period before.
	span, spanBefore, spanSince Time
}

// NewPerson starts a person with no history and the default preferences.
func (e *Engine) NewPerson(pseudonym string) *Person {
	p := &Person{
		pseudonym: pseudonym, preferences: DefaultPreferences(),
		intake: intake{first: -never, latest: never, watermark: never, folded: never}, kept: never, occupied: never,
		placeHeard: never,
	}
	p.gather()
	return p
}

// SilentSince reports whether the person has had samples, and none from a time on.
func (p *Person) SilentSince(t Time) bool { return p.latest != never && p.latest < t }

// StartAfresh returns a person with the same pseudonym and settings, and no history.
func (e *Engine) StartAfresh(p *Person) *Person {
	fresh := e.NewPerson(p.pseudonym)
	fresh.preferences = p.preferences
	fresh.memory.KeepAlerts(&p.memory)
	return fresh
}

// gather moves the lists into the intake, where they fit.
func (in *intake) gather() {
	in.devices = append(in.firstDevice[:0], in.devices...)
	in.places = append(in.firstPlace[:0], in.places...)
	in.signals = append(in.firstSignals[:0], in.signals...)
}

// Pseudonym gives the name under which the person's windows are filed.
func (p *Person) Pseudonym() string { return p.pseudonym }

// SetPreferences applies from the next window on.
func (p *Person) SetPreferences(preferences Preferences) { p.preferences = preferences }

// SetAlerts applies from the next window on.
func (p *Person) SetAlerts(alerts Alerts) { p.memory.SetAlerts(alerts) }

// Add takes one packet of a person's device, and emits the windows that it closes. A window and its slices are
// valid only during emit. Nothing of packet.Values is kept.
//
// It counts the samples that it could not use: those behind the watermark, unless they repeat one of the signal's
// last packets, and those beyond the limits of 64 signals a person and 65,536 waiting samples a signal.
func (e *Engine) Add(p *Person, packet *Packet, emit func(*Window)) (late int) {
	last := packet.lastAccepted()
	if last == never {
		return 0
	}
	if p.receivers != nil || p.gateway != packet.Gateway {
		return e.receive(p, packet, last, emit)
	}
	p.gateway = packet.Gateway // A restored person has a copy, which is slower to compare.
	return e.accept(p, packet, last, true, emit)
}

// accept is Add for a packet that is no other gateway's copy. Only one that leads moves the watermark.
func (e *Engine) accept(p *Person, packet *Packet, last Time, leads bool, emit func(*Window)) (late int) {
	s := p.signal(packet, e.asWave(packet))
	if s == nil || !packet.timely(last) {
		return packet.Samples()
	}
	p.latest = max(p.latest, last)
	mark := never
	if leads {
		heard, ahead := packet, last-e.byArrival(last)
		if ahead > 0 {
			earlier := *packet
			heard, earlier.Time = &earlier, packet.Time-ahead
		}
		mark = p.deviceWatermark(heard, s, last-ahead, e.planAt(p.latest).allowance)
	}
	s.newest = max(s.newest, last)
	for p.receivers.waits(mark) {
		e.releaseNext(p, false, emit)
	}
	p.watermark = max(p.watermark, mark)
	// The packet's samples are not before a watermark that it raised, so windows can close first. That keeps the
	// samples that wait close together in time, even after a night's break.
	if p.watermark-p.folded >= Second {
		e.advance(p, p.watermark, emit)
	}

	id := packetID(packet)
	if packet.Time < p.watermark && slices.Contains(s.seen[:], id) {
		return 0
	}
	first, late := s.add(packet, last, p.watermark, p.placeIndex(&packet.Place))
	p.first = min(p.first, first)
	if first <= last {
		s.seen[s.nextSeen%uint8(len(s.seen))] = id
		s.nextSeen++
	}
	return late
}

// Flush closes the windows up to the person's last sample, when they have gone idle or a recording ends. The
// samples stay for later windows.
func (e *Engine) Flush(p *Person, emit func(*Window)) {
	for p.receivers.waits(-never) {
		e.releaseNext(p, true, emit)
	}
	if p.latest == never {
		return
	}
	e.advance(p, floor(p.latest, e.planAt(p.latest).step), emit)
	p.watermark = max(p.watermark, p.folded)
}

// deviceWatermark notes a packet of a signal, and returns the person's watermark.
func (p *Person) deviceWatermark(packet *Packet, of *signal, last, allowance Time) Time {
	at := 0
	for at < len(p.devices) && p.devices[at].name != packet.Device {
		at++
	}
	if at == len(p.devices) {
		p.devices = append(p.devices, device{name: packet.Device, newest: last, spanSince: last})
	}
	d := &p.devices[at]
	d.name, d.newest = packet.Device, max(d.newest, last)
	if d.newest-d.spanSince >= spanPeriod {
		d.span, d.spanBefore, d.spanSince = 0, d.span, d.newest
	}
	d.span = max(d.span, last-packet.Time)
	// A signal that moves on far behind its device shows uploads in batches, type by type. A resend does not move on.
	if behind := d.newest - packet.Time; d.newest-last > allowance && last > of.newest && behind <= longestBatch {
		d.span = max(d.span, behind)
	}

	lowest, highest := -never, never
	for i := range p.devices {
		if d := &p.devices[i]; p.latest-d.newest <= silentDevice {
			mark := d.newest - max(d.span, d.spanBefore)
			lowest, highest = min(lowest, mark), max(highest, mark)
		}
	}
	if highest == never {
		return never
	}
	// A watermark is never ahead of the packet that raises it, as it could be when a silent device drops out.
	return min(max(lowest, highest-maxLag), packet.Time) - allowance
}

// signal finds or starts the signal of a packet, and gives nil if the person has too many.
func (p *Person) signal(packet *Packet, asWave bool) *signal {
	for _, s := range p.signals {
		if s.typ == packet.Type && s.device == packet.Device && asWave == (s.wave != nil) {
			// A restored person has copies of these texts, which would each have to be loaded to be compared.
			s.typ, s.device = packet.Type, packet.Device
			return s
		}
	}
	if len(p.signals) >= maxSignals {
		// Time may have moved on with nothing but this signal to tell of it.
		if p.forget(packet.Time - 3*MaxSpan); len(p.signals) >= maxSignals {
			return nil
		}
	}
	s := newSignal(packet.Device, packet.Type, asWave)
	at, _ := slices.BinarySearchFunc(p.signals, s, func(a, b *signal) int {
		return cmp.Or(cmp.Compare(a.form, b.form), cmp.Compare(a.typ, b.typ), cmp.Compare(a.device, b.device))
	})
	p.signals = slices.Insert(p.signals, at, s)
	linkWrists(p.signals)
	return s
}

// forget drops the signals and devices that no window from now on can need.
func (p *Person) forget(now Time) {
	p.signals = slices.DeleteFunc(p.signals, func(s *signal) bool { return s.newest < now-forgottenSignal })
	p.devices = slices.DeleteFunc(p.devices, func(d device) bool { return d.newest < now-forgottenSignal })
}

func (p *Person) placeIndex(place *Place) uint8 {
	for i := range p.places {
		if p.places[i] == *place {
			p.places[i] = *place
			return uint8(i)
		}
	}
	if len(p.places) < maxPlaces {
		p.places = append(p.places, *place)
		return uint8(len(p.places) - 1)
	}
	at := p.nextPlace % maxPlaces
	p.places[at], p.nextPlace = *place, at+1
	return at
}

// advance folds the panes that end by limit, and emits the windows that end with them.
func (e *Engine) advance(p *Person, limit Time, emit func(*Window)) {
	for {
		end, plan := e.nextPane(p.folded)
		if end > limit {
			return
		}
		if !p.present(end-plan.window, end) {
			// No window holds a sample until the next one that waits, so leap there.
			next := limit
			for _, s := range p.signals {
				next = min(next, s.firstWaiting())
			}
			if next >= end {
				p.folded = floor(next, Second)
				continue
			}
		}
		p.prefetchWindow()
		e.fold(p, plan, end)
		if start := end - plan.window; floor(end, plan.step) == end && start >= p.first && p.present(start, end) {
			e.close(p, plan, end, emit)
		}
	}
}

// present reports whether what is folded gives a window a sample, or a slow pulse that stands for one.
func (p *Person) present(start, end Time) bool {
	return p.occupied > start || slices.ContainsFunc(p.signals, func(s *signal) bool { return s.holdsPulse(end) })
}

// fold turns the samples before end into a pane, and drops the panes that no window needs any more.
func (e *Engine) fold(p *Person, plan *plan, end Time) {
	if p.pane != 0 && plan.pane%p.pane != 0 {
		// A window of the new size could start in the middle of an old pane.
		p.kept = max(p.kept, p.occupied)
	}
	p.pane = plan.pane
	keep := end - plan.window
	for _, later := range e.plans {
		if later.Epoch > plan.Epoch {
			keep = min(keep, end-later.window)
		}
	}
	stale := false
	var heard witness
	for _, s := range p.signals {
		if place, ok := s.fold(p.signals, end); ok {
			heard.consider(p, s.device, &p.places[place])
		}
		if s.heart != nil {
			e.foldSpectrum(s.heart, p.folded, end)
		}
		p.kept = max(p.kept, s.trim(keep, end))
		stale = stale || s.newest < end-forgottenSignal
	}
	if heard.place != nil {
		p.locate(&heard, end)
	}
	if stale {
		p.forget(end)
	}
	p.folded = end
}

// close computes a window and emits it.
func (e *Engine) close(p *Person, plan *plan, end Time, emit func(*Window)) {
	w := &e.window
	w.Person, w.Start, w.End, w.Step = p.pseudonym, end-plan.window, end, plan.step
	w.Place, w.Version = p.place, plan.Version
	w.Features = w.Features[:0]
	if w.Start < p.kept {
		w.take(&rules.Decision{State: rules.Calibrating, Reason: "The rules have changed, and their first window is still filling."})
		emit(w)
		return
	}
	e.measure(p, plan, w.Start, end)
	for i, v := range plan.features {
		if finite(v) {
			w.Features = append(w.Features, Value{Name: plan.names[i], Value: v})
		}
	}
	plan.evaluator.SetAge(e.age(end))
	d := plan.evaluator.Decide(&p.memory, end.UTC(), plan.features, p.preferences.ranking())
	w.Features = append(w.Features, d.Inputs...)
	w.take(d)
	emit(w)
}
