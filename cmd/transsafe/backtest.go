package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/progress"
	"github.com/transsafe/transsafe/internal/offline/report"
	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/rules"
)

// StudyFlags are what backtest and tune share.
type StudyFlags struct {
	Studies []string    `arg:"" name:"study" help:"A folder of recordings, with or without labels.csv, or a single recording."`
	People  study.Group `enum:"all,fitting,held-out" default:"all" help:"Whom to use: all; held-out, who are every third person of each folder in the order of their names; or fitting, who are the others."`
	Rules   string      `placeholder:"FILE" help:"The rule file. Without this, the default ruleset."`
	Report  string      `placeholder:"FILE" help:"Also write a summary, the figures and each recording's timeline and plot to this HTML file."`
	FileFlags
}

func (f *StudyFlags) load(status *progress.Line) (backtest study.Backtest, studies []*study.Study, err error) {
	backtest.Progress = status.Share("Scoring")
	if backtest.Rules, err = loadRules(f.Rules); err != nil {
		return backtest, nil, err
	}
	if backtest.Options, err = f.options(detection.KindsWith(backtest.Rules.Types)); err != nil {
		return backtest, nil, err
	}
	studies, err = study.LoadAll(f.Studies, backtest.Options)
	faults := []error{checkTarget("--report", f.Report, append([]string{f.Rules}, f.Studies...)...), err}
	for i := range studies {
		studies[i], err = studies[i].Keep(f.People)
		faults = append(faults, err)
	}
	return backtest, studies, errors.Join(faults...)
}

func (f *StudyFlags) writeReport(page func(io.Writer) error) error {
	if f.Report == "" {
		return nil
	}
	return writeFile(f.Report, page)
}

// printStudyNotes keeps a study with many flawed recordings from flooding the screen.
func printStudyNotes(con *console, results []*study.Result) {
	const most = 3
	for _, r := range results {
		for _, note := range r.Notes[:min(most, len(r.Notes))] {
			printNotes(con, []string{r.Study + ": " + note})
		}
		if more := len(r.Notes) - most; more > 0 {
			printNotes(con, []string{fmt.Sprintf("%s: %d more are in --report and --format json", r.Study, more)})
		}
	}
}

type rulesBacktestCommand struct {
	StudyFlags
	Against string `placeholder:"FILE" help:"Compare with this rule file, or with the default ruleset if it is the word default."`
	Format  string `enum:"table,csv,json" default:"table" help:"table, csv or json."`
}

func (c *rulesBacktestCommand) Run(ctx context.Context, con *console) error {
	status := progress.New(con.err)
	backtest, studies, err := c.load(status)
	if err != nil {
		return err
	}
	if _, missing := os.Stat(c.Against); c.Against == "default" && missing != nil {
		backtest.Against = rules.Default()
	} else if c.Against != "" {
		if backtest.Against, err = loadRules(c.Against); err != nil {
			return err
		}
	}
	results, err := backtest.Run(ctx, studies...)
	status.Clear()
	if err != nil {
		return err
	}
	printStudyNotes(con, results)
	return cmp.Or(report.Results(con.out, c.Format, results), c.writeReport(func(out io.Writer) error { return report.BacktestPage(out, results) }))
}

type rulesTuneCommand struct {
	StudyFlags
	Out            string  `short:"o" placeholder:"FILE" help:"Write the tuned rule file here, or to stdout for -. Without this, the file of --rules is rewritten; without both, it goes to stdout."`
	Folds          int     `default:"5" help:"Groups of people for cross-validation."`
	Fresh          bool    `help:"Start from the middle of the bounds. Use it if the params were fitted to these people before."`
	MaxFalseAlarms float64 `default:"10" help:"Percentage of normal windows, and of activity, that may be flagged."`
	MaxHeld        float64 `default:"5" help:"Percentage of windows outside activity that may be held as active."`
	Format         string  `enum:"table,json" default:"table" help:"table or json."`

	MaxOffers    *float64 `group:"Limits on the burden" placeholder:"N" help:"Offers in 8 hours."`
	MaxOverload  *float64 `group:"Limits on the burden" placeholder:"PERCENT" help:"Overload, as a percentage of the time with a level."`
	MaxUnderload *float64 `group:"Limits on the burden" placeholder:"PERCENT" help:"Underload, as a percentage of the time with a level."`
	MinWithLevel *float64 `group:"Limits on the burden" placeholder:"PERCENT" help:"Percentage of the time that must have a level."`
}

