//go:build full && unix

package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/stream"
)

// newcomer returns a copy of what a clone would hold, uncommitted changes included, with nothing beside it.
func newcomer(t *testing.T) place {
	clone := place{dir: t.TempDir(), env: slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "TRANSSAFE_") })}
	clone.env = append(clone.env, "TMPDIR="+t.TempDir())
	place{dir: shared.Root(t)}.run(t, "bash", "-o", "pipefail", "-c",
		`git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T - | tar -x -C "$0"`, clone.dir)
	return clone
}

var shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)```")

// commands returns the shell blocks of a page as one script.
func (p place) commands(t *testing.T, page string) (script string) {
	text, err := os.ReadFile(filepath.Join(p.dir, page))
	if err != nil {
		t.Fatal(err)
	}
	for _, block := range shellBlock.FindAllSubmatch(text, -1) {
		script += string(block[1])
	}
	return script
}

// launch starts a command that runs until it is interrupted, on free ports, and waits until it is ready.
func (p place) launch(t *testing.T, line string) (_ *running.Process, interrupt func()) {
	line, _, _ = strings.Cut(strings.TrimSpace(line), "#")
	cmd := p.command("bash", "-c", "exec "+line+" --listen 127.0.0.1:0 --kafka-listen 127.0.0.1:0")
	// As in a terminal, a signal goes to the whole group: "go run" passes none on.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	process := running.Launch(t, cmd)
	t.Cleanup(func() { _ = syscall.Kill(-process.PID(), syscall.SIGKILL) })
	return process.Ready(), func() {
		_ = syscall.Kill(-process.PID(), syscall.SIGINT)
		_ = process.Wait()
	}
}

func TestTheCommandsOfTheREADMEAndTheTutorialWorkInAFreshClone(t *testing.T) {
	t.Parallel()
	clone := newcomer(t)
	var service *running.Process
	for line := range strings.Lines(clone.commands(t, "README.md")) {
		switch {
		case strings.HasPrefix(line, "make test"):
			// These would run this test again.
			clone.run(t, "bash", "-c", strings.Replace(line, "make", "make --dry-run", 1))
		case strings.Contains(line, "transsafe demo"):
			demo, interrupt := clone.launch(t, line)
			if interrupt(); !strings.Contains(demo.Log.String(), "The demo has stopped.") {
				t.Error("Ctrl-C did not stop the demo in order")
			}
		case strings.Contains(line, "transsafe serve"):
			service, _ = clone.launch(t, line)
		default:
			clone.run(t, "bash", "-euo", "pipefail", "-c", line)
		}
	}
	if service == nil {
		t.Fatal("the README starts no service")
	}
	password := regexp.MustCompile(`shown only once: (\S+)`).FindStringSubmatch(service.Log.String())
	if password == nil {
		t.Fatal("the service prints no password")
	}
	running.NewClient(t, service.URL, stream.Cluster{}).Login("admin", password[1])

	// Whatever the tutorial sends goes to that service.
	clone.env = append(clone.env, "TRANSSAFE_URL="+service.URL, "TRANSSAFE_KAFKA="+service.Broker, "TRANSSAFE_ADMIN_PASSWORD="+password[1])
	script := strings.NewReplacer("http://127.0.0.1:8080", service.URL, "127.0.0.1:9092", service.Broker).Replace(clone.commands(t, "docs/tutorial.md"))
	if printed := clone.run(t, "bash", "-euxo", "pipefail", "-c", script); !strings.Contains(printed, "AUC") {
		t.Errorf("the tutorial does not get as far as a backtest:\n%s", printed)
	}
}

// Go compiles everything again for other flags. So the tests must take the same as the README's "go run": none.
func TestMakeTestSharesItsBuildWithPlainGoCommands(t *testing.T) {
	tools := t.TempDir()
	recorder := "#!/bin/sh\n[ \"$1\" != test ] || echo $CGO_ENABLED $GOFLAGS \"$@\" >&3\n"
	if err := os.WriteFile(filepath.Join(tools, "go"), []byte(recorder), 0o755); err != nil {
		t.Fatal(err)
	}
	bare := place{dir: shared.Root(t), env: []string{"PATH=" + tools + ":" + os.Getenv("PATH")}}
	if got := bare.run(t, "bash", "-c", "make test 3>&1 >/dev/null"); got != "test -json ./...\n" {
		t.Errorf("make test runs Go with %q", got)
	}
}
