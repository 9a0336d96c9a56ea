package demo

import (
	"context"
	"fmt"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/run/client"
	"github.com/transsafe/transsafe/rules"
	"github.com/transsafe/transsafe/stream"
)

const (
	// driverHours is how long the driver has been at work when the demo starts. The others have just begun.
	driverHours = 4
	crewSince   = 10 * detection.Minute
	// cycle is the time from one overload to the next. It is longer than the driver's cooldown.
	cycle = 22 * detection.Minute
	// scriptedCycles last a week.
	scriptedCycles  = 460
	liveAirInterval = 10 * detection.Second
)

// driversAlerts asks for more alerts, so that a visitor does not wait long for one.
var driversAlerts = detection.Alerts{Amount: rules.MoreAlerts}

// onShift is a member who is sending, and has sent everything before next.
type onShift struct {
	*member
	source *simulate.Crew
	next   detection.Time
}

// goLive sends today's readings so far, waits until they are stored, and leaves the crew sending.
func (d *Demo) goLive(ctx context.Context, driverSince detection.Time) error {
	now := wholeSecond()
	shift, err := d.startShift(ctx, driverSince, now)
	if err != nil {
		return err
	}
	batcher := client.NewBatcher(d.producer, detection.KindsWith(nil))
	send := func(now detection.Time) error {
		for _, s := range shift {
			if err := s.advance(now, func(p *detection.Packet) error { return batcher.Add(ctx, p) }); err != nil {
				return err
			}
		}
		if err := batcher.Flush(ctx); err != nil {
			return err
		}
		return d.producer.Publish(ctx, faultyReadings(now))
	}
	if err := send(now); err != nil {
		return err
	}
	d.tasks.Go(func() error {
		ticker := time.NewTicker(2 * time.Second)
		defer ticker.Stop()
		for {
			select {
			case <-ctx.Done():
				return nil
			case <-ticker.C:
			}
			if err := send(wholeSecond()); err != nil && ctx.Err() == nil {
				return fmt.Errorf("the simulated crew cannot send: %w", err)
			}
		}
	})
	// Summing up the days now spares the first visitor of the statistics the wait.
	if err := d.Store.RollUp(ctx, time.UTC, time.Now()); err != nil {
		return err
	}
	return d.Kafka.Drain(ctx)
}

func wholeSecond() detection.Time { return detection.TimeOf(time.Now().Truncate(time.Second)) }

func (d *Demo) startShift(ctx context.Context, driverSince, now detection.Time) ([]*onShift, error) {
	// In the folder of an earlier demo, the driver's last hours may be there already.
	stored, err := d.Store.LastWindows(ctx)
	if err != nil {
		return nil, err
	}
	var last detection.Time
	for _, end := range stored {
		last = max(last, min(end+20*detection.Second, now))
	}
	shift := []*onShift{{member: &crew[0], next: max(driverSince, last)}, {member: &trainee, next: now - 2*detection.Second}}
	for i := 1; i < len(crew); i++ {
		shift = append(shift, &onShift{member: &crew[i], next: max(now-crewSince, last)})
	}
	for i, s := range shift {
		// The driver's strain has just begun, and everyone else's comes later.
		script := cycles(now + detection.Time(3+i)*detection.Minute)
		if i == 0 {
			script = driversDay(now)
		}
		if s.source, err = s.body(pastPacketSeconds, script); err != nil {
			return nil, err
		}
	}
	return shift, nil
}

// driversDay gives the day's curve something to show, and has a strain begin just before now.
func driversDay(now detection.Time) []simulate.Episode {
	const minute = detection.Minute
	return append(cycles(now-100*detection.Second),
		episode(simulate.Overload, now-185*minute, 9*minute),
		episode(simulate.TakenOff, now-130*minute, 15*minute),
		episode(simulate.Underload, now-75*minute, 14*minute),
	)
}

// cycles has overload and underload take turns, so that whoever logs in later does not wait long.
func cycles(first detection.Time) (script []simulate.Episode) {
	for n := range detection.Time(scriptedCycles) {
		script = append(script,
			episode(simulate.Overload, first+n*cycle, 4*detection.Minute),
			episode(simulate.Underload, first+n*cycle+9*detection.Minute, 8*detection.Minute))
	}
	return script
}

// advance gives the readings up to now. After the machine has slept, it leaves out all but the last hours.
func (s *onShift) advance(now detection.Time, visit func(*detection.Packet) error) error {
	s.next = max(s.next, now-(driverHours+1)*detection.Hour)
	for s.next < now {
		if s.next%liveAirInterval == 0 {
			if err := s.airAt(s.next, simulate.Usual).emit(s.Place, s.next, visit); err != nil {
				return err
			}
		}
		end := min(s.next-s.next%liveAirInterval+liveAirInterval, now)
		if err := s.source.Generate(s.next, end, visit); err != nil {
			return err
		}
		s.next = end
	}
	return nil
}

// faultyReadings are those of a gateway that has one sensor right, one with a wrong unit, and one with a wrong clock.
func faultyReadings(now detection.Time) stream.Record {
	record := stream.Record{Gateway: FaultyGateway}
	for _, r := range []struct {
		kind, unit  string
		ahead       detection.Time
		measurement float64
	}{{"humidity", "%", 0, 44}, {"co2", "mg/m3", 0, 1500}, {"air_temp", "C", detection.Hour, 19.5}} {
		record.Body = fmt.Appendf(record.Body, `{"gateway":%q,"type":%q,"unit":%q,"time":%d,"value":%g}`+"\n",
			FaultyGateway, r.kind, r.unit, (now+r.ahead)/detection.Second, r.measurement)
	}
	return record
}
