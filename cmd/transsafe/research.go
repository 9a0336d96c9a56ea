package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/progress"
	"github.com/transsafe/transsafe/internal/base/textfile"
	"github.com/transsafe/transsafe/internal/offline/recording"
)

// ResearchCommands work on recordings and rule files.
type ResearchCommands struct {
	Score    scoreCommand    `cmd:"" help:"Score one person's recording, with no servers."`
	Beats    beatsCommand    `cmd:"" help:"Print the heartbeats in a recording as CSV."`
	Rules    rulesCommand    `cmd:"" help:"Check, test, measure and tune rule files."`
	Send     sendCommand     `cmd:"" help:"Send a recording to a running service, as a gateway would."`
	Simulate simulateCommand `cmd:"" help:"Send the readings of simulated wearers and sites."`
}

// FileFlags settle what a recording or a study's labels leave open.
type FileFlags struct {
	TZ        string   `group:"Reading files" name:"tz" default:"UTC" placeholder:"ZONE" help:"Time zone of times without an offset and of the local hour, such as Europe/Berlin. Default: UTC."`
	Start     string   `group:"Reading files" placeholder:"TIME" help:"When a recording without dates began, such as 2026-03-02T08:15:00."`
	DateOrder string   `group:"Reading files" enum:"dmy,mdy," default:"" placeholder:"dmy|mdy" help:"How to read a date like 02/03/2026."`
	Decimal   string   `group:"Reading files" enum:"point,comma," default:"" placeholder:"point|comma" help:"The decimal mark in a number like 1,234."`
	TimeUnit  string   `group:"Reading files" enum:"s,ms,min,days," default:"" placeholder:"s|ms|min|days" help:"What times count if they are small numbers. Days are a spreadsheet's dates."`
	Encoding  string   `group:"Reading files" placeholder:"NAME" help:"Code page of a file that is neither Unicode nor Windows-1252."`
	Column    []string `group:"Reading files" sep:"none" placeholder:"NAME=TYPE[UNIT]" help:"What a column or channel holds, by its heading or its number from 1, such as 'GSR=eda[uS]'. The type may also be acc_x, acc_y, acc_z, time or skip. Repeat the flag for each."`
	Rate      float64  `group:"Reading files" placeholder:"HZ" help:"The rows a second of a table that has no times."`
	Only      []string `group:"Reading files" placeholder:"DEVICE" help:"Read only these devices of a file that holds several."`
}

func (f *FileFlags) options(kinds detection.Kinds) (recording.Options, error) {
	opts := recording.Options{
		Options: textfile.Options{Encoding: f.Encoding, Decimal: f.Decimal, DateOrder: f.DateOrder},
		Kinds:   kinds, TimeUnit: f.TimeUnit, Devices: f.Only, Rate: f.Rate,
	}
	var err error
	if opts.Zone, err = time.LoadLocation(f.TZ); err != nil {
		return opts, fmt.Errorf("--tz takes a zone like Europe/Berlin, UTC or Local, and got %q", f.TZ)
	}
	for _, text := range f.Column {
		column, err := recording.ParseColumn(text)
		if err != nil {
			return opts, err
		}
		opts.Columns = append(opts.Columns, column)
	}
	if f.Start != "" {
		if opts.Start, err = textfile.NewDates(opts.Options, opts.Zone).Parse(f.Start); err != nil {
			return opts, fmt.Errorf("--start: %w", err)
		}
	}
	return opts, nil
}

// openRecording shows progress, and then what was refused or passed over.
func openRecording(ctx context.Context, con *console, path string, opts recording.Options) (*recording.Recording, error) {
	status := progress.New(con.err)
	opts.Progress = status.Share("Reading")
	rec, err := recording.Open(ctx, path, opts)
	status.Clear()
	if err == nil {
		printNotes(con, rec.Notes)
	}
	return rec, err
}

// writeFile replaces a file only once its new content is complete.
func writeFile(path string, write func(io.Writer) error) error {
	var content bytes.Buffer
	if err := write(&content); err != nil {
		return err
	}
	return os.WriteFile(path, content.Bytes(), 0o666)
}

// checkTarget refuses, before long work, a file that could not be written after it or that is one of its inputs.
func checkTarget(flag, path string, inputs ...string) error {
	if path == "" {
		return nil
	}
	if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
		return fmt.Errorf("%s: there is no folder %s", flag, filepath.Dir(path))
	}
	target, err := os.Stat(path)
	if err == nil && target.IsDir() {
		return fmt.Errorf("%s takes a file, and %s is a folder", flag, path)
	}
	for _, input := range inputs {
		if info, err := os.Stat(input); err == nil && os.SameFile(info, target) {
			return fmt.Errorf("%s would overwrite %s", flag, input)
		}
	}
	return nil
}

func printNotes(con *console, notes []string) {
	for _, note := range notes {
		fmt.Fprintln(con.err, "warning:", note)
	}
}
