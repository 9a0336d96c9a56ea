package service

import "github.com/transsafe/transsafe/api"

// addPages gives the API its web UI and phone app.
func (s *Service) addPages(*api.Config) {}
