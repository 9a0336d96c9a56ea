package simulate

import (
	"math"

	"github.com/transsafe/transsafe/detection"
)

const roomInterval = 10 * detection.Second

// room is a site's environment. Sites differ in how stuffy, warm, loud and bright they are; air and warmth
// build up over hours, and light follows the day in UTC.
type room struct {
	dice  dice
	place detection.Place

	co2, warmth, loudness, lamps float64
	air, weather, traffic        float64
	value                        [1]float32
}

func newRoom(seed uint64, site int, place detection.Place) room {
	d := newDice(seed, 1<<63|uint64(site))
	r := room{place: place, co2: d.between(250, 900), warmth: d.between(20.5, 25), loudness: d.between(50, 68), lamps: d.between(60, 450)}
	r.dice = d
	return r
}

// emit gives the readings that are due from from up to to.
func (r *room) emit(from, to detection.Time, packet *detection.Packet, visit func(*detection.Packet) error) error {
	for t := (from + roomInterval - 1) / roomInterval * roomInterval; t < to; t += roomInterval {
		r.dice.wander(&r.air, 360)
		r.dice.wander(&r.weather, 1000)
		r.dice.wander(&r.traffic, 30)
		sun := -math.Cos(2 * math.Pi * float64(t%(24*detection.Hour)) / float64(24*detection.Hour))
		for _, reading := range [...]struct {
			typ   string
			value float32
		}{
			{detection.TypeCO2, rounded(420+r.co2*math.Exp(0.45*r.air), 1)},
			{detection.TypeAirTemp, rounded(r.warmth+2*sun+1.5*r.weather, 10)},
			{detection.TypeHumidity, rounded(45-5*sun+4*r.air, 1)},
			{detection.TypeNoise, rounded(r.loudness+4*r.traffic, 10)},
			{detection.TypeLight, rounded(r.lamps+600*max(0, sun)*math.Exp(0.4*r.weather), 1)},
		} {
			r.value[0] = reading.value
			*packet = detection.Packet{Place: r.place, Type: reading.typ, Time: t, Seq: detection.NoSeq, Values: r.value[:]}
			if err := visit(packet); err != nil {
				return err
			}
		}
	}
	return nil
}
