package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/term"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/base/password"
	"github.com/transsafe/transsafe/internal/run/client"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// AdminCommands administer a service.
type AdminCommands struct {
	User userCommand `cmd:"" help:"List and add users, and reset a lost password. The service may be running or not."`

	Import importCommand `cmd:"" help:"Add and update users, gateways or wearables from a CSV file, all or nothing."`
	Export exportCommand `cmd:"" help:"Print the users, gateways or wearables as CSV."`
}

// RegistryFlags name the registry that a command opens by itself.
type RegistryFlags struct {
	Data     string `default:"data" env:"TRANSSAFE_DATA" placeholder:"DIR" help:"The service's data folder (default: ${default})."`
	Registry string `env:"TRANSSAFE_REGISTRY" placeholder:"URL" help:"The service's registry, if it is not in the data folder."`
}

type userCommand struct {
	RegistryFlags

	List          userListCommand   `cmd:"" help:"List the users."`
	Add           userAddCommand    `cmd:"" help:"Add a user."`
	Invite        userInviteCommand `cmd:"" help:"Print new invitations for users who have no password yet."`
	ResetPassword userResetCommand  `cmd:"" aliases:"reset" help:"Give a user a new password, and end their sessions."`
}

// commandLine is who the system log names. Whoever can open the registry has an administrator's powers in any case.
var commandLine = &registry.User{Name: "The command line", Role: registry.Admin}

func (c *RegistryFlags) with(ctx context.Context, f func(*admin.Service) error) error {
	dsn := cmp.Or(c.Registry, filepath.Join(c.Data, "registry.db"))
	if _, err := os.Stat(dsn); err != nil && !strings.Contains(dsn, "://") {
		return fmt.Errorf("no registry was found: %w\nName the service's folder with --data, or its database with --registry", err)
	}
	reg, err := registry.Open(ctx, dsn)
	if err != nil {
		return err
	}
	defer reg.Close()
	// A user added now would keep the service from setting itself up.
	if users, err := reg.Users(ctx); err != nil || len(users) == 0 {
		return cmp.Or(err, errors.New("this registry is empty: run serve on it first"))
	}
	return f(admin.New(admin.Config{Registry: reg, Log: zerolog.Nop()}))
}

type userListCommand struct{}

func (*userListCommand) Run(ctx context.Context, con *console, parent *userCommand) error {
	return parent.with(ctx, func(s *admin.Service) error {
		users, err := s.Registry.Users(ctx)
		if err != nil {
			return err
		}
		table := tabwriter.NewWriter(con.out, 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "name\trole\tactive\tlast login")
		for _, u := range users {
			last := "never"
			if !u.LastLogin.IsZero() {
				last = u.LastLogin.Format(time.RFC3339)
			}
			fmt.Fprintf(table, "%s\t%s\t%t\t%s\n", u.Name, u.Role, u.Active, last)
		}
		return table.Flush()
	})
}

// PasswordArguments name a user, and say where their new password comes from.
type PasswordArguments struct {
	Name          string `arg:"" help:"The user name."`
	PasswordStdin bool   `help:"Read the password from standard input. Without this, one is made up and printed."`
}

// set hands the new password to f, and prints it afterwards if it was made up.
func (a *PasswordArguments) set(con *console, f func(secret string) error) error {
	if a.PasswordStdin {
		secret, err := readPassword(con, "New password: ")
		if err != nil {
			return err
		}
		return f(secret)
	}
	secret := password.Generate()
	if err := f(secret); err != nil {
		return err
	}
	fmt.Fprintf(con.err, "The password of %s is shown this once:\n", a.Name)
	_, err := fmt.Fprintln(con.out, secret)
	return err
}

// readPassword reads one line, without showing it if it is typed.
func readPassword(con *console, prompt string) (secret string, err error) {
	if file, ok := con.in.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		fmt.Fprint(con.err, prompt)
		typed, err := term.ReadPassword(int(file.Fd()))
		fmt.Fprintln(con.err)
		if secret = string(typed); err != nil {
			return "", err
		}
	} else {
		lines := bufio.NewScanner(io.LimitReader(con.in, 4096))
		lines.Scan()
		secret = strings.TrimPrefix(lines.Text(), "\uFEFF")
	}
	if secret == "" {
		return "", errors.New("no password came on standard input")
	}
	return secret, nil
}

