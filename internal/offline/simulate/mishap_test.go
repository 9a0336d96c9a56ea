package simulate

import (
	"slices"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/detection"
)

// secondsSent returns the times of a pulse-only wearer's readings, as seconds from the start, by gateway.
func secondsSent(t *testing.T, texts ...string) map[string][]float64 {
	t.Helper()
	config := Config{Wearers: 2, Kits: []Kit{PulseOnly}}
	for _, text := range texts {
		mishap, err := ParseMishap(text, start)
		if err != nil {
			t.Fatal(err)
		}
		config.Mishaps = append(config.Mishaps, mishap)
	}
	crew, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	sent := map[string][]float64{}
	err = crew.Run(t.Context(), start, start+6*detection.Second, func(p *detection.Packet) error {
		if !slices.ContainsFunc(crew.Gateways, func(g Gateway) bool { return g.Place == p.Place }) {
			t.Errorf("%+v is not among the crew's gateways", p.Place)
		}
		sent[p.Gateway] = append(sent[p.Gateway], float64(p.Time-start)/float64(detection.Second))
		return nil
	}, func(detection.Time, bool) error { return nil })
	if err != nil {
		t.Fatal(err)
	}
	return sent
}

func TestMishapsChangeWhatASitesGatewaySends(t *testing.T) {
	usual := []float64{0, 1, 2, 3, 4, 5}
	for text, want := range map[string]struct{ own, depot []float64 }{
		"2:outage@1s+2s":                     {own: []float64{0, 3, 1, 2, 4, 5}},
		"2:outage@4s+1h":                     {own: usual},
		"2:outage@0s+1s 2:outage@2s+2s":      {own: []float64{1, 0, 4, 2, 3, 5}},
		"2:clock=-90s@4s+1h":                 {own: []float64{0, 1, 2, 3, -86, -85}},
		"2:overheard@1s+2s":                  {usual, []float64{1.02, 2.02}},
		"2:overheard@1s+1s 2:clock=1m@0s+2s": {[]float64{60, 61, 2, 3, 4, 5}, []float64{1.02}},
	} {
		sent := secondsSent(t, strings.Fields(text)...)
		if !slices.Equal(sent["sim-gateway-1"], usual) || !slices.Equal(sent["sim-gateway-2"], want.own) || !slices.Equal(sent["sim-depot-1"], want.depot) {
			t.Errorf("%s sends %v", text, sent)
		}
	}
}

func TestABadMishapIsNamed(t *testing.T) {
	for _, text := range []string{"outage", "outage@1m", "outage@1m+0s", "clock@1m+1m", "clock=soon@1m+1m", "flood@1m+1m"} {
		if _, err := ParseMishap(text, start); err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("%s gives %v", text, err)
		}
	}
	if _, err := New(Config{Wearers: 4, PerSite: 2, Mishaps: []Mishap{{Site: 3}}}); err == nil || !strings.Contains(err.Error(), "site 3") {
		t.Errorf("a mishap at a site that is not there gives %v", err)
	}
}
