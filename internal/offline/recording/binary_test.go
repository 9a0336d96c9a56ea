package recording

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"
)

// edfOf writes an EDF+ file, or a BDF+ file for a width of 3, with records of a second: an ECG of 100 samples that
// rises by 1 mV a record, a pulse of 70 plus the record's number, and a channel that is no signal of ours.
func edfOf(width int, onsets ...float64) string {
	mark, notes := "0", "EDF Annotations"
	if width == 3 {
		mark, notes = "\xffBIOSEMI", "BDF Annotations"
	}
	text := fmt.Sprintf("%-8s%-160s02.03.2608.15.00%-8d%-44s%-8d%-8d%-4d", mark, "X", 5*256, "EDF+D", len(onsets), 1, 4)
	for _, field := range []struct {
		width  int
		values string
	}{
		{16, "ECG II,Heart rate,A7," + notes}, {80, ",,,"}, {8, "uV,bpm,uS,"}, {8, "-10000,0,0,-1"}, {8, "10000,200,20,1"},
		{8, "-1000,0,0,-32768"}, {8, "1000,200,200,32767"}, {80, ",,,"}, {8, "100,1,1,8"}, {32, ",,,"},
	} {
		for value := range strings.SplitSeq(field.values, ",") {
			text += fmt.Sprintf("%-*s", field.width, value)
		}
	}
	sample := func(v int) string { return string([]byte{byte(v), byte(v >> 8), byte(v >> 16)}[:width]) }
	for i, onset := range onsets {
		text += strings.Repeat(sample(100*i-100), 100) + sample(70+i) + sample(15)
		text += (fmt.Sprintf("+%g\x14\x14", onset) + strings.Repeat("\x00", 24))[:8*width]
	}
	return text
}

// outline is describe with only the first value and the count of a long packet.
func outline(t testing.TB, rec *Recording) string {
	t.Helper()
	var packets []string
	for _, p := range packetsOf(t, rec) {
		values := fmt.Sprint(p.Values)
		if len(p.Values) > 6 {
			values = fmt.Sprintf("[%v x%d]", p.Values[0], len(p.Values))
		}
		packets = append(packets, fmt.Sprintf("%s@%g%s", p.Type, float64(p.Time-rec.First)/1e6, values))
	}
	return strings.Join(packets, " ")
}

func columns(flags ...string) Options {
	var opts Options
	for _, flag := range flags {
		column, _ := ParseColumn(flag)
		opts.Columns = append(opts.Columns, column)
	}
	return opts
}

func TestEDFAndBDFKeepTheirScalesAndGaps(t *testing.T) {
	for width, format := range map[int]string{2: "EDF+", 3: "BDF+"} {
		rec, err := openText(edfOf(width, 0.5, 1.5, 10), columns("1=ecg", "A7=eda"))
		if err != nil {
			t.Fatal(err)
		}
		got := rec.Format + rec.First.UTC().Format(" 2006-01-02 15:04:05.0 ") + outline(t, rec)
		want := format + " 2026-03-02 08:15:00.5 ecg@0[-1 x100] hr@0[70] eda@0[1.5] ecg@1[0 x100] hr@1[71] eda@1[1.5] ecg@9.5[1 x100] hr@9.5[72] eda@9.5[1.5]"
		if got != want || rec.Notes != nil {
			t.Errorf("got %s, notes %q", got, rec.Notes)
		}
	}
	whole := edfOf(2, 0, 1)
	rec, err := openText(whole[:len(whole)-9], Options{})
	if err != nil || outline(t, rec) != "ecg@0[-1 x100] hr@0[70]" || !strings.Contains(rec.Notes[0], "cut short after 1 records") ||
		!slices.Contains(rec.Legend, `passed over: channel 3 "A7"`) {
		t.Errorf("got %+v, %v", rec, err)
	}
}

func wfdbOf(format, data string) string {
	return zipped(map[string]string{"r.hea": "# a remark\nr 1 100 3 8:15:0 02/03/2026\nr.dat " + format + " 2(1)/mV 12 0 0 0 0 MLII\n", "r.dat": data})
}

