package job

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/table"
)

// Stopping an execution does not stop the Lambda invocations that it began. So a stage that writes
// holds a lease, and the catch stage forbids new leases and outwaits the old before it undoes
// anything. Each side writes its own mark before it reads the other's.
const (
	heartbeat   = time.Second
	leaseLength = time.Minute
	workPrefix  = "work#"
	stopName    = "stop"
)

// Tally counts finished files.
type Tally struct {
	Files int   `json:"files"`
	Bytes int64 `json:"bytes"`
}

// Counter is a Tally that goroutines can add to.
type Counter struct{ files, bytes atomic.Int64 }

// Add counts one file.
func (c *Counter) Add(size int64) {
	c.files.Add(1)
	c.bytes.Add(size)
}

// Tally returns the counts.
func (c *Counter) Tally() Tally { return Tally{Files: int(c.files.Load()), Bytes: c.bytes.Load()} }

type lease struct {
	Tally
	Until time.Time `json:"until,omitzero"`
}

// Work runs a named piece of the job under a lease, and publishes its progress, which starts from
// done. It cancels the work when the job is stopped or the lease cannot be renewed.
func (l Ledger) Work(ctx context.Context, name string, done Tally, work func(context.Context, *Counter) error) (Tally, error) {
	var counter Counter
	counter.files.Store(int64(done.Files))
	counter.bytes.Store(done.Bytes)
	key := l.Key(workPrefix + name)

	err := l.renew(ctx, key, &counter)
	if err == nil {
		err = l.keepAlive(ctx, key, &counter, work)
	}
	release := table.Put(key, lease{Tally: counter.Tally()}, table.Always)
	// A lease that is not given back keeps the catch stage waiting until it lapses, so it is worth a second try.
	if ctx = context.WithoutCancel(ctx); l.host.Table.Write(ctx, release) != nil {
		err = errors.Join(err, l.host.Table.Write(ctx, release))
	}
	return counter.Tally(), err
}

func (l Ledger) keepAlive(ctx context.Context, key table.Key, counter *Counter, work func(context.Context, *Counter) error) error {
	working, cancel := context.WithCancel(ctx)
	finished, renewal := make(chan struct{}), make(chan error, 1)
	go func() {
		defer cancel()
		ticker := time.NewTicker(heartbeat)
		defer ticker.Stop()
		for {
			select {
			case <-finished:
				renewal <- nil
				return
			case <-ticker.C:
				if err := l.renew(ctx, key, counter); err != nil {
					renewal <- err
					return
				}
			}
		}
	}()
	err := func() error {
		defer close(finished)
		return work(working, counter)
	}()
	if lost := <-renewal; lost != nil && err != nil {
		return lost
	}
	return err
}

func (l Ledger) renew(ctx context.Context, key table.Key, counter *Counter) error {
	ctx, cancel := context.WithTimeout(ctx, leaseLength/2)
	defer cancel()
	if err := l.host.Table.Write(ctx, table.Put(key, lease{Tally: counter.Tally(), Until: host.Now().Add(leaseLength)}, table.Always)); err != nil {
		return err
	}
	if _, err := l.host.Table.Get(ctx, l.Key(stopName)); !errors.Is(err, table.ErrNotFound) {
		if err == nil {
			return fault.New(fault.Conflict, "the job has been stopped")
		}
		return err
	}
	return nil
}

// Stop forbids further Work, and reports whether what was under way has ended.
func (l Ledger) Stop(ctx context.Context) (quiet bool, err error) {
	if err := l.host.Table.Write(ctx, table.Put(l.Key(stopName), host.Now(), table.Always)); err != nil {
		return false, err
	}
	leases, err := l.leases(ctx)
	for _, held := range leases {
		if held.Until.After(host.Now()) {
			return false, nil
		}
	}
	return err == nil, err
}

// Progress adds up what every piece of the job has done.
func (l Ledger) Progress(ctx context.Context) (Tally, error) {
	leases, err := l.leases(ctx)
	var total Tally
	for _, held := range leases {
		total.Files += held.Files
		total.Bytes += held.Bytes
	}
	return total, err
}

func (l Ledger) leases(ctx context.Context) ([]lease, error) {
	key := l.Key(workPrefix)
	return table.Values[lease](ctx, l.host.Table, table.Query{Table: key.Table, Partition: key.Partition, Prefix: key.Sort})
}
