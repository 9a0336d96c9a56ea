package main

import (
	"bytes"
	"os"
	"os/exec"
	"strings"
	"testing"
	"testing/fstest"
)

// events returns what "go test -json" prints for a package with these declarations.
func events(t *testing.T, declarations string) []byte {
	t.Helper()
	dir := t.TempDir()
	if err := os.CopyFS(dir, fstest.MapFS{
		"go.mod":      {Data: []byte("module sample\ngo 1.26\n")},
		"one_test.go": {Data: []byte("package sample\nimport \"testing\"\nfunc TestFine(t *testing.T) { t.Log(\"chatter\") }\n" + declarations)},
	}); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), "go", "test", "-json", "-vet=off")
	cmd.Dir = dir
	printed, err := cmd.Output()
	if len(printed) == 0 {
		t.Fatal(err)
	}
	return printed
}

func TestTheRunEndsWithWhatWasSkippedAndCIForbidsIt(t *testing.T) {
	printed := events(t, `
func TestOne(t *testing.T) { t.Log("chatter"); t.Skip("no data") }
func TestTwo(t *testing.T) { t.Run("part", func(t *testing.T) { t.Skip("no data") }) }`)
	for _, ci := range []bool{false, true} {
		var out strings.Builder
		if err := run(bytes.NewReader(printed), &out, ci); (err != nil) != ci {
			t.Errorf("with CI %t, the error is %v", ci, err)
		}
		first, rest, _ := strings.Cut(out.String(), "\n")
		if !strings.HasPrefix(first, "ok  \tsample") || rest != "\nSkipped: no data\n  sample TestOne\n  sample TestTwo/part\n\n2 passed, 2 skipped.\n" {
			t.Errorf("got\n%s", &out)
		}
	}
}

func TestEveryKindOfFailureIsShownAndFailsTheRun(t *testing.T) {
	for cause, declarations := range map[string]string{
		"wrong answer":    `func TestBad(t *testing.T) { t.Error("wrong answer") }`,
		"panic: far away": `func TestBad(t *testing.T) { go panic("far away"); select {} }`,
		"undefined: gone": `var _ = gone`,
	} {
		var out strings.Builder
		err := run(bytes.NewReader(events(t, declarations)), &out, false)
		if err == nil || !strings.Contains(out.String(), cause) || strings.Contains(out.String(), "chatter") {
			t.Errorf("%s: got %v\n%s", cause, err, &out)
		}
	}
	if run(strings.NewReader(""), new(strings.Builder), false) == nil {
		t.Error("a run without tests passes")
	}
}
