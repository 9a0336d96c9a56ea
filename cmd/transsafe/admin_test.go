package main

import (
	"net"
	"path/filepath"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/rules"
)

// administer runs a command line with some input, expects an exit code and a text, and gives the standard output.
func administer(t *testing.T, input string, code int, text string, args ...string) string {
	t.Helper()
	var out, errs strings.Builder
	got := run(t.Context(), args, &console{in: strings.NewReader(input), out: &out, err: &errs})
	if got != code || !strings.Contains(out.String()+errs.String(), text) {
		t.Fatalf("%q: exit code %d, want %d and %q\n%s%s", args, got, code, text, &out, &errs)
	}
	return out.String()
}

func TestSendersAreToldWhereTheirReadingsWent(t *testing.T) {
	dir := t.TempDir()
	service := running.Serve(t, "--data", dir).Ready()
	admin := apitest.New(t, service.URL).Login("admin", running.AdminPassword)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	closed := listener.Addr().String()
	listener.Close()

	simulate := []string{"simulate", "--url", service.URL, "--admin-password", running.AdminPassword, "--wearers", "1", "--past", "5s", "--kafka"}
	administer(t, "", 1, "Kafka for gateways", append(simulate, closed)...)
	admin.Get("admin/users/sim-wearer-1").Want(404)
	administer(t, "", 0, "Sending to Kafka at "+service.Broker, append(simulate, service.Broker)...)
	admin.Get("admin/users/sim-wearer-1").Want(200)

	file := filepath.Join(t.TempDir(), "rr.txt")
	saveAs(t, file, "800\n810\n")
	send := []string{"send", file, "--gateway", "unknown", "--device", "d"}
	administer(t, "", 1, "Kafka for gateways", append(send, "--kafka", closed)...)
	administer(t, "", 0, "Refused readings", append(send, "--kafka", service.Broker)...)
	administer(t, "", 1, "not a gateway's token", append(send, "--url", service.URL, "--token", "wrong")...)
}

func TestUsersAndRulesAreAdministeredWhileTheServiceRuns(t *testing.T) {
	dir := t.TempDir()
	administer(t, "", 1, "no registry was found", "user", "list", "--data", dir)
	service := running.Serve(t, "--data", dir).Ready()
	client := apitest.New(t, service.URL)
	before := client.Login("admin", running.AdminPassword)

	generated := strings.TrimSpace(administer(t, "", 0, "shown this once", "user", "--data", dir, "reset-password", "admin"))
	before.Get("admin/users").Want(401)
	admin := client.Login("admin", generated)
	admin.Get("admin/logs").Want(200, "The command line reset the password of")
	administer(t, "", 1, "no such user", "user", "reset-password", "nobody", "--data", dir)
	administer(t, "", 1, "no password came", "user", "reset-password", "admin", "--password-stdin", "--data", dir)
	administer(t, "\uFEFF her password \r\n", 0, "", "user", "add", "ana", "--role", "analyzer", "--password-stdin", "--data", dir)
	administer(t, "", 0, "ana    analyzer", "user", "list", "--data", dir)

	file := filepath.Join(dir, "rules.yaml")
	saveAs(t, file, string(rules.DefaultSource()))
	push := []string{"rules", "push", file, "--url", service.URL}
	administer(t, " her password \n", 0, "Version 2 is stored as a draft", append(push, "--user", "ana", "--note", "A try.")...)
	administer(t, " her password \n", 1, "only for administrators", append(push, "--user", "ana", "--activate")...)
	administer(t, "wrong\n", 1, "incorrect", push...)
	t.Setenv("TRANSSAFE_ADMIN_PASSWORD", generated)
	administer(t, "", 1, "no password came", append(push, "--user", "ana")...)
	administer(t, "", 0, "Version 4 is active", append(push, "--token", admin.Token, "--activate")...)
	admin.Get("rulesets").Has("active", "4", "rulesets/2/author", "ana", "rulesets/2/note", "A try.")
	client.Login("ana", " her password ").Get("account").Has("data/Tokens/1", "null")
	administer(t, "", 0, "Version 5 is stored as a draft", push...)
	saveAs(t, file, "name: x\nwindow: soon\n")
	administer(t, "", 1, "rules.yaml:2:", push...)
}
