package service

import (
	"context"
	"errors"
	"time"

	"github.com/transsafe/transsafe/api"
	"github.com/transsafe/transsafe/internal/collab"
	"github.com/transsafe/transsafe/internal/directory"
	"github.com/transsafe/transsafe/internal/partner"
	"github.com/transsafe/transsafe/internal/rest"
	"github.com/transsafe/transsafe/internal/runs"
	"github.com/transsafe/transsafe/internal/samples"
	"github.com/transsafe/transsafe/internal/trial"
)

// Capabilities holds the settings of what is added to the core.
type Capabilities struct {
	StudyQuota     uint32 `group:"Workspace" default:"2048" env:"TRANSSAFE_STUDY_QUOTA" placeholder:"MIB" help:"MiB of study files that each analyzer or administrator can upload (default: ${default})."`
	ShadowInterval Span   `group:"Workspace" default:"1m" env:"TRANSSAFE_SHADOW_INTERVAL" placeholder:"SPAN" help:"Time between two passes of a draft in shadow over the new readings (default: ${default})."`

	Directory directory.Flags `embed:""`
}

// workspace is the capabilities that routes and pages share. They keep their state in the stores, so each user of them
// can have its own.
type workspace struct {
	Collaborators collab.Service
	Samples       *samples.Service
	Runs          *runs.Service
	Trials        *trial.Service
	Partners      partner.Service
}

func (s *Service) workspace(services *api.Services) workspace {
	uploaded := samples.New(services.Admin, int64(s.config.StudyQuota)<<20)
	return workspace{
		Collaborators: collab.Service{Admin: services.Admin},
		Samples:       uploaded,
		Runs:          runs.New(uploaded),
		Trials:        trial.New(services.Admin, time.Duration(s.config.ShadowInterval), s.Kafka.Drain),
		Partners:      partner.Service{Admin: services.Admin},
	}
}

// addModules gives the API its further capabilities, and starts their jobs, which end with ctx.
func (s *Service) addModules(ctx context.Context, config *api.Config) error {
	if time.Duration(s.config.ShadowInterval) < 100*time.Millisecond {
		return errors.New("--shadow-interval must be at least 100ms")
	}
	upstream, err := directory.Open(s.config.Directory)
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
			return directory.Attach(upstream, services.Accounts, services.Admin)
		},
	)
	return err
}
