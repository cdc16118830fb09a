package cluster

import (
	"bytes"
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/internal/cluster/lease"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// A shared storage engine serves nobody while it deletes a range. So a commit there only marks a space as dropped, and
// one of the servers then sweeps the space: it deletes the keys in small batches. The mark is the one that a backfill
// uses, with an empty value in place of the name of a lease.

const (
	// sweepBatchKeys is how many keys one batch of a sweep deletes. Each range counts as rangeCost more keys.
	sweepBatchKeys = 4096
	rangeCost      = 16
)

// DeferDrops changes a batch so that it marks as dropped each whole space that it would delete. It does nothing if the
// store is not shared.
func (m *Member) DeferDrops(batch *storage.Batch) {
	if m == nil {
		return
	}
	var marks storage.Buffer
	for _, drop := range batch.Drops {
		if space := schema.SpaceOf(drop.Start); bytes.Equal(drop.Start, space.Key()) {
			marks.Set(space.UnownedMarkKey(), []byte{})
		}
	}
	if marks.Empty() {
		return
	}

	batch.Writes = slices.Concat(batch.Writes, marks.Writes())
	slices.SortFunc(batch.Writes, func(a, b storage.Write) int { return bytes.Compare(a.Key, b.Key) })
	batch.Drops = slices.DeleteFunc(slices.Clone(batch.Drops), func(drop storage.Span) bool {
		_, marked := marks.Lookup(schema.SpaceOf(drop.Start).UnownedMarkKey())
		return marked
	})
}

// MarkSpans returns the keys of the marks of the spaces that the spans lie in. A dropped space keeps its contents until
// it is swept, so a read set must include these keys to notice the drop.
func MarkSpans(spans []storage.Span) []storage.Span {
	var marks []storage.Span
	var previous schema.Space
	for _, span := range spans {
		if space := schema.SpaceOf(span.Start); space != previous && space != 0 {
			marks = append(marks, storage.KeySpan(space.UnownedMarkKey()))
			previous = space
		}
	}
	return marks
}

// sweep deletes the spaces that are marked as dropped, unless another server is doing so. Nothing writes to those
// spaces, so its batches need no read set.
func (m *Member) sweep(ctx context.Context) error {
	recent := m.engine.Recent()
	defer recent.Release()
	dropped, err := droppedSpaces(recent)
	if dropped == nil || err != nil {
		return err
	}

	exclusive, err := m.leases.Take(ctx, lease.Short, nil, schema.SweepLease.Key(""))
	if exclusive == nil {
		return err
	}
	defer exclusive.Release()

	batches := sweeper{engine: m.engine}
	for _, space := range dropped {
		if err := batches.deleteSpace(ctx, recent, space); err != nil {
			return err
		}
	}
	return batches.flush(ctx)
}

func droppedSpaces(from storage.Reader) ([]schema.Space, error) {
	var dropped []schema.Space
	err := storage.Each(from, schema.UnownedMarksSpan(), storage.Ascending, func(key, leaseName []byte) (bool, error) {
		if len(leaseName) == 0 {
			dropped = append(dropped, schema.SpaceOf(key))
		}
		return true, nil
	})
	return dropped, err
}

// sweeper gathers ranges to delete, and commits them whenever they fill a batch.
type sweeper struct {
	engine storage.Engine
	drops  []storage.Span
	// keys counts the keys that were passed since the last batch.
	keys int
}

// deleteSpace deletes a space in key order. Its mark goes last, so that an interrupted sweep is taken up again.
func (s *sweeper) deleteSpace(ctx context.Context, from storage.Reader, space schema.Space) error {
	rest := space.Span()
	err := storage.Each(from, space.Span(), storage.Ascending, func(key, _ []byte) (bool, error) {
		s.keys++
		if !s.full() {
			return true, nil
		}
		passed := storage.Span{Start: rest.Start, End: storage.Successor(key)}
		s.drops = append(s.drops, passed)
		rest.Start = passed.End
		return true, s.flush(ctx)
	})
	if err != nil {
		return err
	}

	s.drops = append(s.drops, rest, storage.KeySpan(space.UnownedMarkKey()))
	if s.full() {
		return s.flush(ctx)
	}
	return nil
}

func (s *sweeper) full() bool { return s.keys+rangeCost*len(s.drops) >= sweepBatchKeys }

func (s *sweeper) flush(ctx context.Context) error {
	batch := storage.Batch{Drops: s.drops}
	s.drops, s.keys = nil, 0
	return s.engine.Commit(ctx, batch)
}
