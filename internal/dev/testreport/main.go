// Command testreport reads the output of "go test -json". It prints what "go test" would, and ends with what was
// skipped and why. It fails if a test did, and with CI set also if one was skipped.
package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
)

func main() {
	if err := run(os.Stdin, os.Stdout, os.Getenv("CI") != ""); err != nil {
		fmt.Fprintln(os.Stderr, "testreport:", err)
		os.Exit(1)
	}
}

// event is a line of "go test -json". Test is empty where it is about the whole package.
type event struct{ Action, Package, Test, Output string }

// report gathers the events of any number of runs.
type report struct {
	out io.Writer
	// pending holds each package's output, less that of the tests which have passed or were skipped.
	pending map[string][]event
	passed  int
	failed  []string
	// skipped holds the tests' names by reason.
	skipped map[string][]string
}

func run(events io.Reader, out io.Writer, forbidSkips bool) error {
	r := &report{out: out, pending: map[string][]event{}, skipped: map[string][]string{}}
	lines := bufio.NewScanner(events)
	for lines.Scan() {
		var e event
		if json.Unmarshal(lines.Bytes(), &e) != nil {
			fmt.Fprintln(out, lines.Text())
		} else {
			r.add(e)
		}
	}
	skipped := r.summarise()
	switch {
	case lines.Err() != nil:
		return lines.Err()
	case len(r.failed) > 0:
		return errors.New("some tests failed")
	case forbidSkips && skipped > 0:
		return errors.New("no test may be skipped in CI")
	case r.passed+skipped == 0:
		return errors.New("no test ran")
	}
	return nil
}

var (
	// framing is what only -json and -v print.
	framing = regexp.MustCompile(`^(=== (RUN|PAUSE|CONT|NAME) |\s*--- SKIP: |PASS\n)`)
	// logged matches the start of what a test logs.
	logged = regexp.MustCompile(`(?m)^\s+\S+\.go:\d+: `)
)

func (r *report) add(e event) {
	name := strings.TrimSpace(strings.TrimPrefix(e.Package, "github.com/transsafe/transsafe/") + " " + e.Test)
	switch e.Action {
	case "build-output":
		fmt.Fprint(r.out, e.Output)
	case "output":
		if !framing.MatchString(e.Output) {
			r.pending[e.Package] = append(r.pending[e.Package], e)
		}
	case "fail":
		r.failed = append(r.failed, name)
	}
	switch ended := e.Action == "pass" || e.Action == "skip" || e.Action == "fail"; {
	case ended && e.Test == "":
		// After a panic or a timeout, this includes the output of tests that never ended.
		if text := r.take(e.Package, func(event) bool { return true }); e.Action != "skip" {
			fmt.Fprint(r.out, text)
		}
	case e.Action == "pass":
		r.take(e.Package, func(o event) bool { return o.Test == e.Test })
		r.passed++
	case e.Action == "skip":
		messages := logged.Split(r.take(e.Package, func(o event) bool { return o.Test == e.Test }), -1)
		reason := strings.Join(strings.Fields(messages[len(messages)-1]), " ")
		r.skipped[reason] = append(r.skipped[reason], name)
	}
}

// take removes some of a package's pending output, and returns it.
func (r *report) take(pkg string, wanted func(event) bool) string {
	var text strings.Builder
	r.pending[pkg] = slices.DeleteFunc(r.pending[pkg], func(e event) bool {
		if wanted(e) {
			text.WriteString(e.Output)
		}
		return wanted(e)
	})
	return text.String()
}

func (r *report) summarise() (skipped int) {
	list := func(heading string, names []string) {
		fmt.Fprintf(r.out, "\n%s\n  %s\n", heading, strings.Join(slices.Sorted(slices.Values(names)), "\n  "))
	}
	for _, reason := range slices.Sorted(maps.Keys(r.skipped)) {
		list("Skipped: "+reason, r.skipped[reason])
		skipped += len(r.skipped[reason])
	}
	if len(r.failed) > 0 {
		list("Failed:", r.failed)
	}
	fmt.Fprintf(r.out, "\n%d passed, %d skipped.\n", r.passed, skipped)
	return skipped
}
