package txn

import (
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/lock"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/unique"
	"github.com/meanwhiledb/meanwhile/storage"
)

// A row that is locked and not written joins the own read set. For FOR UPDATE and FOR SHARE that is not enough. Two
// transactions may lock one parent row in turn, each to read and change its children. The second must notice the
// first, even on another server, or it would read the children from a snapshot that is too old. So the commit gives
// such a row a new stamp, which changes its bytes and not its cells. The stamp of a shared lock is ignored by other
// shared locks.

// Purpose says why a row that is not written was locked.
type Purpose uint8

// The purposes.
const (
	ForUpdate Purpose = iota
	ForShare
	// Examined is a row that an UPDATE or a DELETE looked at, and may have left as it was. It gets no stamp.
	Examined
)

// lockedRows lists the keys of locked rows by their purpose. A key may be listed more than once.
type lockedRows struct {
	keys [Examined + 1][]string
	// repeats counts the entries of each list that may be duplicates.
	repeats [Examined + 1]int
}

// lockedRowBytes estimates the memory that a locked row takes, here and in the lock manager.
const lockedRowBytes = 100

func (l *lockedRows) add(purpose Purpose, grant Grant) {
	const slack = 1024
	keys := lock.AppendKey(l.keys[purpose], grant.key)
	if grant.isRepeat {
		l.repeats[purpose]++
	}
	if l.repeats[purpose] > len(keys)/2+slack {
		keys = distinctKeys(keys)
		l.repeats[purpose] = 0
	}
	l.keys[purpose] = keys
}

// distinctKeys returns a sorted copy without duplicates. Marks may share the original.
func distinctKeys(keys []string) []string {
	keys = slices.Clone(keys)
	slices.Sort(keys)
	return slices.Compact(keys)
}

func (l *lockedRows) count() int {
	return len(l.keys[ForUpdate]) + len(l.keys[ForShare]) + len(l.keys[Examined])
}

func (l *lockedRows) contains(key string) bool {
	return slices.ContainsFunc(l.keys[:], func(keys []string) bool { return slices.Contains(keys, key) })
}

// KeepLocked makes the commit fail if another transaction writes a row that this one has locked.
func (tx *Tx) KeepLocked(table *schema.Table, grant Grant, purpose Purpose) error {
	if tx.statement.Alone || tx.HasWritten([]byte(grant.key)) {
		return nil // The lock ends with the statement, or the row is in the read set already.
	}
	if err := tx.WillWrite(table); err != nil {
		return tx.failLock(err)
	}
	tx.locked.add(purpose, grant)
	if err := tx.checkSize(); err != nil {
		return tx.failLock(err)
	}
	return nil
}

// stampExclusiveRows writes each row that was read FOR UPDATE again, with a new stamp.
func (tx *Tx) stampExclusiveRows() error {
	if tx.writes.Empty() && tx.isolation.UsesLatestRows {
		return nil // There is nothing for others to notice, and this mode does not promise that the first commit wins.
	}
	keys := tx.locked.keys[ForUpdate]
	tx.locked.keys[ForUpdate] = nil
	nonce := unique.ID()
	for _, text := range keys {
		key := []byte(text)
		if tx.HasWritten(key) {
			continue
		}
		stored, err := tx.current.snapshot.Get(key)
		if err != nil {
			return err
		}
		tx.writes.Set(key, codec.Stamp(stored, nonce))
		tx.overwrote = true
		if err := tx.checkSize(); err != nil {
			return err
		}
	}
	return nil
}

// stampSharedRows returns a write with a new shared stamp for each row that was only read FOR SHARE, in key order. It
// reads the rows from the latest state, since other holders of the lock may have stamped them since the snapshot.
func (tx *Tx) stampSharedRows(latest storage.Reader) ([]storage.Write, error) {
	var writes []storage.Write
	for _, text := range distinctKeys(tx.locked.keys[ForShare]) {
		key := []byte(text)
		if tx.HasWritten(key) {
			continue
		}
		then, err := tx.current.snapshot.Get(key)
		if err != nil {
			return nil, err
		}
		now, err := latest.Get(key)
		if err != nil {
			return nil, err
		}
		if !codec.EqualButForSharedStamp(then, now) {
			return nil, ErrConflict
		}
		writes = append(writes, storage.Write{Key: key, Value: codec.StampShared(now, unique.ID())})
	}
	return writes, nil
}
