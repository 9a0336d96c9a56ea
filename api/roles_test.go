package api_test

import (
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// roleTable gives the callers of each route, by its method and path.
func roleTable() map[string][]string {
	table := map[string][]string{}
	for _, file := range must(filepath.Glob("testdata/roles/*.txt")) {
		for line := range strings.Lines(string(must(os.ReadFile(file)))) {
			if words := strings.Fields(line); len(words) > 0 && words[0] != "#" {
				table[words[0]+" "+words[1]] = words[2:]
			}
		}
	}
	return table
}

// The service does not start with a route that its OpenAPI document lacks, so the document lists them all.
func TestEveryRouteAsEveryRoleAndAsNobody(t *testing.T) {
	s := running.Start(t)
	client := apitest.New(t, s.URL)
	tokens := map[string]string{"nobody": "", "a stranger": "0123456789abcdef", "gateway": s.AddGateway(detection.Place{Gateway: "cab", Site: "cab"})}
	logIn := func(role string) {
		user, err := s.Registry.User(t.Context(), "the "+role)
		if err != nil {
			user = must(s.Registry.CreateUser(t.Context(), registry.User{Name: "the " + role, Role: registry.Role(role)}))
		}
		if tokens[role], _, err = s.Registry.IssueToken(t.Context(), user.ID, "login", time.Hour); err != nil {
			t.Fatal(err)
		}
	}
	for _, role := range []string{"proband", "analyzer", "admin"} {
		logIn(role)
	}
	table, parameter := roleTable(), regexp.MustCompile(`\{[^}]+\}`)
	for path, item := range client.Document.Paths.Map() {
		target := parameter.ReplaceAllString(path, "404404")
		if len(item.Servers) == 0 {
			target = "/api/v1" + target
		}
		for method := range item.Operations() {
			route := method + " " + path
			allowed, listed := table[route]
			if delete(table, route); !listed {
				t.Errorf("%s is not listed in testdata/roles", route)
				continue
			}
			for caller, token := range tokens {
				answer := client.As(token).Do(method, target, nil)
				if !fits(answer, caller, allowed) {
					t.Errorf("%s, which is for %s, answers %s with %d: %.300s", route, allowed, caller, answer.Status, answer.Body)
				}
				if path == "/logout" && answer.Status == http.StatusOK {
					logIn(caller)
				}
			}
		}
	}
	for route := range table {
		t.Errorf("%s is listed in testdata/roles, and is no route", route)
	}
}

func fits(answer *apitest.Answer, caller string, allowed []string) bool {
	explained := answer.Value("message") != nil || answer.Header.Get("Content-Type") != "" && len(answer.Body) == 0
	switch {
	case slices.Contains(allowed, "own"):
		return slices.Contains([]int{401, 403, 404}, answer.Status)
	case slices.Contains(allowed, "anyone") || slices.Contains(allowed, caller):
		return !slices.Contains([]int{401, 403, 405}, answer.Status) && answer.Status < 500
	case caller == "nobody" || caller == "a stranger":
		return answer.Status == http.StatusUnauthorized && explained
	}
	return answer.Status == http.StatusForbidden && explained
}
