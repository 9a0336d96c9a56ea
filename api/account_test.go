package api_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/oauth2"

	"github.com/transsafe/transsafe/api"
	"github.com/transsafe/transsafe/internal/app/account"
	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

func TestAStockOAuth2ClientLogsIn(t *testing.T) {
	f := start(t)
	f.user("Ada", registry.Proband)
	config := oauth2.Config{ClientID: "phone", Endpoint: oauth2.Endpoint{TokenURL: f.URL + "/api/v1/token"}}
	token := must(config.PasswordCredentialsToken(f.ctx, "ADA", secret))
	response, err := config.Client(f.ctx, token).Get(f.URL + "/api/v1/state")
	if err != nil {
		t.Fatal(err)
	}
	response.Body.Close()
	if response.StatusCode != http.StatusOK || token.Expiry.IsZero() {
		t.Errorf("status %d with the token %+v", response.StatusCode, token)
	}
	_, err = config.PasswordCredentialsToken(f.ctx, "ada", "wrong")
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); !ok || refusal.ErrorCode != "invalid_grant" {
		t.Errorf("a wrong password gave %v, want invalid_grant", err)
	}
	f.Post("token", "grant_type=client_credentials").Want(400).Has("error", "unsupported_grant_type")
	f.Post("token", "grant_type=password&username=ada&password=100%").Want(400).Has("error", "invalid_request")
	f.TryLogin("ada", "").Want(400, "password is required")
}

func TestTokensAreRevokedInEveryInstance(t *testing.T) {
	f := start(t)
	other := f.instance()
	phone, _ := f.user("ada", registry.Proband)
	tablet := f.Login("ada", secret).At(other)
	tablet.Post("logout", nil).Want(200)
	tablet.At(f.URL).Get("account").Want(401)

	tablet = f.Login("ada", secret).At(other)
	if account := phone.Get("account").Has("data/Tokens/0/Current", "true", "data/Tokens/2", "null"); account.Text("data/PreviousLogin") >= account.Text("data/LastLogin") {
		t.Errorf("the logins are out of order: %s", account.Body)
	}
	f.admin.Delete("account/tokens/" + phone.Get("account").Text("data/Tokens/1/Id")).Want(200)
	tablet.Get("account").Want(200)

	phone.Post("password", object{"OldPassword": "wrong", "NewPassword": "another password"}).Want(400).Has("field", "OldPassword")
	phone.Post("password", object{"OldPassword": secret, "NewPassword": "short"}).Want(400).Has("field", "NewPassword")
	renewed := phone.As(phone.Post("password", object{"OldPassword": secret, "NewPassword": "another password"}).Want(200).Text("data/access_token"))
	phone.Get("account").Want(401)
	tablet.Get("account").Want(401)
	renewed.At(other).Get("account").Want(200).Has("data/Notices", "[]")

	f.admin.Patch("admin/users/ada", object{"active": false}).Want(200)
	renewed.At(other).Get("account").Want(401)
	f.TryLogin("ada", secret).Want(400, "incorrect")
	f.TryLogin("ada", "another password").Want(400, "inactive")
}

func TestAProbandIsToldOfAReset(t *testing.T) {
	f := start(t)
	before, _ := f.user("ada", registry.Proband)
	generated := f.admin.Post("admin/users/ada/password", nil).Want(200).Text("generated_password")
	before.Get("state").Want(401)
	app := f.As(f.TryLogin("ada", generated).Want(200).Has("notices/0/Kind", "password_reset").Text("access_token"))
	// Whoever knows the new password cannot make the notice go away.
	app.Post("deletedata", nil).Want(200)
	app = app.As(app.Post("password", object{"OldPassword": generated, "NewPassword": secret}).Want(200).Text("data/access_token"))
	app.Get("state").Has("notices/0/Kind", "password_reset")
	app.Get("notifications").Has("notices/0/Kind", "password_reset")
	app.Get("account").Has("data/Notices/0/Kind", "password_reset")
}

