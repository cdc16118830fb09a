package catalog

import (
	"bytes"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
)

// prepareReadView makes a write fit the transaction's read view, if that is older than the state that it writes on.
// Each row that the write touches is first brought up to date there, with its index entries. Plain reads then see the
// written row once, and all other rows as they were.
func (e *editor) prepareReadView(ctx *sql.Context, before, after []entry) error {
	view, older, err := e.tx.core.EditReadView(e.desc)
	if !older || err != nil {
		return err
	}
	for _, entries := range [][]entry{before, after} {
		if entries == nil {
			continue
		}
		if err := e.refreshRow(ctx, view, entries[0].Key); err != nil {
			return err
		}
	}
	return makeRoomInView(view, after)
}

// refreshRow replaces the read view's version of a row with the one that the statement sees. Either may be absent.
func (e *editor) refreshRow(ctx *sql.Context, view txn.ReadViewEditor, key []byte) error {
	stale, err := view.Get(key)
	if err != nil {
		return err
	}
	fresh, err := e.tx.core.View().Get(key)
	if err != nil || bytes.Equal(stale, fresh) {
		return err
	}

	staleEntries, err := e.entriesOfStored(ctx, key, stale)
	if err != nil {
		return err
	}
	if err := removeFromView(view, staleEntries); err != nil {
		return err
	}
	freshEntries, err := e.entriesOfStored(ctx, key, fresh)
	if err != nil {
		return err
	}
	if err := makeRoomInView(view, freshEntries); err != nil {
		return err
	}
	for _, added := range freshEntries {
		view.Set(added.Key, added.Value)
	}
	return nil
}

func (e *editor) entriesOfStored(ctx *sql.Context, key, stored []byte) ([]entry, error) {
	if stored == nil {
		return nil, nil
	}
	cells, err := e.desc.Decode(ctx, stored)
	if err != nil {
		return nil, err
	}
	entries, err := entriesFor(ctx, e.desc, storedRow{key: schema.Suffix(key), cells: cells})
	if err == nil {
		entries[0].Value = stored
	}
	return entries, err
}

// makeRoomInView frees the unique index entries that a row takes. An older row may still have the same value in the
// read view. Its entry then moves to the key that it would have in an index that is not unique, so scans find both.
func makeRoomInView(view txn.ReadViewEditor, entries []entry) error {
	for i, added := range entries {
		if i == 0 || added.unique == nil {
			continue
		}
		otherRow, err := view.Get(added.Key)
		if err != nil {
			return err
		}
		if otherRow != nil && !bytes.Equal(otherRow, added.Value) {
			view.Set(slices.Concat(added.Key, otherRow), otherRow)
		}
	}
	return nil
}

func removeFromView(view txn.ReadViewEditor, entries []entry) error {
	for i, removed := range entries {
		if i == 0 || removed.unique == nil {
			view.Set(removed.Key, nil)
			continue
		}
		view.Set(slices.Concat(removed.Key, removed.Value), nil)
		owner, err := view.Get(removed.Key)
		if err != nil {
			return err
		}
		if bytes.Equal(owner, removed.Value) {
			view.Set(removed.Key, nil)
		}
	}
	return nil
}
