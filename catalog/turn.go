package catalog

import (
	"context"
	"sync"

	"github.com/meanwhiledb/meanwhile/catalog/internal/lease"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// lossesBeforeTurn is how many races a transaction loses before the others wait for it.
const lossesBeforeTurn = 3

// turnstile keeps slow transactions from losing every race. While one holds a gate, the other commits
// that must pass it wait. Isolation does not depend on it, and a holder never waits, so it cannot deadlock.
type turnstile struct {
	mu sync.Mutex
	// held has a channel for each held gate, which is closed on release.
	held map[string]chan struct{}
	// With sharing, a gate is held against the other servers by a lease as well.
	sharing *sharing
}

// turn is one transaction's dealings with the turnstile.
type turn struct {
	turnstile *turnstile
	losses    int
	holds     []string
	lease     *lease.Lease
}

// pass waits until no other transaction holds one of the gates.
func (t *turn) pass(ctx context.Context, gates []string) error {
	return t.await(ctx, gates, false)
}

// lose counts a lost race, and takes the gates once that is due.
func (t *turn) lose(ctx context.Context, gates []string) error {
	t.losses++
	return t.await(ctx, gates, t.losses >= lossesBeforeTurn)
}

func (t *turn) await(ctx context.Context, gates []string, hold bool) error {
	for t.holds == nil {
		released := t.try(gates, hold)
		if released == nil {
			return t.awaitOtherServers(ctx, gates, hold)
		}
		select {
		case <-released:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

func (t *turn) awaitOtherServers(ctx context.Context, gates []string, hold bool) error {
	shared := t.turnstile.sharing
	if shared == nil || len(gates) == 0 {
		return nil
	}
	keys := make([][]byte, len(gates))
	for i, name := range gates {
		keys[i] = schema.GateLease.Key(name)
	}
	if hold {
		return poll(ctx, func() (_ bool, err error) {
			t.lease, err = shared.leases.Take(ctx, lease.Short, nil, keys...)
			if t.lease != nil || err != nil {
				return true, err
			}
			return false, shared.writeFailure()
		})
	} else if free, err := allFree(shared.Recent(), keys); free || err != nil {
		return err
	}
	return poll(ctx, func() (bool, error) {
		latest, err := shared.Snapshot(ctx)
		if err != nil {
			return false, err
		}
		if free, err := allFree(latest, keys); free || err != nil {
			return free, err
		}
		return false, shared.writeFailure()
	})
}

// allFree releases the snapshot.
func allFree(in storage.Snapshot, gates [][]byte) (bool, error) {
	defer in.Release()
	for _, key := range gates {
		if _, held, err := lease.Note(in, key); held || err != nil {
			return false, err
		}
	}
	return true, nil
}

// try returns a channel to wait on, or nil if the gates were free.
func (t *turn) try(gates []string, hold bool) <-chan struct{} {
	all := t.turnstile
	all.mu.Lock()
	defer all.mu.Unlock()
	for _, name := range gates {
		if released := all.held[name]; released != nil {
			return released
		}
	}
	if hold {
		if all.held == nil {
			all.held = map[string]chan struct{}{}
		}
		for _, name := range gates {
			all.held[name] = make(chan struct{})
		}
		t.holds = gates
	}
	return nil
}

func (t *turn) end() {
	if t.holds == nil {
		return
	}
	t.lease.Release()
	t.turnstile.mu.Lock()
	defer t.turnstile.mu.Unlock()
	for _, name := range t.holds {
		close(t.turnstile.held[name])
		delete(t.turnstile.held, name)
	}
	t.holds, t.lease = nil, nil
}
