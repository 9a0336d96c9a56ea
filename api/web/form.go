package web

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/transsafe/transsafe/internal/base/password"
	"github.com/transsafe/transsafe/internal/base/problem"
)

// A form is a page that asks for values or, with no fields, for a confirmation.
type form struct {
	Title, Intro string
	Fields       []*field
	// Submit names the button, and Back is where Cancel leads. Action is the page's own address if empty.
	Submit, Back, Action string
	Danger               bool
	// Error is a refusal that is no single field's.
	Error string
	// More is for a form that has a template of its own.
	More     any
	template string
}

// A field has the name by which a problem.Error points at it.
type field struct {
	Name, Label, Value string
	// Type is that of an input element, or "textarea". A field with Options is a list.
	Type               string
	Options            []option
	Hint, Autocomplete string
	Optional           bool
	Error              string
	// Focus puts the cursor here, until another field is refused.
	Focus bool
}

type option struct{ Value, Label string }

func checkbox(name, label string, checked bool, hint string) *field {
	f := &field{Name: name, Label: label, Type: "checkbox", Hint: hint}
	if checked {
		f.Value = "on"
	}
	return f
}

func newPassword(name, label string) *field {
	return &field{
		Name: name, Label: label, Type: "password", Autocomplete: "new-password",
		Hint: fmt.Sprintf("At least %d characters.", password.MinLength),
	}
}

func description(value string) *field {
	return &field{Name: "description", Label: "Description", Type: "textarea", Value: value, Optional: true}
}

func (f *form) field(name string) *field {
	if i := slices.IndexFunc(f.Fields, func(x *field) bool { return x.Name == name }); i >= 0 {
		return f.Fields[i]
	}
	return nil
}

// text is empty for a field that the form does not have.
func (f *form) text(name string) string { return cmp.Or(f.field(name), &field{}).Value }

func (f *form) checked(name string) bool { return f.text(name) != "" }

// integer is 0 for what is no whole number.
func (f *form) integer(name string) int {
	n, _ := strconv.Atoi(f.text(name))
	return n
}

// submit shows a form or, once it is posted, calls save, which answers if it succeeds. Otherwise the form comes back
// with what was entered, passwords apart, and with the reason.
func (v *visit) submit(f *form, save func() error) error {
	if v.posted() {
		for _, x := range f.Fields {
			if x.Value = v.r.PostForm.Get(x.Name); x.Type != "password" {
				x.Value = strings.TrimSpace(strings.ReplaceAll(x.Value, "\r\n", "\n"))
			}
		}
		err := save()
		if err == nil {
			return nil
		}
		f.Error = v.refuse(err)
		if p := problem.As(err); p != nil && f.field(p.Field) != nil {
			x := f.field(p.Field)
			for _, other := range f.Fields {
				other.Focus = other == x
			}
			x.Error, f.Error = p.Message, ""
			// The message names the field as the JSON API does.
			if strings.Contains(x.Name, "_") {
				x.Error = strings.Replace(x.Error, x.Name, strings.ToLower(x.Label), 1)
			}
		}
	}
	return v.show(cmp.Or(f.template, "form"), f.Title, f)
}

// A secret is shown this once, in the answer to the form that made it.
type secret struct{ Intro, Label, Value, Next string }

func (v *visit) reveal(title string, s secret) error { return v.show("secret", title, s) }
