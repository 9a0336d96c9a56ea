package uplink

import (
	"context"
	"encoding/json"
	"fmt"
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
	token := p.Token
	if token == "" {
		if token, err = c.logIn(ctx, p.User, p.Password); err != nil {
			return 0, err
		}
		defer func() {
			ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
			defer cancel()
			_ = c.postOnce(ctx, "logout", token, "application/json", nil, nil) // The token expires in any case.
		}()
	}
	var stored struct{ Version int64 }
	body, _ := json.Marshal(map[string]string{"source": string(p.Source), "note": p.Note}) // Strings always marshal.
	if err := c.post(ctx, "rulesets", token, "application/json", body, &stored); err != nil || !p.Activate {
		return stored.Version, err
	}
	return stored.Version, c.postJSON(ctx, fmt.Sprintf("rulesets/%d/activate", stored.Version), token, map[string]string{"from": p.From})
}
