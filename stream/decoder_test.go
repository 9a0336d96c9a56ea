package stream

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

var (
	builtIn = detection.KindsWith(nil)
	newYear = detection.TimeOf(time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC))
	nan     = float32(math.NaN())
)

func decodeWith(d *Decoder, record string) (packets []detection.Packet, faults []Fault) {
	d.Decode([]byte(record), func(_ int, p *detection.Packet) {
		kept := *p
		kept.Values = slices.Clone(p.Values)
		packets = append(packets, kept)
	}, func(f Fault) { faults = append(faults, f) })
	return packets, faults
}

func decodeAll(record string) ([]detection.Packet, []Fault) {
	return decodeWith(NewDecoder(builtIn), record)
}

func sent(fields string) string { return `{"gateway":"g","device":"d",` + fields + `}` }

func pulse(value int) string {
	return sent(fmt.Sprintf(`"type":"hr","unit":"bpm","time":1767225600,"value":%d`, value))
}

func TestEveryFormOfRecordGivesTheSameReadings(t *testing.T) {
	indented, _ := json.MarshalIndent([]json.RawMessage{[]byte(pulse(70)), []byte(pulse(71))}, "", "  ")
	for name, record := range map[string]string{
		"array":    "[" + pulse(70) + "," + pulse(71) + "]",
		"lines":    pulse(70) + "\n" + pulse(71) + "\n",
		"windows":  "\uFEFF" + pulse(70) + "\r\n\r\n" + pulse(71) + "\r\n",
		"indented": string(indented),
		"extras": sent(`"type":"hr","unit":"BPM","time":1767225600,"value":70,"values":null,"rate":null,"seq":null,"x":{"a":[1,{}]}`) +
			`{"value":"71","time":"1767225600","unit":"bpm","type":"\u0068r","device":"d","gateway":"g"}`,
	} {
		packets, faults := decodeAll(record)
		want := detection.Packet{Place: detection.Place{Gateway: "g"}, Device: "d", Type: "hr", Time: newYear, Seq: detection.NoSeq}
		first, second := want, want
		first.Values, second.Values = []float32{70}, []float32{71}
		if diff := cmp.Diff([]detection.Packet{first, second}, packets); diff != "" || faults != nil {
			t.Errorf("%s: faults %v, packets:\n%s", name, faults, diff)
		}
	}
}

func TestEverySpellingOfATimeIsTheSameInstant(t *testing.T) {
	for token, want := range map[string]detection.Time{
		`1767225600`: 0, `1767225600000`: 0, `1.7672256e12`: 0, `1767225600000000`: 0, `1767225600000000000`: 0, `1.7672256e18`: 0,
		`"2026-01-01T00:00:00Z"`: 0, `"2026-01-01T05:30:00+05:30"`: 0, `"2026-01-01 01:00:00+01:00"`: 0, `"2026-01-01T01:00:00+0100"`: 0,
		`1767225600.123456`: 123456, `1767225600031.25`: 31250, `1767225600123456789`: 123456, `"2026-01-01T00:00:00.25Z"`: 250000,
	} {
		packets, faults := decodeAll(sent(`"type":"hr","unit":"bpm","value":70,"time":` + token))
		if len(packets) != 1 || packets[0].Time != newYear+want {
			t.Errorf("time %s gave %v, %v", token, packets, faults)
		}
	}
}

