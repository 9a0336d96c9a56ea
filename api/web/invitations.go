package web

import (
	"fmt"
	"net/netip"
	"net/url"
	"strings"

	"github.com/skip2/go-qrcode"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// printedAtOnce bounds the QR codes of a page, each of which takes some milliseconds to make.
const printedAtOnce = 1000

func (s *site) invitationRoutes() []route {
	return []route{
		{"/users/invite", getPost, admins, s.askToInvite},
		{admin.InvitationPath, getPost, anyone, s.acceptInvitation},
	}
}

// askToInvite invites the user whom the query names, or else all who have no password yet.
func (s *site) askToInvite(v *visit) error {
	if v.Query.Has("name") {
		return s.withUser(s.askToInviteOne)(v)
	}
	uninvited, invited, err := s.Admin.Waiting(v.ctx, v.User)
	if err != nil {
		return err
	}
	f := &form{
		Title: "Invitations", Submit: "Make Invitations", Back: "/users",
		Intro: sprintf("With an invitation, a user chooses their own first password. Of those without a password, %d need one and %d have one.",
			len(uninvited), len(invited)),
		Fields: []*field{checkbox("renew", "Also replace those that are still valid", false, "The ones that you have handed out then stop working.")},
	}
	return v.submit(f, func() error {
		if f.checked("renew") {
			uninvited = append(uninvited, invited...)
		}
		if len(uninvited) == 0 {
			return problem.New(problem.Conflict, "Nobody needs an invitation.")
		}
		return s.invite(v, "", uninvited...)
	})
}

func (s *site) askToInviteOne(v *visit, u *registry.User) error {
	f := &form{Title: "Invite " + u.Name + "?", Submit: "Make Invitation", Back: userPage(u), Intro: "An earlier invitation stops working."}
	return v.submit(f, func() error {
		list, err := s.Admin.Invite(v.ctx, v.User, u.Name)
		if err != nil {
			return err
		}
		return v.showInvitations(list, 0)
	})
}

// invite says what was done, and shows new invitations for those of the users who need one.
func (s *site) invite(v *visit, done string, names ...string) error {
	list, left, err := s.Admin.InviteAmong(v.ctx, v.User, names, printedAtOnce)
	if err != nil {
		return err
	} else if len(list) == 0 {
		return v.done("/users", "%s", done)
	}
	v.Done = done
	return v.showInvitations(list, left)
}

// A slip is an invitation with its QR code, as an SVG path in a square of Size modules.
type slip struct {
	registry.Invitation
	Path string
	Size int
}

func newSlip(invitation registry.Invitation, origin string) (slip, error) {
	code, err := qrcode.New(admin.InvitationLink(origin, invitation.Code), qrcode.Medium)
	if err != nil {
		return slip{}, err
	}
	var path strings.Builder
	modules := code.Bitmap()
	for y, row := range modules {
		// The quiet zone makes each row start and end with a light module.
		for x, start := 1, 0; x < len(row); x++ {
			if row[x] && !row[x-1] {
				start = x
			} else if !row[x] && row[x-1] {
				fmt.Fprintf(&path, "M%d %d.5H%d", start, y, x)
			}
		}
	}
	return slip{invitation, path.String(), len(modules)}, nil
}

func (v *visit) showInvitations(list admin.Invitations, left int) (err error) {
	origin, slips := v.Origin(), make([]slip, len(list))
	for i := range list {
		if slips[i], err = newSlip(list[i], origin); err != nil {
			return err
		}
	}
	host := (&url.URL{Host: v.r.Host}).Hostname()
	address, _ := netip.ParseAddr(host)
	return v.show("invitations", "Invitations", object{
		"Slips": slips, "Left": left, "CSV": csvLink(list.Table(origin)), "Page": origin + admin.InvitationPath,
		"Local": host == "localhost" || address.IsLoopback(),
	})
}

// acceptInvitation asks for the code, unless the link has brought a valid one.
func (s *site) acceptInvitation(v *visit) error {
	code := &field{Name: "code", Label: "Code on your invitation", Value: v.Query.Get("code")}
	f := &form{Title: "Choose your password", template: "invitation", Submit: "Set Password", Fields: []*field{
		newPassword("password", "Password"),
		{Name: "repeated", Label: "Password again", Type: "password", Autocomplete: "new-password"},
	}}
	user, err := s.Accounts.Invitee(v.ctx, code.Value)
	if err == nil {
		f.More = user.Name
	} else if f.Fields = append([]*field{code}, f.Fields...); code.Value != "" && !v.posted() {
		code.Error = v.refuse(err)
	}
	return v.submit(f, func() error {
		if f.text("password") != f.text("repeated") {
			return problem.Field("repeated", "The two passwords differ.")
		}
		user, err := s.Accounts.AcceptInvitation(v.ctx, code.Value, f.text("password"))
		if err != nil {
			return err
		}
		return v.show("welcome", "Your password is set", user)
	})
}
