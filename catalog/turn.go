package catalog

import (
	"context"
	"sync"
)

// lossesBeforeTurn is how many races a transaction loses before the others wait for it.
const lossesBeforeTurn = 3

// turnstile keeps slow transactions from losing every race. While one holds a database, the other commits
// of this process wait. Isolation does not depend on it, and a holder never waits, so it cannot deadlock.
type turnstile struct {
	mu sync.Mutex
	// held has a channel for each held database, which is closed on release.
	held map[string]chan struct{}
}

// turn is one transaction's dealings with the turnstile.
type turn struct {
	turnstile *turnstile
	losses    int
	holds     []string
}

// pass waits until no other transaction holds one of the databases.
func (t *turn) pass(ctx context.Context, databases []string) error {
	return t.await(ctx, databases, false)
}

// lose counts a lost race, and takes the databases once that is due.
func (t *turn) lose(ctx context.Context, databases []string) error {
	t.losses++
	return t.await(ctx, databases, t.losses >= lossesBeforeTurn)
}

func (t *turn) await(ctx context.Context, databases []string, hold bool) error {
	for t.holds == nil {
		released := t.try(databases, hold)
		if released == nil {
			break
		}
		select {
		case <-released:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// try returns a channel to wait on, or nil if the databases were free.
func (t *turn) try(databases []string, hold bool) <-chan struct{} {
	gate := t.turnstile
	gate.mu.Lock()
	defer gate.mu.Unlock()
	for _, name := range databases {
		if released := gate.held[name]; released != nil {
			return released
		}
	}
	if hold {
		if gate.held == nil {
			gate.held = map[string]chan struct{}{}
		}
		for _, name := range databases {
			gate.held[name] = make(chan struct{})
		}
		t.holds = databases
	}
	return nil
}

func (t *turn) end() {
	if t.holds == nil {
		return
	}
	t.turnstile.mu.Lock()
	defer t.turnstile.mu.Unlock()
	for _, name := range t.holds {
		close(t.turnstile.held[name])
		delete(t.turnstile.held, name)
	}
	t.holds = nil
}
