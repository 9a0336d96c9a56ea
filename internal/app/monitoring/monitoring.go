// Package monitoring owns what a wearer must be told now: the offers that wait, and why they are no longer being watched
// over. It keeps nothing: that follows from their latest window, what the routers have seen, and the workers' delay.
package monitoring

import (
	"context"
	"fmt"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/resultcache"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
	"github.com/transsafe/transsafe/stream"
)

const (
	// patience is how long past the next window's due time the last one still counts as the present. A person's
	// windows can trail their readings by a minute, and a router reports a sender at least this often.
	patience = 2 * time.Minute
	// shiftOver is how long after the last sign of a wearer their shift is taken to have ended.
	shiftOver = time.Hour
	// serviceBehindAfter is the workers' delay from which the service counts as behind.
	serviceBehindAfter = 30 * time.Second
)

// Cause says why monitoring has stopped.
type Cause string

// The causes.
const (
	WearableOff   Cause = "wearable_off"
	GatewaySilent Cause = "gateway_silent"
	GatewayBehind Cause = "gateway_behind"
	ClockWrong    Cause = "clock_wrong"
	ServiceBehind Cause = "service_behind"
)

// Notice tells a wearer that they will not be warned.
type Notice struct {
	Cause   Cause
	Message string
	// Since is the end of their last window. It is zero if they have none, or if windows still come.
	Since time.Time
}

// Watch answers for any wearer. It is safe for concurrent use.
type Watch struct {
	Registry *registry.Registry
	Live     *resultcache.Cache
	// Delay returns how far the workers are behind. It may be nil.
	Delay func() time.Duration
}

// Present reports whether a window, which may be nil, still speaks for the present.
func Present(w *detection.Window, now time.Time) bool {
	return w != nil && now.Sub((w.End+w.Step).UTC()) < patience
}

// Check returns nil while a wearer is being monitored, before their shift's first window, and between shifts.
func (m *Watch) Check(ctx context.Context, user *registry.User) (*Notice, error) {
	person, now := resultcache.Person{Pseudonym: user.Pseudonym, Reports: user.Reports}, time.Now()
	w, err := m.Live.Latest(ctx, person)
	if err != nil && !Behind(m.Delay) { // A store that is away may be the very reason why the workers are behind.
		return nil, err
	}
	if Present(w, now) {
		return m.checkSignal(ctx, person, w, now)
	}
	devices, err := m.Registry.DevicesOf(ctx, user.ID)
	if err != nil || len(devices) == 0 {
		return nil, err
	}
	newest, notice, gateway := &devices[0], &Notice{}, ""
	for i := range devices {
		if devices[i].LastSeen.After(newest.LastSeen) {
			newest = &devices[i]
		}
	}
	if w != nil {
		notice.Since, gateway = w.End.UTC(), w.Gateway
	}
	if min(now.Sub(notice.Since), now.Sub(newest.LastSeen)) >= shiftOver {
		return nil, nil
	}
	cause, why, err := m.explain(ctx, newest, gateway, now)
	if cause == "" || err != nil {
		return nil, err
	}
	notice.Cause, notice.Message = cause, stopped+why
	return notice, nil
}

// Behind reports whether the service counts as behind, by the workers' delay. That function may be nil.
func Behind(delay func() time.Duration) bool { return delay != nil && delay() >= serviceBehindAfter }

const stopped = "Monitoring has stopped, so alerts cannot reach you. "

// checkSignal tells of windows that keep coming with nothing to judge.
func (m *Watch) checkSignal(ctx context.Context, person resultcache.Person, w *detection.Window, now time.Time) (*Notice, error) {
	why := map[rules.State]string{
		rules.NotWorn: "Your wearable does not seem to be worn.",
		rules.NoData:  "Your wearable gives too little signal. Check that it sits well.",
	}[w.State]
	if why == "" {
		return nil, nil
	}
	levels, err := m.Live.Levels(ctx, person, detection.TimeOf(now.Add(-patience)), resultcache.Never, 1)
	if len(levels) > 0 || err != nil {
		return nil, err
	}
	return &Notice{Cause: WearableOff, Message: stopped + why}, nil
}

// explain finds why a wearer has no present window, from the device that was heard last and the gateway of their
// last window. It returns no cause if a first window is on its way.
func (m *Watch) explain(ctx context.Context, d *registry.Device, gateway string, now time.Time) (Cause, string, error) {
	// Workers that are behind know nothing of the present, so all else would be a guess.
	if Behind(m.Delay) {
		return ServiceBehind, "The service is behind with its work.", nil
	}
	if !d.Active {
		return WearableOff, "An administrator has switched your wearable off.", nil
	}
	if now.Sub(d.LastSeen) < patience {
		switch offset := d.ClockOffset; {
		case offset > stream.MaxAhead || d.ClockSteady && offset < -patience/2:
			return ClockWrong, fmt.Sprintf("Your gateway's clock is %s. An administrator can correct that.", ClockError(offset)), nil
		case offset < -patience/2:
			return GatewayBehind, fmt.Sprintf("Your readings arrive %s late: the gateway is catching up, or its clock is slow.", Span(offset)), nil
		}
		return "", "", nil
	}
	const wearableSilent = "Nothing is arriving from your wearable. Check that it is on, charged and in range."
	if gateway == registry.PhoneGateway { // All phones share it, so it tells nothing of this one.
		return WearableOff, wearableSilent, nil
	}
	g, err := m.Registry.Gateway(ctx, gateway)
	switch {
	case problem.Is(err, problem.NotFound):
		return WearableOff, wearableSilent, nil
	case err != nil:
		return "", "", err
	case !g.Active:
		return GatewaySilent, fmt.Sprintf("An administrator has switched off the gateway at %s.", g.Site), nil
	// A gateway that fell silent with the wearable may have been reported a little later.
	case now.Sub(g.LastSeen) < patience && g.LastSeen.Sub(d.LastSeen) > patience/4:
		return WearableOff, wearableSilent, nil
	}
	return GatewaySilent, fmt.Sprintf("The gateway at %s has fallen silent. If your wearable is on, the gateway has lost its power or its connection.", g.Site), nil
}

// ClockError words a clock's offset, such as "10 minutes slow".
func ClockError(offset time.Duration) string {
	if offset > 0 {
		return Span(offset) + " fast"
	}
	return Span(offset) + " slow"
}

// Span words the size of a duration, in the largest unit of which it has two.
func Span(d time.Duration) string {
	d = d.Abs()
	for _, unit := range []struct {
		size time.Duration
		name string
	}{{24 * time.Hour, "days"}, {time.Hour, "hours"}, {time.Minute, "minutes"}} {
		if d >= 2*unit.size {
			return fmt.Sprintf("%d %s", d.Round(unit.size)/unit.size, unit.name)
		}
	}
	return fmt.Sprintf("%d seconds", d.Round(time.Second)/time.Second)
}
