package client

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/rules"
	"github.com/transsafe/transsafe/stream"
)

var builtIn = detection.KindsWith(nil)

type publishFunc func(records []stream.Record)

func (f publishFunc) Publish(_ context.Context, records ...stream.Record) error {
	f(records)
	return nil
}

func TestWhatIsSentGivesTheLevelsThatScoringGives(t *testing.T) {
	for _, name := range []string{"studies/stress-predict/S02.zip", "device-files/polar-sensor-logger", "studies/drowsiness/slp01a.txt"} {
		rec, err := recording.Open(t.Context(), shared.Path(t, name), recording.Options{})
		if err != nil {
			t.Fatal(err)
		}
		defer rec.Close()
		now := time.Date(2026, 3, 2, 8, 15, 42, 0, time.UTC)
		shift := ShiftToEnd(rec, now)
		if before := detection.TimeOf(now) - rec.Last - shift; shift%detection.Minute != 0 || before < 0 || before >= detection.Minute {
			t.Errorf("%s is moved by %d to end %d before now", name, shift, before)
		}
		var offline, live []string
		note := func(to *[]string, w *detection.Window, shift detection.Time) {
			*to = append(*to, fmt.Sprint(w.End+shift, w.State, w.Level, w.Intervention.Type))
		}
		_ = study.Score(t.Context(), rec, rules.Default(), nil, func(w *detection.Window) error { note(&offline, w, shift); return nil })

		engine, decoder := detection.NewEngine(detection.Activation{Rules: rules.Default()}), stream.NewDecoder(builtIn)
		person, emit := engine.NewPerson("p"), func(w *detection.Window) { note(&live, w, 0) }
		service := publishFunc(func(records []stream.Record) {
			for _, r := range records {
				decoder.Decode(r.Body, func(_ int, p *detection.Packet) {
					if late := engine.Add(person, p, emit); late > 0 || p.Gateway != "g" || p.Device != "d" || r.Gateway != "g" {
						t.Fatalf("%s: %d late in %+v", name, late, p)
					}
				}, func(f stream.Fault) { t.Fatalf("%s: %+v", name, f) })
			}
		})
		if err := (Replay{Gateway: "g", Device: "d", Shift: shift}).Send(t.Context(), rec, NewBatcher(service, builtIn)); err != nil {
			t.Fatal(err)
		}
		engine.Flush(person, emit)
		if diff := cmp.Diff(offline, live); diff != "" || len(live) < 40 {
			t.Errorf("%s has %d windows:\n%s", name, len(live), diff)
		}
	}
}

func TestTwoSourcesOfASignalKeepTheirNames(t *testing.T) {
	files := fstest.MapFS{"two": {Data: []byte("time,device,hr,co2\n0,a,70,900\n0,b,71\n")}, "one": {Data: []byte("800\n")}}
	for _, c := range []struct{ file, device, want string }{
		{"two", "d", "leave out --device"}, {"one", "", "give one with --device"},
		{"two", "", `{"gateway":"g","device":"b","type":"hr"`}, {"two", "", `{"gateway":"g","type":"co2"`},
	} {
		rec, err := recording.OpenFS(t.Context(), files, c.file, recording.Options{})
		if err != nil {
			t.Fatal(err)
		}
		var out bytes.Buffer
		err = Replay{Gateway: "g", Device: c.device}.Send(t.Context(), rec, NewBatcher(Lines{&out}, builtIn))
		if got := fmt.Sprint(out.String(), err); !strings.Contains(got, c.want) {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestHTTPWaitsForABusyServiceAndReportsARefusal(t *testing.T) {
	answers, requests := []int{http.StatusServiceUnavailable, http.StatusAccepted, http.StatusUnauthorized}, make(chan string, 3)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		w.WriteHeader(answers[len(requests)])
		fmt.Fprint(w, `{"message":"The token is unknown."}`)
		requests <- fmt.Sprintf("%s %s %s", r.URL.Path, r.Header.Get("Authorization"), body)
	}))
	defer server.Close()
	client, err := New(server.URL + "/api/v1/")
	if err != nil {
		t.Fatal(err)
	}
	err = (&HTTP{Client: client, Token: "t"}).Publish(t.Context(), stream.Record{Body: []byte("one")}, stream.Record{Body: []byte("two")})
	if err == nil || !strings.Contains(err.Error(), "401 Unauthorized: The token is unknown.") {
		t.Fatalf("got %v", err)
	}
	for _, body := range []string{"one", "one", "two"} {
		if got := <-requests; got != "/api/v1/readings Bearer t "+body {
			t.Errorf("got %s, want %s", got, body)
		}
	}
}
