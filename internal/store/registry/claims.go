package registry

import (
	"context"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
)

// FirstClaimReach is how far back a device's very first claim reaches.
const FirstClaimReach = 24 * time.Hour

// maxHeldDevices is how many devices a wearer can hold at once.
const maxHeldDevices = 16

// Claim is a span of time in which a device's readings belong to one person: from From up to, and not including,
// Until. Until is zero while they hold the device.
type Claim struct {
	Device      string
	Pseudonym   string
	From, Until time.Time
}

func (c *Claim) columns() []any { return []any{&c.Device, &c.Pseudonym, &c.From, &c.Until} }

// ClaimsOfUser lists a wearer's claims, oldest first.
func (r *Registry) ClaimsOfUser(ctx context.Context, userID int64) ([]Claim, error) {
	return Select(ctx, r, (*Claim).columns, query("claimsOfUser"), userID)
}

// ClaimsOfDevice lists a device's claims, oldest first.
func (r *Registry) ClaimsOfDevice(ctx context.Context, deviceID int64) ([]Claim, error) {
	return Select(ctx, r, (*Claim).columns, query("claimsOfDevice"), deviceID)
}

// ClaimDevice gives a free device to a wearer, from now on. If it is the device's very first claim, it reaches back
// by reach, which is FirstClaimReach for a claim made in the app. Claiming a device again changes nothing.
func (r *Registry) ClaimDevice(ctx context.Context, userID int64, identifier string, reach time.Duration) error {
	return r.Update(ctx, func(ctx context.Context) error {
		d, err := r.Device(ctx, identifier)
		if err != nil || d.HolderID == userID {
			return err
		}
		if err := r.checkClaim(ctx, userID, d); err != nil {
			return err
		}
		freeSince, err := r.Number(ctx, query("deviceFreeSince"), d.ID, d.Identifier)
		if err != nil {
			return err
		}
		// Another process, with a clock that is ahead, may have ended the last claim.
		from := time.UnixMicro(max(r.now().UnixMicro(), freeSince))
		if freeSince == 0 {
			from = from.Add(-reach)
		}
		id, err := r.NextID(ctx, "claims")
		if err != nil {
			return err
		}
		return r.reroute(ctx, "insertClaim", id, d.ID, userID, from)
	})
}

func (r *Registry) checkClaim(ctx context.Context, userID int64, d *Device) error {
	user, err := r.UserByID(ctx, userID)
	if err != nil {
		return err
	}
	held, err := r.DevicesOf(ctx, userID)
	switch {
	case err != nil:
		return err
	case user.Role != Proband || !user.Active:
		return problem.New(problem.Forbidden, "Only an active wearer can claim a device.")
	case !d.Active:
		return problem.New(problem.Conflict, "The device %q is out of use.", d.Identifier)
	case IsStrap(d.Identifier) && d.Identifier != StrapOf(user):
		return problem.New(problem.Forbidden, "The device %q stands for the strap on another wearer's phone.", d.Identifier)
	case d.HolderID != 0:
		return problem.New(problem.Conflict, "Someone else holds the device %q.", d.Identifier)
	case len(held) >= maxHeldDevices:
		return problem.New(problem.Conflict, "You hold %d devices already. Give one back first.", len(held))
	}
	return nil
}

// ReleaseDevice ends a wearer's claim on a device.
func (r *Registry) ReleaseDevice(ctx context.Context, userID int64, identifier string) error {
	return r.Update(ctx, func(ctx context.Context) error {
		d, err := r.Device(ctx, identifier)
		if err != nil {
			return err
		}
		if d.HolderID != userID {
			return problem.New(problem.NotFound, "You do not hold the device %q.", identifier)
		}
		return r.endClaims(ctx, "endClaimOfDevice", d.ID)
	})
}

func (r *Registry) endClaims(ctx context.Context, statement string, id int64) error {
	ended, err := r.Affect(ctx, query(statement), id, r.now())
	if err != nil || ended == 0 {
		return err
	}
	return r.raiseRevision(ctx)
}

// fence keeps the readings of claims that are about to be deleted from ever getting another owner. A fence stands at
// the claim's end and not at the present, so that it costs a later holder nothing.
func (r *Registry) fence(ctx context.Context, claims []Claim) error {
	return r.execEach(ctx, query("raiseFence"), len(claims), func(i int) []any {
		if claims[i].Until.IsZero() {
			return []any{claims[i].Device, r.now()}
		}
		return []any{claims[i].Device, claims[i].Until}
	})
}
