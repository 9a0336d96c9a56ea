package running

import (
	"fmt"
	"slices"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
)

// Collect is Span for a test that sends the readings in another order.
func (c *Crew) Collect(from, to detection.Time) (packets []detection.Packet) {
	c.t.Helper()
	if err := c.Span(from, to)(func(p *detection.Packet) error {
		packets = append(packets, *p)
		packets[len(packets)-1].Values = slices.Clone(p.Values)
		return nil
	}); err != nil {
		c.t.Fatal(err)
	}
	return packets
}

// Each gives packets to Client.Publish.
func Each(packets []detection.Packet) func(visit func(*detection.Packet) error) error {
	return func(visit func(*detection.Packet) error) (err error) {
		for i := 0; i < len(packets) && err == nil; i++ {
			err = visit(&packets[i])
		}
		return err
	}
}

// AwaitRescored waits until a person's stored windows that end by a time are the offline ones. Their offers may
// differ, since the past triggers none.
func (c *Crew) AwaitRescored(store *analytics.Store, pseudonym string, until detection.Time) {
	c.t.Helper()
	later := func(w detection.Window) bool { return w.End > until }
	want := slices.DeleteFunc(slices.Clone(c.Expected[pseudonym]), later)
	if len(want) == 0 {
		c.t.Fatal("no windows are expected")
	}
	same := cmp.Options{sameWindows, cmpopts.IgnoreFields(detection.Window{}, "Intervention")}
	testenv.Eventually(c.t, func() error {
		got := slices.DeleteFunc(Stored(c.t, store, pseudonym), later)
		if len(got) != len(want) {
			return fmt.Errorf("%d windows are stored, and %d expected", len(got), len(want))
		}
		for i := range slices.Backward(got) {
			if !cmp.Equal(want[i], got[i], same) {
				return fmt.Errorf("window %d of %d differs (-offline +stored):\n%s", i+1, len(want), cmp.Diff(want[i], got[i], same))
			}
		}
		return nil
	})
}