func TestUnitsAreConvertedToTheStoredOne(t *testing.T) {
	for _, c := range []struct {
		typ, unit, values string
		want              []float32
	}{
		{"rr", "s", "0.80,0.82", []float32{800, 820}},
		{"rr", "1/1024s", "1024,512", []float32{1000, 500}},
		{"eda", "µS", "0.41", []float32{0.41}},
		{"eda", `\u00b5S`, "0.41", []float32{0.41}},
		{"eda", "nS", "410", []float32{0.41}},
		{"eda", "kOhm", "500", []float32{2}},
		{"skin_temp", "F", "95", []float32{35}},
		{"air_temp", "K", "294.15", []float32{21}},
		{"air_temp", "°C", "-4.5", []float32{-4.5}},
		{"acc", "mg", "0,-500,1000", []float32{0, -0.5, 1}},
		{"acc", "m/s2", "0,0,9.80665", []float32{0, 0, 1}},
	} {
		packets, faults := decodeAll(sent(fmt.Sprintf(`"type":%q,"unit":"%s","time":1767225600,"values":[%s]`, c.typ, c.unit, c.values)))
		if len(packets) != 1 || !slices.Equal(packets[0].Values, c.want) {
			t.Errorf("%s in %s gave %v, %v", c.typ, c.unit, packets, faults)
		}
	}
}

func TestOneBadValueCostsOnlyThatValue(t *testing.T) {
	for _, bad := range []string{`NaN`, `"nan"`, `null`, `-Infinity`, `1e999`, `true`, `[1]`, `"warm"`, `500`, `0x10`} {
		packets, faults := decodeAll(`{"gateway":"g","type":"air_temp","unit":"C","time":1767225600,"rate":1,"values":[21.0,` + bad + `,23.0]}`)
		if len(packets) != 1 || !cmp.Equal(packets[0].Values, []float32{21, nan, 23}, cmpopts.EquateNaNs()) {
			t.Errorf("%s gave %v", bad, packets)
		}
		if len(faults) != 1 || faults[0].Reason != BadValue || faults[0].Count != 1 || !strings.Contains(faults[0].Detail, "position 2") {
			t.Errorf("%s gave faults %v", bad, faults)
		}
	}
}

func TestARefusedBeatKeepsItsNeighboursInPlace(t *testing.T) {
	packets, faults := decodeAll(sent(`"type":"rr","unit":"ms","time":1767225600,"values":[800,9000,820]`))
	if len(packets) != 1 || packets[0].Last() != newYear+9820*detection.Millisecond || len(faults) != 1 {
		t.Fatalf("got %v, %v", packets, faults)
	}
}

func TestABadReadingIsRefusedByNameAndCostsNoNeighbour(t *testing.T) {
	const at = `"time":1767225600`
	for _, c := range []struct {
		reading string
		reason  Reason
		detail  string
	}{
		{`junk`, Malformed, "JSON object"},
		{`{"gateway":"g","device":`, Malformed, ""},
		{`{"gateway":"g" "device":"d"}`, Malformed, "byte 16"},
		{`{"gateway":"g","x":` + strings.Repeat("[", 40) + strings.Repeat("]", 40) + `}`, Malformed, "invalid JSON"},
		{`{}`, MissingField, "gateway"},
		{`{"gateway":7}`, BadField, "gateway must be a string"},
		{`{"gateway":"a\nb"}`, BadField, "printable"},
		{`{"gateway":"` + strings.Repeat("g", 129) + `"}`, BadField, "128"},
		{`{"gateway":"g","type":"hr","unit":"bpm",` + at + `,"value":70}`, MissingField, "device"},
		{sent(`"type":"hr",` + at + `,"value":70`), MissingField, "unit"},
		{sent(`"type":"hr","unit":"bpm","value":70`), MissingField, "time"},
		{sent(`"type":"hr","unit":"bpm",` + at + `,"values":[]`), MissingField, "values"},
		{sent(`"type":"hr","unit":"bpm",` + at + `,"values":[70,71]`), MissingField, "rate"},
		{sent(`"type":"hr","unit":"bpm",` + at + `,"rate":-1,"values":[70,71]`), BadField, "rate"},
		{sent(`"type":"hr","unit":"bpm",` + at + `,"value":70,"values":[70]`), BadField, "not both"},
		{sent(`"type":"hr","unit":"bpm",` + at + `,"seq":1.5,"value":70`), BadField, "seq"},
		{sent(`"type":"hr","unit":"bpm",` + at + `,"rate":0.01,"values":[70,71]`), TooLarge, "100 s"},
		{sent(`"type":"acc","unit":"g",` + at + `,"rate":32,"values":[0,1]`), BadField, "threes"},
		{sent(`"type":"HR","unit":"bpm",` + at + `,"value":70`), UnknownType, "lower case"},
		{sent(`"type":"mood","unit":"bpm",` + at + `,"value":70`), UnknownType, `"mood"`},
		{sent(`"type":"hr","unit":"Hz",` + at + `,"value":70`), UnknownUnit, "takes bpm"},
		{sent(`"type":"hr","unit":"bpm","time":"2026-01-01T00:00:00","value":70`), BadTime, "offset"},
		{sent(`"type":"hr","unit":"bpm","time":-5,"value":70`), BadTime, "-5"},
		{sent(`"type":"rr","unit":"ms",` + at + `,"values":[0.80,0.82,0.79,0.81]`), BadValue, "the unit may be s, not ms"},
	} {
		for _, between := range []string{"\n", ",\n"} {
			packets, faults := decodeAll(pulse(70) + between + c.reading + between + pulse(71))
			if len(packets) != 2 || packets[0].Values[0] != 70 || packets[1].Values[0] != 71 {
				t.Errorf("%s: the neighbours gave %v", c.reading, packets)
			}
			if len(faults) != 1 || faults[0].Reason != c.reason || faults[0].Line != 2 || faults[0].Index != 1 ||
				!strings.Contains(faults[0].Detail, c.detail) {
				t.Errorf("%s: got %+v, want %s with %q", c.reading, faults, c.reason, c.detail)
			}
		}
	}
}

