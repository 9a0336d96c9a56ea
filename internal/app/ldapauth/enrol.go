package ldapauth

import (
	"cmp"
	"context"
	"embed"
	"errors"
	"net/http"
	"net/netip"
	"slices"
	"unicode/utf8"

	"github.com/transsafe/transsafe/internal/app/account"
	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/base/password"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/listener"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

//go:embed openapi.yaml
var files embed.FS

// code is a refusal as enrolment clients know it.
type code string

func (c code) Error() string { return string(c) }

const (
	ipNotAllowed   code = "IP_NOT_ALLOWED"
	invalidInput   code = "PHYSCIP_INVALID_INPUT"
	directoryAway  code = "LDAPSPECIAL_AUTH_FAILED"
	userInvalid    code = "RUS_USER_INVALID"
	pwInvalid      code = "RUS_PW_INVALID"
	registryAway   code = "PHYSCIP_BIND_FAILED"
	searchFailed   code = "PHYSCIP_SEARCH_FAILED"
	userNotAllowed code = "USER_NOT_ALLOWED"
	alreadyExists  code = "USER_ALREADY_EXISTS"
	addFailed      code = "PHYSCIP_ADD_FAILED"
	changeFailed   code = "PHYSCIP_PW_CHANGE_FAILED"
	tooManyTries   code = "TOO_MANY_TRIES"
)

// Attach lets staff sign in through d, and gives the routes of enrolment. With a nil d, or no group to enrol, they
// answer 404.
func Attach(d *Directory, accounts *account.Service, admin *admin.Service) rest.Module {
	s := service{d, accounts, admin}
	if d.hasStaff() {
		accounts.Upstream = s.signIn
	}
	return rest.Module{OpenAPI: files, Routes: []rest.Route{
		{Pattern: "GET /enrol", Who: rest.Anyone, Handle: s.handle},
		{Pattern: "POST /enrol", Who: rest.Anyone, MaxBody: 16 << 10, Timeout: account.Timeout + timeout, Handle: s.handle},
	}}
}

type answer struct {
	Error   bool   `json:"error"`
	Code    code   `json:"errormsg,omitempty"`
	Message string `json:"message,omitempty"`
}

func (s service) handle(c *rest.Call) error {
	if s.Directory == nil || len(s.flags.EnrolGroup) == 0 {
		return problem.New(problem.NotFound, "Enrolment is switched off.")
	}
	err := s.enrol(c)
	if p := problem.As(err); p != nil && p.Kind == problem.Throttled {
		rest.SetRetryAfter(c.Writer, p)
		return c.JSON(http.StatusTooManyRequests, answer{true, tooManyTries, p.Message})
	}
	refusal, known := errors.AsType[code](err)
	if err != nil && !known {
		refusal = s.fault(c.Ctx, err, registryAway)
	}
	return c.JSON(http.StatusOK, answer{Error: err != nil, Code: refusal})
}

// fault logs an error that is not the client's, for which the client gets only a code.
func (s service) fault(ctx context.Context, err error, as code) code {
	s.admin.Fault(ctx, "POST /enrol", err)
	return as
}

func (s service) enrol(c *rest.Call) error {
	from := listener.Client(c.Request)
	if !slices.ContainsFunc(s.networks, func(network netip.Prefix) bool { return network.Contains(from) }) {
		return ipNotAllowed
	}
	action := c.Request.URL.Query().Get("action")
	if action == "ipcheck" {
		return nil
	}
	// email and lang are taken and dropped: a wearer has neither.
	var name, proof, chosen string
	f := c.Fields()
	f.Text("rususer", &name)
	f.Text("ruspw", &proof)
	f.Text("password", &chosen)
	apply, changes := map[string]func(context.Context, string, string) error{"createuser": s.create, "set_password": s.reset}[action]
	length := utf8.RuneCountInString(chosen)
	if f.Err() != nil || name == "" || proof == "" || c.Request.Method != http.MethodPost ||
		!changes && action != "checkuser" || changes && (length < password.MinLength || length > password.MaxLength) {
		return invalidInput
	}
	p, err := s.identify(c.Ctx, name, proof, from)
	if err != nil || !changes {
		return err
	} else if len(p.groups) == 0 {
		return userNotAllowed
	}
	hash, err := password.Hash(c.Ctx, chosen)
	if problem.Is(err, problem.Invalid) {
		return invalidInput
	} else if err != nil {
		return err
	}
	return apply(c.Ctx, p.name, hash)
}

// identify asks the directory, within the limits of a login and against the same counts.
func (s service) identify(ctx context.Context, name, proof string, from netip.Addr) (p *person, err error) {
	wrong := pwInvalid
	err = s.accounts.Prove(ctx, name, from, func(ctx context.Context) (_ bool, err error) {
		switch p, err = s.prove(ctx, name, proof, s.flags.EnrolGroup...); {
		case errors.Is(err, errNoUser):
			wrong = userInvalid
		case err != nil && !errors.Is(err, errPassword):
			return false, s.fault(ctx, err, directoryAway)
		}
		return err == nil, nil
	})
	if errors.Is(err, account.ErrWrong) {
		return nil, wrong
	}
	return p, err
}

func (s service) create(ctx context.Context, name, hash string) error {
	err := s.admin.Audited(ctx, actor, func(ctx context.Context) (admin.Change, error) {
		user, err := s.admin.Registry.CreateUser(ctx, registry.User{Name: name, Role: registry.Proband, Origin: origin, PasswordHash: hash})
		return admin.Change{Text: "let %s enrol", User: user}, err
	})
	if problem.Is(err, problem.Conflict) {
		return alreadyExists
	} else if err != nil {
		return s.fault(ctx, err, addFailed)
	}
	return nil
}

// reset is for enrolled wearers only. Someone of the same name whom an administrator added may be another person. The
// wearer is told of it as of any reset, since whoever runs the directory could have done it.
func (s service) reset(ctx context.Context, name, hash string) error {
	err := s.admin.Audited(ctx, actor, func(ctx context.Context) (admin.Change, error) {
		user, err := s.admin.Registry.User(ctx, name)
		if problem.Is(err, problem.NotFound) || err == nil && (user.Origin != origin || user.Role != registry.Proband || !user.Active) {
			return admin.Change{}, changeFailed
		} else if err != nil {
			return admin.Change{}, errors.Join(searchFailed, err)
		}
		return admin.Change{Text: "let %s set a new password", User: user}, s.admin.Registry.ResetPassword(ctx, user.ID, hash)
	})
	refusal, _ := errors.AsType[code](err)
	if err == nil || refusal == changeFailed {
		return err
	}
	return s.fault(ctx, err, cmp.Or(refusal, changeFailed))
}
