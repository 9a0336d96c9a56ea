package api

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/app/resultcache"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/listener"
	"github.com/transsafe/transsafe/internal/transport/rest"
	"github.com/transsafe/transsafe/rules"
)

const (
	notificationsPerPage = 1000
	// listedSpan is how far back a poll looks by default.
	listedSpan = 31 * 24 * detection.Hour
	// A stream looks at its token again at each heartbeat, and polls while no news can wake it.
	heartbeat    = 15 * time.Second
	fallbackPoll = 2 * time.Second
)

func (s *Server) notificationRoutes() []rest.Route {
	return []rest.Route{
		{Pattern: "GET /notifications", Who: rest.Probands, Handle: s.zoned(s.notifications)},
		{Pattern: "GET /notifications/stream", Who: rest.Probands, Streams: true, Handle: s.streamNotifications},
		{Pattern: "POST /notifications/{id}/ack", Who: rest.Probands, Handle: s.acknowledge},
		{Pattern: "POST /notifications/{id}/decline", Who: rest.Probands, Handle: s.decline},
	}
}

type notificationView struct {
	ID                     string `json:"Id"`
	InterventionType       rules.InterventionType
	InterventionTypeName   string
	InterventionReason     string
	State                  rules.State
	Level                  *float64
	DetectionTime, Expires *string
	Expired                bool
	Acknowledged, Taken    *string
}

func viewNotification(i *analytics.Intervention, now detection.Time, zone *time.Location) notificationView {
	return notificationView{
		ID: i.ID, InterventionType: i.Type, InterventionTypeName: i.Type.String(), InterventionReason: i.Reason,
		State: i.State, Level: rest.Optional(i.Level), DetectionTime: stamp(i.End, zone), Expires: stamp(i.Expires, zone),
		Expired: i.Expires <= now, Acknowledged: stamp(i.Acknowledged, zone), Taken: stamp(i.Taken, zone),
	}
}

// offerTime returns the second in which the intervention with an id was offered.
func offerTime(id string) (detection.Time, bool) {
	text, _, _ := strings.Cut(id, "-")
	seconds, err := strconv.ParseInt(text, 10, 64)
	if err != nil || seconds >= int64(resultcache.Never/detection.Second) {
		return 0, false
	}
	return detection.Time(seconds) * detection.Second, true
}

// cursor gives the time up to which an app that has seen an id has seen everything. The id itself holds that time,
// which is why any instance can resume a stream.
func cursor(id string) (detection.Time, bool) {
	offered, ok := offerTime(id)
	return offered + detection.Second - 1, ok
}

func (s *Server) notifications(c *rest.Call, zone *time.Location) error {
	now := detection.TimeOf(time.Now())
	after, onlyPending := now-listedSpan, false
	q := c.Query()
	rest.Parsed(q, "after", "the Id of a notification, or 0", &after, cursor)
	q.Bool("pending", &onlyPending)
	err := q.Err()
	if err != nil {
		return err
	}
	var list []analytics.Intervention
	if onlyPending {
		list, err = s.watch.Pending(c.Ctx, c.User, after)
	} else {
		list, err = s.config.Live.Interventions(c.Ctx, person(c.User), after, notificationsPerPage+1)
	}
	if err != nil {
		return admin.StoreError(err)
	}
	stop, _ := s.checkMonitoring(c.Ctx, c.User)
	answer := envelope{Status: "success", Notices: wearerNotices(c.User, stop, zone)}
	if len(list) > notificationsPerPage {
		list = list[:notificationsPerPage]
		answer.Next = nextPage(c, url.Values{"after": {list[len(list)-1].ID}})
	}
	answer.Data = rest.Each(list, func(i *analytics.Intervention) notificationView { return viewNotification(i, now, zone) })
	return c.JSON(http.StatusOK, answer)
}

func (s *Server) acknowledge(c *rest.Call) error {
	return s.report(c, func() error {
		return s.config.Store.Acknowledge(c.Ctx, c.User.Pseudonym, c.Param("id"), detection.TimeOf(time.Now()))
	})
}

