package web_test

import (
	"bytes"
	"encoding/base64"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// postFiles sends a form with files, given as names and contents.
func (v *visitor) postFiles(path string, fields url.Values, files ...string) *page {
	v.t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	if !fields.Has("csrf") {
		must(0, form.WriteField("csrf", v.csrf()))
	}
	for name := range fields {
		must(0, form.WriteField(name, fields.Get(name)))
	}
	for i := 0; i < len(files); i += 2 {
		must(must(form.CreateFormFile("file", files[i])).Write([]byte(files[i+1])))
	}
	must(0, form.Close())
	return v.do(http.MethodPost, path, form.FormDataContentType(), &body)
}

// importList previews a file and confirms it.
func (v *visitor) importList(home, content string) *page {
	v.t.Helper()
	preview := v.postFiles(home+"/import", nil, "list.csv", content).shows(200, "Nothing is stored yet").escapes()
	return v.post(home+"/import", "previewed", preview.find(`name="previewed" value="([^"]+)"`)).escapes()
}

func TestGatewaysArePreviewedImportedAndExported(t *testing.T) {
	f := start(t)
	v := f.admin
	const fleet = "Identifier;Site\r\ncab-1;<img src=x>\r\n"
	v.postFiles("/gateways/import", nil, "", "").shows(400, "Choose a file.")
	v.postFiles("/gateways/import", url.Values{"csrf": {"stale"}}, "list.csv", fleet).shows(403, "nothing was done")
	v.postFiles("/gateways/import", nil, "list.csv", fleet+"cab-2;\r\ncab-1;Bus\r\n").
		shows(200, "2 faults", "3 The site is required.", `4 "cab-1" is also in line 2.`).lacks("previewed")
	v.postFiles("/gateways/import", nil, "list.csv", fleet).shows(200, "1 to add, 0 to change")
	v.get("/gateways").shows(200, "No gateways yet")

	result := v.importList("/gateways", fleet).shows(200, "1 added, 0 changed", "not shown again")
	file := string(must(base64.StdEncoding.DecodeString(result.find(`href="data:text/csv;base64,([^"]+)"`))))
	_, token, _ := strings.Cut(strings.TrimSpace(file), "identifier,token\ncab-1,")
	if g, err := f.Registry.GatewayByToken(f.ctx, token); err != nil || g.Site != "<img src=x>" {
		t.Errorf("the token in %q gives %v, %v", file, g, err)
	}
	v.postFiles("/gateways/import", nil, "list.csv", v.get("/gateways/csv").html).shows(200, "There is nothing to import")
	v.importList("/devices", "identifier\nband-1\n").shows(200, "The wearables are imported: 1 added", "band-1")
	v.get("/status").shows(200, "admin imported gateways: 1 added, 0 changed.", `admin added the gateway "cab-1".`)
}

func TestAnInvitationSetsTheFirstPasswordOnce(t *testing.T) {
	f := start(t)
	const codeOnSlip = `<code>([a-z2-7-]{23})</code>`
	first := f.admin.importList("/users", "username,active\nkim,\nleft,no\n").shows(200, "2 added", "1 invitation", "Trans.Safe for kim").find(codeOnSlip)
	f.admin.post("/users/invite").shows(409, "Nobody needs an invitation.", "0 need one and 1 have one")
	code := f.admin.post("/users/invite", "renew", "on").shows(200).find(codeOnSlip)

	wearer := f.stranger()
	choose := func(path, code string) *page {
		return wearer.post(path, "code", code, "password", running.Password, "repeated", running.Password)
	}
	wearer.get("/invitation?code="+first).shows(400, "mistyped, used or out of date").lacks("kim")
	for _, bearer := range []string{code, strings.ReplaceAll(code, "-", "")} {
		if _, err := f.Registry.Session(f.ctx, bearer); err == nil {
			t.Error("an invitation counts as a token")
		}
	}
	wearer.get("/invitation?code="+code).shows(200, "Your user name is kim")
	wearer.post("/invitation?code="+code, "password", "short", "repeated", "short").shows(400, "A password needs 8")
	choose("/invitation", strings.ToUpper(strings.ReplaceAll(code, "-", " "))).shows(200, "Your password is set").links("Open the App", "/app/")
	choose("/invitation?code="+code, code).shows(400, "mistyped, used or out of date")
	apitest.New(t, f.URL).Login("kim", running.Password).Get("account").Want(200)
	f.admin.post("/users/invite?name=kim").shows(409, "cannot be invited")

	must(f.Registry.CreateUser(f.ctx, registry.User{Name: "driver@portal", Role: registry.Proband, Origin: "portal"}))
	f.admin.post("/users/invite?name=driver@portal").shows(409, "cannot be invited")

	code = f.admin.post("/users/add", "username", "lee", "role", "proband").shows(200, "The user is added.", "Trans.Safe for lee").find(codeOnSlip)
	f.admin.post("/users/edit?name=lee").shows(200, "Status Inactive")
	f.admin.post("/users/edit?name=lee", "active", "on").shows(200, "Invite")
	choose("/invitation", code).shows(400, "mistyped, used or out of date")
}
