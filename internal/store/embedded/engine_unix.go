//go:build linux || darwin

package embedded

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"syscall"

	"github.com/ebitengine/purego"
)

// runEngine runs clickhouse-local from the library until its queries end.
func runEngine(library string, args []string) error {
	syscall.Umask(0o077)
	handle, err := purego.Dlopen(library, purego.RTLD_LAZY|purego.RTLD_GLOBAL)
	if err != nil {
		return fmt.Errorf("load the ClickHouse library (if the file is damaged, delete it): %w", err)
	}
	var (
		run     func(argc int32, argv **byte) uintptr
		failure func(result uintptr) string
	)
	for name, function := range map[string]any{"chdb_query_cmdline": &run, "chdb_result_error": &failure} {
		address, err := purego.Dlsym(handle, name)
		if err != nil {
			return fmt.Errorf("%s is not the ClickHouse library %s: %w", library, libraryVersion, err)
		}
		purego.RegisterFunc(function, address)
	}
	argv, err := syscall.SlicePtrFromStrings(append([]string{"clickhouse"}, args...))
	if err != nil {
		return err
	}
	result := run(int32(len(argv)-1), &argv[0])
	runtime.KeepAlive(argv)
	if message := failure(result); message != "" {
		return errors.New(message)
	}
	return nil
}

// exitAtOnce ends the process while ClickHouse's threads run, without giving them a say.
func exitAtOnce() { _ = syscall.Kill(os.Getpid(), syscall.SIGKILL) }

// ownProcessGroup keeps the terminal's Ctrl-C from the child.
func ownProcessGroup() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
