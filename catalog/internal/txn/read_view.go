package txn

import (
	"bytes"
	"slices"
	"strings"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
)

// A plain read sees the read view and the transaction's own writes. The write buffer is based on a later state, so it
// does not fit the read view where a written row differs between the two: the view's indexes would still point at the
// row's old version. From the first such write on, the transaction keeps a second buffer for plain reads. It gets every
// write, and also the corrections that package catalog makes through [ReadViewEditor].

// viewChanges is the part of the read view's state that can be undone.
type viewChanges struct {
	// writes replaces the write buffer for plain reads if separate is set.
	writes   storage.Buffer
	separate bool
	// redefined lists the written tables that have another definition in the read view.
	redefined []*schema.Table
}

// ReadViewEditor reads and corrects what plain reads see.
type ReadViewEditor struct{ tx *Tx }

// EditReadView returns an editor if the rows of a table that is about to be written may be older in the read view.
func (tx *Tx) EditReadView(table *schema.Table) (editor ReadViewEditor, older bool, err error) {
	if tx.readView == nil || tx.readView == tx.current || table.IsTemporary() ||
		slices.Contains(tx.view.redefined, table) {
		return editor, false, nil
	}
	key, err := tx.descriptorKey(table)
	if err != nil {
		return editor, false, err
	}
	same, err := comparison{then: &tx.readView.snapshot, now: &tx.current.snapshot}.key(key, bytes.Equal)
	if !same && err == nil {
		tx.view.redefined = append(tx.view.redefined, table)
	}
	return ReadViewEditor{tx}, same, err
}

// Get returns the value that a plain read would find.
func (e ReadViewEditor) Get(key []byte) ([]byte, error) {
	return storage.Overlay{Base: &e.tx.readView.snapshot, Writes: e.tx.writesOver(e.tx.readView)}.Get(key)
}

// Set changes what plain reads find, and nothing that is committed. A nil value hides the key.
func (e ReadViewEditor) Set(key, value []byte) {
	view := &e.tx.view
	if !view.separate {
		view.writes = e.tx.writes.Clone()
		view.separate = true
	}
	view.writes.Set(key, value)
}

// writesOver returns the buffer that fits a state.
func (tx *Tx) writesOver(s *state) *storage.Buffer {
	if s != tx.current && tx.view.separate {
		return &tx.view.writes
	}
	return &tx.writes
}

// RequireReadable fails if a plain read cannot show the transaction's own writes to a table of a database, because the
// read view has another definition of it. An empty name stands for any table.
func (tx *Tx) RequireReadable(database, table string) error {
	if tx.reading == tx.current {
		return nil
	}
	for _, written := range tx.view.redefined {
		if strings.EqualFold(written.Home, database) && (table == "" || strings.EqualFold(written.Name, table)) {
			return sqlerr.TableChanged.New("The definition of table '%s' has changed since this transaction's "+
				"snapshot; please retry the transaction", written.Name)
		}
	}
	return nil
}
