package cluster

import (
	"context"

	"github.com/meanwhiledb/meanwhile/catalog/internal/cluster/lease"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// TakeGates waits until no other server holds one of the named write gates, and returns a lease on all of them. It
// returns nil if the store is not shared. Package txn explains write gates.
func (m *Member) TakeGates(ctx context.Context, names []string) (*lease.Lease, error) {
	if m == nil || len(names) == 0 {
		return nil, nil
	}
	keys := gateKeys(names)

	var taken *lease.Lease
	err := poll(ctx, func() (done bool, err error) {
		taken, err = m.leases.Take(ctx, lease.Short, nil, keys...)
		if taken != nil || err != nil {
			return true, err
		}
		return false, m.writeFailure()
	})
	return taken, err
}

// AwaitGates waits until no other server holds one of the named write gates.
func (m *Member) AwaitGates(ctx context.Context, names []string) error {
	if m == nil || len(names) == 0 {
		return nil
	}
	keys := gateKeys(names)

	// Gates are nearly always free, so look first at a state that costs no round trip.
	if free, err := allFree(m.engine.Recent(), keys); free || err != nil {
		return err
	}
	return poll(ctx, func() (bool, error) {
		latest, err := m.engine.Snapshot(ctx)
		if err != nil {
			return false, err
		}
		if free, err := allFree(latest, keys); free || err != nil {
			return free, err
		}
		return false, m.writeFailure()
	})
}

func gateKeys(names []string) [][]byte {
	keys := make([][]byte, len(names))
	for i, name := range names {
		keys[i] = schema.GateLease.Key(name)
	}
	return keys
}

// allFree reports whether none of the keys has a lease in the snapshot, and releases the snapshot.
func allFree(snapshot storage.Snapshot, keys [][]byte) (bool, error) {
	defer snapshot.Release()
	for _, key := range keys {
		if _, held, err := lease.Lookup(snapshot, key); held || err != nil {
			return false, err
		}
	}
	return true, nil
}

// writeFailure returns why the storage engine takes no writes, or nil. No lease can end while it takes none, so a wait
// for one should fail instead.
func (m *Member) writeFailure() error {
	if engine, reports := m.engine.(interface{ WriteFailure() error }); reports {
		return engine.WriteFailure()
	}
	return nil
}
