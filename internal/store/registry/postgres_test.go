//go:build full

package registry

import (
	"context"
	"fmt"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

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

func TestManyProcessesMigrateAndWriteBehindPgBouncer(t *testing.T) {
	dsn := testenv.PooledDatabase(t)
	// There are more of them than the pooler has connections.
	const processes = 6
	var all errgroup.Group
	for i := range processes {
		all.Go(func() error {
			r, err := Open(t.Context(), dsn)
			if err != nil {
				return err
			}
			defer r.Close()
			return r.RegisterDevices(t.Context(), []string{fmt.Sprint("strap-", i), fmt.Sprint("band-", i)})
		})
	}
	if err := all.Wait(); err != nil {
		t.Fatal(err)
	}
	if devices := must(openAt(t, dsn).Devices(t.Context())); len(devices) != 2*processes {
		t.Errorf("%d devices, want %d", len(devices), 2*processes)
	}
}
