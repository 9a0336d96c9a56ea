package service

import (
	"net/http"

	"github.com/transsafe/transsafe/api"
	"github.com/transsafe/transsafe/api/web"
)

// addPages gives the API its web UI and phone app.
func (s *Service) addPages(config *api.Config) {
	config.Pages = func(services *api.Services) http.Handler {
		return web.New(services, web.Options{Simulated: s.config.Simulated})
	}
}
