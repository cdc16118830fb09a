package lease_test

import (
	"context"
	"errors"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/catalog/internal/cluster/lease"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
	"github.com/meanwhiledb/meanwhile/storage/storagetest"
)

func TestALeaseLastsAsLongAsItsKeeper(t *testing.T) {
	engine, err := pebblestore.Open(t.TempDir(), pebblestore.Options{})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, engine.Close()) })
	owner, rival := lease.NewKeeper(engine), lease.NewKeeper(engine)
	key, otherKey := schema.LockLease.Key("first"), schema.LockLease.Key("second")
	take := func(by *lease.Keeper, term lease.Term, keys ...[]byte) *lease.Lease {
		taken, err := by.Take(t.Context(), term, nil, keys...)
		require.NoError(t, err)
		return taken
	}
	lost := func(l *lease.Lease) bool {
		lost, err := l.Lost(storagetest.Snapshot(t, engine))
		require.NoError(t, err)
		return lost
	}
	for _, term := range []lease.Term{lease.Short, lease.Long} {
		first := take(owner, term, key)
		require.Nil(t, take(rival, term, otherKey, key))
		require.Empty(t, storagetest.Get(t, engine, string(otherKey)))
		for range 3 * term {
			require.NoError(t, owner.Maintain(t.Context()))
			require.NoError(t, rival.Maintain(t.Context()))
		}
		require.False(t, lost(first))
		for range term + 1 {
			require.NoError(t, rival.Maintain(t.Context()))
		}
		require.True(t, lost(first))

		// An owner that was only cut off must neither renew nor release the lease of its successor.
		second := take(rival, term, key)
		require.NoError(t, owner.Maintain(t.Context()))
		require.True(t, lost(first))
		first.Release()
		require.False(t, lost(second))
		second.Release()
		require.True(t, lost(second))
	}
}

// fillable is a storage engine that takes no writes while it is full.
type fillable struct {
	storage.Engine
	full bool
}

func (f *fillable) ProbeWrites(context.Context) error {
	if f.full {
		return storage.ErrFull
	}
	return nil
}

func (f *fillable) Commit(ctx context.Context, batch storage.Batch) error {
	if err := f.ProbeWrites(ctx); err != nil {
		return err
	}
	return f.Engine.Commit(ctx, batch)
}

func TestNoLeaseOfALiveKeeperEndsForAFullStore(t *testing.T) {
	store, err := pebblestore.Open("store", pebblestore.Options{FS: vfs.NewMem()})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, store.Close()) })
	engine := &fillable{Engine: store}
	owner, rival := lease.NewKeeper(engine), lease.NewKeeper(engine)
	// pass lets some intervals pass. In each, the rival looks at the leases before the owner can renew.
	pass := func(intervals lease.Term) {
		for range intervals {
			if err := errors.Join(rival.Maintain(t.Context()), owner.Maintain(t.Context())); err != nil {
				require.ErrorIs(t, err, storage.ErrFull)
			}
		}
	}
	key := schema.LockLease.Key("first")
	for _, term := range []lease.Term{lease.Short, lease.Long} {
		held, err := owner.Take(t.Context(), term, nil, key)
		require.NoError(t, err)
		require.NotNil(t, held)
		for outage := range 3 * term {
			pass(outage%4 + 1)
			engine.full = true
			pass(outage)
			engine.full = false
			pass(1)
			lost, err := held.Lost(storagetest.Snapshot(t, engine))
			require.NoError(t, err)
			require.False(t, lost, "after %d intervals", outage)
		}
		// A release that finds the store full is completed by the next call of Maintain.
		engine.full = true
		held.Release()
		engine.full = false
		pass(1)
		require.Empty(t, storagetest.Get(t, engine, string(key)))
	}
}
