package web

import (
	"cmp"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/internal/app/workspace/sharing"
)

const collaboratorsPage = "/collaborators"

func (s *site) collaboratorRoutes() []route {
	return []route{
		{collaboratorsPage, get, staff, s.listCollaborators},
		{collaboratorsPage + "/add", post, staff, s.addCollaborator},
		{collaboratorsPage + "/remove", post, staff, s.removeCollaborator},
		{collaboratorsPage + "/profile", getPost, staff, s.editProfile},
	}
}

func (s *site) listCollaborators(v *visit) error {
	mine, err1 := s.Collaborators.List(v.ctx, v.User)
	sharers, err2 := s.Collaborators.Sharers(v.ctx, v.User)
	if err := cmp.Or(err1, err2); err != nil {
		return err
	}
	data := object{"Mine": mine, "Sharers": sharers, "Found": nil, "Truncated": false, "Error": ""}
	if text := strings.TrimSpace(v.Query.Get("q")); text != "" {
		found, truncated, err := s.Collaborators.Search(v.ctx, v.User, text)
		if err != nil {
			data["Error"] = v.refuse(err)
		}
		data["Truncated"], data["Found"] = truncated, slices.DeleteFunc(found, func(m sharing.Member) bool {
			return m.ID == v.User.ID || slices.ContainsFunc(mine, func(added sharing.Member) bool { return added.ID == m.ID })
		})
	}
	return v.show("collaborators", "Collaborators", data)
}

func (s *site) addCollaborator(v *visit) error {
	name := v.r.PostForm.Get("name")
	if err := s.Collaborators.Add(v.ctx, v.User, name); err != nil {
		return err
	}
	return v.done(collaboratorsPage, "%s now sees your drafts, studies and runs.", name)
}

func (s *site) removeCollaborator(v *visit) error {
	if err := s.Collaborators.Remove(v.ctx, v.User, v.r.PostForm.Get("name")); err != nil {
		return err
	}
	return v.done(collaboratorsPage, "The collaborator is removed.")
}

func (s *site) editProfile(v *visit) error {
	members, err := s.Collaborators.Info(v.ctx, v.User, v.User.Name)
	if err != nil {
		return err
	}
	var p sharing.Profile
	if len(members) > 0 {
		p = members[0].Profile
	}
	f := &form{Title: "Your profile", Intro: "It helps other staff to find you.", Submit: "Save", Back: collaboratorsPage, Fields: []*field{
		{Name: "firstname", Label: "First name", Value: p.FirstName, Optional: true, Autocomplete: "given-name"},
		{Name: "lastname", Label: "Last name", Value: p.LastName, Optional: true, Autocomplete: "family-name"},
		{Name: "institution", Label: "Institution", Value: p.Institution, Optional: true, Autocomplete: "organization"},
		{Name: "position", Label: "Position", Value: p.Position, Optional: true, Autocomplete: "organization-title"},
	}}
	return v.submit(f, func() error {
		p := sharing.Profile{FirstName: f.text("firstname"), LastName: f.text("lastname"), Institution: f.text("institution"), Position: f.text("position")}
		if err := s.Collaborators.SetProfile(v.ctx, v.User, p); err != nil {
			return err
		}
		return v.done(collaboratorsPage, "Your profile is saved.")
	})
}
