package service

import (
	"net/http"
	"strings"

	"github.com/transsafe/transsafe/api"
	"github.com/transsafe/transsafe/api/web"
	"github.com/transsafe/transsafe/api/web/app"
)

// addPages gives the API its web UI and phone app.
func (s *Service) addPages(config *api.Config) {
	config.Pages = func(services *api.Services) http.Handler {
		shared := s.workspace(services)
		staff := web.New(services, web.Options{
			Simulated:     s.config.Simulated,
			Collaborators: shared.Collaborators, Samples: shared.Samples, Runs: shared.Runs, Trials: shared.Trials, Partners: shared.Partners,
		})
		phone := app.New(app.Config{Simulated: s.config.Simulated})
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if strings.HasPrefix(r.URL.Path+"/", app.Path) {
				phone.ServeHTTP(w, r)
			} else {
				staff.ServeHTTP(w, r)
			}
		})
	}
}
