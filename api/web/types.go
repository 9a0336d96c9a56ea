package web

import (
	"github.com/transsafe/transsafe/internal/store/registry"
)

const typesPage = "/devices/types"

func (s *site) typeRoutes() []route {
	return []route{
		{typesPage, get, admins, s.listTypes},
		{typesPage + "/add", getPost, admins, s.addType},
		{typesPage + "/edit", getPost, admins, s.editType},
		{typesPage + "/delete", getPost, admins, s.deleteType},
	}
}

// typeField offers the types of one kind or, given "", of both.
func (s *site) typeField(v *visit, current, kind string) (*field, error) {
	types, err := s.Registry.DeviceTypes(v.ctx)
	f := &field{Name: "type", Label: "Type", Value: current, Optional: true, Options: []option{{"", "None"}}}
	for _, t := range types {
		if kind == "" {
			f.Options = append(f.Options, option{t.Name, t.Name + " (" + t.Kind + ")"})
		} else if t.Kind == kind {
			f.Options = append(f.Options, option{t.Name, t.Name})
		}
	}
	return f, err
}

func kindField(current string) *field {
	return &field{Name: "kind", Label: "Kind", Value: current, Options: []option{
		{registry.KindWearable, "Wearable"}, {registry.KindEnvironmental, "Environmental"},
	}}
}

func (s *site) listTypes(v *visit) error {
	types, err := s.Registry.DeviceTypes(v.ctx)
	if err != nil {
		return err
	}
	return v.show("types", "Device types", paged(v, types, func(t *registry.DeviceType) []string { return []string{t.Name, t.Kind, t.Description} }))
}

func typeForm(title, submit string, t *registry.DeviceType) *form {
	return &form{Title: title, Submit: submit, Back: typesPage, Fields: []*field{
		{Name: "name", Label: "Name", Value: t.Name}, kindField(t.Kind), description(t.Description),
	}}
}

func (s *site) addType(v *visit) error {
	f := typeForm("Add Type", "Add Type", &registry.DeviceType{})
	return v.submit(f, func() error {
		t := registry.DeviceType{Name: f.text("name"), Kind: f.text("kind"), Description: f.text("description")}
		if _, err := s.Admin.CreateDeviceType(v.ctx, v.User, t); err != nil {
			return err
		}
		return v.done(typesPage, "The type is added.")
	})
}

func (s *site) editType(v *visit) error {
	t, err := s.Registry.DeviceType(v.ctx, v.number("id"))
	if err != nil {
		return err
	}
	f := typeForm("Edit "+t.Name, "Save", t)
	return v.submit(f, func() error {
		_, err := s.Admin.EditDeviceType(v.ctx, v.User, t.ID, func(t *registry.DeviceType) {
			t.Name, t.Kind, t.Description = f.text("name"), f.text("kind"), f.text("description")
		})
		if err != nil {
			return err
		}
		return v.done(typesPage, "The changes are saved.")
	})
}

func (s *site) deleteType(v *visit) error {
	t, err := s.Registry.DeviceType(v.ctx, v.number("id"))
	if err != nil {
		return err
	}
	f := &form{Title: "Delete " + t.Name + "?", Intro: "A type can be deleted while no device or gateway has it.", Submit: "Delete", Back: typesPage, Danger: true}
	return v.submit(f, func() error {
		if err := s.Admin.DeleteDeviceType(v.ctx, v.User, t.ID); err != nil {
			return err
		}
		return v.done(typesPage, "The type is deleted.")
	})
}
