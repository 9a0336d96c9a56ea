package api_test

import (
	"bufio"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/store/registry"
)

type eventStream struct {
	io.Closer
	lines *bufio.Scanner
}

func listen(app *apitest.Client, lastID string) *eventStream {
	app.T.Helper()
	return listenAt(app, "notifications/stream", lastID)
}

func listenAt(app *apitest.Client, path, lastID string) *eventStream {
	app.T.Helper()
	response := app.Open("GET", path, nil, "Last-Event-ID", lastID)
	giveUp := time.AfterFunc(2*time.Minute, func() { response.Body.Close() })
	app.T.Cleanup(func() {
		giveUp.Stop()
		response.Body.Close()
	})
	if response.StatusCode != http.StatusOK || response.Header.Get("Content-Type") != "text/event-stream" {
		app.T.Fatalf("the stream has status %d and the header %v", response.StatusCode, response.Header)
	}
	return &eventStream{response.Body, bufio.NewScanner(response.Body)}
}

// next gives the next event, or empty strings at the end of the stream.
func (s *eventStream) next() (id, data string) {
	for s.lines.Scan() {
		switch name, value, _ := strings.Cut(s.lines.Text(), ": "); {
		case name == "id":
			id = value
		case name == "data":
			data = value
		case name == "" && data != "":
			return id, data
		}
	}
	return "", ""
}

func (s *eventStream) want(t *testing.T, id string) {
	t.Helper()
	if got, data := s.next(); got != id || id != "" && !strings.Contains(data, `"Id":"`+id+`"`) {
		t.Fatalf("the event %q with %s, want %q", got, data, id)
	}
}

func TestAStreamResumesAtAnyInstanceAndSkipsWhatExpired(t *testing.T) {
	f := start(t)
	app, person := f.user("ada", registry.Proband)
	other := app.At(f.instance())
	expired, waiting, second, missed, last := offer(person, time.Hour), offer(person, 4*time.Minute),
		offer(person, 3*time.Minute), offer(person, 2*time.Minute), offer(person, time.Minute)
	f.detect(expired, waiting)
	events := listen(app, "")
	events.want(t, id(waiting))
	f.detect(offer("someone else", 3*time.Minute), waiting, second)
	events.want(t, id(second))
	events.Close()

	f.detect(missed)
	events = listen(other, id(second))
	events.want(t, id(missed))
	// With the follower down, nothing wakes the stream.
	f.caches[1].Suspend()
	f.caches = f.caches[:1]
	f.detect(last)
	events.want(t, id(last))
	app.Do("GET", "notifications/stream", nil, "Last-Event-ID", "junk").Want(400)
}

func TestAStreamEndsWithItsTokenOrItsData(t *testing.T) {
	f := start(t)
	for _, ending := range []string{"logout", "deletedata"} {
		app, person := f.user(ending, registry.Proband)
		events := listen(app, "")
		app.Post(ending, nil).Want(200)
		f.detect(offer(person, 0))
		events.want(t, "")
	}
	app, _ := f.user("many", registry.Proband)
	for range 8 {
		listen(app, "")
	}
	app.Get("notifications/stream").Want(429)
}

func TestAnAcknowledgementShowsInEveryInstanceAndSurvivesAReplay(t *testing.T) {
	f := start(t)
	app, person := f.user("ada", registry.Proband)
	bob, _ := f.user("bob", registry.Proband)
	other := app.At(f.instance())
	expired, first, second, third := offer(person, time.Hour), offer(person, 3*time.Minute), offer(person, 2*time.Minute), offer(person, time.Minute)
	other.Get("notifications").Has("data", "[]")
	f.detect(expired, first, second, third)
	other.Get("notifications").Has("data/0/Expired", "true", "data/1/Id", id(first), "data/1/InterventionTypeName", "Breathing", "data/1/Acknowledged", "null")
	other.Get("notifications?after="+id(second)).Has("data/0/Id", id(third), "data/1", "null")
	other.Get("stressdata").Has("data/0/DoIntervention", "true", "data/0/InterventionType", "4")

	bob.Post("notifications/"+id(first)+"/ack", nil).Want(404)
	app.Post("notifications/junk/ack", nil).Want(404)
	app.Post("notifications/"+id(first)+"/ack", nil).Want(200)
	app.Post("intervention", object{"InterventionType": 4, "InterventionId": id(second)}).Want(200)
	f.detect(first, second)
	other.Get("notifications?pending=true").Has("data/0/Id", id(third), "data/1", "null")
	listen(other, "").want(t, id(third))
}
