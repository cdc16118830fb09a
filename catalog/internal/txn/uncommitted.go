package txn

import (
	"bytes"
	"slices"
	"sync"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// With UsesLatestRows, a locking scan waits for a row that another transaction has inserted and not yet committed, as
// it does in InnoDB. No snapshot holds that row, so each transaction shows its write buffer to the others between
// statements. They look only at its keys, to learn which lock to wait for.

// uncommittedWrites holds a copy of the write buffer of each open transaction that has written.
type uncommittedWrites struct {
	mu      sync.Mutex
	writers map[*Tx]*shownWrites
}

type shownWrites struct {
	tables []*schema.Table
	writes storage.Buffer
}

// showWrites replaces what other transactions see of the write buffer.
func (tx *Tx) showWrites() {
	if tx.writes.Same(&tx.shown) {
		return
	}
	tx.shown = tx.writes.Clone()
	shown := &shownWrites{tables: tx.writtenTables, writes: tx.writes.Detach()}

	all := &tx.store.uncommitted
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.writers == nil {
		all.writers = map[*Tx]*shownWrites{}
	}
	all.writers[tx] = shown
	tx.isShown = true
}

func (tx *Tx) hideWrites() {
	if !tx.isShown {
		return
	}
	all := &tx.store.uncommitted
	all.mu.Lock()
	defer all.mu.Unlock()
	delete(all.writers, tx)
}

// FirstUncommitted returns the first entry of a scan that another transaction has written and not committed. Its key
// is nil if there is none, or if the statement should not wait for it: one that has had to start again a few times goes
// on without the rows that others keep adding.
func (tx *Tx) FirstUncommitted(table *schema.Table, span storage.Span, direction storage.Direction) storage.Write {
	if !tx.isolation.UsesLatestRows || tx.statement.restarts >= promptRestarts {
		return storage.Write{}
	}
	all := &tx.store.uncommitted
	all.mu.Lock()
	defer all.mu.Unlock()

	var first storage.Write
	isTable := func(written *schema.Table) bool { return written.Rows == table.Rows }
	for writer, shown := range all.writers {
		if writer == tx || !slices.ContainsFunc(shown.tables, isTable) {
			continue
		}
		// A buffer's iterator has no errors.
		_ = storage.Each(&shown.writes, span, direction, func(key, value []byte) (bool, error) {
			if value != nil && (first.Key == nil || Precedes(key, first.Key, direction)) {
				first = storage.Write{Key: key, Value: value}
			}
			return value == nil, nil
		})
	}
	return first
}

// Precedes reports whether a scan meets one key before another.
func Precedes(a, b []byte, direction storage.Direction) bool {
	if direction == storage.Descending {
		a, b = b, a
	}
	return bytes.Compare(a, b) < 0
}
