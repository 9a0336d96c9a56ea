package study

import (
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/rules"
)

// eachPart runs a test on the records that the detectors were fitted to, and on every third by name, which they were not.
func eachPart(t *testing.T, test func(t *testing.T, paths []string), patterns ...string) {
	parts := map[bool][]string{}
	for _, pattern := range patterns {
		paths, err := filepath.Glob(filepath.Join(shared.Path(t, filepath.Dir(pattern)), filepath.Base(pattern)))
		if err != nil || len(paths) < 3 {
			t.Fatalf("%s: %d records, %v", pattern, len(paths), err)
		}
		for i, path := range paths {
			parts[i%3 == 2] = append(parts[i%3 == 2], path)
		}
	}
	t.Run("fitted", func(t *testing.T) { test(t, parts[false]) })
	t.Run("held-out", func(t *testing.T) { test(t, parts[true]) })
}

// packetsOf returns a recording's packets by type, with times that count from its first sample.
func packetsOf(t *testing.T, path string, columns ...recording.Column) map[string][]detection.Packet {
	rec, err := recording.Open(t.Context(), path, recording.Options{Waveforms: true, Columns: columns})
	if err != nil {
		t.Fatal(err)
	}
	defer rec.Close()
	packets := map[string][]detection.Packet{}
	if err := rec.Each(func(p *detection.Packet) error {
		p.Time, p.Values = p.Time-rec.First, slices.Clone(p.Values)
		packets[p.Type] = append(packets[p.Type], *p)
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return packets
}

func samplesOf(packets []detection.Packet) (samples []float32) {
	for _, p := range packets {
		samples = append(samples, p.Values...)
	}
	return samples
}

const mitRate = 360

// annotated returns the samples at which a record's MIT annotation file has beats.
func annotated(t *testing.T, header string) (beats []int) {
	data, err := os.ReadFile(strings.TrimSuffix(header, "hea") + "atr")
	if err != nil {
		t.Fatal(err)
	}
	const skip, text = 59, 63
	word := func(i int) int { return int(binary.LittleEndian.Uint16(data[i:])) }
	for i, at := 0, 0; i < len(data); i += 2 {
		switch code, number := word(i)>>10, word(i)&1023; {
		case code == skip:
			at, i = at+word(i+2)<<16+word(i+4), i+4
		case code == text:
			i += number + number%2
		case code < skip:
			if at += number; code >= 1 && code <= 13 || slices.Contains([]int{25, 30, 34, 35, 38, 41}, code) {
				beats = append(beats, at)
			}
		}
	}
	return beats
}

// matches counts the beats that were found, and those within 150 ms of an annotated one.
type matches struct{ found, right, annotated float64 }

func (m *matches) f1() float64 { return 2 * m.right / (m.found + m.annotated) }

func (m *matches) add(found []float64, annotated []int) {
	m.found, m.annotated = m.found+float64(len(found)), m.annotated+float64(len(annotated))
	for _, at := range found {
		for len(annotated) > 0 && float64(annotated[0])/mitRate < at-0.15 {
			annotated = annotated[1:]
		}
		if len(annotated) > 0 && float64(annotated[0])/mitRate <= at+0.15 {
			m.right, annotated = m.right+1, annotated[1:]
		}
	}
}

type ecgScore struct{ all, good matches }

func (s *ecgScore) add(samples []float32, annotated []int) {
	var all, good []float64
	lister := detection.NewBeatLister(func(b detection.Beat) {
		if all = append(all, float64(b.Time)/1e6); b.Good {
			good = append(good, float64(b.Time)/1e6)
		}
	})
	for i := 0; i < len(samples); i += mitRate {
		lister.Add(&detection.Packet{
			Type: detection.TypeECG, Time: detection.Time(i/mitRate) * detection.Second, Rate: mitRate, Seq: detection.NoSeq,
			Values: samples[i:min(i+mitRate, len(samples))],
		})
	}
	lister.Close()
	s.all.add(all, annotated)
	s.good.add(good, annotated)
}

// withNoise adds noise at a ratio in dB. The signal's power is an eighth of the square of the median QRS complex's
// height, and the noise's is its variance.
func withNoise(samples, noise []float32, beats []int, ratio float64) []float32 {
	var heights []float32
	for _, at := range beats {
		qrs := samples[max(0, at-mitRate/20):min(len(samples), at+mitRate/20)]
		heights = append(heights, slices.Max(qrs)-slices.Min(qrs))
	}
	slices.Sort(heights)
	var mean, square float64
	for _, v := range noise {
		mean, square = mean+float64(v)/float64(len(noise)), square+float64(v*v)/float64(len(noise))
	}
	gain := heights[len(heights)/2] / float32(math.Sqrt(8*(square-mean*mean)*math.Pow(10, ratio/10)))
	noisy := slices.Clone(samples)
	for i := range noisy {
		noisy[i] += gain * noise[i]
	}
	return noisy
}

func TestWaveformBeatsMatchTheCardiologists(t *testing.T) {
	cases := []struct {
		noise     string
		ratio, f1 float64
	}{
		{"", 0, 0.994}, {"bw", 12, 0.99}, {"bw", 6, 0.99}, {"bw", 0, 0.99},
		{"ma", 12, 0.98}, {"ma", 6, 0.96}, {"ma", 0, 0.85}, {"em", 12, 0.98}, {"em", 6, 0.96}, {"em", 0, 0.85},
	}
	noises := map[string][]float32{}
	for _, name := range []string{"bw", "ma", "em"} {
		column, err := recording.ParseColumn("1=ecg[au]")
		if err != nil {
			t.Fatal(err)
		}
		noises[name] = samplesOf(packetsOf(t, shared.Path(t, "waveforms/ecg/noise/"+name+".hea"), column)[detection.TypeECG])
	}
	eachPart(t, func(t *testing.T, paths []string) {
		scores := make([]ecgScore, len(cases))
		for _, path := range paths {
			samples, beats := samplesOf(packetsOf(t, path)[detection.TypeECG]), annotated(t, path)
			scores[0].add(samples, beats)
			for i := 1; i < len(cases); i++ {
				scores[i].add(withNoise(samples, noises[cases[i].noise], beats, cases[i].ratio), beats)
			}
		}
		for i, c := range cases {
			all, good := scores[i].all, scores[i].good
			t.Logf("%2s %2g dB: F1 %.4f of %.0f beats; good ones: F1 %.4f, %.2f %% right; withheld %.1f %%",
				c.noise, c.ratio, all.f1(), all.annotated, good.f1(), 100*good.right/good.found, 100-100*good.right/good.annotated)
			if all.f1() < c.f1 || good.right < 0.88*good.found {
				t.Errorf("want an F1 of %g, and 88 %% of the good beats right", c.f1)
			}
		}
	}, "waveforms/ecg/*.hea")
}

// eachPulse scores a PPG with its acceleration, and gives each window's pulse, or NaN, and its span in seconds.
func eachPulse(packets map[string][]detection.Packet, visit func(pulse, start, end float64)) {
	engine := detection.NewEngine(detection.Activation{Epoch: 1, Rules: rules.Default()})
	person, all := engine.NewPerson(""), slices.Concat(packets[detection.TypePPG], packets[detection.TypeAcc])
	slices.SortStableFunc(all, func(a, b detection.Packet) int { return int(a.Time - b.Time) })
	emit := func(w *detection.Window) {
		pulse, ok := w.Feature("hr")
		if !ok {
			pulse = math.NaN()
		}
		visit(pulse, float64(w.Start)/1e6, float64(w.End)/1e6)
	}
	for i := range all {
		engine.Add(person, &all[i], emit)
	}
	engine.Flush(person, emit)
}

// interval is a reference's, in seconds.
type interval struct{ end, length float64 }

// pulseOf returns the pulse of the intervals that end in a span, and the seconds that they cover.
func pulseOf(intervals []interval, start, end float64) (pulse, covered float64) {
	for _, i := range intervals {
		if i.end >= start && i.end < end {
			pulse, covered = pulse+60, covered+i.length
		}
	}
	return pulse / covered, covered
}

// HeartPy's authors give 24 beats and a pulse of 58.9 for their example.
func TestWaveformOfAFingerGivesOneBeatForEachPulse(t *testing.T) {
	rec, err := recording.Open(t.Context(), shared.Path(t, "device-files/heartpy/data.csv"),
		recording.Options{Columns: []recording.Column{{Name: "1", Type: detection.TypePPG}}, Rate: 100})
	if err != nil {
		t.Fatal(err)
	}
	defer rec.Close()
	var intervals []float32
	var sum float64
	err = Beats(t.Context(), rec, rec.Signals[0], func(b detection.Beat) {
		if b.RR > 0 {
			intervals, sum = append(intervals, b.RR), sum+float64(b.RR)
		}
	})
	if pulse := 60_000 * float64(len(intervals)) / sum; err != nil || len(intervals) < 21 || !(math.Abs(pulse-58.9) < 0.5) {
		t.Errorf("got a pulse of %.1f from %v, %v", pulse, intervals, err)
	}
}

func TestWaveformOfAStillWristGivesTheDevicesPulse(t *testing.T) {
	eachPart(t, func(t *testing.T, paths []string) {
		var readable, given, off float64
		for _, path := range paths {
			packets := packetsOf(t, path)
			var own []interval
			for _, p := range packets[detection.TypeRR] {
				end := float64(p.Time)/1e6 - math.Abs(float64(p.Values[0]))/1000
				for _, ms := range p.Values {
					if end += math.Abs(float64(ms)) / 1000; ms > 0 {
						own = append(own, interval{end, float64(ms) / 1000})
					}
				}
			}
			eachPulse(packets, func(pulse, start, end float64) {
				if want, covered := pulseOf(own, start, end); covered >= (end-start)/2 {
					if readable++; !math.IsNaN(pulse) {
						given, off = given+1, off+math.Abs(pulse-want)
					}
				}
			})
		}
		t.Logf("%d recordings: a pulse in %.1f %% of %.0f windows, off by %.2f bpm", len(paths), 100*given/readable, readable, off/given)
		if !(given >= 0.95*readable && off/given <= 1.5) {
			t.Error("want 95 % and 1.5 bpm")
		}
	}, "studies/stress-predict/*.zip", "studies/stress-exercise/*-stress.zip")
}

func TestWaveformOfAMovingWristGivesTheRightPulseOrNone(t *testing.T) {
	everGiven := 0
	eachPart(t, func(t *testing.T, paths []string) {
		given, right := 0, 0
		for _, path := range paths {
			text, err := os.ReadFile(strings.TrimSuffix(path, "edf") + "peaks.txt")
			if err != nil {
				t.Fatal(err)
			}
			var ecg []interval
			last, windows := 0.0, 0
			for line := range strings.Lines(string(text)) {
				if f := strings.Fields(line); len(f) > 2 && f[2] == "N" {
					sample, _ := strconv.ParseFloat(f[1], 64)
					ecg, last = append(ecg, interval{sample / 256, sample/256 - last}), sample/256
				}
			}
			eachPulse(packetsOf(t, path), func(pulse, start, end float64) {
				want, _ := pulseOf(ecg[1:], start, end)
				if windows++; !math.IsNaN(pulse) {
					given++
				}
				if math.Abs(pulse-want) <= 5 {
					right++
				}
			})
			t.Logf("%s has %d windows; so far %d pulses, %d within 5 bpm", filepath.Base(path), windows, given, right)
		}
		if everGiven += given; 10*right < 9*given {
			t.Error("want 90 % within 5 bpm")
		}
	}, "waveforms/wrist-ppg/*.edf")
	if everGiven < 20 {
		t.Errorf("only %d windows have a pulse", everGiven)
	}
}