func (c *rulesTuneCommand) limits() (limits []study.Limit, err error) {
	for _, l := range []struct {
		flag, measure string
		given         *float64
		per, most     float64
	}{
		{"--max-offers", study.OffersPer8Hours, c.MaxOffers, 1, 1000},
		{"--max-overload", study.OverloadOfLevel, c.MaxOverload, 100, 100},
		{"--max-underload", study.UnderloadOfLevel, c.MaxUnderload, 100, 100},
		{"--min-with-level", study.TimeWithLevel, c.MinWithLevel, 100, 100},
	} {
		switch {
		case l.given == nil:
		case *l.given >= 0 && *l.given <= l.most:
			limits = append(limits, study.Limit{Measure: l.measure, Bound: *l.given / l.per})
		default:
			return nil, fmt.Errorf("%s takes a number from 0 to %g", l.flag, l.most)
		}
	}
	return limits, nil
}

func (c *rulesTuneCommand) Run(ctx context.Context, con *console) error {
	if !(c.MaxFalseAlarms >= 0 && c.MaxFalseAlarms <= 100 && c.MaxHeld >= 0 && c.MaxHeld <= 100) {
		return errors.New("--max-false-alarms and --max-held take a percentage from 0 to 100")
	}
	limits, err := c.limits()
	if err != nil {
		return err
	}
	status := progress.New(con.err)
	backtest, studies, err := c.load(status)
	if err := cmp.Or(err, checkTarget("--out", c.Out, c.Studies...)); err != nil {
		return err
	}
	tuned, err := study.Tuning{
		Backtest: backtest, Folds: c.Folds, Fresh: c.Fresh, MaxFalseAlarms: c.MaxFalseAlarms / 100, MaxHeld: c.MaxHeld / 100,
		Limits: limits, Fitting: status.Share("Fitting"),
	}.Run(ctx, studies...)
	status.Clear()
	if err != nil {
		return err
	}
	printStudyNotes(con, tuned.Expected())
	target, figures := cmp.Or(c.Out, c.Rules, "-"), con.out
	if target == "-" {
		figures = con.err
	}
	if err := report.Tuning(figures, c.Format, backtest.Rules, tuned); err != nil {
		return err
	}
	for _, r := range detection.RunTests(backtest.Rules.WithParams(tuned.Params)) {
		if r.Failure != "" {
			printNotes(con, []string{fmt.Sprintf("with the tuned params, the test %q fails: %s", r.Name, r.Failure)})
		}
	}
	errReport := c.writeReport(func(out io.Writer) error { return report.TuningPage(out, tuned) })
	if tuned.Met() {
		return cmp.Or(writeTuned(con, target, backtest.Rules, tuned.Params), errReport)
	}
	const missed = "no trial met the limits; loosen them, or widen the params' bounds"
	if c.Out == "" {
		return errors.Join(errors.New(missed+". No rule file was written; --out takes the nearest params"), errReport)
	}
	return errors.Join(writeTuned(con, target, backtest.Rules, tuned.Params), errors.New(missed), errReport)
}

func writeTuned(con *console, target string, rs *rules.Ruleset, params map[string]float64) error {
	source, err := study.Rewrite(rs, params)
	if err != nil {
		return err
	}
	if target == "-" {
		_, err := con.out.Write(source)
		return err
	}
	if err := os.WriteFile(target, source, 0o666); err != nil {
		return err
	}
	fmt.Fprintf(con.err, "Wrote the tuned params to %s.\n", target)
	return nil
}
