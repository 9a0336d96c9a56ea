package web

import (
	"fmt"
	"slices"

	"github.com/transsafe/transsafe/internal/app/workspace/uploads"
	"github.com/transsafe/transsafe/internal/base/problem"
)

func (s *site) studyRoutes() []route {
	return []route{
		{"/studies", get, staff, s.listStudies},
		{"/studies/upload", getPost, staff, s.uploadStudy},
		{"/studies/samples", get, staff, s.withSamples(listSamples)},
		{"/studies/delete", getPost, staff, s.withSamples(s.deleteSamples)},
	}
}

func (s *site) listStudies(v *visit) error {
	studies, err := s.Samples.Studies(v.ctx, v.User)
	if err != nil {
		return err
	}
	used, err := s.Samples.Usage(v.ctx, v.User)
	if err != nil {
		return err
	}
	return v.show("studies", "Studies", object{
		"Used": used, "Quota": s.Samples.Quota,
		"List": paged(v, studies, func(s *uploads.Study) []string { return []string{s.Name, s.Owner} }),
	})
}

// withSamples finds the samples of the study that the query names, or the one of them with its id.
func (s *site) withSamples(handle func(*visit, []uploads.Sample) error) func(*visit) error {
	return func(v *visit) error {
		all, err := s.Samples.List(v.ctx, v.User, v.Query.Get("owner"))
		if err != nil {
			return err
		}
		all = slices.DeleteFunc(all, func(sample uploads.Sample) bool {
			return sample.Study != v.Query.Get("study") || v.Query.Has("id") && sample.ID != v.number("id")
		})
		if len(all) == 0 || !v.Query.Has("owner") {
			return problem.New(problem.NotFound, "There is no such study or sample.")
		}
		return handle(v, all)
	}
}

func listSamples(v *visit, all []uploads.Sample) error {
	return v.show("samples", all[0].Study, object{
		"Owner": all[0].Owner, "Own": all[0].OwnerID == v.User.ID,
		"List": paged(v, all, func(s *uploads.Sample) []string { return []string{s.Name, s.Person} }),
	})
}

func (s *site) deleteSamples(v *visit, all []uploads.Sample) error {
	name, what := all[0].Study, plural(len(all), "sample")
	if v.Query.Has("id") {
		name = all[0].Name
	}
	f := &form{
		Title: "Delete " + name + "?", Submit: "Delete", Back: "/studies", Danger: true,
		Intro: fmt.Sprintf("This removes %s with all files from the server, for good.", what),
	}
	return v.submit(f, func() error {
		var ids []int64
		for _, sample := range all {
			ids = append(ids, sample.ID)
		}
		if err := s.Samples.Delete(v.ctx, v.User, ids...); err != nil {
			return err
		}
		return v.done("/studies", "Deleted: %s.", what)
	})
}
