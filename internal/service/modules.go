package service

import (
	"context"

	"github.com/transsafe/transsafe/api"
)

// Capabilities holds the settings of what is added to the core.
type Capabilities struct{}

// addModules gives the API its further capabilities, and starts their jobs, which end with ctx.
func (s *Service) addModules(context.Context, *api.Config) error { return nil }
