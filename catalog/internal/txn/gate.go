package txn

import (
	"bytes"
	"context"
	"slices"
	"sync"

	"github.com/meanwhiledb/meanwhile/catalog/internal/cluster"
	"github.com/meanwhiledb/meanwhile/catalog/internal/cluster/lease"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
)

// Write gates keep a slow transaction from losing every race to faster ones. There is a gate for each database, each
// table and each database's schema. Every commit waits until the gates of what it changes are free, and normally takes
// none. A transaction that keeps losing takes gates, and holds them until it ends.
//
// Isolation does not depend on gates. They cannot deadlock, because a transaction takes all of its gates at once, and
// never waits for more once it has them.

// lossesBeforeTakingGates is how many races a transaction loses before it makes the others wait.
const lossesBeforeTakingGates = 3

// recordLoss counts a lost race, and waits for the gates or takes them. A change of schema may run for long, so it
// takes its gates at the first loss, and leaves the database's other tables free.
func (tx *Tx) recordLoss(ctx context.Context) error {
	if tx.ChangesSchema() {
		return tx.gates.take(ctx, tx.tableAndSchemaGates())
	}
	tx.gates.losses++
	if tx.gates.losses >= lossesBeforeTakingGates {
		return tx.gates.take(ctx, tx.ChangedDatabases())
	}
	return tx.gates.pass(ctx, tx.ChangedDatabases())
}

// allGates names the gates that the transaction's commit must pass. A database's gate has the database's name.
func (tx *Tx) allGates() []string { return append(tx.ChangedDatabases(), tx.tableAndSchemaGates()...) }

// tableAndSchemaGates names the gates of the tables that the transaction writes or has whole in its read set, and of
// the schemas that it changes. Each is named by a key, so it cannot be mistaken for the gate of a database.
func (tx *Tx) tableAndSchemaGates() []string {
	var names []string
	for _, table := range tx.writtenTables {
		names = append(names, string(table.Rows.Key()))
	}
	for _, span := range tx.readSet {
		if space := schema.SpaceOf(span.Start); bytes.Equal(span.Start, space.Key()) {
			names = append(names, string(span.Start))
		}
	}
	for _, revision := range tx.revisions {
		names = append(names, string(schema.DatabaseKey(revision.name)))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// gateTable records the gates that this server's transactions hold. It is safe for concurrent use.
type gateTable struct {
	mu sync.Mutex
	// held has a channel for each held gate, which is closed when the gate is released.
	held map[string]chan struct{}
	// member holds the gates against the other servers of a shared store.
	member *cluster.Member
}

// await waits until all the named gates are free on this server. If take is set, it takes them at that moment.
func (t *gateTable) await(ctx context.Context, names []string, take bool) error {
	for {
		released := t.try(names, take)
		if released == nil {
			return nil
		}
		select {
		case <-released:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// try returns the channel of a held gate. If all are free it returns nil, and takes them if take is set.
func (t *gateTable) try(names []string, take bool) <-chan struct{} {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, name := range names {
		if released := t.held[name]; released != nil {
			return released
		}
	}
	if !take {
		return nil
	}

	if t.held == nil {
		t.held = map[string]chan struct{}{}
	}
	for _, name := range names {
		t.held[name] = make(chan struct{})
	}
	return nil
}

func (t *gateTable) release(names []string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, name := range names {
		close(t.held[name])
		delete(t.held, name)
	}
}

// gateHolder is one transaction's use of the gates. It passes from a transaction to its retry.
type gateHolder struct {
	table  *gateTable
	losses int
	// held names the gates that the transaction holds. In a shared store, lease holds them against the other servers.
	held  []string
	lease *lease.Lease
}

// pass waits until no other transaction holds one of the gates. A transaction that holds gates itself does not wait.
func (h *gateHolder) pass(ctx context.Context, names []string) error {
	if h.held != nil {
		return nil
	}
	if err := h.table.await(ctx, names, false); err != nil {
		return err
	}
	return h.table.member.AwaitGates(ctx, names)
}

// take waits for the gates and holds them until release. A transaction that holds gates already takes no more.
func (h *gateHolder) take(ctx context.Context, names []string) (err error) {
	if h.held != nil {
		return nil
	}
	if err := h.table.await(ctx, names, true); err != nil {
		return err
	}
	h.held = names
	h.lease, err = h.table.member.TakeGates(ctx, names)
	return err
}

func (h *gateHolder) release() {
	if h.held == nil {
		return
	}
	h.lease.Release()
	h.table.release(h.held)
	h.held, h.lease = nil, nil
}
