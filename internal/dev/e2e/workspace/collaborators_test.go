package workspace

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/store/registry"
)

func TestCollaboratorsSeeDraftsSamplesAndRunsUntilTheyAreRemoved(t *testing.T) {
	f := start(t, apiOnly)
	owner, friend, third := f.user("owner", registry.Analyzer), f.user("Friend", registry.Analyzer), f.user("third", registry.Analyzer)
	f.user("driver", registry.Proband)
	version := draft(owner, "hr > 100")
	sample, file := upload(owner, "one.csv", pulseFile(70))
	run := "run/" + owner.Post("run", object{"samples": []any{sample}}).Want(202).Text("id")
	trial := "trials/" + owner.Post(version+"/backtest", nil).Want(202).Text("id")
	ended(owner, run).Has("state", "done", "plots", "true")

	sees := func(c *apitest.Client, yes bool) {
		t.Helper()
		hidden, refused, count := 404, 403, 0
		if yes {
			hidden, refused, count = 200, 200, 1
		}
		for _, path := range []string{version, version + "/trials", trial, run, run + "/plots", fmt.Sprintf("sample/%v/files", sample)} {
			c.Get(path).Want(hidden)
		}
		for _, list := range []string{"samples", "files", "runs"} {
			c.Get("user/owner/" + list).Want(refused)
		}
		wantLen(t, c.Get("rulesets"), "rulesets", 1+count)
		wantLen(t, c.Get("sample"), "samples", count)
	}
	sees(owner, true)
	sees(friend, false)
	friend.Post("run", object{"samples": []any{sample}}).Want(404)
	friend.Post(version+"/shadow", nil).Want(404)
	f.admin.Get(version).Want(200)
	f.admin.Get(run + "/plots").Want(404)

	// A wearer is as unknown as nobody, and one bad name adds none.
	for _, name := range []string{"driver", "nobody"} {
		owner.Post("secured/collaborators", object{"users": []string{"friend", name}}).Want(400, "No analyzer or administrator is named")
	}
	wantLen(t, owner.Get("secured/collaborators"), "users", 0)
	owner.Post("secured/collaborators", object{"users": []any{object{"username": "friend", "email": nil}}}).Want(200).Has("users/0/username", "Friend")
	sees(friend, true)
	friend.Delete(fmt.Sprint("sample/", sample)).Want(403)
	friend.Delete(file + "/upload").Want(403)
	friend.Post("file", object{"sample": sample, "name": "x", "size": 1}).Want(403)
	friend.Delete(run).Want(403)
	friend.Post(trial+"/stop", nil).Want(403)

	// What a collaborator runs does not pass the plots on to their own collaborators.
	friend.Post("secured/collaborators", object{"users": []string{"third"}}).Want(200)
	sees(third, false)
	theirs := "run/" + friend.Post("run", object{"samples": []any{sample}}).Want(202).Text("id")
	ended(third, theirs).Has("state", "done", "plots", "false")
	third.Get(theirs + "/plots").Want(403)
	friend.Get(theirs + "/plots").Want(200)
	owner.Get(theirs + "/plots").Want(200)

	wantLen(t, owner.Post("secured/remove-collaborators", object{"users": []string{"FRIEND"}}), "users", 0)
	sees(friend, false)
	friend.Get(theirs + "/plots").Want(403)

	f.admin.Post(version+"/activate", nil).Want(200)
	third.Get(version).Want(200)
	f.admin.Delete("admin/users/owner").Want(204)
	must(0, f.Registry.Tidy(t.Context()))
	if f.rows("chunks") != 0 {
		t.Error("a deleted user's files remain")
	}
}

func TestSearchGivesFiftyAFieldAndNoProband(t *testing.T) {
	f := start(t, apiOnly)
	for i := range 51 {
		must(f.Registry.CreateUser(t.Context(), registry.User{Name: fmt.Sprintf("lab%02d", i), Role: registry.Analyzer}))
	}
	must(f.Registry.CreateUser(t.Context(), registry.User{Name: "mailed", Role: registry.Admin, Email: "x@lab.example.org"}))
	f.user("lab driver", registry.Proband)
	named := f.user("named", registry.Analyzer)
	named.Do("PUT", "secured/user-info", object{"firstname": "Zoë", "lastname": "Labelled"}).Want(200).Has("named/firstname", "Zoë")

	search := func(text string) *apitest.Answer {
		return named.Get("secured/user-search?search=" + url.QueryEscape(text))
	}
	all := search("LAB").Has("truncated", "true")
	if wantLen(t, all, "users", 52); strings.Contains(string(all.Body), "driver") {
		t.Error("a search found a proband")
	}
	wantLen(t, search("lab0").Has("truncated", "false"), "users", 10)
	search("ZOË lab").Has("users/0/username", "named")
	for _, text := range []string{"%", "_", "driver", "' OR 1=1 --"} {
		wantLen(t, search(text), "users", 0)
	}
	search(" ").Want(400, "required")

	info := named.Get("secured/user-info?username=MAILED&username=lab+driver&username=named&username=nobody").Want(200)
	if info.Has("mailed/email", "x@lab.example.org", "named/lastname", "Labelled"); len(info.JSON.(object)) != 2 {
		t.Errorf("user info gave %s", info.Body)
	}
	named.Get("secured/user-info?username=nobody").Want(200, "{}")
}
