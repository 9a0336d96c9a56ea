package registry

import (
	"fmt"
	"testing"
	"time"
)

func TestPushSubscriptionsAreBoundedAndOutliveNeitherLoginNorErasure(t *testing.T) {
	f := open(t)
	driver, other := f.user("driver", Proband), f.user("other", Proband)
	subscribe := func(user *User, endpoint string) {
		_, token, err := f.IssueToken(f.ctx, user.ID, "login", time.Hour)
		f.ok(err)
		f.ok(f.SubscribePush(f.ctx, Session{User: *user, Token: token}, PushTarget{Endpoint: endpoint, P256dh: "key", Auth: "secret"}))
	}
	subscribe(other, "other's")
	for i := range maxPhones + 1 {
		subscribe(driver, fmt.Sprint(i))
	}
	kept := must(f.PushSubscriptionsOf(f.ctx, driver.ID))
	if len(kept) != maxPhones || kept[0].Endpoint != "1" {
		t.Fatalf("the driver has %+v", kept)
	}
	told := PushTold{Offer: f.clock, Stop: true}
	f.ok(f.NotePushed(f.ctx, kept[0].ID, told))
	if got := must(f.PushSubscription(f.ctx, kept[0].ID)).Told; got != told {
		t.Errorf("the phone was told %+v, want %+v", got, told)
	}

	f.ok(f.Erase(f.ctx, driver.ID))
	subscribe(driver, "overtaken by the erasure")
	if left := must(f.PushSubscriptionsAfter(f.ctx, 0)); len(left) != 1 || left[0].User.ID != other.ID {
		t.Errorf("an erasure leaves %+v", left)
	}
	f.pass(time.Hour)
	if left := must(f.PushSubscriptionsAfter(f.ctx, 0)); len(left) > 0 {
		t.Errorf("an expired login leaves %+v", left)
	}
}

func TestAConstantKeepsItsFirstValue(t *testing.T) {
	f := open(t)
	if first, second := must(f.Constant(f.ctx, "key", "a")), must(f.Constant(f.ctx, "key", "b")); first != "a" || second != "a" {
		t.Errorf("it is %q, then %q", first, second)
	}
}
