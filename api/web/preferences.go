package web

import (
	"strconv"

	"github.com/transsafe/transsafe/internal/store/registry"
)

func (s *site) preferenceRoutes() []route {
	return []route{{"/preferences", getPost, admins, s.editPreferences}}
}

func (s *site) editPreferences(v *visit) error {
	i, err := s.Registry.Installation(v.ctx)
	if err != nil {
		return err
	}
	f := &form{Title: "Preferences", Intro: "These hold for the whole installation.", Submit: "Save", Back: "/", Fields: []*field{
		{Name: "operator", Label: "Operator", Value: i.Operator, Optional: true, Hint: "Who runs this service."},
		{Name: "contact", Label: "Contact details", Type: "textarea", Value: i.Contact, Optional: true, Hint: "Anyone can read these on the Contact page."},
		{Name: "time_zone", Label: "Time zone", Value: i.TimeZone, Hint: "A name such as Europe/Berlin. All times here, and the days of the statistics, follow it."},
		{
			Name: "token_lifetime_hours", Label: "Hours that a login lasts", Type: "number", Value: strconv.Itoa(i.TokenLifetimeHours),
			Hint: "The app and the API follow this. On these pages a login lasts 12 hours at most, or 14 days with “Remember me?”.",
		},
		{Name: "log_retention_days", Label: "Days that the system log is kept", Type: "number", Value: strconv.Itoa(i.LogRetentionDays)},
		checkbox("analyzers_enabled", "Analyzers can be added", i.AnalyzersEnabled, "Those who exist keep their role either way."),
		checkbox("require_claim_code", "Claiming a wearable needs its code", i.RequireClaimCode, "The code is on each device's page."),
		checkbox("phone_gateways", "Wearers can connect a strap to their phone", i.PhoneGateways, "All phones send as the gateway "+registry.PhoneGateway+"."),
	}}
	return v.submit(f, func() error {
		_, err := s.Admin.EditInstallation(v.ctx, v.User, func(i *registry.Installation) error {
			i.Operator, i.Contact, i.TimeZone = f.text("operator"), f.text("contact"), f.text("time_zone")
			i.TokenLifetimeHours, i.LogRetentionDays = f.integer("token_lifetime_hours"), f.integer("log_retention_days")
			i.AnalyzersEnabled, i.RequireClaimCode = f.checked("analyzers_enabled"), f.checked("require_claim_code")
			i.PhoneGateways = f.checked("phone_gateways")
			return nil
		})
		if err != nil {
			return err
		}
		return v.done("/preferences", "The preferences are saved.")
	})
}
