package chunk

import (
	"encoding/hex"
	"errors"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/transsafe/transsafe/detection"
)

func samePacket(a, b *detection.Packet) bool {
	return a.Place == b.Place && a.Device == b.Device && a.Type == b.Type && a.Time == b.Time && a.Rate == b.Rate && a.Seq == b.Seq &&
		slices.EqualFunc(a.Values, b.Values, func(x, y float32) bool { return math.Float32bits(x) == math.Float32bits(y) })
}

// drawPacket gives mostly a sensor's steps, with any bits among them.
func drawPacket(t *rapid.T) detection.Packet {
	p := detection.Packet{
		Type: rapid.SampledFrom([]string{"hr", "rr", "eda", "skin_temp", "acc", "co2", ""}).Draw(t, "type"),
		Rate: rapid.SampledFrom([]float64{0, 4, 32, 51.2, 1e-6}).Draw(t, "rate"),
		Seq:  rapid.Int64Min(detection.NoSeq).Draw(t, "seq"),
	}
	perUnit := rapid.SampledFrom([]float64{1, 10, 64, 1000, 9.81, 1e6}).Draw(t, "steps in a unit")
	odd := []float32{float32(math.NaN()), float32(math.Copysign(0, -1)), float32(math.Inf(1)), math.MaxFloat32, 1 << 31, -1 << 31}
	for range rapid.IntRange(0, 40).Draw(t, "values") {
		value := float32(float64(rapid.Int32().Draw(t, "steps")>>8) / perUnit)
		switch rapid.IntRange(0, 30).Draw(t, "kind") {
		case 17:
			value = rapid.SampledFrom(odd).Draw(t, "odd")
		case 18:
			value = math.Float32frombits(rapid.Uint32().Draw(t, "bits"))
		}
		p.Values = append(p.Values, value)
	}
	return p
}

func TestEveryPacketComesBackBitForBitFromItsSendersChunks(t *testing.T) {
	var b Builder
	rapid.Check(t, func(t *rapid.T) {
		b.Reset()
		type key struct {
			person string
			slot   detection.Time
		}
		want := map[key][]detection.Packet{}
		for range rapid.IntRange(1, 30).Draw(t, "packets") {
			p, person := drawPacket(t), rapid.SampledFrom([]string{"ann", "bob"}).Draw(t, "person")
			p.Place, p.Device = detection.Place{Gateway: "cab", Site: "tram", Group: "north"}, "band of "+person
			p.Time = detection.Time(rapid.Int64Range(0, 8).Draw(t, "slot"))*Slot + detection.Time(rapid.Int64Range(0, int64(Slot)).Draw(t, "time"))
			b.Add(AppendPlace(AppendWearer(nil, person, p.Device), p.Place), p.Time, AppendPacket(nil, &p))
			want[key{person, SlotOf(p.Time)}] = append(want[key{person, SlotOf(p.Time)}], p)
		}
		left := b.Packets()
		for _, c := range b.Chunks() {
			k := key{c.Person, SlotOf(c.First)}
			if err := c.Each(func(p *detection.Packet) {
				if len(want[k]) == 0 || !samePacket(p, &want[k][0]) || p.Time < c.First || p.Time > c.Last {
					t.Fatalf("the chunk %+v gave %+v, and %+v were due", c, p, want[k])
				}
				want[k], left = want[k][1:], left-1
			}); err != nil {
				t.Fatal(err)
			}
		}
		if left != 0 {
			t.Fatalf("%d packets did not come back", left)
		}
	})
}

// Kafka and ClickHouse hold these bytes, so they must never change.
func TestTheFormatStaysAsItIs(t *testing.T) {
	nan := math.Float32frombits(0x7FC00000)
	for want, p := range map[string]detection.Packet{
		"0800008e42":                {Type: "hr", Seq: detection.NoSeq, Values: []float32{71}},
		"0206636f3207" + "00006144": {Type: "co2", Seq: 7, Values: []float32{900}},
		"2dc08001" + "05" + "0205fed00f" + "0200ff0000c07f" + "000201": {
			Type: "acc", Rate: 32, Seq: detection.NoSeq, Values: []float32{0.001, -0.003, 1, 0.002, -0.003, nan, 0.002, -0.002, 0.999},
		},
	} {
		var read detection.Packet
		if got := AppendPacket(nil, &p); hex.EncodeToString(got) != want || !ReadPacket(got, &read) || !samePacket(&read, &p) {
			t.Errorf("%s is written as %x and read as %+v", p.Type, got, read)
		}
	}
}

func TestAChunkThatIsCutShortIsRefused(t *testing.T) {
	var b Builder
	b.Add(AppendPlace(AppendWearer(nil, "ann", "band"), detection.Place{}), Slot, AppendPacket(nil, &detection.Packet{Type: "hr", Values: []float32{70}}))
	data := b.Chunks()[0].Data
	for size := 1; size < len(data); size++ {
		if err := (&Chunk{Data: data[:size]}).Each(func(*detection.Packet) {}); !errors.Is(err, ErrDamaged) {
			t.Errorf("%d of %d bytes gave %v", size, len(data), err)
		}
	}
}

func FuzzAPacketThatIsReadIsWrittenAgainWithoutLoss(f *testing.F) {
	f.Add(AppendPacket(nil, &detection.Packet{Type: "acc", Rate: 32, Values: []float32{0, 0, 1, 0.5, 0, 1, 300, 0, 1}}))
	f.Fuzz(func(t *testing.T, data []byte) {
		var p, again detection.Packet
		if ReadPacket(data, &p) && !math.IsNaN(p.Rate) && (!ReadPacket(AppendPacket(nil, &p), &again) || !samePacket(&p, &again)) {
			t.Fatalf("%+v became %+v", p, again)
		}
	})
}
