//go:build !linux && !darwin

package embedded

import (
	"errors"
	"os"
	"syscall"
)

func runEngine(string, []string) error {
	return errors.New("the embedded ClickHouse runs on Linux and macOS only")
}

func exitAtOnce() { os.Exit(0) }

func ownProcessGroup() *syscall.SysProcAttr { return nil }
