package catalog

import (
	"bytes"
	"hash/fnv"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/storage"
)

// The SQL engine names a row to update or delete by its cells, not by its key. If the primary key is unique, the cells
// give the key. Otherwise the key ends with a row id, and the row is searched for: among those with the same primary
// key if that is temporal, or else through the locator, an index on a hash of all cells.

// maxResumePoints limits the memory that one statement spends on remembering where searches ended.
const maxResumePoints = 4096

// locate finds the stored row with the given cells, or returns the zero value. Of identical rows, any will do.
func (e *editor) locate(ctx *sql.Context, cells sql.Row) (storedRow, error) {
	if e.err != nil {
		return storedRow{}, e.err
	}
	if e.tx.core.Closed() {
		return storedRow{}, txn.ErrEnded
	}

	cells = e.desc.StoredRow(e.desc.Zone(ctx), cells)
	if e.desc.HasRowIDs() {
		return e.locateByContents(ctx, cells)
	}
	key, err := e.desc.Primary.Parts.Append(ctx, nil, cells)
	if err != nil {
		return storedRow{}, err
	}
	stored, err := e.desc.Row(ctx, e.tx.core.View(), key)
	if stored == nil {
		return storedRow{}, err
	}
	return storedRow{key, stored}, err
}

func (e *editor) locateByContents(ctx *sql.Context, cells sql.Row) (storedRow, error) {
	contents, err := encodeContents(ctx, e.desc, cells)
	if err != nil {
		return storedRow{}, err
	}
	var prefix []byte
	if e.desc.Primary == nil {
		prefix = locatorPrefix(e.desc, contents)
	} else {
		prefix, err = e.desc.Primary.Parts.Append(ctx, e.desc.Rows.Key(), cells)
	}
	if err != nil {
		return storedRow{}, err
	}

	// To delete n identical rows would take n² steps if each search began at the first, and passed the deleted ones.
	whole := storage.PrefixSpan(prefix)
	if from := e.resumeAt[string(prefix)]; from != nil {
		found, err := e.search(ctx, prefix, storage.Span{Start: from, End: whole.End}, contents)
		if found.key != nil || err != nil {
			return found, err
		}
	}
	return e.search(ctx, prefix, whole, contents)
}

// search returns the first row in a span that has the given contents, and remembers its place under the prefix.
func (e *editor) search(ctx *sql.Context, prefix []byte, span storage.Span, contents []byte) (storedRow, error) {
	view := e.tx.core.View()
	var found storedRow
	err := storage.Each(view, span, storage.Ascending, func(key, value []byte) (_ bool, err error) {
		var candidate storedRow
		if e.desc.Primary == nil {
			candidate.key = value
			candidate.cells, err = e.desc.IndexedRow(ctx, view, value)
		} else {
			candidate.key = schema.Suffix(key)
			candidate.cells, err = e.desc.Decode(ctx, value)
		}
		if err != nil {
			return false, err
		}
		theirs, err := encodeContents(ctx, e.desc, candidate.cells)
		if err != nil || !bytes.Equal(theirs, contents) {
			return true, err
		}

		if e.resumeAt == nil || len(e.resumeAt) >= maxResumePoints {
			e.resumeAt = map[string][]byte{}
		}
		e.resumeAt[string(prefix)] = bytes.Clone(key)
		found = storedRow{bytes.Clone(candidate.key), candidate.cells}
		return false, nil
	})
	return found, err
}

// encodeContents encodes a row as it would be stored, so that two rows are identical if their bytes are.
func encodeContents(ctx *sql.Context, table *schema.Table, cells sql.Row) (_ []byte, err error) {
	storable := make(sql.Row, len(table.Columns))
	for i := range storable {
		if _, isText := cells[i].(string); isText && slices.Contains(table.Facts, i) {
			storable[i] = cells[i] // A stored fact is in canonical form, and parsing it would need its granularities.
			continue
		}
		storable[i], err = storableCell(ctx, table.Types[i], cells[i])
		if err != nil {
			return nil, err
		}
	}
	return codec.EncodeRow(ctx, storable)
}

// locatorPrefix returns the prefix of the locator's entries for rows with the given contents.
func locatorPrefix(table *schema.Table, contents []byte) []byte {
	hash := fnv.New64a()
	hash.Write(contents)
	return hash.Sum(table.Locator.Key())
}
