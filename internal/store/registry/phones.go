package registry

import (
	"cmp"
	"context"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
)

// maxPhones is how many phones a wearer can register. A further one replaces the oldest.
const maxPhones = 10

// Phone is a device that a wearer runs the app on.
type Phone struct {
	Identifier, Name, Platform string
	Registered                 time.Time
}

// Phones lists a wearer's phones, oldest first.
func (r *Registry) Phones(ctx context.Context, userID int64) ([]Phone, error) {
	columns := func(p *Phone) []any { return []any{&p.Identifier, &p.Name, &p.Platform, &p.Registered} }
	return Select(ctx, r, columns, query("phones"), userID)
}

// RegisterPhone adds a phone, or renews the one with that identifier.
func (r *Registry) RegisterPhone(ctx context.Context, userID int64, p Phone) error {
	err := cmp.Or(CheckName("PhoneIdentifier", p.Identifier), CheckLine("Name", p.Name), CheckLine("Platform", p.Platform))
	if err != nil {
		return err
	}
	return r.Update(ctx, func(ctx context.Context) error {
		return cmp.Or(
			r.Exec(ctx, query("putPhone"), userID, p.Identifier, p.Name, p.Platform, r.now()),
			r.Exec(ctx, query("trimPhones"), userID, maxPhones),
		)
	})
}

// DeletePhone forgets one of a wearer's phones.
func (r *Registry) DeletePhone(ctx context.Context, userID int64, identifier string) error {
	n, err := r.Affect(ctx, query("deletePhone"), userID, identifier)
	if err == nil && n == 0 {
		return problem.New(problem.NotFound, "There is no such phone.")
	}
	return err
}
