package main

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/study"
)

type beatsCommand struct {
	File   string `arg:"" help:"A recording: a file, a zip or a folder. A WFDB record is named by its .hea file."`
	Source string `enum:"rr,ecg,ppg," default:"" placeholder:"rr|ecg|ppg" help:"The device's own beats, or those of a waveform. Without this, the first of the three that the recording has."`
	FileFlags
}

func (c *beatsCommand) Run(ctx context.Context, con *console) error {
	opts, err := c.options(detection.KindsWith(nil))
	if err != nil {
		return err
	}
	opts.Waveforms = true
	rec, err := openRecording(ctx, con, c.File, opts)
	if err != nil {
		return err
	}
	defer rec.Close()
	sources := study.BeatSources(rec)
	chosen := slices.IndexFunc(sources, func(s recording.Signal) bool { return c.Source == "" || s.Type == c.Source })
	if chosen < 0 {
		return fmt.Errorf("%s has no %s. %s; --column says what a column or channel holds", c.File, cmp.Or(c.Source, "rr, ecg or ppg"), describeRecording(rec))
	}

	out, count, good := bufio.NewWriter(con.out), 0, 0
	fmt.Fprintln(out, "elapsed,rr,source,good")
	err = study.Beats(ctx, rec, sources[chosen], func(b detection.Beat) {
		rr := ""
		if b.RR > 0 {
			rr = strconv.FormatFloat(float64(b.RR), 'f', 1, 32)
		}
		fmt.Fprintf(out, "%.3f,%s,%s,%t\n", float64(b.Time-rec.First)/float64(detection.Second), rr, b.Source, b.Good)
		if count++; b.Good {
			good++
		}
	})
	if err := cmp.Or(err, out.Flush()); err != nil {
		return err
	}
	fmt.Fprintf(con.err, "%s; beats from %s: %d, of which good: %d.\n", describeRecording(rec), sources[chosen].Type, count, good)
	for _, line := range rec.Legend {
		fmt.Fprintln(con.err, " ", line)
	}
	for _, other := range sources {
		if c.Source == "" && other.Type != sources[chosen].Type {
			fmt.Fprintf(con.err, "--source %s prints the beats of the %[1]s instead.\n", other.Type)
		}
	}
	if good == 0 {
		printNotes(con, []string{"no beat is trusted: the signal is flat, noisy or short, or its type or rate is not the one given"})
	}
	return nil
}
