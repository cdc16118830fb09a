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

// maxResumePoints bounds the memory that one statement spends on speeding through identical rows.
const maxResumePoints = 4096

// locate finds the stored row that the engine names by its cells. Of identical rows, any will do.
func (e *editor) locate(ctx *sql.Context, cells sql.Row) (found storedRow, err error) {
	if e.err != nil {
		return found, e.err
	} else if e.tx.core.Closed() {
		return found, txn.ErrEnded
	}
	cells = e.desc.StoredRow(e.desc.Zone(ctx), cells)
	if !e.desc.HasRowIDs() {
		key, err := e.desc.Primary.Parts.Append(ctx, nil, cells)
		if err != nil {
			return found, err
		}
		if found.cells, err = e.desc.Row(ctx, e.tx.core.View(), key); found.cells != nil {
			found.key = key
		}
		return found, err
	}
	contents, err := encodeContents(ctx, e.desc, cells)
	if err != nil {
		return found, err
	}
	var prefix []byte
	if e.desc.Primary == nil {
		prefix = locatorPrefix(e.desc, contents)
	} else if prefix, err = e.desc.Primary.Parts.Append(ctx, e.desc.Rows.Key(), cells); err != nil {
		return found, err
	}
	whole := storage.PrefixSpan(prefix)
	if from := e.resumeAt[string(prefix)]; from != nil {
		if found, err = e.search(ctx, prefix, storage.Span{Start: from, End: whole.End}, contents); found.key != nil || err != nil {
			return found, err
		}
	}
	return e.search(ctx, prefix, whole, contents)
}

func (e *editor) search(ctx *sql.Context, prefix []byte, span storage.Span, contents []byte) (found storedRow, err error) {
	view := e.tx.core.View()
	err = storage.Each(view, span, storage.Ascending, func(key, value []byte) (_ bool, err error) {
		candidate := storedRow{key: value}
		if e.desc.Primary == nil {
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

// identity encodes a row as it is stored.
func encodeContents(ctx *sql.Context, table *schema.Table, cells sql.Row) (_ []byte, err error) {
	own := make(sql.Row, len(table.Columns))
	for i := range own {
		if _, isText := cells[i].(string); isText && slices.Contains(table.Facts, i) {
			own[i] = cells[i] // It is canonical, and to parse it would need its granularities.
		} else if own[i], err = storableCell(ctx, table.Types[i], cells[i]); err != nil {
			return nil, err
		}
	}
	return codec.EncodeRow(ctx, own)
}

func locatorPrefix(table *schema.Table, contents []byte) []byte {
	hash := fnv.New64a()
	hash.Write(contents)
	return hash.Sum(table.Locator.Key())
}
