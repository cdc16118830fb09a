// Package lease tells the servers of a shared store whether the owner of something is still alive.
//
// A lease is a stored key whose value its owner keeps changing. Every server looks at all leases once in each
// [Interval], and deletes any that it has seen unchanged for its whole [Term]. A value is the term as one byte, the
// lease's id, an id that each renewal changes, and the owner's note. Start reading at [Keeper.Maintain].
//
// Invariants:
//
//  1. A key has at most one lease. Each write has its keys in its read set, so no renewed lease is deleted by a server
//     that has not seen the renewal.
//  2. Terms are counted in looks at the store. So no clocks are compared, and no lease ages while the store cannot be
//     reached.
//  3. No lease expires because the store is full. No owner can renew then, so the count starts again.
//  4. An owner that was cut off may have lost its lease without knowing. It must ask [Lease.Lost], or have a read set
//     that protects it.
package lease

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/unique"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Interval is how often a server must call [Keeper.Maintain].
const Interval = time.Second

// Term is how many intervals a lease lasts without a renewal.
type Term byte

// The terms. Short is for what keeps others waiting, and does no harm if it is lost.
const (
	Short Term = 4
	Long  Term = 15
)

// These are offsets in the stored value of a lease.
const (
	idEnd     = 1 + unique.Size
	noteStart = idEnd + unique.Size
)

// Keeper holds the leases of one server. It is safe for concurrent use, but only one goroutine may call Maintain.
type Keeper struct {
	engine storage.Engine
	// held has the ids of the leases to renew.
	held sync.Map
	// released has the ids of the leases that could not be deleted when they were released.
	released sync.Map
	// ages counts how many times Maintain has seen each lease with its present value.
	ages map[storedLease]Term
}

type storedLease struct{ key, value string }

// NewKeeper returns a keeper without leases.
func NewKeeper(engine storage.Engine) *Keeper { return &Keeper{engine: engine} }

// Lease is one server's exclusive hold on some keys.
type Lease struct {
	keeper *Keeper
	id     string
	keys   [][]byte
	// takenAfter is the version of the snapshot in which the keys were found to be free.
	takenAfter uint64
}

// Take returns a lease on all the keys, or nil if one of them has a lease already. [Lookup] returns the note.
func (k *Keeper) Take(ctx context.Context, term Term, note []byte, keys ...[]byte) (*Lease, error) {
	l := &Lease{keeper: k, id: string(unique.ID()), keys: keys}
	value := slices.Concat([]byte{byte(term)}, []byte(l.id), unique.ID(), note)

	free := false
	err := k.update(ctx, func(from storage.Snapshot, writes *storage.Buffer) error {
		l.takenAfter = from.Version()
		free = false
		for _, key := range keys {
			if stored, err := from.Get(key); stored != nil || err != nil {
				return err
			}
		}
		free = true
		for _, key := range keys {
			writes.Set(key, value)
		}
		return nil
	})
	if err != nil || !free {
		return nil, err
	}
	k.held.Store(l.id, nil)
	return l, nil
}

// decision reads a snapshot, and puts in a buffer what to write.
type decision func(from storage.Snapshot, writes *storage.Buffer) error

// update commits the writes of a decision, provided that nobody else wrote their keys. Otherwise it decides again.
func (k *Keeper) update(ctx context.Context, decide decision) error {
	for {
		if err := k.tryUpdate(ctx, decide); !errors.Is(err, storage.ErrConflict) {
			return err
		}
	}
}

func (k *Keeper) tryUpdate(ctx context.Context, decide decision) error {
	latest, err := k.engine.Snapshot(ctx)
	if err != nil {
		return err
	}
	defer latest.Release()
	var buffer storage.Buffer
	if err := decide(latest, &buffer); err != nil || buffer.Empty() {
		return err
	}

	writes := buffer.Writes()
	readSet := storage.Premise{Snapshot: latest}
	for _, write := range writes {
		readSet.Spans = append(readSet.Spans, storage.KeySpan(write.Key))
	}
	return k.engine.Commit(ctx, storage.Batch{Writes: writes, Premises: []storage.Premise{readSet}})
}

