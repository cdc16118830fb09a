package catalog

import (
	"context"
	"sync"
)

// lossesBeforeTurn is how many races a transaction loses before the others wait for it.
const lossesBeforeTurn = 3

// turnstile keeps slow transactions from losing every race. While one holds a gate, the other commits of
// this process that must pass it wait. Isolation does not depend on it, and a holder never waits, so it cannot deadlock.
type turnstile struct {
	mu sync.Mutex
	// held has a channel for each held gate, which is closed on release.
	held map[string]chan struct{}
}

// turn is one transaction's dealings with the turnstile.
type turn struct {
	turnstile *turnstile
	losses    int
	holds     []string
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
	t.turnstile.mu.Lock()
	defer t.turnstile.mu.Unlock()
	for _, name := range t.holds {
		close(t.turnstile.held[name])
		delete(t.turnstile.held, name)
	}
	t.holds = nil
}
