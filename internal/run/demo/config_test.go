package demo

import (
	"context"
	"net"
	"os"
	"testing"
)

func TestABusyUsualPortGivesWayToAFreeOne(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	usual := listener.Addr().String()
	if got, err := address("--listen", "", usual); got != "127.0.0.1:0" || err != nil {
		t.Errorf("while %s is busy, got %s, %v", usual, got, err)
	}
	listener.Close()
	if got, err := address("--listen", "", usual); got != usual || err != nil {
		t.Errorf("while %s is free, got %s, %v", usual, got, err)
	}
}

// interrupter ends a start when it first reports progress.
type interrupter context.CancelFunc

func (i interrupter) Write(p []byte) (int, error) {
	i()
	return len(p), nil
}

func TestAnInterruptedStartLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"TMPDIR", "TMP"} {
		t.Setenv(name, dir)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if d, err := Start(ctx, Options{Listen: "127.0.0.1:0", KafkaListen: "127.0.0.1:0", Progress: interrupter(cancel)}); err == nil {
		t.Fatalf("the start went on; closing it gave %v", d.Close())
	}
	if left, err := os.ReadDir(dir); len(left) > 0 || err != nil {
		t.Errorf("left behind: %v, %v", left, err)
	}
}