func (s *Server) decline(c *rest.Call) error {
	return s.report(c, func() error {
		if err := s.config.Store.Acknowledge(c.Ctx, c.User.Pseudonym, c.Param("id"), detection.TimeOf(time.Now())); err != nil {
			return err
		}
		offered, _ := offerTime(c.Param("id")) // The store has found it.
		return s.registry.DeclineOffer(c.Ctx, c.User, offered.UTC())
	})
}

func (s *Server) streamNotifications(c *rest.Call) error {
	after, ok := cursor(cmp.Or(c.Request.Header.Get("Last-Event-ID"), c.Request.URL.Query().Get("after"), "0"))
	if !ok {
		return problem.Field("Last-Event-ID", "The Last-Event-ID must be the Id of a notification.")
	}
	// A client that knows only of offers would take any other event for one.
	var told *monitoringEvents
	if q, wanted := c.Query(), false; q.Bool("monitoring", &wanted) && wanted {
		told = &monitoringEvents{}
	} else if err := q.Err(); err != nil {
		return err
	}
	release, err := s.streams.Take(c.User.Pseudonym)
	if err != nil {
		return err
	}
	defer release()
	// Watching starts before the first look, so that nothing can fall between the two.
	news, stop := s.config.Live.Watch(c.User.Pseudonym)
	defer stop()
	events, err := s.eventsAfter(c, &after, told)
	if err != nil {
		return err
	}
	c.Writer.Header().Set("Content-Type", "text/event-stream")
	c.Writer.Header().Set("X-Accel-Buffering", "no")
	// From here on, whatever goes wrong ends the stream. The app connects again, and is then told why.
	for events = "retry: 2000\n\n" + events; err == nil && send(c, cmp.Or(events, ":\n\n")); events, err = s.eventsAfter(c, &after, told) {
		wait := heartbeat
		if !s.config.Live.Following() {
			wait = fallbackPoll
		}
		select {
		case <-news:
		case <-time.After(wait):
		case <-c.Ctx.Done():
			return nil
		case <-listener.Stopping(c.Ctx):
			return nil
		}
	}
	return nil
}

func send(c *rest.Call, events string) bool {
	c.Extend(2 * heartbeat)
	_, err := io.WriteString(c.Writer, events)
	return err == nil && http.NewResponseController(c.Writer).Flush() == nil
}

// eventsAfter gives the pending interventions after a time as server-sent events, and moves the time past them.
// One that a pause holds back therefore comes when the pause is over, unless it has expired. With told, an event
// about monitoring may follow.
func (s *Server) eventsAfter(c *rest.Call, after *detection.Time, told *monitoringEvents) (string, error) {
	ctx, cancel := context.WithTimeout(c.Ctx, s.config.Timeout)
	defer cancel()
	user, err := s.stillLoggedIn(ctx, c)
	if err != nil {
		return "", err
	}
	list, err := s.watch.Pending(ctx, user, *after)
	if err != nil {
		return "", admin.StoreError(err)
	}
	var events strings.Builder
	for _, i := range list {
		zone, err := s.registry.Zone(ctx)
		if err != nil {
			return "", err
		}
		data, err := json.Marshal(viewNotification(&i, detection.TimeOf(time.Now()), zone))
		if err != nil {
			return "", err
		}
		fmt.Fprintf(&events, "id: %s\ndata: %s\n\n", i.ID, data)
		*after = i.End
	}
	if told == nil {
		return events.String(), nil
	}
	event, err := s.monitoringEvent(ctx, user, told)
	return events.String() + event, err
}

// stillLoggedIn checks that a long request's token still holds, and that its user has not erased their data since.
func (s *Server) stillLoggedIn(ctx context.Context, c *rest.Call) (*registry.User, error) {
	session, err := s.registry.Session(ctx, rest.Bearer(c.Request))
	if problem.Is(err, problem.NotFound) || err == nil && session.User.Pseudonym != c.User.Pseudonym {
		return nil, rest.ErrDenied
	} else if err != nil {
		return nil, err
	}
	return &session.User, nil
}