func TestARecordWithoutReadingsIsCountedOnce(t *testing.T) {
	for record, want := range map[string]Reason{
		"": Malformed, "[[[[": Malformed, "\x00\x01{\xff{{": Malformed, "null": Malformed,
		strings.Repeat(`{"a":`, 100_000): Malformed, strings.Repeat(" ", MaxRecord+1): TooLarge,
	} {
		if packets, faults := decodeAll(record); packets != nil || len(faults) != 1 || faults[0].Reason != want {
			t.Errorf("%.20q gave %v, %v", record, packets, faults)
		}
	}
}

func TestAnExclusiveDecoderTakesOnlyItsOwnGateway(t *testing.T) {
	d := NewDecoder(builtIn)
	d.Gateway, d.Exclusive = "cab", true
	packets, faults := decodeWith(d, pulse(70)+`{"type":"co2","unit":"ppm","time":1767225600,"value":900}`)
	if len(packets) != 1 || packets[0].Gateway != "cab" || len(faults) != 1 || faults[0].Reason != WrongGateway || faults[0].Gateway != "cab" {
		t.Fatalf("got %v, %v", packets, faults)
	}
}

func TestDeclaredTypesAreAccepted(t *testing.T) {
	d := NewDecoder(detection.KindsWith([]rules.ReadingType{{Name: "perclos", Unit: "%", Max: 100}}))
	packets, faults := decodeWith(d, sent(`"type":"perclos","unit":"%","time":1767225600,"rate":1,"values":[12,120]`))
	if len(packets) != 1 || packets[0].Values[0] != 12 || len(faults) != 1 {
		t.Fatalf("got %v, %v", packets, faults)
	}
}

func TestGoodReadingsAllocateNothing(t *testing.T) {
	d := NewDecoder(builtIn)
	record := []byte(pulse(70) + sent(`"type":"eda","unit":"uS","time":"2026-01-01T00:00:00Z","rate":4,"values":[0.41,0.4200000000000001,4.2e-1]`))
	accepted := 0
	if n := testing.AllocsPerRun(100, func() { d.Decode(record, func(int, *detection.Packet) { accepted++ }, nil) }); n != 0 || accepted != 202 {
		t.Fatalf("%v allocations for %d readings", n, accepted)
	}
}

