package roster

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/base/textfile"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// A list maps a table to the records of type T.
type list[T any] struct {
	name    string
	columns []column[T]
	// refused has the headings that are a fault, each with the reason.
	refused map[string]string
	// fresh has the values of a new record that its row leaves out.
	fresh T
	// key returns the form in which names are compared.
	key func(name string) string

	all  func(*registry.Registry, context.Context) ([]T, error)
	add  func(ctx context.Context, s *admin.Service, by *registry.User, record T) (token string, err error)
	edit func(*admin.Service, context.Context, *registry.User, string, func(*T)) (*T, error)
}

// A column has the name by which a problem.Error points at it.
type column[T any] struct {
	Column
	// aliases are other headings for it, the likeliest first.
	aliases []string
	get     func(*T) string
	// set is nil for a column that is only exported.
	set func(record *T, cell string) error
	// kept says that an empty cell leaves the value as it is. Otherwise it clears the value.
	kept bool
	// standIn takes the place of a new record's faulty cell, so that the row's other faults are found.
	standIn string
}

func text[T any](name, hint string, value func(*T) *string, aliases ...string) column[T] {
	return column[T]{
		Column: Column{name, hint}, aliases: aliases,
		get: func(record *T) string { return *value(record) },
		set: func(record *T, cell string) error {
			*value(record) = cell
			return nil
		},
	}
}

// needed marks a column whose value cannot be empty.
func (c column[T]) needed(standIn string) column[T] {
	c.kept, c.standIn = true, standIn
	return c
}

// among makes a column take only some words, in any letter case. words gives the value of each.
func (c column[T]) among(want string, words map[string]string) column[T] {
	set := c.set
	c.set = func(record *T, cell string) error {
		value, known := words[strings.ToLower(cell)]
		if !known {
			return problem.Field(c.Name, "The %s must be %s, not %s.", c.Name, want, textfile.Quote(cell))
		}
		return set(record, value)
	}
	return c
}

// spellings maps each word of a group to the group's first.
func spellings(groups ...string) map[string]string {
	words := map[string]string{}
	for _, group := range groups {
		fields := strings.Fields(group)
		for _, word := range fields {
			words[word] = fields[0]
		}
	}
	return words
}

// active takes the words in which spreadsheets of several languages save a truth value.
func active[T any](value func(*T) *bool) column[T] {
	return column[T]{
		Column: Column{"active", "true (the default) or false"}, aliases: []string{"enabled", "aktiv"}, kept: true,
		get: func(record *T) string { return strconv.FormatBool(*value(record)) },
		set: func(record *T, cell string) error {
			*value(record) = cell == "true"
			return nil
		},
	}.among(`true or false`, spellings("true yes y t 1 x active wahr ja vrai oui verdadero vero waar", "false no n f 0 inactive falsch nein faux non falso onwaar"))
}

func shown[T any](name string, get func(*T) string) column[T] {
	return column[T]{Column: Column{Name: name}, get: get}
}

func stamp(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339)
}

func exact(name string) string { return name }

const noPasswords = "No password is imported, since each new user gets an invitation to choose their own. Remove this column."

// Users is the list of accounts. A new one has no password, and needs an invitation.
var Users List = &list[registry.User]{
	name: "users", key: registry.NameKey, fresh: registry.User{Role: registry.Proband, Active: true},
	refused: map[string]string{"password": noPasswords, "passwort": noPasswords},
	columns: []column[registry.User]{
		text("username", "Required", func(u *registry.User) *string { return &u.Name }, "user", "login", "benutzername", "benutzer", "name"),
		text("role", "proband (the default), analyzer or admin", func(u *registry.User) *string { return (*string)(&u.Role) }, "rolle").
			needed("analyzer").among("proband, analyzer or admin", spellings("proband wearer", "analyzer analyser", "admin administrator")),
		text("email", "For staff only", func(u *registry.User) *string { return &u.Email }, "emailaddress", "mail"),
		text("phone", "For staff only", func(u *registry.User) *string { return &u.Phone }, "phonenumber", "telefon"),
		active(func(u *registry.User) *bool { return &u.Active }),
		shown("last_login", func(u *registry.User) string { return stamp(u.LastLogin) }),
	},
	all: (*registry.Registry).Users, edit: (*admin.Service).EditUser,
	add: func(ctx context.Context, s *admin.Service, by *registry.User, u registry.User) (string, error) {
		_, err := s.AddUser(ctx, by, u)
		return "", err
	},
}

// Gateways is the list of gateways.
var Gateways List = &list[registry.Gateway]{
	name: "gateways", key: exact, fresh: registry.Gateway{Kind: registry.KindWearable, Active: true},
	columns: []column[registry.Gateway]{
		text("identifier", "Required, exactly as in the readings", func(g *registry.Gateway) *string { return &g.Identifier }, "gateway", "kennung", "name", "id"),
		text("kind", "wearable (the default) or environmental", func(g *registry.Gateway) *string { return &g.Kind }, "art").
			needed("").among("wearable or environmental", spellings("wearable wearables", "environmental environment")),
		text("site", "Required for a new gateway: one cab or room", func(g *registry.Gateway) *string { return &g.Site }, "vehicle", "standort", "fahrzeug").
			needed("site"),
		text("group", "What statistics go by, such as a depot", func(g *registry.Gateway) *string { return &g.Group }, "depot", "gruppe"),
		text("type", "A device type that has been added", func(g *registry.Gateway) *string { return &g.Type }, "typ"),
		text("description", "Any text", func(g *registry.Gateway) *string { return &g.Description }, "beschreibung"),
		active(func(g *registry.Gateway) *bool { return &g.Active }),
		shown("last_seen", func(g *registry.Gateway) string { return stamp(g.LastSeen) }),
	},
	all: (*registry.Registry).Gateways, edit: (*admin.Service).EditGateway,
	add: func(ctx context.Context, s *admin.Service, by *registry.User, g registry.Gateway) (string, error) {
		_, token, err := s.CreateGateway(ctx, by, g)
		return token, err
	},
}

// Wearables is the list of devices. It does not say who holds one: wearers claim theirs in the app.
var Wearables List = &list[registry.Device]{
	name: "wearables", key: exact, fresh: registry.Device{Active: true},
	refused: map[string]string{"site": "Only gateways have a site. Import the file as gateways, or remove this column."},
	columns: []column[registry.Device]{
		text("identifier", "Required, exactly as in the readings", func(d *registry.Device) *string { return &d.Identifier }, "device", "wearable", "kennung", "name", "id"),
		text("serial_number", "Any text", func(d *registry.Device) *string { return &d.SerialNumber }, "serial", "serialno", "seriennummer"),
		text("manufacturer", "Any text", func(d *registry.Device) *string { return &d.Manufacturer }, "hersteller"),
		text("type", "A device type that has been added", func(d *registry.Device) *string { return &d.Type }, "typ"),
		text("description", "Any text", func(d *registry.Device) *string { return &d.Description }, "beschreibung"),
		text("claim_code", "Made up if it is left out", func(d *registry.Device) *string { return &d.ClaimCode }).needed(""),
		active(func(d *registry.Device) *bool { return &d.Active }),
		shown("claimed", func(d *registry.Device) string { return strconv.FormatBool(d.HolderID != 0) }),
		shown("last_seen", func(d *registry.Device) string { return stamp(d.LastSeen) }),
	},
	all: (*registry.Registry).Devices, edit: (*admin.Service).EditDevice,
	add: func(ctx context.Context, s *admin.Service, by *registry.User, d registry.Device) (string, error) {
		_, err := s.CreateDevice(ctx, by, d)
		return "", err
	},
}
