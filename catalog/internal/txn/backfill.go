package txn

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/internal/cluster/lease"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/unique"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
)

// maxFlushBytes is how much a backfill buffers before it flushes, if the storage engine takes that much at once.
const maxFlushBytes = 8 << 20

// backfill lets a change of schema be larger than memory. No other transaction knows of the spaces that this one has
// allocated, so their contents can be flushed to the store in pieces before the commit.
//
// A flushed space gets a mark, which the commit removes. If the transaction fails or its server crashes, the mark tells
// which spaces to drop. In a shared store the mark holds the name of a lease, and other servers drop the space only
// once that lease has ended.
type backfill struct {
	// spaces lists those that the transaction has allocated, and marked those of them that were flushed.
	spaces, marked []schema.Space
	// snapshots has one taken after each flush. Reads use the last, but open iterators may still use the others.
	snapshots []storage.Snapshot
	// keptBytes is the size of the buffer after the last flush.
	keptBytes int

	lease     *lease.Lease
	leaseName string
}

// spaceNumbers is the sequence that numbers spaces, and also all other sequences.
var spaceNumbers = schema.Sequence{Start: 1}

// NewSpace returns a space that was never used.
func (tx *Tx) NewSpace(ctx context.Context) (schema.Space, error) {
	number, err := tx.store.sequences.Take(ctx, spaceNumbers)
	if err != nil {
		return 0, err
	}
	space := schema.Space(number)
	tx.backfill.spaces = append(tx.backfill.spaces, space)
	return space, nil
}

// LimitBuffer keeps the write buffer within its limit. A change of schema that is a transaction of its own flushes
// its backfill. Any other transaction fails once it is too large.
func (tx *Tx) LimitBuffer(ctx context.Context) error {
	if statement := tx.session.Statement(); statement.Defines && statement.Autocommit {
		if _, err := tx.flushBackfill(ctx, &tx.writes); err != nil {
			return err
		}
	}
	return tx.checkSize()
}

func (tx *Tx) checkSize() error {
	if limit := tx.store.maxTransactionBytes; tx.writes.Size()+tx.locked.count()*lockedRowBytes > limit {
		return sqlerr.TransactionTooLarge.New("The transaction is too large: the limit is %d MB of rows, index "+
			"entries and locks; commit in smaller batches, or raise --max-transaction-mb", limit>>20)
	}
	return nil
}

// flushBytes is how much a buffer grows between flushes. It stays well within the limit on a transaction. In a shared
// store it is at most half a batch, since the commit must hold the rest of two buffers: the transaction's and the
// witness check's.
func (s *Store) flushBytes() int {
	size := min(maxFlushBytes, s.maxTransactionBytes/2)
	if s.member == nil {
		return size
	}
	return min(size, s.member.BatchBytes()/2)
}

// flushBackfill moves the writes to new spaces from a buffer to the store, if the buffer has grown enough.
func (tx *Tx) flushBackfill(ctx context.Context, buffer *storage.Buffer) (flushed bool, err error) {
	b := &tx.backfill
	if buffer.Size() < b.keptBytes+tx.store.flushBytes() {
		return false, nil
	}
	if !b.started() {
		if err := tx.startBackfill(ctx); err != nil {
			return false, err
		}
	}

	batch, kept := b.split(buffer)
	if err := tx.store.engine.Commit(ctx, batch); err != nil {
		return false, AsConflict(err)
	}
	snapshot, err := tx.store.engine.Snapshot(ctx)
	if err != nil {
		return false, err
	}
	*buffer = kept
	b.keptBytes = kept.Size()
	b.snapshots = append(b.snapshots, snapshot)

	// The next read set starts at this snapshot, so it would not notice a drop between the flush and the snapshot.
	for _, space := range b.marked {
		if mark, err := snapshot.Get(space.UnownedMarkKey()); mark == nil || string(mark) != b.leaseName {
			return false, cmp.Or(err, ErrConflict)
		}
	}
	return true, nil
}

// startBackfill prepares the first flush. Long work should not be lost at its end, so it takes the write gates, and
// fails at once if another commit has already changed the read set.
func (tx *Tx) startBackfill(ctx context.Context) (err error) {
	b := &tx.backfill
	if err := tx.gates.take(ctx, append(tx.writtenGates(), tx.gatesOver(tx.readSet)...)); err != nil {
		return err
	}
	readSet := storage.Premise{Snapshot: &tx.current.snapshot, Spans: b.outside(tx.readSet)}
	if err := tx.store.requireUnchanged(ctx, readSet); err != nil {
		return err
	}

	if tx.store.member != nil && b.lease == nil {
		b.leaseName = unique.Text()
		b.lease, err = tx.store.member.Protect(ctx, schema.BackfillLease, b.leaseName)
	}
	return err
}

