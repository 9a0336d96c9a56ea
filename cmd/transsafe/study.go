package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/transsafe/transsafe/internal/app/workspace/uploads"
	"github.com/transsafe/transsafe/internal/base/progress"
	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/internal/run/client"
)

// StudyCommands bring studies to a service.
type StudyCommands struct {
	Study struct {
		Upload studyUploadCommand `cmd:"" help:"Upload a study to a running service. Repeating it resumes, and sends what has changed."`
	} `cmd:"" help:"Bring studies to a running service."`
}

type studyUploadCommand struct {
	Dir  string `arg:"" help:"A folder of recordings with labels.csv or without."`
	Name string `placeholder:"TEXT" help:"The study's name there. Without this, the folder's."`
	StaffFlags
	FileFlags
}

func (c *studyUploadCommand) Run(ctx context.Context, con *console) error {
	if c.TZ == "Local" {
		return errors.New("--tz Local means nothing to the service; name the zone, such as Europe/Berlin")
	}
	opts, err := c.options(nil)
	if err != nil {
		return err
	}
	loaded, err := study.Load(c.Dir, opts)
	if err != nil {
		return err
	}
	loaded.Name = cmp.Or(c.Name, loaded.Name)
	for _, note := range loaded.Notes {
		fmt.Fprintln(con.err, "warning:", note)
	}
	server, err := c.connect(con)
	if err != nil {
		return err
	}
	status := progress.New(con.err)
	uploaded, err := client.StudyUpload{
		Token: c.Token, User: c.User, Password: c.Password, Study: loaded, Folder: loaded.Folder, Patience: time.Minute,
		Options: uploads.Options{
			TZ: c.TZ, Start: opts.Start, DateOrder: c.DateOrder, Decimal: c.Decimal, TimeUnit: c.TimeUnit, Encoding: c.Encoding, Only: c.Only,
			Columns: c.Column, Rate: c.Rate,
		},
		Progress: func(done, total int64) {
			status.Printf("Uploading: %s of %s (%d %%)", mebibytes(done), mebibytes(total), 100*done/total)
		},
	}.Upload(ctx, server)
	status.Clear()
	if err != nil && uploaded.Sent > 0 {
		return fmt.Errorf("%w\nWhat has arrived is kept, and the same command goes on from there", err)
	} else if err != nil {
		return err
	}
	fmt.Fprintf(con.out, "The study %q is uploaded. Samples: %d; size: %s; sent now: %s.\n",
		loaded.Name, len(uploaded.Samples), mebibytes(uploaded.Bytes), mebibytes(uploaded.Sent))
	return nil
}

func mebibytes(bytes int64) string { return fmt.Sprintf("%.1f MiB", float64(bytes)/(1<<20)) }
