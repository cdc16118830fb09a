package txn

import (
	"bytes"
	"errors"
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/internal/cluster"
	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// changedKeys holds one key of each kind that others have changed since the transaction's snapshot, or nil.
type changedKeys struct {
	// inReadSet would make the commit fail. inReads was only read by an earlier statement.
	inReadSet, inReads []byte
}

// findChanges compares the transaction's snapshot with a later state.
func (tx *Tx) findChanges(later *failureRecorder) (found changedKeys, err error) {
	if !tx.mayHaveChanged(later.Snapshot) {
		return found, nil
	}
	compare := comparison{then: &tx.current.snapshot, now: later, locked: &tx.locked}
	found.inReadSet, err = tx.findReadSetChange(compare)
	if found.inReadSet != nil || err != nil {
		return found, err
	}
	found.inReads, err = compare.spans(tx.withDropMarks(tx.reads.spans()), compare.sameAsRead)
	return found, err
}

// mayHaveChanged is a quick test, whose cost follows what others wrote and not what this transaction did. A long
// transaction that moves forward at every statement would otherwise take quadratic time.
func (tx *Tx) mayHaveChanged(later storage.Snapshot) bool {
	log, hasLog := tx.store.engine.(storage.ChangeLog)
	if !hasLog {
		return true
	}
	batches, known := log.KeysBetween(tx.current.snapshot.Snapshot, later)
	if !known {
		return true
	}
	tx.indexReadSet()
	return anyKey(batches, tx.dependsOn)
}

func anyKey(batches [][][]byte, matches func(key []byte) bool) bool {
	return slices.ContainsFunc(batches, func(keys [][]byte) bool { return slices.ContainsFunc(keys, matches) })
}

// readSetIndex holds at least the spans of the transaction's readSet and phantomChecks, up to the given positions.
type readSetIndex struct {
	spans                  spanSet
	readSet, phantomChecks int
}

func (tx *Tx) indexReadSet() {
	index := &tx.indexed
	index.spans.add(tx.readSet[index.readSet:]...)
	index.spans.add(tx.phantomChecks[index.phantomChecks:]...)
	index.readSet = len(tx.readSet)
	index.phantomChecks = len(tx.phantomChecks)
}

var dropMarks = schema.UnownedMarksSpan()

// dependsOn reports whether a change to a key may matter to the transaction.
func (tx *Tx) dependsOn(key []byte) bool {
	if tx.HasWritten(key) || tx.indexed.spans.contains(key) || tx.reads.contains(key) || dropMarks.Contains(key) {
		return true
	}
	mayBeLocked := tx.locked.count() > 0 && (tx.stoppedWaiting || tx.lockOwner().Holds(key))
	return mayBeLocked && tx.locked.contains(string(key))
}

// withDropMarks adds the marks by which a shared store says that the spaces of some spans were dropped.
func (tx *Tx) withDropMarks(spans []storage.Span) []storage.Span {
	spans = tx.backfill.outside(spans)
	if tx.store.member == nil {
		return spans
	}
	return append(spans, cluster.MarkSpans(spans)...)
}

// findReadSetChange returns a changed key that would make the commit fail, or nil.
func (tx *Tx) findReadSetChange(compare comparison) ([]byte, error) {
	if key, err := compare.spans(tx.withDropMarks(tx.readSet), equalValues); key != nil || err != nil {
		return key, err
	}
	for _, write := range tx.writes.Writes() {
		if tx.backfill.owns(write.Key) {
			continue
		}
		if same, err := compare.key(write.Key, bytes.Equal); !same || err != nil {
			return write.Key, err
		}
	}
	for _, keys := range tx.locked.keys {
		for _, key := range keys {
			if same, err := compare.key([]byte(key), codec.EqualButForSharedStamp); !same || err != nil {
				return []byte(key), err
			}
		}
	}
	return compare.spans(tx.withDropMarks(tx.phantomChecks), anyValue)
}

// comparison finds the differences between two states.
type comparison struct {
	then, now storage.Reader
	locked    *lockedRows
}

func anyValue(_, _, _ []byte) bool { return true }

func equalValues(_, then, now []byte) bool { return bytes.Equal(then, now) }

func (c comparison) key(key []byte, same func(then, now []byte) bool) (bool, error) {
	then, err := c.then.Get(key)
	if err != nil {
		return false, err
	}
	now, err := c.now.Get(key)
	return (then == nil) == (now == nil) && same(then, now), err
}

// spans returns the first key that only one state has, or whose values differ. It returns nil if there is none.
func (c comparison) spans(spans []storage.Span, same func(key, then, now []byte) bool) ([]byte, error) {
	for _, span := range spans {
		then := c.then.Scan(span, storage.Ascending)
		now := c.now.Scan(span, storage.Ascending)
		key := bytes.Clone(firstDifference(then, now, same))
		if err := errors.Join(then.Close(), now.Close()); key != nil || err != nil {
			return key, err
		}
	}
	return nil, nil
}

func firstDifference(then, now storage.Iterator, same func(key, then, now []byte) bool) []byte {
	for {
		inThen, inNow := then.Next(), now.Next()
		switch {
		case !inThen && !inNow:
			return nil
		case !inThen || inNow && bytes.Compare(now.Key(), then.Key()) < 0:
			return now.Key()
		case !inNow || !bytes.Equal(then.Key(), now.Key()) || !same(then.Key(), then.Value(), now.Value()):
			return then.Key()
		}
	}
}

// sameAsRead lets the other holders of a shared lock stamp a row that the transaction has read.
func (c comparison) sameAsRead(key, then, now []byte) bool {
	return bytes.Equal(then, now) ||
		codec.EqualButForSharedStamp(then, now) && slices.Contains(c.locked.keys[ForShare], string(key))
}