func FuzzDecodedPacketsSurviveEncoding(f *testing.F) {
	f.Add(pulse(70))
	f.Add(sent(`"type":"rr","unit":"s","time":1767225600.123456,"seq":9,"values":[0.8123,9,null,0.79]`))
	f.Add(`[{"gateway":"Süd \"1\"","type":"air_temp","unit":"F","time":5,"rate":0.5,"values":[-3.25,NaN,70.001]}`)
	f.Add(sent(`"type":"acc","unit":"m/s2","time":"2026-01-01T00:00:00Z","values":[0.1,-9.7,1e-7]`))
	f.Fuzz(func(t *testing.T, record string) {
		packets, faults := decodeAll(record)
		if len(packets)+len(faults) == 0 && strings.Trim(record, "\uFEFF \t\r\n") != "[]" {
			t.Fatal("the record was neither accepted nor refused")
		}
		for _, p := range packets {
			encoded := AppendReading(nil, &p, builtIn)
			again, _ := decodeAll(string(encoded))
			if diff := cmp.Diff([]detection.Packet{p}, again, cmpopts.EquateNaNs()); diff != "" || !json.Valid(encoded) {
				t.Fatalf("%s:\n%s", encoded, diff)
			}
		}
	})
}

func FuzzTheShortCutReadsWhatTheScannerDoes(f *testing.F) {
	f.Add("g", "d", "hr", "bpm", `"time":1767225600,"value":70}`)
	f.Add(`g\u0031`, "Süd", "skin_temp", "°C", `"time":1767225600000,"rate":4,"values":[31.5,31.25,31]}`)
	f.Add("g\x7f", "d\t", "hr", "bpm", `"time":1767225600,"value":70}`)
	f.Add("g", strings.Repeat("d", maxIdentifier+1), "hr", "bpm", `"time":1767225600,"value":70}`)
	f.Add("g", "d", "hr", "bpm", `"device":"\u0001","time":1767225600,"value":70}`)
	f.Add("", "", "co2", "ppm", `}`)
	f.Fuzz(func(t *testing.T, gateway, device, typ, unit, rest string) {
		// A space after the brace keeps a reading off the short cut.
		fields := `"gateway":"` + gateway + `","device":"` + device + `","type":"` + typ + `","unit":"` + unit + `",` + rest
		got, gotFaults := decodeAll(" {" + fields)
		want, wantFaults := decodeAll("{ " + fields)
		if diff := cmp.Diff(want, got, cmpopts.EquateNaNs()) + cmp.Diff(wantFaults, gotFaults, cmpopts.IgnoreFields(Fault{}, "Detail")); diff != "" {
			t.Fatalf("%s:\n%s", fields, diff)
		}
	})
}

func TestWaveformsKeepToTheirRatesUnlessARuleFileDeclaresThem(t *testing.T) {
	declared := detection.KindsWith([]rules.ReadingType{{Name: "ecg", Unit: "uV", Min: -5, Max: 5}})
	for _, c := range []struct {
		kinds        detection.Kinds
		fields, want string
	}{
		{builtIn, `"type":"ecg","unit":"uV","rate":130`, "[0.001 0.002]"},
		{builtIn, `"type":"ecg","unit":"au","rate":2000`, "[1 2]"},
		{builtIn, `"type":"ppg","unit":"au","rate":25`, "[1 2]"},
		{builtIn, `"type":"ecg","unit":"mV","rate":50`, "ecg takes 100 to 2000 samples a second, not 50"},
		{builtIn, `"type":"ppg","unit":"au","rate":2000`, "ppg takes 25 to 1000 samples a second, not 2000"},
		{declared, `"type":"ecg","unit":"uV","rate":4`, "[1 2]"},
	} {
		got := ""
		NewDecoder(c.kinds).Decode([]byte(`{"gateway":"g","device":"d","time":1772439300,"values":[1,2],`+c.fields+"}"),
			func(_ int, p *detection.Packet) { got += fmt.Sprint(p.Values) }, func(f Fault) { got += f.Detail })
		if got != c.want {
			t.Errorf("%s gave %s, want %s", c.fields, got, c.want)
		}
	}
}
