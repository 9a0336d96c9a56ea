// Package sharing owns who may see whose work. Staff name collaborators, who then see their drafts, samples and runs,
// and can change none of them. It also finds staff by name, and never a wearer.
package sharing

import (
	"cmp"
	"context"
	"embed"
	"fmt"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

//go:embed queries.sql openapi.yaml
var files embed.FS

var query = registry.LoadQueries(files, "queries.sql")

const (
	// maxMatches is how many users a search gives for each field.
	maxMatches = 50
	// maxNames is how many users one request can name.
	maxNames = 200
)

// Service carries out the operations. Each takes the user who asks for it as by. A refusal is a problem.Error.
type Service struct{ Admin *admin.Service }

// Profile is what a member of staff, or the directory, says about them. All of it is optional.
type Profile struct{ FirstName, LastName, Institution, Position string }

// Member is an analyzer or an administrator.
type Member struct {
	ID          int64
	Name, Email string
	Profile
}

func (m *Member) columns() []any {
	return []any{&m.ID, &m.Name, &m.Email, &m.FirstName, &m.LastName, &m.Institution, &m.Position}
}

// NeedStaff refuses a wearer.
func NeedStaff(by *registry.User) error {
	if !by.Role.Staff() {
		return problem.New(problem.Forbidden, "This is only for analyzers and administrators.")
	}
	return nil
}

func (s Service) members(ctx context.Context, by *registry.User, statement string, args ...any) ([]Member, error) {
	if err := NeedStaff(by); err != nil {
		return nil, err
	}
	return registry.Select(ctx, s.Admin.Registry, (*Member).columns, query(statement), args...)
}

// List gives those who see by's work.
func (s Service) List(ctx context.Context, by *registry.User) ([]Member, error) {
	return s.members(ctx, by, "collaborators", by.ID)
}

// Sharers gives those whose work by sees.
func (s Service) Sharers(ctx context.Context, by *registry.User) ([]Member, error) {
	return s.members(ctx, by, "sharers", by.ID)
}

// Add lets staff see by's work. If a name is not that of staff, nobody is added.
func (s Service) Add(ctx context.Context, by *registry.User, names ...string) error {
	return s.change(ctx, by, names, "add", "added the collaborators")
}

// Remove takes that back.
func (s Service) Remove(ctx context.Context, by *registry.User, names ...string) error {
	return s.change(ctx, by, names, "remove", "removed the collaborators")
}

func (s Service) change(ctx context.Context, by *registry.User, names []string, statement, did string) error {
	if len(names) == 0 || len(names) > maxNames {
		return problem.Field("users", "Name from 1 to %d users.", maxNames)
	}
	return s.Admin.Audited(ctx, by, func(ctx context.Context) (admin.Change, error) {
		var quoted []string
		for _, name := range names {
			found, err := s.Info(ctx, by, name)
			switch {
			case err != nil:
			case len(found) == 0:
				// A wearer's name gets the same answer as nobody's.
				err = problem.Field("users", "No analyzer or administrator is named %.128q.", name)
			case found[0].ID == by.ID:
				err = problem.Field("users", "You see your own work anyway.")
			default:
				quoted = append(quoted, fmt.Sprintf("%q", found[0].Name))
				err = s.Admin.Registry.Exec(ctx, query(statement), by.ID, found[0].ID)
			}
			if err != nil {
				return admin.Change{}, err
			}
		}
		return admin.Change{Text: did + " " + strings.Join(quoted, ", ")}, nil
	})
}

// Info gives the staff who have these user names, and passes over other names.
func (s Service) Info(ctx context.Context, by *registry.User, names ...string) ([]Member, error) {
	if len(names) > maxNames {
		return nil, problem.Field("username", "Name %d users at most.", maxNames)
	}
	var all []Member
	for _, name := range names {
		found, err := s.members(ctx, by, "member", registry.NameKey(name))
		if err != nil {
			return nil, err
		}
		all = append(all, found...)
	}
	return all, nil
}

// Search gives the active staff whose user name, real name or e-mail address holds a text, in any letter case: the
// first 50 for each of the three. truncated says that more matched.
func (s Service) Search(ctx context.Context, by *registry.User, text string) (found []Member, truncated bool, err error) {
	text = strings.TrimSpace(text)
	if err := registry.CheckName("search", text); err != nil {
		return nil, false, err
	}
	staff, err := s.members(ctx, by, "staff")
	var matches [3]int
	key := registry.NameKey(text)
	for _, m := range staff {
		var matched, wanted bool
		for i, field := range [...]string{m.Name, m.FirstName + " " + m.LastName, m.Email} {
			if strings.Contains(registry.NameKey(field), key) {
				matches[i]++
				matched, wanted = true, wanted || matches[i] <= maxMatches
			}
		}
		if wanted {
			found = append(found, m)
		}
		truncated = truncated || matched && !wanted
	}
	return found, truncated, err
}

// SetProfile replaces by's own profile.
func (s Service) SetProfile(ctx context.Context, by *registry.User, p Profile) error {
	err := cmp.Or(NeedStaff(by), registry.CheckLine("firstname", p.FirstName), registry.CheckLine("lastname", p.LastName),
		registry.CheckLine("institution", p.Institution), registry.CheckLine("position", p.Position))
	if err != nil {
		return err
	}
	return s.Admin.Registry.Exec(ctx, query("putProfile"), by.ID, p.FirstName, p.LastName, p.Institution, p.Position)
}

// Owner gives the id of the member of staff with a name, if by may see their work. The empty name gives 0.
func (s Service) Owner(ctx context.Context, by *registry.User, name string) (int64, error) {
	if name == "" {
		return 0, nil
	}
	found, err := s.Info(ctx, by, name)
	if err != nil {
		return 0, err
	} else if len(found) == 0 {
		return 0, problem.New(problem.NotFound, "There is no such analyzer or administrator.")
	}
	shared, err := s.Admin.Registry.Number(ctx, query("shares"), found[0].ID, by.ID)
	if err == nil && shared == 0 {
		return 0, problem.New(problem.Forbidden, "%q has not named you as a collaborator.", found[0].Name)
	}
	return found[0].ID, err
}

// hiddenDrafts lists the versions that by may not see. Administrators see all, as it is they who activate them, and
// everyone sees a version that is built in or has been activated.
func (s Service) hiddenDrafts(ctx context.Context, by *registry.User) ([]int64, error) {
	if err := NeedStaff(by); err != nil || by.Role == registry.Admin {
		return nil, err
	}
	return registry.Select(ctx, s.Admin.Registry, registry.Column[int64], query("hiddenDrafts"), by.ID)
}

// Rulesets is Registry.Rulesets without the drafts that by may not see.
func (s Service) Rulesets(ctx context.Context, by *registry.User) ([]registry.Ruleset, error) {
	all, err1 := s.Admin.Registry.Rulesets(ctx)
	hidden, err2 := s.hiddenDrafts(ctx, by)
	if err := cmp.Or(err1, err2); err != nil {
		return nil, err
	}
	return slices.DeleteFunc(all, func(r registry.Ruleset) bool { return slices.Contains(hidden, r.Version) }), nil
}

// Ruleset is Registry.Ruleset, to which a draft that by may not see does not exist.
func (s Service) Ruleset(ctx context.Context, by *registry.User, version int64) (*registry.Ruleset, error) {
	ruleset, err1 := s.Admin.Registry.Ruleset(ctx, version)
	hidden, err2 := s.hiddenDrafts(ctx, by)
	if err := cmp.Or(err2, err1); err != nil {
		return nil, err
	}
	if slices.Contains(hidden, version) {
		return nil, problem.New(problem.NotFound, "There is no such ruleset.")
	}
	return ruleset, nil
}
