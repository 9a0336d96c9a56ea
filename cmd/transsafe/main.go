// Command transsafe runs the Trans.Safe service and the tools around it.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	_ "time/tzdata" // Time zones must work on machines without a zone database.

	"github.com/alecthomas/kong"

	"github.com/transsafe/transsafe/internal/store/embedded"
)

type commands struct {
	DemoCommands
	ServiceCommands
	ResearchCommands
	StudyCommands
	AdminCommands
	OperationCommands
}

// console is where a command reads and writes: data goes to out, progress and errors to err.
type console struct {
	in       io.Reader
	out, err io.Writer
}

func main() {
	embedded.RunChild()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// After the first signal, a second one ends the process at once.
	context.AfterFunc(ctx, stop)
	code := run(ctx, os.Args[1:], &console{in: os.Stdin, out: os.Stdout, err: os.Stderr})
	stop()
	os.Exit(code)
}

// run carries out one command line and gives the exit code: 1 for a failure, 2 for wrong usage.
func run(ctx context.Context, args []string, con *console) int {
	helped := false
	parser := kong.Must(&commands{},
		kong.Name("transsafe"),
		kong.Description("Watches over people whose overload or underload is dangerous, and offers help in time."),
		kong.Writers(con.out, con.err),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.Exit(func(int) { helped = true }),
		kong.BindTo(ctx, (*context.Context)(nil)),
		kong.Bind(con),
	)
	if len(args) == 0 {
		args = []string{"--help"}
	}
	command, err := parser.Parse(args)
	if helped {
		return 0
	}
	if err != nil {
		fmt.Fprintf(con.err, "transsafe: %v\nRun \"transsafe --help\" for the commands and their flags.\n", err)
		return 2
	}
	if err := command.Run(); err != nil {
		fmt.Fprintf(con.err, "transsafe: %v\n", err)
		return 1
	}
	return 0
}
