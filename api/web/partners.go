package web

import (
	"github.com/transsafe/transsafe/internal/app/partner"
)

func (s *site) partnerRoutes() []route {
	return []route{
		{"/partners", get, admins, s.listPartners},
		{"/partners/add", getPost, admins, s.addPartner},
		{"/partners/info", get, admins, s.withPartner(s.showPartner)},
		{"/partners/revoke", getPost, admins, s.withPartner(s.revokePartner)},
	}
}

func (s *site) withPartner(handle func(*visit, *partner.Server) error) func(*visit) error {
	return func(v *visit) error {
		server, err := s.Partners.Server(v.ctx, v.User, v.Query.Get("id"))
		if err != nil {
			return err
		}
		return handle(v, server)
	}
}

func partnerPage(server *partner.Server) string { return link("/partners/info", "id", server.ID) }

func (s *site) listPartners(v *visit) error {
	servers, err := s.Partners.Servers(v.ctx, v.User)
	if err != nil {
		return err
	}
	return v.show("partners", "Partner Servers", paged(v, servers, func(s *partner.Server) []string { return []string{s.ID, s.Name} }))
}

func (s *site) showPartner(v *visit, server *partner.Server) error {
	users, err := s.Partners.Users(v.ctx, v.User, server.ID)
	if err != nil {
		return err
	}
	return v.show("partner", server.Name, object{
		"Server": server, "List": paged(v, users, func(u *partner.User) []string { return []string{u.Username} }),
	})
}

func (s *site) addPartner(v *visit) error {
	f := &form{
		Title: "Add Server", Submit: "Add Server", Back: "/partners",
		Intro: "A partner server can issue tokens for its own probands, and so is trusted with their data.",
		Fields: []*field{
			{Name: "id", Label: "Server Id", Hint: "It cannot be changed later."},
			{Name: "name", Label: "Name", Hint: "It ends the names of the server's probands, and they see it in the app."},
		},
	}
	return v.submit(f, func() error {
		server, token, err := s.Partners.Register(v.ctx, v.User, f.text("id"), f.text("name"), "")
		if err != nil {
			return err
		}
		return v.reveal("The server is added", secret{
			Label: "Token of " + server.Name, Value: token, Next: partnerPage(server), Intro: "The server sends it in the header X-Server-Token.",
		})
	})
}

func (s *site) revokePartner(v *visit, server *partner.Server) error {
	f := &form{
		Title: "Revoke " + server.Name + "?", Submit: "Revoke", Back: partnerPage(server), Danger: true,
		Intro: "Its token stops working at once, and so does every token that it has issued. Its probands keep their accounts and data.",
	}
	return v.submit(f, func() error {
		if err := s.Partners.Revoke(v.ctx, v.User, server.ID); err != nil {
			return err
		}
		return v.done("/partners", "The server is revoked.")
	})
}