func TestGuessingIsSlowedAlikeForNamesThatExistAndNot(t *testing.T) {
	f := start(t)
	f.user("ada", registry.Proband)
	instances := []string{f.URL, f.instance()}
	for _, name := range []string{"ada", "nobody"} {
		var group sync.WaitGroup
		var checked atomic.Int32
		for i := range 24 {
			group.Go(func() {
				if f.At(instances[i%2]).TryLogin(name, "wrong", "X-Forwarded-For", "192.0.2.1").Status == http.StatusBadRequest {
					checked.Add(1)
				}
			})
		}
		group.Wait()
		// Up to eight guesses can be in their turn at hashing when the tenth is counted.
		if n := checked.Load(); n < 10 || n > 18 {
			t.Errorf("%s: %d of 24 guesses were checked, want about 10", name, n)
		}
		if f.TryLogin(name, secret, "X-Forwarded-For", "192.0.2.1").Want(429).Header.Get("Retry-After") == "" {
			t.Errorf("%s: no Retry-After", name)
		}
	}
	f.TryLogin("ada", secret, "X-Forwarded-For", "192.0.2.2").Want(200)
	if log := f.admin.Get("admin/logs?level=warn").Want(200, `as \"ada\" was refused`, "slowed down", "an unknown user"); strings.Contains(string(log.Body), "nobody") {
		t.Errorf("the log has a name that may be a mistyped password: %s", log.Body)
	}
}

func TestGuessesFromEverywhereDoNotKeepAUserOut(t *testing.T) {
	f := start(t)
	f.user("ada", registry.Proband)
	from := func(address, password string) int {
		return f.TryLogin("ada", password, "X-Forwarded-For", address).Status
	}
	from("198.51.100.7", secret)
	guesses := 0
	for guesses < 70 && from(fmt.Sprint("192.0.2.", guesses), "wrong") == http.StatusBadRequest {
		guesses++
	}
	if guesses < 50 || guesses == 70 {
		t.Fatalf("%d guesses were checked, want about 50", guesses)
	}
	got := fmt.Sprint(from("203.0.113.1", secret), from("198.51.100.7", "wrong"), from("198.51.100.7", secret))
	if got != "429 429 200" {
		t.Errorf("from a new address, then wrong and right from her own: %s, want 429 429 200", got)
	}
}

func TestLoggingInOverAndOverIsSlowed(t *testing.T) {
	f := start(t)
	ada, _ := f.user("ada", registry.Proband)
	f.user("bob", registry.Proband)
	from := func(address, name string) *apitest.Answer {
		return f.TryLogin(name, secret, "X-Forwarded-For", address)
	}
	allowed := func() (logins int) {
		for ; logins < 60; logins++ {
			if answer := from("192.0.2.1", "ada"); answer.Status != http.StatusOK {
				answer.Want(429)
				break
			}
		}
		return logins
	}
	if logins := allowed(); logins < 30 || logins == 60 {
		t.Fatalf("%d logins were allowed, want about 30", logins)
	}
	ada.Post("deletedata", object{}).Want(200)
	if logins := allowed(); logins >= 30 {
		t.Errorf("an erasure allowed %d more logins", logins)
	}
	from("192.0.2.1", "bob").Want(200)
	from("192.0.2.2", "ada").Want(200)
}

// services starts the API and gives what a module gets.
func services(t *testing.T) (f *fixture, s *api.Services) {
	f = start(t, func(c *api.Config) {
		c.Modules = append(c.Modules, func(given *api.Services) rest.Module { s = given; return rest.Module{} })
	})
	return f, s
}

func TestAStaffOnlyLoginNamesProbandsOnlyAfterTheRightPassword(t *testing.T) {
	f, s := services(t)
	f.user("ada", registry.Proband)
	for password, want := range map[string]error{"wrong": account.ErrWrong, secret: account.ErrUseApp} {
		if _, err := s.Accounts.Login(f.ctx, account.Attempt{Name: "ada", Password: password, StaffOnly: true}); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func TestUpstreamIsAskedOnlyAboutNamesWithoutAPassword(t *testing.T) {
	f, s := services(t)
	outsider := must(s.Registry.CreateUser(f.ctx, registry.User{Name: "eve", Role: registry.Analyzer, Origin: "directory"}))
	s.Accounts.Upstream = func(_ context.Context, _, password string) (*registry.User, error) {
		if password == "upstream" {
			return outsider, nil
		}
		return nil, nil
	}
	f.TryLogin("admin", "upstream").Want(400)
	f.TryLogin("eve", "wrong").Want(400)
	f.Login("eve", "upstream").Post("password", object{"OldPassword": "upstream", "NewPassword": secret}).Want(409)
	for verdict, want := range map[bool]error{true: nil, false: account.ErrWrong} {
		if err := s.Accounts.Prove(f.ctx, "new", netip.IPv6Loopback(), func(context.Context) (bool, error) { return verdict, nil }); !errors.Is(err, want) {
			t.Errorf("a proof that is %t gave %v, want %v", verdict, err, want)
		}
	}
}
