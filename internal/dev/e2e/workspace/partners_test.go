package workspace

import (
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/store/registry"
)

func TestAPartnerActsOnItsOwnUsersOnlyAndIsSeenDoingSo(t *testing.T) {
	f := start(t, apiOnly)
	const fleet = "the-fleet's-token"
	as := func(token, method, path string, body any) *apitest.Answer {
		t.Helper()
		return f.nobody.Do(method, path, body, "X-Server-Token", token)
	}
	f.admin.Post("server", object{"id": "s1", "name": "fleet", "token": fleet}).Want(200)
	rival := f.admin.Post("server", object{"id": "s2", "name": "rival"}).Want(200).Text("token")
	for want, body := range map[string]object{
		"id is already":    {"id": "s1", "name": "new"},
		"name is already":  {"id": "s3", "name": "FLEET"},
		"token is already": {"id": "s3", "name": "new", "token": fleet},
		"12 to 256":        {"id": "s3", "name": "new", "token": "short"},
		"nor be":           {"id": "s3", "name": "login"},
	} {
		f.admin.Post("server", body).Want(400, want)
	}

	as("not a server's token", "POST", "user", object{"id": "d1"}).Want(401)
	as(fleet, "POST", "user", object{"id": "d1", "name": "A Real Name", "email": "real@example.org"}).Want(200).Has("username", "d1@fleet")
	as(fleet, "POST", "user", object{"id": "D1"}).Want(400, "already in use")
	as(fleet, "POST", "user", object{"id": "d2", "role": "admin"}).Want(400, "not known")
	as(fleet, "POST", "user", object{"name": "no id"}).Want(400, "id is required")
	f.admin.Get("server/s1/users").Want(200).Has("users/0/id", "d1")
	wantLen(t, f.admin.Get("server/s2/users"), "users", 0)
	stored := string(f.admin.Get("admin/users").Body) + string(f.admin.Get("admin/logs").Body) + f.Log.String()
	for _, text := range []string{"Real Name", "real@", fleet, rival} {
		if strings.Contains(stored, text) {
			t.Errorf("%q is stored or logged", text)
		}
	}

	f.user("namesake@fleet", registry.Proband)
	for token, ids := range map[string][]string{fleet: {"namesake", "admin"}, rival: {"d1", "d1@fleet"}} {
		for _, id := range ids {
			as(token, "POST", "user/"+id+"/access", nil).Want(404)
			as(token, "GET", "user/"+id+"/access", nil).Want(404)
		}
	}
	as(fleet, "POST", "user/d1/access", object{"duration": 0}).Want(400, "1 to 365")
	issue := func(body any, days int) *apitest.Client {
		t.Helper()
		a := as(fleet, "POST", "user/d1/access", body).Want(200).Has("user", "d1")
		if left := time.Until(must(time.Parse(time.RFC3339, a.Text("expiresAt")))); left.Round(time.Hour) != time.Duration(days)*24*time.Hour {
			t.Errorf("a token for %d days lasts %v", days, left)
		}
		return f.nobody.As(a.Text("authToken"))
	}
	wearer, hidden := issue(nil, 1), issue(object{"duration": 30}, 30)
	wearer.Get("stressdata").Want(200)
	wearer.Get("account").Want(200, `"Issuer":"fleet"`)
	hidden.Post("logout", nil).Want(200)
	wearer.Get("account/access").Has("tokens/0/server", "fleet", "tokens/0/valid", "false", "tokens/1/valid", "true")
	wantLen(t, as(fleet, "GET", "user/d1/access", nil), "tokens", 2)

	f.admin.Delete("server/s1").Want(204)
	wearer.Get("stressdata").Want(401)
	as(fleet, "POST", "user/d1/access", nil).Want(401)
	// A newcomer with the old name does not inherit the users. The old id and name do.
	heir := f.admin.Post("server", object{"id": "s4", "name": "fleet"}).Want(200).Text("token")
	as(heir, "POST", "user/d1/access", nil).Want(404)
	f.admin.Delete("server/s4").Want(204)
	f.admin.Post("server", object{"id": "s1", "name": "renamed"}).Want(400, "old name")
	f.admin.Post("server", object{"id": "s1", "name": "fleet", "token": fleet}).Want(200)

	if issue(nil, 1).Post("deletedata", nil).Want(200); f.rows("partner_grants") != 0 {
		t.Error("grants outlive an erasure")
	}
	f.admin.Patch("admin/users/d1@fleet", object{"active": false}).Want(200)
	as(fleet, "POST", "user/d1/access", nil).Want(403, "inactive")

	for tries := 0; as("a guess", "POST", "user", nil).Status != 429; tries++ {
		if tries > 200 {
			t.Fatal("guessing a server's token is not slowed down")
		}
	}
	f.nobody.Post("enrol?action=ipcheck", nil).Want(404, "switched off")
}
