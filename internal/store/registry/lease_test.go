package registry

import (
	"context"
	"testing"
)

func TestALeaseHasOneHolderUntilItIsFreedOrRunsOut(t *testing.T) {
	f := open(t)
	first, second := f.NewLease("job"), f.NewLease("job")
	runs := func(l *Lease) (ran bool) {
		f.ok(l.Hold(f.ctx, func(context.Context) error { ran = true; return nil }))
		return ran
	}
	f.ok(first.Hold(f.ctx, func(context.Context) error {
		if runs(second) || !runs(f.NewLease("another job")) {
			t.Error("a lease must keep others from its own job, and from no other")
		}
		return nil
	}))
	if !runs(second) {
		t.Error("the lease was not freed")
	}
	f.ok(first.Hold(f.ctx, func(held context.Context) error {
		f.pass(leaseSpan)
		if err := second.take(f.ctx); err != nil || !second.mine {
			t.Errorf("a lease that ran out was not taken over: %v", err)
			return nil
		}
		<-held.Done()
		return held.Err()
	}))
	if runs(first) {
		t.Error("the holder that lost the lease has freed it")
	}
}
