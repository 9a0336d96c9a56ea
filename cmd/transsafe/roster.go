package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/app/roster"
	"github.com/transsafe/transsafe/internal/run/client"
)

// ListArgument names one of the registry's lists.
type ListArgument struct {
	List string `arg:"" enum:"users,gateways,wearables" help:"users, gateways or wearables."`
}

func (a ListArgument) list() roster.List {
	return map[string]roster.List{"users": roster.Users, "gateways": roster.Gateways, "wearables": roster.Wearables}[a.List]
}

// InvitationFlags say where invitations lead.
type InvitationFlags struct {
	URL string `name:"url" default:"http://127.0.0.1:8080" env:"TRANSSAFE_URL" placeholder:"URL" help:"The service's address as the users reach it, for their invitations (default: ${default})."`
}

// Validate is called by kong, before anything is stored.
func (f *InvitationFlags) Validate() error {
	_, err := client.New(f.URL)
	return err
}

func (f *InvitationFlags) print(con *console, list admin.Invitations, err error) error {
	if err != nil || len(list) == 0 {
		return err
	}
	fmt.Fprintln(con.err, "The invitations are shown this once:")
	return roster.WriteCSV(con.out, list.Table(f.URL))
}

type userInviteCommand struct {
	Names []string `arg:"" help:"The user names."`
	InvitationFlags
}

func (c *userInviteCommand) Run(ctx context.Context, con *console, parent *userCommand) error {
	return parent.with(ctx, func(s *admin.Service) error {
		list, err := s.Invite(ctx, commandLine, c.Names...)
		return c.print(con, list, err)
	})
}

type exportCommand struct {
	ListArgument
	RegistryFlags
}

func (c *exportCommand) Run(ctx context.Context, con *console) error {
	return c.with(ctx, func(s *admin.Service) error { return c.list().Export(ctx, s.Registry, con.out) })
}

type importCommand struct {
	ListArgument
	File     string `arg:"" help:"A CSV file with a header, or - for standard input. The export has the columns."`
	DryRun   bool   `help:"Print what would change, and store nothing."`
	Encoding string `placeholder:"NAME" help:"The code page of a file that is neither Unicode nor Windows-1252."`
	InvitationFlags
	RegistryFlags
}

func (c *importCommand) read(con *console) ([]byte, error) {
	source := con.in
	if c.File != "-" {
		file, err := os.Open(c.File)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		source = file
	}
	return io.ReadAll(io.LimitReader(source, roster.MaxBytes+1))
}

func (c *importCommand) Run(ctx context.Context, con *console) error {
	content, err := c.read(con)
	if err != nil {
		return err
	}
	return c.with(ctx, func(s *admin.Service) error {
		report, err := c.list().Import(ctx, s, commandLine, roster.File{Content: content, Encoding: c.Encoding, Preview: c.DryRun})
		if err != nil {
			return err
		}
		c.remark(con, "note: ", report.Notes)
		if c.remark(con, "", report.Faults); report.Faults != nil {
			return fmt.Errorf("nothing was stored, because of the faults above (%d)", len(report.Faults))
		}
		if c.DryRun {
			printRows(con, "change", report.Changed)
			printRows(con, "add", report.Added)
			fmt.Fprintf(con.err, "%d to add, %d to change, %d unchanged. Nothing was stored.\n", len(report.Added), len(report.Changed), report.Unchanged)
			return nil
		}
		fmt.Fprintf(con.err, "%d added, %d changed, %d unchanged.\n", len(report.Added), len(report.Changed), report.Unchanged)
		if c.list() == roster.Users {
			list, _, err := s.InviteAmong(ctx, commandLine, report.Names(), roster.MaxRows)
			return c.print(con, list, err)
		}
		tokens := report.Tokens()
		if tokens != nil {
			fmt.Fprintln(con.err, "The tokens are shown this once:")
		}
		return roster.WriteCSV(con.out, tokens)
	})
}

func (c *importCommand) remark(con *console, kind string, remarks []roster.Remark) {
	for _, r := range remarks {
		place := c.File
		if r.Line > 0 {
			place = fmt.Sprint(c.File, ":", r.Line)
		}
		fmt.Fprintf(con.err, "%s: %s%s\n", place, kind, r.Message)
	}
}

func printRows(con *console, verb string, rows []roster.Row) {
	for _, row := range rows {
		fmt.Fprintln(con.out, strings.TrimSuffix(fmt.Sprintf("%s %q: %s", verb, row.Name, strings.Join(row.Details, ", ")), ": "))
	}
}
