package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/progress"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/report"
	"github.com/transsafe/transsafe/internal/offline/study"
)

type scoreCommand struct {
	File    string `arg:"" help:"A recording: a file, a zip or a folder. Its format is told from its content."`
	Rules   string `placeholder:"FILE" help:"The rule file. Without this, the default ruleset."`
	Format  string `enum:"table,csv,json" default:"table" help:"table, csv or json."`
	Explain bool   `help:"Show each window's reason, and each term's share of its level."`
	Report  string `placeholder:"FILE" help:"Also plot the recording in this HTML file."`
	FileFlags
}

func (c *scoreCommand) Run(ctx context.Context, con *console) error {
	rs, err := loadRules(c.Rules)
	if err != nil {
		return err
	}
	opts, err := c.options(detection.KindsWith(rs.Types))
	if err := cmp.Or(err, checkTarget("--report", c.Report, c.File, c.Rules)); err != nil {
		return err
	}
	rec, err := openRecording(ctx, con, c.File, opts)
	if err != nil {
		return err
	}
	defer rec.Close()
	windows := report.Windows{Format: c.Format, Features: detection.FeatureNames(rs), First: rec.First, Zone: opts.Zone, Explain: c.Explain}
	windows.Begin(con.out)
	trace, status := study.NewTrace(filepath.Base(c.File), rec, rs), progress.New(con.err)
	var troubles study.Troubles
	scoring, watched := status.Share("Scoring"), progress.IsTerminal(con.out)
	err = study.Score(ctx, rec, rs, opts.Zone, func(w *detection.Window) error {
		if !watched { // There the rows show how far it is.
			scoring(int64(w.End-rec.First), int64(trace.Length))
		}
		if c.Report != "" {
			trace.Add(w)
		}
		troubles.Add(w)
		return windows.Write(w)
	})
	status.Clear()
	count, endErr := windows.End()
	if err := cmp.Or(err, endErr); err != nil {
		return err
	}
	fmt.Fprintf(con.err, "%s; windows: %d.\n", describeRecording(rec), count)
	for _, line := range rec.Legend {
		fmt.Fprintln(con.err, " ", line)
	}
	if count == 0 {
		printNotes(con, []string{fmt.Sprintf("no window fits: one takes %v of a wearable's readings, and ends on a multiple of %v", rs.Window, rs.Step)})
	}
	doubts, err := rec.Doubts()
	if err != nil {
		return err
	}
	doubts = append(doubts, troubles.Notes()...)
	printNotes(con, doubts)
	trace.Notes = append(slices.Clip(trace.Notes), doubts...)
	if c.Report == "" {
		return nil
	}
	if err := trace.AddExcerpts(ctx, rec, opts.Kinds); err != nil {
		return err
	}
	return writeFile(c.Report, func(out io.Writer) error { return report.RecordingPage(out, rs.Name, trace) })
}

func describeRecording(rec *recording.Recording) string {
	var types []string
	for _, s := range rec.Signals {
		types = append(types, s.Type)
	}
	slices.Sort(types)
	text := fmt.Sprintf("Read %v of %s as %s", rec.Last.UTC().Sub(rec.First.UTC()).Round(time.Second), strings.Join(slices.Compact(types), ", "), rec.Format)
	if !rec.Dated {
		text += ", which has no dates (see --start)"
	}
	return text
}
