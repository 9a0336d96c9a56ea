package registry

import (
	"context"
	"regexp"

	"github.com/transsafe/transsafe/internal/base/problem"
)

// PhoneGateway is the gateway, and the site, of all phones. With one each, its page would show administrators when a
// wearer works.
const PhoneGateway = "phone-app"

var strapIdentifier = regexp.MustCompile(`^paired-[0-9a-f]{20}$`)

// StrapOf returns the identifier of the device that stands for any strap on a wearer's phone. A browser does not tell
// one strap from another, and a name that the wearer chose could be that of someone else's wearable.
func StrapOf(user *User) string { return "paired-" + HashSecret("strap " + user.Pseudonym)[:20] }

// IsStrap reports whether an identifier is one of StrapOf. Only that wearer can claim the device.
func IsStrap(identifier string) bool { return strapIdentifier.MatchString(identifier) }

var errNoPhoneGateways = problem.New(problem.NotFound, "This installation takes no readings from phones.")

// CheckPhoneGateway fails if phones may not send. It adds their gateway if that is missing.
func (r *Registry) CheckPhoneGateway(ctx context.Context) error {
	installation, err := r.Installation(ctx)
	if err != nil {
		return err
	} else if !installation.PhoneGateways {
		return errNoPhoneGateways
	}
	g, err := r.Gateway(ctx, PhoneGateway)
	if problem.Is(err, problem.NotFound) {
		g, _, err = r.CreateGateway(ctx, Gateway{
			Identifier: PhoneGateway, Kind: KindWearable, Site: PhoneGateway, Description: "All phones that are connected to a strap.",
		})
	}
	if problem.Is(err, problem.Conflict) { // Another request was faster.
		g, err = r.Gateway(ctx, PhoneGateway)
	}
	if err == nil && !g.Active {
		return errNoPhoneGateways
	}
	return err
}

// ClaimStrap gives a wearer the device of StrapOf, and adds it if it is new.
func (r *Registry) ClaimStrap(ctx context.Context, user *User) (*Device, error) {
	identifier := StrapOf(user)
	return Updated(ctx, r, func(ctx context.Context) (*Device, error) {
		err := r.insertDevice(ctx, &Device{Identifier: identifier, Description: "A heart-rate strap on a wearer's phone."})
		if err != nil && !problem.Is(err, problem.Conflict) {
			return nil, err
		}
		if err := r.ClaimDevice(ctx, user.ID, identifier, FirstClaimReach); err != nil {
			return nil, err
		}
		return r.Device(ctx, identifier)
	})
}
