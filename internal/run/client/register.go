package client

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/transsafe/transsafe/internal/offline/simulate"
)

// Registration adds a simulated crew to a service, as an administrator and the wearers themselves would.
type Registration struct {
	Admin, AdminPassword string
	// Password is that of every wearer who is added.
	Password string
	// Progress is told how many gateways and wearers are done.
	Progress func(done, total int64)
}

// Register adds the crew's gateways and wearers, and has each new wearer claim their device. What exists from
// an earlier run is left as it is. It gives the number of wearers added.
func (r Registration) Register(ctx context.Context, client *Client, crew *simulate.Crew) (added int, err error) {
	admin, err := client.logIn(ctx, r.Admin, r.AdminPassword)
	if err != nil {
		return 0, fmt.Errorf("logging in as %s: %w", r.Admin, err)
	}
	var done, probands atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(2) // The service hashes two passwords for each proband, and should stay responsive.
	do := func(name string, task func() error) {
		group.Go(func() error {
			if err := task(); err != nil {
				return fmt.Errorf("registering %s: %w", name, err)
			}
			if r.Progress != nil {
				r.Progress(done.Add(1), int64(len(crew.Gateways)+len(crew.Wearers)))
			}
			return nil
		})
	}
	for _, g := range crew.Gateways {
		do(g.Gateway, func() error {
			fields := map[string]string{"identifier": g.Gateway, "kind": "wearable", "site": g.Site, "group": g.Group}
			if g.Environmental {
				fields["kind"] = "environmental"
			}
			if err := client.postJSON(ctx, "admin/gateways", admin, fields); !hasStatus(err, http.StatusConflict) {
				return err
			}
			return nil
		})
	}
	for _, w := range crew.Wearers {
		do(w.Name, func() error {
			isNew, err := r.addWearer(ctx, client, admin, w)
			if isNew {
				probands.Add(1)
			}
			return err
		})
	}
	err = group.Wait()
	return int(probands.Load()), err
}

func (r Registration) addWearer(ctx context.Context, client *Client, admin string, w simulate.Wearer) (isNew bool, err error) {
	err = client.postJSON(ctx, "admin/devices", admin, map[string]string{"identifier": w.Device})
	if err != nil && !hasStatus(err, http.StatusConflict) {
		return false, err
	}
	// An interruption must not leave a wearer without their claim, since the next run passes them over.
	ctx = context.WithoutCancel(ctx)
	err = client.postJSON(ctx, "admin/users", admin, map[string]string{"username": w.Name, "password": r.Password, "role": "proband"})
	if hasStatus(err, http.StatusConflict) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	token, err := client.logIn(ctx, w.Name, r.Password)
	if err != nil {
		return true, err
	}
	return true, client.postJSON(ctx, "device", token, map[string]string{"DeviceIdentifier": w.Device})
}

func (c *Client) postJSON(ctx context.Context, route, token string, fields map[string]string) error {
	body, _ := json.Marshal(fields) // Strings always marshal.
	return c.post(ctx, route, token, "application/json", body, nil)
}

func (c *Client) logIn(ctx context.Context, user, password string) (string, error) {
	var answer struct {
		Token string `json:"access_token"`
	}
	form := url.Values{"grant_type": {"password"}, "username": {user}, "password": {password}}
	err := c.post(ctx, "token", "", "application/x-www-form-urlencoded", []byte(form.Encode()), &answer)
	return answer.Token, err
}