func TestEveryWFDBPackingGivesItsSamples(t *testing.T) {
	// Each holds 5, -3 and 101.
	for format, data := range map[string]string{
		"8": "\x05\xf8\x68", "16": "\x05\x00\xfd\xff\x65\x00", "16+2": "ab\x05\x00\xfd\xff\x65\x00", "61": "\x00\x05\xff\xfd\x00\x65",
		"24": "\x05\x00\x00\xfd\xff\xff\x65\x00\x00", "32": "\x05\x00\x00\x00\xfd\xff\xff\xff\x65\x00\x00\x00",
		"80": "\x85\x7d\xe5", "160": "\x05\x80\xfd\x7f\x65\x80", "212": "\x05\xf0\xfd\x65\x00",
		"310": "\x0a\x28\xfa\x1f", "311": "\x05\xf4\x5f\x06",
	} {
		rec, err := openText(wfdbOf(format, data), Options{})
		if err != nil {
			t.Errorf("%s: %v", format, err)
		} else if got := rec.First.UTC().Format(time.RFC3339) + " " + describe(t, rec); got != "2026-03-02T08:15:00Z ecg@0[2 -2 50]" || rec.Notes != nil {
			t.Errorf("%s: %s, notes %q", format, got, rec.Notes)
		}
	}
	rec, err := openText(wfdbOf("16", "\x05\x00\x00\x80"), Options{})
	if err != nil || describe(t, rec) != "ecg@0[2 NaN]" || !strings.Contains(rec.Notes[0], "after 2 of 3 frames") {
		t.Errorf("got %+v, %v", rec, err)
	}
}

func TestPublicWaveformsGiveTheirChannels(t *testing.T) {
	// The header states the first sample, 984, and the sum of all, -28574 in 16 bits.
	rec, packets := openShared(t, "waveforms/ecg/102.hea", Options{})
	ecg, sum := valuesOf(packets, "ecg"), int16(0)
	for _, mV := range ecg {
		sum += int16(math.Round(float64(mV)*200)) + 1024
	}
	if len(ecg) != 650000 || ecg[0] != -0.2 || sum != -28574 || packets[0].Rate != 360 || rec.Legend[0] != `channel 1 "V5" is ecg in mV at 360 Hz` {
		t.Errorf("%d samples from %v add up to %d; %q", len(ecg), ecg[0], sum, rec.Legend)
	}
	rec, packets = openShared(t, "waveforms/wrist-ppg/s9_walk.edf", Options{})
	acc := valuesOf(packets, "acc")
	g := math.Sqrt(float64(acc[0]*acc[0] + acc[1]*acc[1] + acc[2]*acc[2]))
	if n := len(valuesOf(packets, "ppg")); n != 221*256 || len(acc) != 3*n || math.Abs(g-1) > 0.5 || !strings.HasPrefix(rec.Legend[2], "channel 6 ") {
		t.Errorf("%d samples of ppg and %d of acc, from %v g; %q", n, len(acc), g, rec.Legend)
	}
	if _, packets = openShared(t, "studies/stress-predict/S02.zip", Options{Waveforms: true}); len(valuesOf(packets, "ppg")) < 64*3555 {
		t.Error("the E4's waveform is missing")
	}
}

func fuzzFile(t *testing.T, content string, opts Options) {
	opts.MaxBytes = 1 << 20
	if rec, err := openText(content, opts); err == nil {
		defer rec.Close()
		checkSendable(t, rec)
	}
}

func FuzzEDF(f *testing.F) {
	f.Add(edfOf(2, 0, 5))
	f.Add(edfOf(3, 0))
	f.Fuzz(func(t *testing.T, content string) { fuzzFile(t, content, Options{}) })
}

func FuzzWFDB(f *testing.F) {
	for format := range wfdbPackings {
		f.Add("r 2 100/1(0) 0 8:15:00 02/03/2026\nr.dat "+format+"x2:1+1 2(1)/mV 12 0 0 0 0 II\nr.dat "+format+" 1/bpm 8 0 0 0 0 HR\n", strings.Repeat("\x45\x00", 20))
	}
	f.Fuzz(func(t *testing.T, header, data string) {
		fuzzFile(t, zipped(map[string]string{"r.hea": header, "r.dat": data}), Options{})
	})
}
