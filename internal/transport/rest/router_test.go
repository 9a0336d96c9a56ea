package rest

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"
)

func TestASlowRouteStillAnswersAfterTheListenersTime(t *testing.T) {
	router := NewRouter(Options{}, []Module{{Routes: []Route{{
		Pattern: "GET /slow", Who: Anyone, Timeout: time.Minute, Handle: func(c *Call) error { return c.NoContent(nil) },
	}}}})
	server := httptest.NewUnstartedServer(router)
	server.Config.WriteTimeout = time.Nanosecond
	server.Start()
	defer server.Close()
	answer, err := server.Client().Get(server.URL + Prefix + "/slow")
	if err != nil {
		t.Fatal(err)
	}
	defer answer.Body.Close()
	if answer.StatusCode != http.StatusNoContent {
		t.Errorf("the status is %d", answer.StatusCode)
	}
}
