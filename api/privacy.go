package api

import (
	"context"
	"time"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/app/export"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

// exportTimeout bounds an export, which holds one of few slots while a slow client reads it.
const exportTimeout = 30 * time.Minute

func (s *Server) privacyRoutes() []rest.Route {
	return []rest.Route{
		{Pattern: "GET /export", Who: rest.Probands, Streams: true, Handle: s.export},
		{Pattern: "POST /deletedata", Who: rest.Probands, Legacy: true, Timeout: 15 * time.Second, Handle: s.erase},
	}
}

// download sets an attachment's headers with the first write, so that an error before it is still an ordinary answer.
type download struct {
	call           *rest.Call
	name, mimeType string
}

func (d download) Write(b []byte) (int, error) {
	d.call.Writer.Header().Set("Content-Type", d.mimeType)
	d.call.Writer.Header().Set("Content-Disposition", `attachment; filename="`+d.name+`"`)
	d.call.Extend(time.Minute)
	return d.call.Writer.Write(b)
}

func (s *Server) export(c *rest.Call) error {
	release, err := s.exports.Take(c.User.Pseudonym)
	if err != nil {
		return err
	}
	defer release()
	ping, cancelPing := context.WithTimeout(c.Ctx, s.config.Timeout)
	defer cancelPing()
	if err := s.config.Store.Ping(ping); err != nil {
		return admin.StoreError(err)
	}
	ctx, cancel := context.WithTimeout(c.Ctx, exportTimeout)
	defer cancel()
	c.Extend(exportTimeout)
	s.admin.AwaitArchive(ctx)
	zip := whileLoggedIn{ctx, s, download{c, "transsafe-export.zip", "application/zip"}}
	return admin.StoreError(export.Write(ctx, zip, s.registry, s.config.Store, c.User))
}

// whileLoggedIn breaks a download off once its user has erased their data or lost the token, in whichever instance.
type whileLoggedIn struct {
	ctx    context.Context
	server *Server
	download
}

func (w whileLoggedIn) Write(b []byte) (int, error) {
	if _, err := w.server.stillLoggedIn(w.ctx, w.call); err != nil {
		return 0, err
	}
	return w.download.Write(b)
}

// erase needs only the registry, so it works while the other stores are away.
func (s *Server) erase(c *rest.Call) error {
	// Each erasure is a purge job. The count is tied to no user, or the erasure would clear it.
	limit := registry.Limit{Key: "erasures " + registry.NameKey(c.User.Name), Burst: 20, Every: time.Minute}
	if err := s.registry.Take(c.Ctx, limit); err != nil {
		return err
	}
	if err := s.registry.Erase(c.Ctx, c.User.ID); err != nil {
		return err
	}
	s.config.Live.Invalidate(c.User.Pseudonym)
	err := s.registry.Log(c.Ctx, registry.LevelInfo, "A proband erased their data.")
	if s.config.Erased != nil {
		s.config.Erased(c.Ctx)
	}
	return done(c, err)
}
