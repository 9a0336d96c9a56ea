package web

import (
	"fmt"

	"github.com/transsafe/transsafe/internal/store/registry"
)

func (s *site) userRoutes() []route {
	return []route{
		{"/users", get, admins, s.listUsers},
		{"/users/add", getPost, admins, s.addUser},
		{"/users/info", get, admins, s.withUser(showUser)},
		{"/users/edit", getPost, admins, s.withUser(s.editUser)},
		{"/users/password", getPost, admins, s.withUser(s.resetPassword)},
		{"/users/delete", getPost, admins, s.withUser(s.deleteUser)},
	}
}

func (s *site) withUser(handle func(*visit, *registry.User) error) func(*visit) error {
	return func(v *visit) error {
		u, err := s.Registry.User(v.ctx, v.Query.Get("name"))
		if err != nil {
			return err
		}
		return handle(v, u)
	}
}

func userPage(u *registry.User) string { return link("/users/info", "name", u.Name) }

func (s *site) listUsers(v *visit) error {
	users, err := s.Registry.Users(v.ctx)
	if err != nil {
		return err
	}
	users = narrow(v, users, "role", func(u *registry.User) string { return string(u.Role) })
	return v.show("users", "User Management", paged(v, users, func(u *registry.User) []string { return []string{u.Name, u.Email, u.Phone} }))
}

func showUser(v *visit, u *registry.User) error { return v.show("user", u.Name, u) }

// roleField offers the analyzer's role if the installation allows it, or if the user has it already.
func (s *site) roleField(v *visit, current registry.Role, roles ...registry.Role) (*field, error) {
	installation, err := s.Registry.Installation(v.ctx)
	f := &field{Name: "role", Label: "Role", Value: string(current)}
	for _, role := range roles {
		if role != registry.Analyzer || installation.AnalyzersEnabled || role == current {
			f.Options = append(f.Options, option{string(role), roleName(role)})
		}
	}
	return f, err
}

func contactFields(u *registry.User, hint string) []*field {
	return []*field{
		{Name: "email", Label: "Email", Type: "email", Value: u.Email, Optional: true, Hint: hint},
		{Name: "phone", Label: "Phone Number", Type: "tel", Value: u.Phone, Optional: true, Hint: hint},
	}
}

func (s *site) addUser(v *visit) error {
	role, err := s.roleField(v, registry.Proband, registry.Proband, registry.Analyzer, registry.Admin)
	if err != nil {
		return err
	}
	role.Hint = "A proband is monitored, and uses the app. An analyzer sees statistics and drafts rules."
	secret := newPassword("password", "Password")
	secret.Optional, secret.Hint = true, "Leave it empty, and the user gets an invitation to choose their own. "+secret.Hint
	f := &form{Title: "Add User", Submit: "Add User", Back: "/users", Fields: append([]*field{
		{Name: "username", Label: "User Name", Hint: "It cannot be changed later."}, secret, role,
	}, contactFields(&registry.User{}, "For analyzers and administrators only.")...)}
	return v.submit(f, func() error {
		wanted := registry.User{Name: f.text("username"), Role: registry.Role(f.text("role")), Email: f.text("email"), Phone: f.text("phone")}
		if secret.Value == "" {
			if _, err := s.Admin.AddUser(v.ctx, v.User, wanted); err != nil {
				return err
			}
			return s.invite(v, "The user is added.", wanted.Name)
		}
		u, err := s.Admin.CreateUser(v.ctx, v.User, wanted, secret.Value)
		if err != nil {
			return err
		}
		return v.done(userPage(u), "The user is added.")
	})
}

func (s *site) editUser(v *visit, u *registry.User) error {
	f := &form{Title: "Edit " + u.Name, Submit: "Save", Back: userPage(u)}
	hint := "An inactive user cannot log in. Their data stays, and their wearables are freed."
	if u.Role.Staff() {
		role, err := s.roleField(v, u.Role, registry.Analyzer, registry.Admin)
		if err != nil {
			return err
		}
		f.Fields, hint = append([]*field{role}, contactFields(u, "")...), "An inactive user cannot log in."
	} else {
		f.Intro = "Only a user name and a password are kept of a proband."
	}
	f.Fields = append(f.Fields, checkbox("active", "Active", u.Active, hint))
	return v.submit(f, func() error {
		_, err := s.Admin.EditUser(v.ctx, v.User, u.Name, func(u *registry.User) {
			if u.Active = f.checked("active"); u.Role.Staff() {
				u.Role, u.Email, u.Phone = registry.Role(f.text("role")), f.text("email"), f.text("phone")
			}
		})
		if err != nil {
			return err
		}
		return v.done(userPage(u), "The changes are saved.")
	})
}

func (s *site) resetPassword(v *visit, u *registry.User) error {
	// A reset would end the session that has to show the new password.
	if u.ID == v.User.ID {
		return v.redirect("/password")
	}
	f := &form{
		Title: "Reset the password of " + u.Name, Submit: "Reset Password", Back: userPage(u), Danger: true,
		Intro: "A new password is made up and shown to you once. The user is logged off everywhere, and is told of the reset.",
	}
	return v.submit(f, func() error {
		generated, err := s.Admin.ResetPassword(v.ctx, v.User, u.Name, "")
		if err != nil {
			return err
		}
		intro := fmt.Sprintf("Give it to %s, and ask them to change it.", u.Name)
		return v.reveal("The password is reset", secret{Intro: intro, Label: "New password", Value: generated, Next: userPage(u)})
	})
}

func (s *site) deleteUser(v *visit, u *registry.User) error {
	f := &form{Title: "Delete " + u.Name + "?", Intro: "The account is removed for good.", Submit: "Delete", Back: userPage(u), Danger: true}
	if u.Role == registry.Proband {
		f.Intro += " A proband of whom data exists cannot be deleted, only set to inactive."
	}
	return v.submit(f, func() error {
		if err := s.Admin.DeleteUser(v.ctx, v.User, u.Name); err != nil {
			return err
		}
		return v.done("/users", "The user is deleted.")
	})
}
