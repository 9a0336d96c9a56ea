//go:build full

package workspace

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/transsafe/transsafe/internal/app/account"
	"github.com/transsafe/transsafe/internal/app/ldapauth"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/internal/store/registry"
)

const base = "dc=example,dc=org"

// hostile are names that would match a user, or break the search, if they went into a filter as they are.
var hostile = []string{"*", "dri*", "bos*", "boss)(uid=*", "*)(|(uid=*", `\62oss`, `\64river`, "boss\x00", "night  driver", " driver"}

func withDirectory(slapd *testenv.Slapd) func(*service.Config) {
	return func(c *service.Config) {
		c.HTTP.TrustedProxy = []string{"127.0.0.1"}
		c.Directory = ldapauth.Flags{
			LDAPURL: slapd.URL, LDAPCA: slapd.Certificates.CA, LDAPBindDN: "cn=reader," + base, LDAPBindPassword: "reader at work", LDAPBase: base,
			LDAPUserAttribute: "uid", LDAPAdminGroup: "cn=admins," + base, LDAPAnalyzerGroup: "cn=analyzers," + base,
			EnrolGroup: []string{"cn=drivers," + base}, EnrolNetwork: []string{"127.0.0.0/8"},
		}
	}
}

func asRoot(t *testing.T, slapd *testenv.Slapd) *ldap.Conn {
	conn := must(ldap.DialURL(slapd.URL, ldap.DialWithTLSConfig(slapd.Certificates.Client())))
	t.Cleanup(func() { conn.Close() })
	must(0, conn.Bind("cn=root,"+base, "the directory's own password"))
	return conn
}

func leave(conn *ldap.Conn, name, group, attribute string) {
	change := ldap.NewModifyRequest(group+","+base, nil)
	change.Delete(attribute, []string{"uid=" + name + "," + base})
	must(0, conn.Modify(change))
}

func TestNestedAndPrimaryGroupsCountAndWhoeverLeavesIsLoggedOut(t *testing.T) {
	slapd := testenv.StartSlapd(t)
	f := start(t, apiOnly, withDirectory(slapd))
	staff := map[string]*apitest.Client{}
	for name, role := range map[string]string{"student": "analyzer", "intern": "analyzer", "researcher": "analyzer", "boss": "admin"} {
		staff[name] = f.nobody.As(f.nobody.TryLogin(name, name+" at work").Want(200).Has("role", role).Text("access_token"))
	}
	f.nobody.TryLogin("guest", "guest at work").Want(400)
	staff["deleted"] = f.as(must(f.Registry.CreateUser(t.Context(), registry.User{Name: "deleted", Role: registry.Analyzer, Origin: account.OriginDirectory})))
	stay := []*apitest.Client{staff["researcher"], f.admin, f.user("local", registry.Analyzer)}
	delete(staff, "researcher")

	conn := asRoot(t, slapd)
	leave(conn, "student", "cn=team", "member")
	leave(conn, "boss", "cn=admins", "uniqueMember")
	disable := ldap.NewModifyRequest("uid=intern,"+base, nil)
	disable.Replace("userAccountControl", []string{"514"})
	must(0, conn.Modify(disable))
	// A process checks at its start, and then every minute.
	f.Another(t)
	testenv.Eventually(t, func() error {
		for name, client := range staff {
			if status := client.Get("rulesets").Status; status != 401 {
				return fmt.Errorf("%s gets %d", name, status)
			}
		}
		return nil
	})
	f.admin.Get("admin/logs").Want(200, "no longer has that role")

	slapd.Stop()
	unaided := f.Another(t)
	testenv.Eventually(t, func() error {
		if !strings.Contains(unaided.Log.String(), "connection refused") {
			return errors.New("the directory's absence is not reported")
		}
		return nil
	})
	for _, client := range stay {
		client.Get("rulesets").Want(200)
	}
}

