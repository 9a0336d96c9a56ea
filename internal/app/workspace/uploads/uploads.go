// Package uploads owns the studies that staff have uploaded. A sample is one recording, made of files, and a
// study is an owner's samples under one name. Rows and bytes are both in the registry, so any instance can take any
// chunk. Uploads are the only way in: nothing here reads the wearers' data.
package uploads

import (
	"cmp"
	"context"
	"embed"
	"encoding/json"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/app/workspace/sharing"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

//go:embed queries.sql openapi.yaml
var files embed.FS

var query = registry.LoadQueries(files, "queries.sql")

const (
	// MaxSamples is how many a user can have.
	MaxSamples = 2000
	maxPath    = 512
)

// Service carries out the operations. Each takes the user who asks for it as by. A refusal is a problem.Error.
type Service struct {
	Admin *admin.Service
	// Quota is how many bytes a user's labels and files can have together, whether the files have arrived yet or not.
	Quota int64

	// uploads bounds the memory that chunks on their way take.
	uploads *rest.Slots
}

// New gives a service.
func New(admin *admin.Service, quota int64) *Service {
	return &Service{Admin: admin, Quota: quota, uploads: rest.NewSlots(8, 32)}
}

// Description is what an uploader says about a sample.
type Description struct {
	Study string `json:"study"`
	// Name is the recording's, and is unique in its study. Person tells which recordings are of the same one.
	Name    string  `json:"name"`
	Person  string  `json:"person"`
	Labels  []Label `json:"labels"`
	Options Options `json:"options"`
}

// Sample is one recording.
type Sample struct {
	ID      int64  `json:"id"`
	OwnerID int64  `json:"-"`
	Owner   string `json:"owner"`
	Description
	Files int64 `json:"files"`
	Bytes int64 `json:"bytes"`
	// Ready says that it has files, and that all are complete.
	Ready   bool      `json:"ready"`
	Created time.Time `json:"created"`

	complete int64
}

func (s *Sample) columns() []any {
	return []any{
		&s.ID, &s.OwnerID, &s.Owner, &s.Study, &s.Name, &s.Person, registry.JSON(&s.Labels), registry.JSON(&s.Options), &s.Created,
		&s.Files, &s.complete, &s.Bytes,
	}
}

func (s *Service) selectSamples(ctx context.Context, by *registry.User, statement string, id int64) ([]Sample, error) {
	if err := sharing.NeedStaff(by); err != nil {
		return nil, err
	}
	list, err := registry.Select(ctx, s.Admin.Registry, (*Sample).columns, query(statement), by.ID, id)
	for i, sample := range list {
		list[i].Ready = sample.Files > 0 && sample.complete == sample.Files
	}
	return list, err
}

// List gives one owner's samples, or with the empty name all that by may see, by owner, study and name.
func (s *Service) List(ctx context.Context, by *registry.User, owner string) ([]Sample, error) {
	ownerID, err := sharing.Service{Admin: s.Admin}.Owner(ctx, by, owner)
	if err != nil {
		return nil, err
	}
	return s.selectSamples(ctx, by, "samples", ownerID)
}

// Get gives a sample. One that by may not see does not exist.
func (s *Service) Get(ctx context.Context, by *registry.User, id int64) (*Sample, error) {
	list, err := s.selectSamples(ctx, by, "sample", id)
	if err != nil || len(list) == 0 {
		return nil, cmp.Or(err, problem.New(problem.NotFound, "There is no sample %d.", id))
	}
	return &list[0], nil
}

var errNotOwner = problem.New(problem.Forbidden, "Only its owner can change a sample.")

func (s *Service) own(ctx context.Context, by *registry.User, id int64) (*Sample, error) {
	sample, err := s.Get(ctx, by, id)
	if err == nil && sample.OwnerID != by.ID {
		return nil, errNotOwner
	}
	return sample, err
}

func checkPath(field, name string) error {
	if !fs.ValidPath(name) || name == "." || strings.ContainsAny(name, "\\\r\n\t") {
		return problem.Field(field, "The %s must be like S01.zip or S01/EDA.csv: not empty, with no backslash, and with no part that is . or ..", field)
	}
	return registry.CheckText(field, name, maxPath)
}

// Put adds a sample. If by has one of that study and name, it gets the new person, labels and options instead.
func (s *Service) Put(ctx context.Context, by *registry.User, d Description) (sample *Sample, created bool, err error) {
	d.Person = cmp.Or(d.Person, d.Name)
	_, badLabels := spans(d.Labels)
	_, badOptions := d.Options.Reading()
	err = cmp.Or(sharing.NeedStaff(by), registry.CheckName("study", d.Study), checkPath("name", d.Name),
		registry.CheckText("person", d.Person, maxPath), badLabels, badOptions)
	if err != nil {
		return nil, false, err
	}
	// Checked labels and options always marshal.
	labels, _ := json.Marshal(append([]Label{}, d.Labels...))
	options, _ := json.Marshal(d.Options)
	r := s.Admin.Registry
	sample, err = registry.Updated(ctx, r, func(ctx context.Context) (*Sample, error) {
		id, err := r.Number(ctx, query("findSample"), by.ID, d.Study, d.Name)
		if created = id == 0; created && err == nil {
			id, err = s.newSampleID(ctx, by)
		}
		if err != nil {
			return nil, err
		}
		before, err1 := s.Usage(ctx, by)
		err2 := r.Exec(ctx, query("putSample"), id, by.ID, d.Study, d.Name, d.Person, string(labels), string(options), time.Now())
		after, err3 := s.Usage(ctx, by)
		if err := cmp.Or(err1, err2, err3); err != nil {
			return nil, err
		}
		if after > max(before, s.Quota) {
			return nil, s.overQuota("These labels", before)
		}
		return s.Get(ctx, by, id)
	})
	return sample, created, err
}

func (s *Service) newSampleID(ctx context.Context, by *registry.User) (int64, error) {
	if count, err := s.Admin.Registry.Number(ctx, query("countSamples"), by.ID); err != nil || count >= MaxSamples {
		return 0, cmp.Or(err, problem.New(problem.TooLarge, "You have %d samples, which is the limit. Delete some first.", MaxSamples))
	}
	return s.Admin.Registry.NextID(ctx, "samples")
}

// Delete removes samples of by's own with their files. Runs over them keep their figures, and lose their plots.
func (s *Service) Delete(ctx context.Context, by *registry.User, ids ...int64) error {
	for _, id := range ids {
		_, err1 := s.own(ctx, by, id)
		list, err2 := s.selectFiles(ctx, by, "filesOfSample", id)
		err := cmp.Or(err1, err2)
		for i := 0; i < len(list) && err == nil; i++ {
			err = s.abort(ctx, &list[i])
		}
		if err == nil {
			err = s.Admin.Audited(ctx, by, func(ctx context.Context) (admin.Change, error) {
				return admin.Change{Text: fmt.Sprint("deleted sample ", id)}, s.Admin.Registry.Exec(ctx, query("deleteSample"), id)
			})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Study sums up an owner's samples of one name.
type Study struct {
	OwnerID     int64
	Owner, Name string
	Samples     []Sample
	People      int
	Bytes       int64
	// Ready has the ids of the samples that can be run.
	Ready []int64
}

// Studies gives the studies that by may see.
func (s *Service) Studies(ctx context.Context, by *registry.User) ([]Study, error) {
	list, err := s.List(ctx, by, "")
	return Group(list), err
}

// Group sorts samples into their studies, in the order in which they come.
func Group(list []Sample) []Study {
	type key struct {
		owner         int64
		study, person string
	}
	var studies []Study
	places, seen := map[key]int{}, map[key]bool{}
	for _, sample := range list {
		k := key{owner: sample.OwnerID, study: sample.Study}
		if _, ok := places[k]; !ok {
			places[k], studies = len(studies), append(studies, Study{OwnerID: sample.OwnerID, Owner: sample.Owner, Name: sample.Study})
		}
		study := &studies[places[k]]
		study.Samples, study.Bytes = append(study.Samples, sample), study.Bytes+sample.Bytes
		if sample.Ready {
			study.Ready = append(study.Ready, sample.ID)
		}
		if k.person = strings.ToLower(sample.Person); !seen[k] {
			seen[k] = true
			study.People++
		}
	}
	return studies
}
