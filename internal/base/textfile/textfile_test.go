package textfile

import (
	"encoding/csv"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestNumbersInEverySpelling(t *testing.T) {
	for text, want := range map[string]float64{
		"1234.5": 1234.5, "1234,5": 1234.5, "1,234.5": 1234.5, "1.234,5": 1234.5, "1\u00a0234,5": 1234.5, "1'234.5": 1234.5,
		"1,2345E+03": 1234.5, "−0,125": -0.125, "+.5": 0.5, "1.234.567": 1234567, "1234.567": 1234.567, "'12": 12, "７２．５": 72.5,
	} {
		var n Numbers
		if got, err := n.Parse(text, nil); got != want || err != nil {
			t.Errorf("%s gave %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "-", ".", "NaN", "Inf", "1e999", "0x10", "1_000", "1,23,4", "12 5", "ca. 5", "#DIV/0!"} {
		var n Numbers
		if got, err := n.Parse(text, nil); err == nil || errors.Is(err, ErrAmbiguous) {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
}

func TestOtherNumbersSettleAnAmbiguousOne(t *testing.T) {
	for others, want := range map[string]float64{"0,5": 1234, "0.5": 1.234, "7": 0, "0.5 0,5": 0} {
		var n Numbers
		n.Learn(strings.Fields(others))
		if got, err := n.Parse("1.234", nil); got != want || (want == 0) != errors.Is(err, ErrAmbiguous) {
			t.Errorf("beside %s it gave %v, %v", others, got, err)
		}
	}
}

func TestDatesInEverySpelling(t *testing.T) {
	want := time.Date(2026, 3, 14, 20, 15, 0, 0, time.UTC)
	for _, text := range []string{
		"2026-03-14T20:15:00Z", "2026-03-14 20:15", "2026/3/14 20:15:00.000", "14.03.2026 20:15:00", "14.3.26, 20:15", "14/03/2026 20:15:00",
		"3/14/2026 8:15:00 PM", "14 Mar 2026 20:15:00 UTC", "Sat, 14 Mar 2026 21:15:00 +0100", "March 14, 2026 8:15 pm", "14. März 2026 20:15",
		"2026-03-15T01:45:00+05:30", "2026-03-14 15:15:00-05",
	} {
		if got, err := NewDates(Options{}, time.UTC).Parse(text); !got.Equal(want) || err != nil {
			t.Errorf("%s gave %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"2026-03-14", "2026-02-30 08:00", "2026-03-14 08:61", "2026-03-14 25:00", "2026-03-14 08:00 CEST", "08:00", ":"} {
		if got, err := NewDates(Options{}, time.UTC).Parse(text); err == nil {
			t.Errorf("%s gave %v", text, got)
		}
	}
	for order, month := range map[string]time.Month{"dmy": time.March, "mdy": time.February} {
		if got, err := NewDates(Options{DateOrder: order}, time.UTC).Parse("02/03/2026 08:15"); got.Month() != month || err != nil {
			t.Errorf("%s gave %v, %v", order, got, err)
		}
	}
}

func TestALineEndAcrossChunksIsOneLineEnd(t *testing.T) {
	for _, end := range []string{"\r\n", "\r\r\n"} {
		for short := range 4 {
			r, err := NewReader(strings.NewReader(strings.Repeat("x", chunkSize-short)+end+"last"), Options{})
			if err != nil {
				t.Fatal(err)
			}
			r.Skip(1)
			if line, _ := r.Next(); line != "last" || r.Line() != 2 {
				t.Errorf("%q, %d before the chunk's end: line %d is %q", end, short, r.Line(), line)
			}
		}
	}
}

func FuzzNumbersAgreeWithStrconv(f *testing.F) {
	f.Add("-12.034")
	f.Add("1.7672256e12")
	f.Fuzz(func(t *testing.T, text string) {
		n := NewNumbers(Options{Decimal: "point"})
		got, err := n.Parse(text, nil)
		want, wantErr := strconv.ParseFloat(text, 64)
		if math.IsNaN(got) || math.IsInf(got, 0) || err == nil && wantErr == nil && got != want {
			t.Fatalf("%q gave %v, want %v", text, got, want)
		}
	})
}

func FuzzSplitReadsWhatACSVWriterWrote(f *testing.F) {
	f.Add(`a "b"; c`, "21,5")
	f.Fuzz(func(t *testing.T, a, b string) {
		var line strings.Builder
		w := csv.NewWriter(&line)
		w.Comma = ';'
		if err := w.WriteAll([][]string{{a, b, "end"}}); err != nil {
			t.Fatal(err)
		}
		if got, open := Split(nil, line.String(), ';'); open || !slices.Equal(got, []string{Trim(a), Trim(b), "end"}) {
			t.Fatalf("%q gave %q", line.String(), got)
		}
	})
}
