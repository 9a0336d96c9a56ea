// Package compose_test checks the deployment files in this folder against the real program.
package compose_test

import (
	"encoding/xml"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"

	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func secrets() map[string]string {
	return map[string]string{
		"ADMIN_PASSWORD": running.AdminPassword, "SCRAPE_TOKEN": running.ScrapeToken,
		"CLICKHOUSE_PASSWORD": "for-clickhouse", "POSTGRES_PASSWORD": "for-postgres",
	}
}

func load(t *testing.T, environment map[string]string) (*types.Project, error) {
	return loader.LoadWithContext(t.Context(), types.ConfigDetails{
		WorkingDir: ".", ConfigFiles: types.ToConfigFiles([]string{"compose.yaml"}), Environment: environment,
	})
}

func read(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestServicesArePinnedCheckedAndPrivate(t *testing.T) {
	project, err := load(t, secrets())
	if err != nil {
		t.Fatal(err)
	}
	pinned := regexp.MustCompile(`:\d+\.\d+`)
	for name, service := range project.Services {
		if service.Build == nil && !pinned.MatchString(service.Image) {
			t.Errorf("%s: the image %q has no version", name, service.Image)
		}
		if service.HealthCheck == nil {
			t.Errorf("%s has no health check", name)
		}
		for _, port := range service.Ports {
			if name != "api" || port.HostIP != "127.0.0.1" {
				t.Errorf("%s publishes %s:%s without TLS", name, port.HostIP, port.Published)
			}
		}
	}
	dockerfile := read(t, "Dockerfile")
	for _, from := range regexp.MustCompile(`(?m)^FROM .*`).FindAllString(dockerfile, -1) {
		if !pinned.MatchString(from) {
			t.Errorf("%q has no version", from)
		}
	}
	if version := regexp.MustCompile(`(?m)^go (\S+)`).FindStringSubmatch(read(t, "../go.mod"))[1]; !strings.Contains(dockerfile, "golang:"+version+"-") {
		t.Errorf("the Dockerfile does not build with Go %s", version)
	}
	if err := xml.Unmarshal([]byte(read(t, "clickhouse.xml")), new(struct{})); err != nil {
		t.Error(err)
	}
}

func TestNoSecretHasADefault(t *testing.T) {
	for name := range secrets() {
		environment := secrets()
		environment[name] = ""
		if _, err := load(t, environment); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("without %s the error is %v", name, err)
		}
	}
}
