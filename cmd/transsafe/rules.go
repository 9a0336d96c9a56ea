package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

type rulesCommand struct {
	Default  rulesDefaultCommand  `cmd:"" help:"Print the default rule file, as a start for your own."`
	Check    rulesCheckCommand    `cmd:"" help:"Find every error in a rule file."`
	Test     rulesTestCommand     `cmd:"" help:"Run the test cases in a rule file."`
	Backtest rulesBacktestCommand `cmd:"" help:"Measure a ruleset against the labels of studies."`
	Tune     rulesTuneCommand     `cmd:"" help:"Fit a ruleset's params to studies, and write them back."`
	Push     rulesPushCommand     `cmd:"" help:"Upload a rule file to a running service, and activate it if asked."`
}

// maxRuleFile is far above what rules.Parse accepts. It only keeps a wrong file out of memory.
const maxRuleFile = 16 << 20

// loadRules gives the default ruleset for an empty path. Its error has a line for each fault, in the form that
// editors jump to.
func loadRules(path string) (*rules.Ruleset, error) {
	if path == "" {
		return rules.Default(), nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	source, err := io.ReadAll(io.LimitReader(file, maxRuleFile))
	if err != nil {
		return nil, err
	}
	rs, err := rules.Parse(source)
	if faults, ok := errors.AsType[rules.Errors](err); ok {
		lines := []string{fmt.Sprintf("%s has errors:", path)}
		for _, fault := range faults {
			lines = append(lines, fmt.Sprintf("%s:%d:%d: %s", path, fault.Line, fault.Column, fault.Message))
		}
		return nil, errors.New(strings.Join(lines, "\n"))
	}
	return rs, err
}

type rulesDefaultCommand struct{}

func (*rulesDefaultCommand) Run(con *console) error {
	_, err := con.out.Write(rules.DefaultSource())
	return err
}

type rulesCheckCommand struct {
	Files []string `arg:"" name:"file" help:"The rule file."`
}

func (c *rulesCheckCommand) Run(con *console) error {
	var faults []error
	for _, path := range c.Files {
		rs, err := loadRules(path)
		if faults = append(faults, err); err == nil {
			for _, w := range rs.Warnings {
				fmt.Fprintf(con.err, "%s:%d:%d: warning: %s\n", path, w.Line, w.Column, w.Message)
			}
			fmt.Fprintf(con.out, "ok: the ruleset %q has windows of %v every %v; params: %d; tests: %d\n",
				rs.Name, rs.Window, rs.Step, len(rs.Params), len(rs.Cases))
		}
	}
	return errors.Join(faults...)
}

type rulesTestCommand struct {
	File string `arg:"" optional:"" help:"The rule file. Without this, the default ruleset."`
}

func (c *rulesTestCommand) Run(con *console) error {
	rs, err := loadRules(c.File)
	if err != nil {
		return err
	}
	results, failed := detection.RunTests(rs), 0
	for _, r := range results {
		if r.Failure == "" {
			fmt.Fprintf(con.out, "ok    %s\n", r.Name)
			continue
		}
		failed++
		fmt.Fprintf(con.out, "FAIL  %s\n      %s:%d: %s\n", r.Name, cmp.Or(c.File, "default"), r.Line, r.Failure)
	}
	if failed > 0 {
		return fmt.Errorf("%d of %d tests failed", failed, len(results))
	}
	if len(results) == 0 {
		printNotes(con, []string{"the rule file has no tests; \"transsafe rules default\" shows how to write them"})
	}
	return nil
}
