package web

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/listener"
)

// A visit is one request, and the dot of the template that answers it.
type visit struct {
	// User is nil until someone has logged in.
	User  *registry.User
	Zone  *time.Location
	Now   time.Time
	Query url.Values
	Title string
	// Done says what the form before this page did.
	Done string
	Data any

	ctx  context.Context
	w    http.ResponseWriter
	r    *http.Request
	site *site
	// path is the route's, and so holds nothing that the visitor chose.
	path   string
	status int
	token  registry.Token
	// secret is the session's or, before a login, that of the visitor's cookie.
	secret string
	// parts reads a form that has files, and part is the first of those.
	parts *multipart.Reader
	part  *multipart.Part
}

// object holds the values of one page's template.
type object = map[string]any

func (v *visit) posted() bool { return v.r.Method == http.MethodPost }

// Version is the release.
func (v *visit) Version() string { return v.site.Version }

// Simulated reports whether the installation's data is.
func (v *visit) Simulated() bool { return v.site.Simulated }

// Origin is the address by which the visitor reached the service.
func (v *visit) Origin() string { return listener.Origin(v.r) }

// Admin reports whether the visitor is an administrator.
func (v *visit) Admin() bool { return admins.admits(v.User) }

// show answers with a page of the templates folder.
func (v *visit) show(name, title string, data any) error {
	v.Title = title
	if text, err := base64.RawURLEncoding.DecodeString(v.cookie(doneCookie)); err == nil && len(text) > 0 {
		v.Done = string(text)
		v.setCookie(doneCookie, "", -1)
	}
	return v.render(name, "layout", data)
}

// render writes nothing unless the whole template ran.
func (v *visit) render(file, template string, data any) error {
	v.Data = data
	var page bytes.Buffer
	if err := templates()[file].ExecuteTemplate(&page, template, v); err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(v.status)
	_, _ = page.WriteTo(v.w) // The visitor has left if this fails.
	return nil
}

// Showing gives the visit with other data, for a part of the page.
func (v *visit) Showing(data any) *visit {
	part := *v
	part.Data = data
	return &part
}

func (v *visit) attach(name, contentType string) {
	v.w.Header().Set("Content-Type", contentType)
	v.w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
}

// errCutShort is a failure after a part of the answer has gone out.
type errCutShort struct{ error }

func (v *visit) download(name, contentType string, content []byte) error {
	v.attach(name, contentType)
	_, _ = v.w.Write(content)
	return nil
}

func (v *visit) redirect(to string) error {
	http.Redirect(v.w, v.r, to, http.StatusSeeOther)
	return nil
}

// done leads to a page that says what was done, so that a reload does not do it again.
func (v *visit) done(to, format string, args ...any) error {
	v.setCookie(doneCookie, base64.RawURLEncoding.EncodeToString(fmt.Appendf(nil, format, args...)), time.Minute)
	return v.redirect(to)
}

// explain gives the words for an error. A fault of the service is logged, and only its reference is shown.
func (v *visit) explain(err error) string {
	p := problem.As(err)
	if p != nil && p.Kind != problem.Unavailable {
		return p.Message
	}
	reference := v.site.Admin.Fault(v.ctx, "the page "+cmp.Or(v.path, "that does not exist"), err)
	if p != nil {
		return p.Message
	}
	if !v.Admin() {
		reference = "Tell an administrator this: " + reference
	}
	return "The service could not do that. " + reference
}

// refuse is explain for an error that also decides the answer's status.
func (v *visit) refuse(err error) string {
	v.status = http.StatusInternalServerError
	if p := problem.As(err); p != nil {
		v.status = int(p.Kind)
		if p.RetryAfter > 0 {
			v.w.Header().Set("Retry-After", strconv.Itoa(int(p.RetryAfter.Seconds())))
		}
	}
	return v.explain(err)
}

var errorTitles = map[int]string{
	http.StatusForbidden:           "Not allowed",
	http.StatusNotFound:            "Not found",
	http.StatusInternalServerError: "Something went wrong",
	http.StatusServiceUnavailable:  "Not available just now",
}

func (v *visit) fail(err error) {
	message := v.refuse(err)
	if _, begun := errors.AsType[errCutShort](err); begun {
		// Breaking the connection tells the browser that its download is not whole.
		panic(http.ErrAbortHandler)
	}
	if v.show("error", cmp.Or(errorTitles[v.status], "That did not work"), message) != nil {
		http.Error(v.w, message, v.status)
	}
}

// number reads an id from the query. What is no number is 0, which nothing has as its id.
func (v *visit) number(name string) int64 {
	n, _ := strconv.ParseInt(v.Query.Get(name), 10, 64)
	return n
}

// link gives a path with one parameter.
func link(path, name string, value any) string {
	return path + "?" + url.Values{name: {fmt.Sprint(value)}}.Encode()
}

// With gives this page's address with one parameter changed.
func (v *visit) With(name string, value any) string {
	query := v.r.URL.Query()
	query.Set(name, fmt.Sprint(value))
	return v.path + "?" + query.Encode()
}
