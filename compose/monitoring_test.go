package compose_test

import (
	"encoding/json"
	"errors"
	"net"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/run/service"
)

type alert struct{ Alert, Expr string }

// monitoring gives the alerts, and the queries of the dashboard.
func monitoring(t *testing.T) (alerts []alert, queries []string) {
	t.Helper()
	var rules struct{ Groups []struct{ Rules []alert } }
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	if err := errors.Join(
		yaml.Unmarshal([]byte(read(t, "monitoring/alerts.yml")), &rules),
		json.Unmarshal([]byte(read(t, "monitoring/dashboard.json")), &dashboard),
	); err != nil {
		t.Fatal(err)
	}
	for _, group := range rules.Groups {
		alerts = append(alerts, group.Rules...)
	}
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, target.Expr)
		}
	}
	if len(alerts) == 0 || len(queries) == 0 {
		t.Fatalf("found %d alerts and %d queries", len(alerts), len(queries))
	}
	return alerts, queries
}

func TestAlertsDashboardAndManualFitTheMetricsOfTheService(t *testing.T) {
	// With a broker that hangs up, the service still has MQTT's metrics.
	broker, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer broker.Close()
	go func() {
		for conn, err := broker.Accept(); err == nil; conn, err = broker.Accept() {
			conn.Close()
		}
	}()
	s := running.Start(t, func(c *service.Config) { c.MQTT.MQTT = "mqtt://" + broker.Addr().String() })
	status, body := s.Try(running.ScrapeToken, http.MethodGet, "/metrics", nil)
	if status != http.StatusOK {
		t.Fatalf("/metrics: %d %s", status, body)
	}
	exposed, manual := string(body), read(t, "../docs/operations.md")
	alerts, queries := monitoring(t)
	for _, alert := range alerts {
		queries = append(queries, alert.Expr)
		if !strings.Contains(manual, "`"+alert.Alert+"`") || !strings.Contains(read(t, "testdata/alerts_test.yml"), alert.Alert) {
			t.Errorf("%s needs an entry in the runbook and a case in testdata", alert.Alert)
		}
	}
	for _, query := range queries {
		for _, metric := range regexp.MustCompile(`\b(transsafe|process|go)_\w+`).FindAllString(query, -1) {
			if !regexp.MustCompile(`(?m)^` + metric + `[ {]`).MatchString(exposed) {
				t.Errorf("the service has no metric %s", metric)
			}
		}
		for _, label := range regexp.MustCompile(`\bby \((\w+)\)`).FindAllStringSubmatch(query, -1) {
			if !strings.Contains(exposed, "{"+label[1]+"=") {
				t.Errorf("the service has no label %s", label[1])
			}
		}
		for _, matcher := range regexp.MustCompile(`reason[=!~]+"(.*?)"`).FindAllStringSubmatch(query, -1) {
			for reason := range strings.SplitSeq(matcher[1], "|") {
				if !strings.Contains(exposed, `reason="`+reason+`"`) {
					t.Errorf("the service has no reason %s", reason)
				}
			}
		}
	}
	for _, metric := range regexp.MustCompile(`(?m)^# TYPE (transsafe_\w+)`).FindAllStringSubmatch(exposed, -1) {
		if !strings.Contains(manual, "`"+metric[1]) {
			t.Errorf("docs/operations.md does not list %s", metric[1])
		}
	}
	for _, label := range regexp.MustCompile(`(?m)^transsafe_\w+\{(.*)\}`).FindAllStringSubmatch(exposed, -1) {
		for _, name := range regexp.MustCompile(`(\w+)="`).FindAllStringSubmatch(label[1], -1) {
			if !slices.Contains([]string{"reason", "topic", "store", "le"}, name[1]) {
				t.Errorf("%s has the label %s: add it here only if it cannot single out a person", label[0], name[1])
			}
		}
	}
}
