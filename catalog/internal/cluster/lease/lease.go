// Package lease tells the servers of a shared store which of their holdings still have an owner.
//
// A lease is a key whose value its server keeps changing. Any server deletes one that it has seen unchanged for its
// term, on the premise that it still is. Terms are counted in looks at the store, so no clocks are compared, and no
// lease ages while the store cannot be reached. While the store is full no owner can renew, so the count starts again.
//
// A value is the term as one byte, the lease's id, the id of its latest renewal, and a note.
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

// Term is how many intervals a lease outlives its server.
type Term byte

// The terms. A short one is for what keeps others waiting, and whose loss does no harm.
const (
	Short Term = 4
	Long  Term = 15
)

const (
	idEnd     = 1 + unique.Size
	noteStart = idEnd + unique.Size
)

// Keeper holds the leases of one server. It is safe for concurrent use.
type Keeper struct {
	engine storage.Engine
	// held has the ids of the leases to renew.
	held sync.Map
	// released has the ids of the leases that could not be deleted when they were released.
	released sync.Map
	// ages counts, by key and value, the looks since each was first seen. Only Maintain uses it.
	ages map[[2]string]Term
}

// NewKeeper returns one without leases.
func NewKeeper(engine storage.Engine) *Keeper { return &Keeper{engine: engine} }

// Lease is the right to some keys.
type Lease struct {
	keeper *Keeper
	id     string
	keys   [][]byte
	// after is the version on which it was taken.
	after uint64
}

// Take returns a lease on all the keys, or nil if another has one of them.
func (k *Keeper) Take(ctx context.Context, term Term, note []byte, keys ...[]byte) (*Lease, error) {
	l, free := &Lease{keeper: k, id: string(unique.ID()), keys: keys}, false
	value := slices.Concat([]byte{byte(term)}, []byte(l.id), unique.ID(), note)
	err := k.revise(ctx, func(from storage.Snapshot, writes *storage.Buffer) error {
		l.after, free = from.Version(), false
		for _, key := range keys {
			if stored, err := from.Get(key); stored != nil || err != nil {
				*writes = storage.Buffer{}
				return err
			}
			writes.Set(key, value)
		}
		free = true
		return nil
	})
	if err != nil || !free {
		return nil, err
	}
	k.held.Store(l.id, nil)
	return l, nil
}

// revise commits some writes on the premise that nobody else wrote their keys, and decides on them again if somebody did.
func (k *Keeper) revise(ctx context.Context, decide func(from storage.Snapshot, writes *storage.Buffer) error) error {
	for {
		if err := k.try(ctx, decide); !errors.Is(err, storage.ErrConflict) {
			return err
		}
	}
}

func (k *Keeper) try(ctx context.Context, decide func(from storage.Snapshot, writes *storage.Buffer) error) error {
	latest, err := k.engine.Snapshot(ctx)
	if err != nil {
		return err
	}
	defer latest.Release()
	var writes storage.Buffer
	if err := decide(latest, &writes); err != nil || writes.Empty() {
		return err
	}
	batch := storage.Batch{Writes: writes.Writes(), Premises: []storage.Premise{{Snapshot: latest}}}
	for _, write := range batch.Writes {
		batch.Premises[0].Spans = append(batch.Premises[0].Spans, storage.KeySpan(write.Key))
	}
	return k.engine.Commit(ctx, batch)
}

func idOf(value []byte) string { return string(value[min(1, len(value)):min(idEnd, len(value))]) }

// Lookup returns what the lease on a key was taken with, and whether there is one.
func Lookup(from storage.Reader, key []byte) (note []byte, held bool, err error) {
	value, err := from.Get(key)
	return value[min(noteStart, len(value)):], value != nil, err
}

// Lost reports whether the lease had ended by a snapshot of its taker.
func (l *Lease) Lost(by storage.Snapshot) (bool, error) {
	if by.Version() <= l.after {
		return false, nil
	}
	value, err := by.Get(l.keys[0])
	return idOf(value) != l.id, err
}

// Release ends a lease, unless it is nil: at once if the store can be reached, and else as soon as it can.
func (l *Lease) Release() {
	if l == nil {
		return
	}
	l.keeper.held.Delete(l.id)
	err := l.keeper.revise(context.Background(), func(from storage.Snapshot, writes *storage.Buffer) error {
		for _, key := range l.keys {
			if value, err := from.Get(key); err != nil {
				return err
			} else if idOf(value) == l.id {
				writes.Set(key, nil)
			}
		}
		return nil
	})
	if err != nil {
		l.keeper.released.Store(l.id, nil)
	}
}

// Maintain renews this server's leases that are due, and ends any that was released or has outlived its term.
func (k *Keeper) Maintain(ctx context.Context) error {
	released := map[string]bool{}
	k.released.Range(func(id, _ any) bool {
		released[id.(string)] = true
		return true
	})
	before := k.ages
	err := k.revise(ctx, func(from storage.Snapshot, writes *storage.Buffer) error {
		k.ages = map[[2]string]Term{}
		overdue := false
		err := storage.Each(from, schema.LeasesSpan(), storage.Ascending, func(key, value []byte) (bool, error) {
			if len(value) < noteStart || released[idOf(value)] {
				writes.Set(bytes.Clone(key), nil)
				return true, nil
			}
			entry := [2]string{string(key), string(value)}
			term, age := Term(value[0]), min(before[entry], Long)+1
			k.ages[entry] = age
			_, own := k.held.Load(idOf(value))
			if own && 4*age >= term {
				writes.Set(bytes.Clone(key), slices.Concat(value[:idEnd], unique.ID(), value[noteStart:]))
			} else if !own && age > term {
				writes.Set(bytes.Clone(key), nil)
			}
			overdue = overdue || !own && 2*age > term
			return true, nil
		})
		if err != nil || !overdue {
			return err
		}
		return k.probeWrites(ctx)
	})
	if errors.Is(err, storage.ErrFull) {
		k.forgiveOthers()
	}
	if err != nil {
		return err
	}
	for id := range released {
		k.released.Delete(id)
	}
	return nil
}

// probeWrites returns an error if the owner of an overdue lease could not renew it either. A server with nothing to
// write would not learn otherwise that the store is full.
func (k *Keeper) probeWrites(ctx context.Context) error {
	prober, can := k.engine.(interface{ ProbeWrites(context.Context) error })
	if !can {
		return nil
	}
	return prober.ProbeWrites(ctx)
}

// forgiveOthers gives the leases of other servers their whole term again. This server's own stay due.
func (k *Keeper) forgiveOthers() {
	for entry := range k.ages {
		if _, own := k.held.Load(idOf([]byte(entry[1]))); !own {
			delete(k.ages, entry)
		}
	}
}
