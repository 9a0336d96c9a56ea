package testenv

import (
	"testing"
	"time"
)

// patience is how long anything is waited for. It is generous, because tests share a small machine.
const patience = 2 * time.Minute

// Eventually waits until check gives no error, and fails the test with the last one if that takes too long.
func Eventually(t testing.TB, check func() error) {
	t.Helper()
	if err := poll(nil, check); err != nil {
		t.Fatalf("still, after %s: %v", patience, err)
	}
}

// poll gives nil once check does, or check's last error once time is up or giveUp is closed.
func poll(giveUp <-chan struct{}, check func() error) error {
	deadline := time.After(patience)
	for pause := 5 * time.Millisecond; ; pause = min(2*pause, 200*time.Millisecond) {
		err := check()
		if err == nil {
			return nil
		}
		select {
		case <-time.After(pause):
		case <-giveUp:
			return err
		case <-deadline:
			return err
		}
	}
}
