package client

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"
)

// RulesPush is a rule file on its way to a service.
type RulesPush struct {
	// Token is a user's. Without one, User and Password log in for as long as the push takes.
	Token, User, Password string
	Source                []byte
	Note                  string
	// Activate puts the new version into force, from From if that is set.
	Activate bool
	From     string
}

// Push stores the file as a new version. If that worked and activating did not, it gives the version with the error.
func (p RulesPush) Push(ctx context.Context, c *Client) (version int64, err error) {
	token, logOut, err := c.session(ctx, p.Token, p.User, p.Password)
	if err != nil {
		return 0, err
	}
	defer logOut()
	var stored struct{ Version int64 }
	body, _ := json.Marshal(map[string]string{"source": string(p.Source), "note": p.Note}) // Strings always marshal.
	if err := c.post(ctx, "rulesets", token, "application/json", body, &stored); err != nil || !p.Activate {
		return stored.Version, err
	}
	return stored.Version, c.postJSON(ctx, fmt.Sprintf("rulesets/%d/activate", stored.Version), token, map[string]string{"from": p.From})
}

// session gives token if that is set. Otherwise it logs in, until logOut.
func (c *Client) session(ctx context.Context, token, user, password string) (_ string, logOut func(), err error) {
	if token != "" {
		return token, func() {}, nil
	}
	token, err = c.logIn(ctx, user, password)
	return token, func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
		defer cancel()
		_ = c.doOnce(ctx, call{method: http.MethodPost, route: "logout", token: token}) // The token expires in any case.
	}, err
}
