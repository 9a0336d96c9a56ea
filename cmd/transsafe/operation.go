package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"time"

	"golang.org/x/term"

	"github.com/transsafe/transsafe/internal/base/buildinfo"
	"github.com/transsafe/transsafe/internal/base/progress"
	"github.com/transsafe/transsafe/internal/store/backup"
	"github.com/transsafe/transsafe/internal/store/ledger"
)

// OperationCommands look after an installation.
type OperationCommands struct {
	Backup  backupCommand  `cmd:"" help:"Write the data folder to one file. The service may be running."`
	Restore restoreCommand `cmd:"" help:"Fill a new data folder from a backup."`
	Version versionCommand `cmd:"" help:"Print the version."`
}

type backupCommand struct {
	File string `arg:"" help:"The .tar.gz file to create, or - for standard output."`
	Data string `env:"TRANSSAFE_DATA" default:"data" placeholder:"DIR" help:"The data folder (default: ${default})."`
}

func (c *backupCommand) Run(ctx context.Context, con *console) (err error) {
	status := progress.New(con.err)
	var manifest backup.Manifest
	if c.File != "-" {
		manifest, err = backup.WriteFile(ctx, c.Data, c.File, status.Share("Backing up"))
	} else if f, ok := con.out.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		err = errors.New("a backup is not for a terminal: name a file, or pipe it to a program")
	} else {
		manifest, err = backup.Write(ctx, c.Data, con.out, status.Share("Backing up"))
	}
	status.Clear()
	if err != nil {
		return err
	}
	fmt.Fprintf(con.err, "Backed up %.1f MB from %s. The backup holds health data and is not encrypted.\n", float64(manifest.Bytes)/1e6, c.Data)
	return nil
}

type restoreCommand struct {
	File string `arg:"" help:"A file that backup wrote, or - for standard input."`
	Data string `env:"TRANSSAFE_DATA" default:"data" placeholder:"DIR" help:"The data folder to fill, which must be new or empty (default: ${default})."`

	ErasureLedger string `env:"TRANSSAFE_ERASURE_LEDGER" placeholder:"FILE" help:"The ledger that serve kept, whose erasures are repeated. Without it, the wearers are told the backup's date."`
}

func (c *restoreCommand) Run(ctx context.Context, con *console) error {
	var erasures ledger.Entries
	if c.ErasureLedger != "" {
		var err error
		if erasures, err = ledger.Read(c.ErasureLedger); err != nil {
			return err
		}
	}
	archive := con.in
	if c.File != "-" {
		f, err := os.Open(c.File)
		if err != nil {
			return err
		}
		defer f.Close()
		archive = f
	}
	status := progress.New(con.err)
	restored, err := backup.Restore(ctx, c.Data, archive, erasures, status.Share("Restoring"))
	status.Clear()
	if err != nil {
		return fmt.Errorf("restore %s: %w", c.File, err)
	}
	fmt.Fprintf(con.err, "Restored %s as it was at %s (version %s).\n%s\n"+
		"Deactivations, hand-overs of wearables and changes of password since then are undone: see that they are made again.\n",
		c.Data, restored.Created.Format(time.RFC3339), restored.Version, c.describe(restored.Erasures))
	return nil
}

func (c *restoreCommand) describe(e backup.Erasures) string {
	const told = "data that was erased since may be back. The wearers and the system log are told the backup's date."
	repeated := fmt.Sprintf("Erasures repeated from the ledger: %d.", e.Repeated)
	switch {
	case e.Complete:
		return repeated
	case !e.Told:
		return "The backup holds no registry. To repeat the erasures since, start serve with --erasure-ledger."
	case c.ErasureLedger == "":
		return "No --erasure-ledger was given, so " + told
	}
	return repeated + " It is not the ledger that was kept at the time of the backup, so " + told
}

type versionCommand struct{}

func (*versionCommand) Run(con *console) error {
	_, err := fmt.Fprintf(con.out, "transsafe %s (%s, %s/%s)\n", buildinfo.String(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return err
}
