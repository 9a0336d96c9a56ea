package studyruns

import (
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/transsafe/transsafe/internal/transport/rest"
)

// Module gives the routes.
func (s *Service) Module() rest.Module {
	return rest.Module{OpenAPI: files, Routes: []rest.Route{
		{Pattern: "GET /run", Who: rest.Staff, Handle: s.list},
		{Pattern: "GET /user/{user-id}/runs", Who: rest.Staff, Handle: s.list},
		{Pattern: "POST /run", Who: rest.Staff, MaxBody: 1 << 20, Timeout: 30 * time.Second, Handle: s.start},
		{Pattern: "GET /run/{run-id}", Who: rest.Staff, Handle: rest.WithID("run-id", "run", s.show)},
		{Pattern: "DELETE /run/{run-id}", Who: rest.Staff, Handle: rest.WithID("run-id", "run", s.remove)},
		{Pattern: "GET /run/{run-id}/plots", Who: rest.Staff, Handle: rest.WithID("run-id", "run", s.download)},
	}}
}

func (s *Service) list(c *rest.Call) error {
	list, err := s.List(c.Ctx, c.User, c.Param("user-id"))
	return c.Answer(http.StatusOK, map[string]any{"runs": list}, err)
}

func (s *Service) start(c *rest.Call) error {
	var request Request
	if err := c.Decode(&request); err != nil {
		return err
	}
	run, err := s.Start(c.Ctx, c.User, request)
	return c.Answer(http.StatusAccepted, run, err)
}

func (s *Service) show(c *rest.Call, id int64) error {
	run, err := s.Get(c.Ctx, c.User, id)
	return c.Answer(http.StatusOK, run, err)
}

func (s *Service) remove(c *rest.Call, id int64) error {
	return c.NoContent(s.Delete(c.Ctx, c.User, id))
}

func (s *Service) download(c *rest.Call, id int64) error {
	plots, err := s.Plots(c.Ctx, c.User, id)
	if err != nil {
		return err
	}
	c.Writer.Header().Set("Content-Type", "text/html; charset=utf-8")
	c.Writer.Header().Set("Content-Disposition", fmt.Sprintf(`attachment; filename="run-%d.html"`, id))
	c.Writer.Header().Set("Content-Security-Policy", "sandbox")
	_, err = io.Copy(c.Writer, plots)
	return err
}
