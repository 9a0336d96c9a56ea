package registry

import (
	"context"
	"crypto/rand"
	"time"
)

const (
	// leaseSpan is how long the job of a process that has died stays undone.
	leaseSpan    = 6 * time.Second
	leaseRenewal = leaseSpan / 3
)

// Lease lets one process at a time run a job. A holder that stalls, or cannot reach the registry, learns late that
// another has taken over, so a job must survive an overlap. A Lease is for one goroutine.
type Lease struct {
	registry     *Registry
	name, holder string
	// mine is what the registry last said, which stands while it is away.
	mine bool
}

// NewLease returns this process's side of a lease.
func (r *Registry) NewLease(name string) *Lease {
	return &Lease{registry: r, name: name, holder: rand.Text()}
}

// Hold runs job, unless another process has the lease, and frees the lease afterwards. The job's context ends if the
// lease is lost.
func (l *Lease) Hold(ctx context.Context, job func(context.Context) error) error {
	if err := l.take(ctx); !l.mine {
		return err
	}
	defer l.release(ctx)
	held, lose := context.WithCancel(ctx)
	defer lose()
	done := make(chan error, 1)
	go func() { done <- job(held) }()
	for {
		select {
		case err := <-done:
			if !l.mine {
				return nil
			}
			return err
		case <-time.After(leaseRenewal):
			if _ = l.take(held); !l.mine {
				lose()
			}
		}
	}
}

func (l *Lease) take(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, leaseSpan)
	defer cancel()
	r, now := l.registry, l.registry.now()
	// Looking first keeps the processes that wait out of the writers' queue.
	others, err := r.Number(ctx, query("leasedToAnother"), l.name, l.holder, now)
	var taken int64
	if err == nil && others == 0 {
		taken, err = r.Affect(ctx, query("takeLease"), l.name, l.holder, now, now.Add(leaseSpan))
	}
	if err == nil {
		l.mine = taken > 0
	}
	return err
}

func (l *Lease) release(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), leaseRenewal)
	defer cancel()
	if l.registry.Exec(ctx, query("releaseLease"), l.name, l.holder) == nil {
		l.mine = false
	}
}
