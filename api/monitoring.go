package api

import (
	"context"
	"encoding/json"
	"time"

	"github.com/transsafe/transsafe/internal/app/monitoring"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

// noticeShare is the share of a request's time that the look at monitoring may take. Offers must not wait for it.
const noticeShare = 4

func viewStop(n *monitoring.Notice, zone *time.Location) *noticeView {
	if n == nil {
		return nil
	}
	return &noticeView{Kind: "monitoring_stopped", Cause: n.Cause, Message: n.Message, Time: rest.Stamp(n.Since, zone)}
}

// wearerNotices returns the notices about a wearer's account, and the one that monitoring has stopped, if any.
func wearerNotices(user *registry.User, stop *monitoring.Notice, zone *time.Location) []noticeView {
	if stop == nil {
		return notices(user, zone)
	}
	return append(notices(user, zone), *viewStop(stop, zone))
}

// checkMonitoring is for a request that has other things to tell, and so must not fail or wait for long.
func (s *Server) checkMonitoring(ctx context.Context, user *registry.User) (stop *monitoring.Notice, known bool) {
	ctx, cancel := context.WithTimeout(ctx, s.config.Timeout/noticeShare)
	defer cancel()
	stop, err := s.watch.Check(ctx, user)
	return stop, err == nil
}

// monitoringEvents is what a stream has told of monitoring.
type monitoringEvents struct {
	told  bool
	cause monitoring.Cause
}

// monitoringEvent returns an event if the stream has told nothing yet, or another cause.
func (s *Server) monitoringEvent(ctx context.Context, user *registry.User, past *monitoringEvents) (string, error) {
	stop, known := s.checkMonitoring(ctx, user)
	present := monitoringEvents{told: true}
	if stop != nil {
		present.cause = stop.Cause
	}
	if !known || present == *past {
		return "", nil
	}
	*past = present
	zone, err := s.registry.Zone(ctx)
	if err != nil {
		return "", err
	}
	data, err := json.Marshal(viewStop(stop, zone))
	return "event: monitoring\ndata: " + string(data) + "\n\n", err
}
