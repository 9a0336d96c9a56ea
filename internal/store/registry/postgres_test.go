//go:build full

package registry

import (
	"context"
	"testing"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/dev/testenv"
)

func TestAFrozenWriterLosesItsTurnAndItsChange(t *testing.T) {
	dsn := testenv.PostgresDatabase(t)
	frozen, other := openAt(t, dsn), openAt(t, dsn)
	patience, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	err := frozen.Update(t.Context(), func(ctx context.Context) error {
		must(frozen.CreateDevice(ctx, Device{Identifier: "lost"}))
		// This returns only once PostgreSQL has ended the transaction around it.
		other.ok(fails(other.CreateDevice(patience, Device{Identifier: "kept"})))
		return nil
	})
	frozen.refused(problem.Unavailable, err)
	frozen.ok(frozen.RegisterDevices(t.Context(), []string{"after"}))
	if devices := must(frozen.Devices(t.Context())); len(devices) != 2 || devices[0].Identifier != "kept" {
		t.Errorf("devices: %+v, want kept and after", devices)
	}
}
