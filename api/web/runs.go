package web

import (
	"fmt"
	"io"
	"strings"

	"github.com/transsafe/transsafe/internal/app/workspace/studyruns"
)

func (s *site) runRoutes() []route {
	return []route{
		{"/runs", get, staff, s.listRuns},
		{"/runs/info", get, staff, s.withRun(func(v *visit, r *studyruns.Run) error { return v.show("run", fmt.Sprint("Run ", r.ID), r) })},
		{"/runs/part", get, staff, s.withRun(func(v *visit, r *studyruns.Run) error { return v.render("run", "part", r) })},
		{"/runs/download", get, staff, s.withRun(s.downloadPlots)},
		{"/runs/plots", get, staff, s.withRun(s.framePlots)},
		{"/runs/delete", getPost, staff, s.withRun(s.deleteRun)},
	}
}

func (s *site) withRun(handle func(*visit, *studyruns.Run) error) func(*visit) error {
	return func(v *visit) error {
		r, err := s.Runs.Get(v.ctx, v.User, v.number("id"))
		if err != nil {
			return err
		}
		return handle(v, r)
	}
}

func (s *site) listRuns(v *visit) error {
	all, err := s.Runs.List(v.ctx, v.User, "")
	if err != nil {
		return err
	}
	return v.show("runs", "Runs", paged(v, all, func(r *studyruns.Run) []string { return []string{r.Ruleset, r.Owner} }))
}

const htmlType = "text/html; charset=utf-8"

func (s *site) downloadPlots(v *visit, r *studyruns.Run) error {
	plots, err := s.Runs.Plots(v.ctx, v.User, r.ID)
	if err != nil {
		return err
	}
	v.attach(fmt.Sprintf("run-%d.html", r.ID), htmlType)
	return v.stream(plots)
}

// framePlots answers with a run's report for a frame of our own pages. The report has its style inside it.
func (s *site) framePlots(v *visit, r *studyruns.Run) error {
	plots, err := s.Runs.Plots(v.ctx, v.User, r.ID)
	if err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", htmlType)
	v.w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'self'")
	return v.stream(io.MultiReader(plots, strings.NewReader("<style>"+string(assets()["/static/framed.css"].content)+"</style>")))
}

func (v *visit) stream(content io.Reader) error {
	if _, err := io.Copy(v.w, content); err != nil {
		return errCutShort{err}
	}
	return nil
}

func (s *site) deleteRun(v *visit, r *studyruns.Run) error {
	f := &form{
		Title: fmt.Sprintf("Delete run %d?", r.ID), Submit: "Delete", Back: link("/runs/info", "id", r.ID), Danger: true,
		Intro: "Its figures and plots are removed. If it is under way, it is stopped.",
	}
	return v.submit(f, func() error {
		if err := s.Runs.Delete(v.ctx, v.User, r.ID); err != nil {
			return err
		}
		return v.done("/runs", "The run is deleted.")
	})
}
