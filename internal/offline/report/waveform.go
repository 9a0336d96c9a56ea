package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/study"
)

// The room of a waveform's line, in the units of its SVG.
const waveTop, waveHeight = 24, 120

// waveform is the geometry of a stretch of an ECG or a PPG, with its beats.
type waveform struct {
	Name, Summary, Path string
	Ticks               []tick
	Beats               []beatMark
}

type beatMark struct {
	X     float64
	Good  bool
	Title string
}

func newWaveform(e *study.Excerpt) waveform {
	w := waveform{Name: strings.ToUpper(e.Type)}
	w.Summary = fmt.Sprintf("%s of %s. Beats in the whole recording: %d, of which good: %d.", w.Name, e.Device, e.Count, e.Good)
	x := func(at detection.Time) float64 {
		return tenth(plotLeft + plotWidth*float64(at-e.Start)/float64(study.ExcerptLength))
	}
	for at := e.Start; at < e.Start+study.ExcerptLength; at += 2 * detection.Second {
		s := at / detection.Second
		w.Ticks = append(w.Ticks, tick{x(at), fmt.Sprintf("%d:%02d:%02d", s/3600, s/60%60, s%60)})
	}
	for _, b := range e.Beats {
		title := fmt.Sprintf("%.3f s", float64(b.Time)/float64(detection.Second))
		if b.RR > 0 {
			title += fmt.Sprintf(", %.0f ms after the one before", b.RR)
		}
		w.Beats = append(w.Beats, beatMark{x(b.Time), b.Good, title})
	}
	if len(e.Values) == 0 {
		return w
	}
	low, high := float64(slices.Min(e.Values)), float64(slices.Max(e.Values))
	if low == high {
		low, high = low-1, high+1
	}
	var path strings.Builder
	for i, value := range e.Values {
		if i == 0 || e.Times[i]-e.Times[i-1] > detection.Second/5 {
			path.WriteByte('M')
		}
		fmt.Fprintf(&path, "%g %g ", x(e.Times[i]), tenth(waveTop+waveHeight*(high-float64(value))/(high-low)))
	}
	w.Path = path.String()
	return w
}
