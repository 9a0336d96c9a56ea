package main

import (
	"context"
	_ "embed"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/recording"
)

//go:embed peers/neurokit.py
var neurokitScript string

type beatsCommand struct {
	Records []string `arg:"" type:"existingfile" help:"Recordings with an ECG, such as WFDB's .hea files."`
	Python  string   `default:"python3" help:"A Python that has NeuroKit2 (default: ${default})."`
}

// beatRounds is how often the records are gone through, since one round is too short for the clock of CPU time.
const beatRounds = 5

// Run times both on samples that are already in memory. Trans.Safe takes them in packets, and NeuroKit2 a record at once.
func (c *beatsCommand) Run(ctx context.Context, l *lab) error {
	dir, err := os.MkdirTemp("", "beats")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	records, arguments, samples := make([][]detection.Packet, len(c.Records)), []string{"-c", neurokitScript}, 0
	for i, path := range c.Records {
		if records[i], err = ecgPackets(ctx, path); err != nil {
			return err
		}
		var raw []byte
		for _, p := range records[i] {
			raw, _ = binary.Append(raw, binary.LittleEndian, p.Values) // It fails only for other types.
			samples += len(p.Values)
		}
		name := filepath.Join(dir, fmt.Sprint(i))
		if err := os.WriteFile(name, raw, 0o600); err != nil {
			return err
		}
		arguments = append(arguments, fmt.Sprint(records[i][0].Rate), name)
	}

	beats, before := 0, pid(os.Getpid()).cpu()
	for _, packets := range slices.Repeat(records, beatRounds) {
		lister := detection.NewBeatLister(func(detection.Beat) { beats++ })
		for i := range packets {
			lister.Add(&packets[i])
		}
		lister.Close()
	}
	own := (pid(os.Getpid()).cpu() - before) / beatRounds

	python := exec.CommandContext(ctx, c.Python, arguments...)
	python.Env, python.Stderr = append(os.Environ(), "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1"), os.Stderr
	answer, err := python.Output()
	if err != nil {
		return fmt.Errorf("run NeuroKit2 with %s: %w", c.Python, err)
	}
	var cleaning, finding float64
	var peaks int
	var version string
	if _, err := fmt.Sscan(string(answer), &cleaning, &finding, &peaks, &version); err != nil {
		return fmt.Errorf("read NeuroKit2's times: %w", err)
	}
	t := newTable("Detector", "Beats", "Million samples a CPU second", "Trans.Safe's speed over it")
	row := func(name string, beats int, seconds float64) {
		t.add(name, grouped(beats), fmt.Sprintf("%.1f", float64(samples)/seconds/1e6), fmt.Sprintf("%.1f", seconds/max(own, time.Nanosecond).Seconds()))
	}
	row("Trans.Safe", beats/beatRounds, own.Seconds())
	row("NeuroKit2 "+version+", `ecg_clean` and `ecg_peaks`", peaks, cleaning+finding)
	row("Its `ecg_peaks` alone", peaks, finding)
	_, err = fmt.Fprint(l.out, t)
	return err
}

func ecgPackets(ctx context.Context, path string) (packets []detection.Packet, err error) {
	rec, err := recording.Open(ctx, path, recording.Options{Waveforms: true})
	if err != nil {
		return nil, err
	}
	defer rec.Close()
	err = rec.Each(func(p *detection.Packet) error {
		if p.Type == detection.TypeECG && p.Rate > 0 {
			p.Values = slices.Clone(p.Values)
			packets = append(packets, *p)
		}
		return nil
	})
	if err == nil && packets == nil {
		err = fmt.Errorf("%s has no ECG with a rate", path)
	}
	return packets, err
}
