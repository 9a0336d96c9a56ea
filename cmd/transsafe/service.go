package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/pprof"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/term"

	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// ServiceCommands run the service.
type ServiceCommands struct {
	Serve serveCommand `cmd:"" help:"Run the service, with its stores embedded unless flags name servers."`
}

type logFlags struct {
	LogLevel  string `group:"Log" env:"TRANSSAFE_LOG_LEVEL" default:"info" enum:"debug,info,warn,error" placeholder:"LEVEL" help:"debug, info, warn or error (default: ${default})."`
	LogFormat string `group:"Log" env:"TRANSSAFE_LOG_FORMAT" default:"auto" enum:"auto,text,json" placeholder:"FORMAT" help:"text or json (default: text on a terminal)."`
}

func (f *logFlags) logger(w io.Writer) zerolog.Logger {
	file, isFile := w.(*os.File)
	terminal := isFile && term.IsTerminal(int(file.Fd()))
	if w = zerolog.SyncWriter(w); f.LogFormat == "text" || (f.LogFormat == "auto" && terminal) {
		w = zerolog.ConsoleWriter{Out: w, NoColor: !terminal, TimeFormat: time.TimeOnly}
	}
	level, _ := zerolog.ParseLevel(f.LogLevel) // The flag takes only valid ones.
	return zerolog.New(w).Level(level).With().Timestamp().Logger()
}

type serveCommand struct {
	service.Config
	logFlags
	CPUProfile string `group:"Log" name:"cpu-profile" env:"TRANSSAFE_CPU_PROFILE" placeholder:"FILE" help:"Write a Go CPU profile of the whole run."`
}

func (c *serveCommand) Run(ctx context.Context, con *console) error {
	if c.CPUProfile != "" {
		file, err := os.Create(c.CPUProfile)
		if err != nil {
			return fmt.Errorf("--cpu-profile: %w", err)
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return fmt.Errorf("--cpu-profile: %w", err)
		}
		defer pprof.StopCPUProfile()
	}
	// Requests do allocate, so the API keeps Go's default.
	if os.Getenv("GOGC") == "" && !slices.Contains(c.Roles, service.RoleAPI) {
		paceCollector()
	}
	log := c.logger(con.err)
	s, err := service.Start(ctx, c.Config, log, con.err)
	if err != nil {
		if errors.Is(err, context.Canceled) && ctx.Err() != nil {
			return nil
		}
		return err
	}
	var banner strings.Builder
	fmt.Fprintf(&banner, "Trans.Safe is ready at %s\n", s.URL)
	if s.BrokerAddr != "" {
		fmt.Fprintf(&banner, "Kafka for gateways: %s\n", s.BrokerAddr)
	}
	if s.Pin != "" {
		fmt.Fprintf(&banner, "Key pin for apps: sha256/%s\n", s.Pin)
	}
	if s.AdminPassword != "" {
		fmt.Fprintf(&banner, "The first user is %s. This password is shown only once: %s\n", registry.FirstAdmin, s.AdminPassword)
	}
	fmt.Fprint(con.out, banner.String())
	if err := s.Wait(); err != nil {
		return err
	}
	log.Info().Msg("stopped")
	return nil
}
