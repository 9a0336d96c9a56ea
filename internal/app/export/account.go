package export

import (
	"context"
	"encoding/json"
	"time"

	"github.com/transsafe/transsafe/internal/app/partner"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

// list puts the rows that load gives for the user into a record.
func list[T any](e *exporter, into record, key string, load func(context.Context, int64) ([]T, error), convert func(T) record) error {
	rows, err := load(e.ctx, e.user.ID)
	records := make([]record, len(rows))
	for i, row := range rows {
		records[i] = convert(row)
	}
	into[key] = records
	return err
}

// unixTime returns the zero time for 0 seconds.
func unixTime(seconds int64) time.Time {
	if seconds == 0 {
		return time.Time{}
	}
	return time.Unix(seconds, 0)
}

func (e *exporter) account() error {
	u := e.user
	preferences, err := e.registry.Preferences(e.ctx, u.ID)
	choices := record{}
	for i, p := range preferences {
		choices[rules.InterventionType(i+1).String()] = record{"selected": p.Selected, "rating": p.Rating}
	}
	alerts, alertsErr := e.registry.Alerts(e.ctx, u.ID)
	account := record{
		"username": u.Name, "origin": u.Origin, "created": stamp(u.Created), "last_login": stamp(u.LastLogin),
		"previous_login": stamp(u.PreviousLogin), "password_reset": stamp(u.PasswordReset), "preferences": choices,
		"alerts": record{
			"amount": registry.AmountNames[alerts.Amount], "paused_until": stamp(unixTime(alerts.PausedUntil)),
			"declines_in_a_row": alerts.Declines, "last_declined": stamp(unixTime(alerts.DeclinedAt)),
		},
	}
	grants := func(ctx context.Context, id int64) ([]partner.Grant, error) {
		return partner.Grants(ctx, e.registry, id)
	}
	for _, err := range []error{
		err, alertsErr,
		list(e, account, "devices", e.registry.ClaimsOfUser, func(c registry.Claim) record {
			return record{"identifier": c.Device, "from": stamp(c.From), "until": stamp(c.Until)}
		}),
		list(e, account, "phones", e.registry.Phones, func(p registry.Phone) record {
			return record{"identifier": p.Identifier, "name": p.Name, "platform": p.Platform, "registered": stamp(p.Registered)}
		}),
		list(e, account, "push_subscriptions", e.registry.PushSubscriptionsOf, func(s registry.PushSubscription) record {
			return record{"endpoint": s.Endpoint, "created": stamp(s.Created), "last_offer": stamp(s.Told.Offer)}
		}),
		list(e, account, "tokens", e.registry.Tokens, func(t registry.Token) record {
			return record{"issuer": t.Issuer, "issued": stamp(t.Issued), "expires": stamp(t.Expires)}
		}),
		list(e, account, "partner_tokens", grants, func(g partner.Grant) record {
			return record{"server": g.Server, "issued": stamp(g.Issued), "expires": stamp(g.Expires)}
		}),
		list(e, account, "log", e.registry.EntriesAbout, func(entry registry.Entry) record {
			return record{"time": stamp(entry.Time), "level": entry.Level.String(), "message": entry.Message}
		}),
	} {
		if err != nil {
			return err
		}
	}
	text, err := json.MarshalIndent(account, "", "  ")
	if err != nil {
		return err
	}
	return e.file("account.json", append(text, '\n'))
}