// idOf returns the id in a stored value. It accepts a value that is absent or too short.
func idOf(value []byte) string { return string(value[min(1, len(value)):min(idEnd, len(value))]) }

// Lookup reports whether a key has a lease, and returns the note with which that was taken.
func Lookup(from storage.Reader, key []byte) (note []byte, held bool, err error) {
	value, err := from.Get(key)
	return value[min(noteStart, len(value)):], value != nil, err
}

// Lost reports whether the lease has ended in a snapshot. It is false for a snapshot from before the lease was taken.
func (l *Lease) Lost(in storage.Snapshot) (bool, error) {
	if in.Version() <= l.takenAfter {
		return false, nil
	}
	value, err := in.Get(l.keys[0])
	return idOf(value) != l.id, err
}

// Release ends a lease: at once if the store can be reached, and otherwise as soon as it can. It accepts a nil lease.
func (l *Lease) Release() {
	if l == nil {
		return
	}
	l.keeper.held.Delete(l.id)

	err := l.keeper.update(context.Background(), func(from storage.Snapshot, writes *storage.Buffer) error {
		for _, key := range l.keys {
			value, err := from.Get(key)
			if err != nil {
				return err
			}
			if idOf(value) == l.id {
				writes.Set(key, nil)
			}
		}
		return nil
	})
	if err != nil {
		l.keeper.released.Store(l.id, nil)
	}
}

// Maintain takes one look at all leases. It renews those of this server that are due, and deletes those that were
// released or have outlived their term.
func (k *Keeper) Maintain(ctx context.Context) error {
	released := map[string]bool{}
	k.released.Range(func(id, _ any) bool {
		released[id.(string)] = true
		return true
	})

	// Each try counts from the same ages, so that a lost race does not age a lease.
	agesBefore := k.ages
	err := k.update(ctx, func(from storage.Snapshot, writes *storage.Buffer) error {
		overdue, err := k.ageLeases(from, agesBefore, released, writes)
		if err != nil || !overdue {
			return err
		}
		return k.probeWrites(ctx)
	})
	if errors.Is(err, storage.ErrFull) {
		k.resetOthersAges()
	}
	if err != nil {
		return err
	}

	for id := range released {
		k.released.Delete(id)
	}
	return nil
}

// ageLeases counts one look at each lease, and puts the renewals and deletions that are due in writes. A lease is
// renewed after a quarter of its term. overdue reports whether another server's lease is past half of its term.
func (k *Keeper) ageLeases(
	from storage.Reader, agesBefore map[storedLease]Term, released map[string]bool, writes *storage.Buffer,
) (overdue bool, err error) {
	k.ages = map[storedLease]Term{}
	err = storage.Each(from, schema.LeasesSpan(), storage.Ascending, func(key, value []byte) (bool, error) {
		if len(value) < noteStart || released[idOf(value)] {
			writes.Set(bytes.Clone(key), nil)
			return true, nil
		}
		stored := storedLease{string(key), string(value)}
		age := min(agesBefore[stored], Long) + 1
		k.ages[stored] = age

		term := Term(value[0])
		_, own := k.held.Load(idOf(value))
		switch {
		case own && 4*age >= term:
			writes.Set(bytes.Clone(key), slices.Concat(value[:idEnd], unique.ID(), value[noteStart:]))
		case !own && age > term:
			writes.Set(bytes.Clone(key), nil)
		}
		overdue = overdue || !own && 2*age > term
		return true, nil
	})
	return overdue, err
}

// probeWrites returns an error if the store takes no writes, so that the owner of an overdue lease could not have
// renewed it. A server with nothing to write would not learn otherwise that the store is full.
func (k *Keeper) probeWrites(ctx context.Context) error {
	prober, can := k.engine.(interface{ ProbeWrites(context.Context) error })
	if !can {
		return nil
	}
	return prober.ProbeWrites(ctx)
}

// resetOthersAges gives the leases of other servers their whole term again. This server's own stay due for renewal.
func (k *Keeper) resetOthersAges() {
	for stored := range k.ages {
		if _, own := k.held.Load(idOf([]byte(stored.value))); !own {
			delete(k.ages, stored)
		}
	}
}
