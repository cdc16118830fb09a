package txn

import (
	"context"
	"math"
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/internal/cluster"
	"github.com/meanwhiledb/meanwhile/catalog/internal/cluster/lease"
	"github.com/meanwhiledb/meanwhile/catalog/internal/lock"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Write gates keep a slow transaction from losing every race to faster ones, where row locks cannot: against other
// servers, and against commits that only change what its witness check read. There is a gate for each table and for
// each database's schema. Every commit passes the gates of what it changes, which is a shared lock for the length of
// the commit. A change of schema, or a transaction that keeps losing, takes gates exclusively until it ends.
//
// Isolation does not depend on gates. They cannot deadlock: they are acquired in the order of their names, and a
// transaction releases them all before it asks for more or waits for a row lock.

// lossesBeforeTakingGates is how many races a transaction loses before it makes the others wait.
const lossesBeforeTakingGates = 3

// recordLoss counts a lost race, and takes the gates of all that the transaction wrote or relied on once that is due.
// A change of schema may run for long, so it takes them at its first loss. checkRead is what the witness check read.
func (tx *Tx) recordLoss(ctx context.Context, checkRead []storage.Span) error {
	tx.gates.losses++
	if !tx.ChangesSchema() && tx.gates.losses < lossesBeforeTakingGates {
		return nil
	}
	reliedOn := tx.gatesOver(slices.Concat(tx.readSet, tx.phantomChecks, checkRead))
	return tx.gates.take(ctx, append(tx.writtenGates(), reliedOn...))
}

// writtenGates names, in order, the gates that the transaction's commit must pass.
func (tx *Tx) writtenGates() []string {
	var names []string
	for _, table := range tx.writtenTables {
		names = append(names, gateOf(table))
	}
	for _, revision := range tx.revisions {
		names = append(names, string(schema.DatabaseKey(revision.name)))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func gateOf(table *schema.Table) string { return string(table.Rows.Key()) }

// gatesOver names the gates of the tables in whose spaces some spans lie.
func (tx *Tx) gatesOver(spans []storage.Span) []string {
	spaces := map[schema.Space]bool{}
	for _, span := range spans {
		spaces[schema.SpaceOf(span.Start)] = true
	}
	var names []string
	for _, database := range tx.current.databases {
		if database == nil {
			continue
		}
		for _, table := range database.Tables() {
			// The check looks for an unknown in the mentions of every table, so those say nothing of this one.
			isRead := func(space schema.Space) bool { return spaces[space] && space != table.Mentions }
			if slices.ContainsFunc(table.Spaces(), isRead) {
				names = append(names, gateOf(table))
			}
		}
	}
	return names
}

// gateHolder is one transaction's use of the gates. It passes from a transaction to its retry.
type gateHolder struct {
	manager *lock.Manager
	// member holds the gates against the other servers of a shared store.
	member *cluster.Member
	owner  *lock.Owner
	losses int
	// held names, in order, the gates that the transaction has taken. lease holds them against the other servers.
	held  []string
	lease *lease.Lease
}

// pass waits until no other transaction has taken one of the gates, and keeps others from taking them until leave. The
// names must be in order. A transaction that has taken gates itself does not wait.
func (h *gateHolder) pass(ctx context.Context, names []string) error {
	if h.held != nil {
		return nil
	}
	if err := h.acquire(ctx, names, lock.Shared); err != nil {
		return err
	}
	return h.member.AwaitGates(ctx, names)
}

// leave ends the effect of pass.
func (h *gateHolder) leave() {
	if h.held == nil {
		h.release()
	}
}

// take waits for the gates, and holds them and those that it held before until release.
func (h *gateHolder) take(ctx context.Context, names []string) (err error) {
	wanted := distinctKeys(slices.Concat(h.held, names))
	if len(wanted) == len(h.held) {
		return nil
	}
	h.release()
	if err := h.acquire(ctx, wanted, lock.Exclusive); err != nil {
		return err
	}
	h.held = wanted
	h.lease, err = h.member.TakeGates(ctx, wanted)
	return err
}

func (h *gateHolder) acquire(ctx context.Context, names []string, mode lock.Mode) error {
	if h.owner == nil {
		h.owner = h.manager.NewOwner(0)
	}
	for _, name := range names {
		if _, granted := h.owner.TryLock(name, mode); granted {
			continue
		}
		if err := h.owner.Request(ctx, lock.Request{Key: name, Mode: mode, Timeout: math.MaxInt64}); err != nil {
			return err
		}
	}
	return nil
}

func (h *gateHolder) release() {
	if h.owner == nil {
		return
	}
	h.lease.Release()
	h.owner.ReleaseAll()
	h.held, h.lease = nil, nil
}
