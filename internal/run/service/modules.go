package service

import (
	"context"
	"errors"
	"time"

	"github.com/transsafe/transsafe/api"
	"github.com/transsafe/transsafe/internal/app/ldapauth"
	"github.com/transsafe/transsafe/internal/app/monitoring"
	"github.com/transsafe/transsafe/internal/app/partner"
	"github.com/transsafe/transsafe/internal/app/push"
	"github.com/transsafe/transsafe/internal/app/workspace/drafttrials"
	"github.com/transsafe/transsafe/internal/app/workspace/sharing"
	"github.com/transsafe/transsafe/internal/app/workspace/studyruns"
	"github.com/transsafe/transsafe/internal/app/workspace/uploads"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

// Capabilities holds the settings of what is added to the core.
type Capabilities struct {
	StudyQuota     uint32 `group:"Workspace" default:"2048" env:"TRANSSAFE_STUDY_QUOTA" placeholder:"MIB" help:"MiB of study files and labels that each analyzer or administrator can upload (default: ${default})."`
	ShadowInterval Span   `group:"Workspace" default:"1m" env:"TRANSSAFE_SHADOW_INTERVAL" placeholder:"SPAN" help:"How often a draft in shadow looks for a finished day to score (default: ${default})."`

	Directory ldapauth.Flags `embed:""`
}

// workspace is the capabilities that routes and pages share. They keep their state in the stores, so each user of them
// can have its own.
type workspace struct {
	Collaborators sharing.Service
	Samples       *uploads.Service
	Runs          *studyruns.Service
	Trials        *drafttrials.Service
	Partners      partner.Service
}

func (s *Service) workspace(services *api.Services) workspace {
	uploaded := uploads.New(services.Admin, int64(s.config.StudyQuota)<<20)
	return workspace{
		Collaborators: sharing.Service{Admin: services.Admin},
		Samples:       uploaded,
		Runs:          studyruns.New(uploaded),
		Trials:        drafttrials.New(services.Admin, time.Duration(s.config.ShadowInterval)),
		Partners:      partner.Service{Admin: services.Admin},
	}
}

// addPush gives the API Web Push, if the settings switch it on, and sends until ctx ends.
func (s *Service) addPush(ctx context.Context, config *api.Config) error {
	settings, err := s.config.Push.Settings()
	if settings == nil {
		return err
	}
	watch := &monitoring.Watch{Registry: s.Registry, Live: config.Live, Delay: config.Delay}
	sender, err := push.New(ctx, settings, watch, s.systemLog(ctx, "Web Push"))
	if err == nil {
		config.Push = sender
		s.background(func() { sender.Serve(ctx) })
	}
	return err
}

// addModules gives the API its further capabilities, and starts their jobs, which end with ctx.
func (s *Service) addModules(ctx context.Context, config *api.Config) error {
	if time.Duration(s.config.ShadowInterval) < 100*time.Millisecond {
		return errors.New("--shadow-interval must be at least 100ms")
	}
	upstream, err := ldapauth.Open(s.config.Directory)
	config.Modules = append(config.Modules,
		func(services *api.Services) rest.Module { return s.workspace(services).Collaborators.Module() },
		func(services *api.Services) rest.Module { return s.workspace(services).Samples.Module() },
		func(services *api.Services) rest.Module { return s.workspace(services).Partners.Module() },
		func(services *api.Services) rest.Module {
			w := s.workspace(services)
			s.background(func() { w.Runs.Serve(ctx) })
			return w.Runs.Module()
		},
		func(services *api.Services) rest.Module {
			w := s.workspace(services)
			s.background(func() { w.Trials.Serve(ctx) })
			return w.Trials.Module()
		},
		func(services *api.Services) rest.Module {
			s.background(func() { ldapauth.WatchStaff(ctx, upstream, services.Admin) })
			return ldapauth.Attach(upstream, services.Accounts, services.Admin)
		},
	)
	return err
}
