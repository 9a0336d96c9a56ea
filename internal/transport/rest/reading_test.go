package rest

import (
	"encoding/json"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"pgregory.net/rapid"
)

func TestTimesAreReadInEverySpelling(t *testing.T) {
	berlin, _ := time.LoadLocation("Europe/Berlin")
	for text, want := range map[string]string{
		"2015-09-08T13:03:43":          "2015-09-08T11:03:43Z",
		"2015-09-08 13:03":             "2015-09-08T11:03:00Z",
		"2015-09-08T13:03:43.1234567Z": "2015-09-08T13:03:43.1234567Z",
		"2015-09-08T13:03:43-0330":     "2015-09-08T16:33:43Z",
		"2015-09-08T13:03:43 05:00":    "2015-09-08T08:03:43Z",
		"31.12.2015 8:20:20 pm":        "2015-12-31T19:20:20Z",
		"31.12.2015 12:20:20 AM":       "2015-12-30T23:20:20Z",
		"31.12.2015 20:20:20 am":       "2015-12-31T19:20:20Z",
		"01.01.2015 :20:20 am":         "2014-12-31T23:20:20Z",
		"1.2.2015":                     "2015-01-31T23:00:00Z",
		"12.31.2015":                   "",
		"2015-02-29":                   "",
		"2015-09-08T24:00:00":          "",
		"02/03/2015":                   "",
	} {
		first, _, ok := ParseTime(text, berlin)
		if got := first.UTC().Format(time.RFC3339Nano); ok != (want != "") || ok && got != want {
			t.Errorf("%q: %s, %t; want %q", text, got, ok, want)
		}
	}
}

func TestADateIsAWholeDayWhenTheClocksChange(t *testing.T) {
	for _, c := range []struct {
		zone, day string
		hours     time.Duration
	}{{"Europe/Berlin", "2026-10-25", 25}, {"America/Santiago", "2024-09-08", 23}, {"America/Santiago", "2024-09-07", 24}} {
		zone, _ := time.LoadLocation(c.zone)
		first, last, _ := ParseTime(c.day, zone)
		if last.Sub(first) != c.hours*time.Hour-time.Microsecond || first.Format(time.DateOnly) != c.day {
			t.Errorf("%s in %s: from %v to %v, want %d hours", c.day, c.zone, first, last, c.hours)
		}
	}
}

func TestBodiesAreReadOrRefusedWithTheCause(t *testing.T) {
	for body, want := range map[string]string{
		"\uFEFF{\r\n\"serial_number\": \"a\"}":       "a",
		`{SerialNumber : 1e3, other: False,}`:        "1e3",
		`{'serialnumber': 'x: True'}`:                "x: True",
		"serial_number=a+b":                          "a b",
		"{\n\"serial_number\": \"a\"\n\"b\": 1}":     "line 3",
		`{"serial_number": "a"} trailing`:            "not valid JSON",
		`{"serial_number": "a", "SerialNumber": ""}`: "twice",
		"serial_number=a&serial_number=b":            "twice",
		`{"serial_number": []}`:                      "single value",
		`[{}, {}]`:                                   "one JSON object",
		`null`:                                       "JSON object",
		"{\x00\"\x00":                                "not UTF-8",
	} {
		f, got := (&Call{Body: []byte(body)}).Fields(), ""
		if f.Text("serial_number", &got); f.Err() != nil && len(want) > 3 && strings.Contains(f.Err().Error(), want) {
			continue
		}
		if f.Err() != nil || got != want {
			t.Errorf("%q: %q, %v; want %q", body, got, f.Err(), want)
		}
	}
}

func TestUnquotedKeysChangeNoText(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.OneOf(rapid.String(), rapid.StringMatching(`["'\\:a-cT{} ]*`)).Draw(t, "text")
		quoted, _ := json.Marshal(want)
		f, got := (&Call{Body: []byte("{first: 1, Message: " + string(quoted) + ", last: True}")}).Fields(), ""
		if f.Text("Message", &got); f.Err() != nil || got != want {
			t.Fatalf("got %q, %v", got, f.Err())
		}
	})
}