// split divides a buffer into the batch to flush and the writes to keep. The batch marks the spaces that are flushed
// for the first time.
func (b *backfill) split(buffer *storage.Buffer) (batch storage.Batch, kept storage.Buffer) {
	if b.started() {
		batch.Premises = []storage.Premise{b.marksReadSet()}
	}

	var marks storage.Buffer
	for _, write := range buffer.Writes() {
		if !b.owns(write.Key) {
			kept.Set(write.Key, write.Value)
			continue
		}
		batch.Writes = append(batch.Writes, write)
		if space := schema.SpaceOf(write.Key); !slices.Contains(b.marked, space) {
			b.marked = append(b.marked, space)
			marks.Set(space.UnownedMarkKey(), append([]byte{}, b.leaseName...)) // A nil value would be a deletion.
		}
	}
	batch.Writes = append(batch.Writes, marks.Writes()...)
	return batch, kept
}

// started reports whether anything was flushed.
func (b *backfill) started() bool { return b.snapshots != nil }

// flushed returns the state after the last flush.
func (b *backfill) flushed() storage.Snapshot { return b.snapshots[len(b.snapshots)-1] }

// owns reports whether a key lies in a space that the transaction has allocated.
func (b *backfill) owns(key []byte) bool {
	return b.spaces != nil && slices.Contains(b.spaces, schema.SpaceOf(key))
}

// outside returns a copy of spans without those in new spaces. A read set must leave those out: nobody else writes
// there, and a flush would count as a change.
func (b *backfill) outside(spans []storage.Span) []storage.Span {
	return slices.DeleteFunc(slices.Clone(spans), func(span storage.Span) bool { return b.owns(span.Start) })
}

// marksReadSet is the read set that changes if another server drops what was flushed.
func (b *backfill) marksReadSet() storage.Premise {
	marks := storage.Premise{Snapshot: b.flushed()}
	for _, space := range b.marked {
		marks.Spans = append(marks.Spans, storage.KeySpan(space.UnownedMarkKey()))
	}
	return marks
}

// finish makes the batch of the commit remove the marks, on the condition that they are unchanged.
func (b *backfill) finish(batch *storage.Batch) {
	if !b.started() {
		return
	}
	marks := b.marksReadSet()
	batch.Drops = slices.Concat(batch.Drops, marks.Spans)
	batch.Premises = append(batch.Premises, marks)
}

// close drops what was flushed and not committed.
func (b *backfill) close(store *Store) {
	for _, snapshot := range b.snapshots {
		snapshot.Release()
	}
	if b.marked != nil {
		belongsToOther := func(_ storage.Reader, space schema.Space, _ string) (bool, error) {
			return !slices.Contains(b.marked, space), nil
		}
		// If this fails the marks stay, and their spaces are dropped later as abandoned.
		_ = store.dropMarkedSpaces(context.Background(), belongsToOther)
	}
	b.lease.Release()
}

// over returns a reader that takes the new spaces from what was flushed, and all other keys from base.
func (b *backfill) over(base storage.Reader) storage.Reader {
	if b.spaces == nil {
		return base
	}
	return backfillReader{b, base}
}

type backfillReader struct {
	*backfill
	base storage.Reader
}

func (r backfillReader) Get(key []byte) ([]byte, error) {
	switch {
	case !r.owns(key):
		return r.base.Get(key)
	case !r.started():
		return nil, nil
	default:
		return r.flushed().Get(key)
	}
}

func (r backfillReader) Scan(span storage.Span, direction storage.Direction) storage.Iterator {
	switch {
	case !r.owns(span.Start):
		return r.base.Scan(span, direction)
	case !r.started():
		return new(storage.Buffer).Scan(span, direction)
	default:
		return r.flushed().Scan(span, direction)
	}
}

// DropAbandonedBackfills drops the backfills that have no lease. In a store that is not shared none has one, so there
// it may only be called before the first transaction.
func (s *Store) DropAbandonedBackfills(ctx context.Context) error {
	return s.dropMarkedSpaces(ctx, func(from storage.Reader, _ schema.Space, leaseName string) (bool, error) {
		if s.member != nil && leaseName == "" {
			return true, nil // The space is dropped already, and waits for the sweep.
		}
		_, held, err := lease.Lookup(from, schema.BackfillLease.Key(leaseName))
		return held, err
	})
}

// dropMarkedSpaces drops each marked space with its mark, unless keep says otherwise. If it loses a race it drops
// nothing, and leaves the work to a later call.
func (s *Store) dropMarkedSpaces(
	ctx context.Context, keep func(from storage.Reader, space schema.Space, leaseName string) (bool, error),
) error {
	latest, err := s.engine.Snapshot(ctx)
	if err != nil {
		return err
	}
	defer latest.Release()

	var drops, marks []storage.Span
	err = storage.Each(latest, schema.UnownedMarksSpan(), storage.Ascending, func(key, leaseName []byte) (bool, error) {
		space := schema.SpaceOf(key)
		kept, err := keep(latest, space, string(leaseName))
		if !kept {
			mark := storage.KeySpan(space.UnownedMarkKey())
			drops = append(drops, space.Span(), mark)
			marks = append(marks, mark)
		}
		return true, err
	})
	if err != nil || drops == nil {
		return err
	}

	batch := storage.Batch{Drops: drops, Premises: []storage.Premise{{Snapshot: latest, Spans: marks}}}
	s.member.DeferDrops(&batch)
	if err := s.engine.Commit(ctx, batch); !errors.Is(err, storage.ErrConflict) {
		return err
	}
	return nil
}