type userAddCommand struct {
	PasswordArguments
	Role registry.Role `required:"" enum:"proband,analyzer,admin" placeholder:"proband|analyzer|admin" help:"What the user may do."`
}

func (c *userAddCommand) Run(ctx context.Context, con *console, parent *userCommand) error {
	return parent.with(ctx, func(s *admin.Service) error {
		return c.set(con, func(secret string) error {
			_, err := s.CreateUser(ctx, commandLine, registry.User{Name: c.Name, Role: c.Role}, secret)
			return err
		})
	})
}

type userResetCommand struct{ PasswordArguments }

func (c *userResetCommand) Run(ctx context.Context, con *console, parent *userCommand) error {
	return parent.with(ctx, func(s *admin.Service) error {
		user, err := s.Registry.User(ctx, c.Name)
		if err != nil {
			return fmt.Errorf("%s: %w", c.Name, err)
		}
		if !user.Active {
			fmt.Fprintf(con.err, "warning: %s is inactive, and cannot log in until an administrator changes that\n", user.Name)
		}
		return c.set(con, func(secret string) error {
			_, err := s.ResetPassword(ctx, commandLine, c.Name, secret)
			return err
		})
	})
}

// StaffFlags name a running service, and who works on it.
type StaffFlags struct {
	URL      string `name:"url" default:"http://127.0.0.1:8080" env:"TRANSSAFE_URL" placeholder:"URL" help:"The service (default: ${default})."`
	User     string `default:"admin" env:"TRANSSAFE_USER" placeholder:"NAME" help:"An analyzer or administrator (default: ${default})."`
	Password string `env:"TRANSSAFE_PASSWORD" placeholder:"TEXT" help:"Their password. Without it, it is asked for, or for admin taken from TRANSSAFE_ADMIN_PASSWORD."`
	Token    string `env:"TRANSSAFE_TOKEN" placeholder:"TOKEN" help:"Their token, in place of a name and password."`
}

// connect asks for the password if need be.
func (f *StaffFlags) connect(con *console) (*client.Client, error) {
	if f.Password == "" && f.User == "admin" {
		f.Password = os.Getenv("TRANSSAFE_ADMIN_PASSWORD")
	}
	server, err := client.New(f.URL)
	if err == nil && f.Token == "" && f.Password == "" {
		if f.Password, err = readPassword(con, "Password of "+f.User+": "); err != nil {
			return nil, fmt.Errorf("%w: set TRANSSAFE_PASSWORD or TRANSSAFE_TOKEN", err)
		}
	}
	return server, err
}

type rulesPushCommand struct {
	File     string `arg:"" help:"The rule file."`
	Note     string `placeholder:"TEXT" help:"What has changed, and why."`
	Activate bool   `help:"Put the new version into force. Only an administrator can."`
	From     string `placeholder:"TIME" help:"With --activate, the first window end that it applies to. Without this, each person's next window."`
	StaffFlags
}

func (c *rulesPushCommand) Run(ctx context.Context, con *console) error {
	if c.From != "" && !c.Activate {
		return errors.New("--from needs --activate")
	}
	ruleset, err := loadRules(c.File)
	if err != nil {
		return err
	}
	server, err := c.connect(con)
	if err != nil {
		return err
	}
	version, err := client.RulesPush{
		Token: c.Token, User: c.User, Password: c.Password, Source: ruleset.Source(), Note: c.Note, Activate: c.Activate, From: c.From,
	}.Push(ctx, server)
	switch {
	case version == 0:
	case err != nil || !c.Activate:
		fmt.Fprintf(con.out, "Version %d is stored as a draft.\n", version)
	case c.From != "":
		fmt.Fprintf(con.out, "Version %d is active from %s.\n", version, c.From)
	default:
		fmt.Fprintf(con.out, "Version %d is active.\n", version)
	}
	return err
}
