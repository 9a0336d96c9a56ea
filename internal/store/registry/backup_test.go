package registry

import (
	"context"
	"path/filepath"
	"testing"
	"time"
)

func TestACopyIsOfTheMomentInWhichWritersWait(t *testing.T) {
	from, to := filepath.Join(t.TempDir(), "a registry?.db"), filepath.Join(t.TempDir(), "copy.db")
	f := openAt(t, from)
	f.user("before", Proband)
	// Enough for the copying to take several steps, beside the writer that has waited.
	must(f.AddRuleset(f.ctx, Ruleset{Name: "large", Source: []byte("name: large"), Author: FirstAdmin}))
	f.ok(f.Exec(f.ctx, "UPDATE rulesets SET source = zeroblob(20000000) WHERE name = 'large'"))
	written := make(chan error, 1)
	f.ok(Copy(f.ctx, from, to, func() error {
		go func() {
			written <- f.Update(f.ctx, func(ctx context.Context) error {
				_, err := f.CreateUser(ctx, User{Name: "after", Role: Proband})
				return err
			})
		}()
		time.Sleep(200 * time.Millisecond)
		if len(written) > 0 {
			t.Error("a writer did not wait")
		}
		return nil
	}))
	f.ok(<-written)
	copied := openAt(t, to)
	if users := must(copied.Users(f.ctx)); len(users) != 2 || users[1].Name != "before" {
		t.Errorf("the copy has the users %v", users)
	}
}