func TestStaffSignInWithTheRoleOfTheirGroup(t *testing.T) {
	slapd := testenv.StartSlapd(t)
	f := start(t, apiOnly, withDirectory(slapd))
	f.nobody.TryLogin("BOSS", "boss at work").Want(200).Has("role", "admin")
	researcher := f.nobody.Login("researcher", "researcher at work")
	researcher.Get("secured/user-info?username=researcher&username=boss").
		Has("researcher/email", "researcher@example.org", "researcher/institution", "Laboratory", "boss/username", "boss")
	researcher.Get("admin/users").Want(403)

	// The clerk is in no group, the driver is not staff, and "admin" is an account of the installation's own.
	for _, name := range []string{"clerk", "driver", "admin", "nobody"} {
		f.nobody.TryLogin(name, name+" at work").Want(400, "incorrect")
	}
	for _, name := range hostile {
		f.nobody.TryLogin(name, "boss at work").Want(400)
	}
	for _, password := range []string{"", " ", "\x00", "*", "boss at work\x00"} {
		f.nobody.TryLogin("boss", password).Want(400)
	}

	conn := asRoot(t, slapd)
	leave := func(group, attribute string) { leave(conn, "boss", group, attribute) }
	leave("cn=admins", "uniqueMember")
	boss := f.nobody.As(f.nobody.TryLogin("boss", "boss at work").Want(200).Has("role", "analyzer").Text("access_token"))
	leave("cn=analyzers", "member")
	f.nobody.TryLogin("boss", "boss at work").Want(400)
	f.admin.Patch("admin/users/boss", object{"active": false}).Want(200)
	boss.Get("rulesets").Want(401)

	another := func(adjust func(*ldapauth.Flags)) *apitest.Client {
		return f.nobody.At(f.Another(t, func(c *service.Config) { adjust(&c.Directory) }).URL)
	}
	startTLS := another(func(d *ldapauth.Flags) { d.LDAPURL, d.EnrolGroup, d.EnrolNetwork = slapd.StartTLSURL, nil, nil })
	startTLS.TryLogin("researcher", "researcher at work").Want(200)
	startTLS.Post("enrol?action=ipcheck", nil).Want(404)
	for _, address := range []string{slapd.URL, slapd.StartTLSURL} {
		distrustful := another(func(d *ldapauth.Flags) { d.LDAPURL, d.LDAPCA = address, testenv.NewCertificates(t).CA })
		distrustful.TryLogin("researcher", "researcher at work").Want(503, "directory is not available")
	}
	f.admin.Patch("admin/users/researcher", object{"active": false}).Want(200)
	f.nobody.TryLogin("researcher", "researcher at work").Want(400, "inactive")
}

func TestWearersEnrolAndResetWithTheirWorkAccount(t *testing.T) {
	slapd := testenv.StartSlapd(t)
	f := start(t, apiOnly, withDirectory(slapd))
	try := func(action, name, proof, password string, header ...string) *apitest.Answer {
		t.Helper()
		form := url.Values{"rususer": {name}, "ruspw": {proof}, "password": {password}, "email": {"private@example.org"}, "lang": {"de"}}
		return f.nobody.Do("POST", "enrol?action="+action, form, header...)
	}
	gives := func(code string, a *apitest.Answer) {
		t.Helper()
		want := `{"error":true,"errormsg":"` + code + `"}`
		if code == "" {
			want = `{"error":false}`
		}
		a.Want(200, want)
	}
	const proof, first, next = "driver at work", "my first password", "my next password"
	gives("", f.nobody.Get("enrol?action=ipcheck"))
	for _, action := range []string{"ipcheck", "checkuser", "createuser", "set_password"} {
		gives("IP_NOT_ALLOWED", try(action, "driver", proof, first, "X-Forwarded-For", "192.0.2.1"))
	}
	gives("", try("checkuser", "driver", proof, ""))
	gives("RUS_PW_INVALID", try("checkuser", "driver", "wrong", ""))
	gives("RUS_PW_INVALID", try("createuser", "driver", "\x00", first))
	gives("PHYSCIP_INVALID_INPUT", try("createuser", "driver", "", first))
	gives("PHYSCIP_INVALID_INPUT", try("createuser", "driver", proof, "short"))
	gives("PHYSCIP_INVALID_INPUT", try("delete", "driver", proof, first))
	for _, name := range append([]string{"nobody"}, hostile...) {
		gives("RUS_USER_INVALID", try("createuser", name, proof, first))
	}
	gives("USER_NOT_ALLOWED", try("createuser", "clerk", "clerk at work", first))
	gives("PHYSCIP_PW_CHANGE_FAILED", try("set_password", "driver", proof, first))

	gives("", try("createuser", "Driver", proof, first))
	gives("USER_ALREADY_EXISTS", try("createuser", "driver", proof, next))
	wearer := f.nobody.Login("driver", first)
	wearer.Get("account").Want(200, `"UserName":"driver"`, `"Role":"proband"`)
	f.nobody.TryLogin("driver", proof).Want(400)
	gives("", try("set_password", "driver", proof, next))
	wearer.Get("account").Want(401)
	f.nobody.TryLogin("driver", next).Want(200, "with your work account")

	// The directory has no say over the accounts of namesakes.
	f.user("night driver", registry.Proband)
	for _, name := range []string{"admin", "night driver"} {
		gives("USER_ALREADY_EXISTS", try("createuser", name, name+" at work", first))
		gives("PHYSCIP_PW_CHANGE_FAILED", try("set_password", name, name+" at work", first))
	}

	for tries := 0; try("checkuser", "clerk", "a guess", "").Status != 429; tries++ {
		if tries > 30 {
			t.Fatal("guessing is not slowed down")
		}
	}
	try("checkuser", "clerk", "clerk at work", "").Want(429, "TOO_MANY_TRIES")
	f.nobody.TryLogin("clerk", "clerk at work").Want(429)

	slapd.Stop()
	gives("LDAPSPECIAL_AUTH_FAILED", try("checkuser", "driver", proof, ""))
	f.nobody.TryLogin("driver", next).Want(200)
	stored := string(f.admin.Get("admin/users").Body) + string(f.admin.Get("admin/logs").Want(200, "connection refused").Body) + f.Log.String()
	for _, secret := range []string{"at work", first, next, "private@"} {
		if strings.Contains(stored, secret) {
			t.Errorf("%q is stored or logged", secret)
		}
	}
}
