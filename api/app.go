package api

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/app/resultcache"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/listener"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

// This file holds what the routes for apps share. Their fields are in PascalCase, as apps have always had them.

type envelope struct {
	Status string `json:"status"`
	Data   any    `json:"data"`
	// Next is the URL of the following page, if there is one.
	Next    string       `json:"next,omitempty"`
	Notices []noticeView `json:"notices,omitempty"`
}

func succeed(c *rest.Call, data any) error {
	return c.JSON(http.StatusOK, envelope{Status: "success", Data: data})
}

// done answers a request that has no data to give, unless it failed.
func done(c *rest.Call, err error) error {
	if err != nil {
		return err
	}
	return succeed(c, nil)
}

// nextPage gives the request's own URL with some parameters replaced.
func nextPage(c *rest.Call, replaced url.Values) string {
	query := url.Values{}
	for name, values := range c.Request.URL.Query() {
		if !replaced.Has(rest.FieldKey(name)) {
			query[name] = values
		}
	}
	for name, values := range replaced {
		query[name] = values
	}
	return listener.Origin(c.Request) + c.Request.URL.EscapedPath() + "?" + query.Encode()
}

func person(user *registry.User) resultcache.Person {
	return resultcache.Person{Pseudonym: user.Pseudonym, Reports: user.Reports}
}

func stamp(t detection.Time, zone *time.Location) *string {
	if t == 0 {
		return nil
	}
	return rest.Stamp(t.UTC(), zone)
}

// moment converts a time that a caller gave, held to the range in which there can be data.
func moment(t time.Time) detection.Time { return min(max(detection.TimeOf(t), 0), resultcache.Never) }

// appTime reads the time of something that an app reports. It is now if the app gives none.
func appTime(f *rest.Fields, name string, zone *time.Location) time.Time {
	at := time.Now()
	// A day's grace lets a phone in another zone send its local time.
	if f.Time(name, zone, &at) && (at.Year() < 2000 || time.Until(at) > 24*time.Hour) {
		f.Refuse(name, "must be from the year 2000 up to now")
	}
	return at
}

// limitWrites bounds how fast one wearer can add rows of one kind. The count is tied to no user, or they could
// clear it at will, by a new password or an erasure.
func (s *Server) limitWrites(c *rest.Call, what string, burst int, every time.Duration) error {
	return s.registry.Take(c.Ctx, registry.Limit{Key: fmt.Sprint(what, " ", c.User.ID), Burst: burst, Every: every})
}

// report lets write store something from a wearer's app, then has every instance reload what it remembers of them.
func (s *Server) report(c *rest.Call, write func() error) error {
	if err := s.limitWrites(c, "reports", 10_000, 200*time.Millisecond); err != nil {
		return err
	}
	if err := write(); err != nil {
		return admin.StoreError(err)
	}
	// The row is stored, so the instances must learn of it even if the app has hung up.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(c.Ctx), s.config.Timeout)
	defer cancel()
	return done(c, s.registry.CountReport(ctx, c.User.ID))
}
