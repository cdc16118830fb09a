package catalog

import (
	"fmt"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
)

// entry is one of the keys that a row occupies, with its value.
type entry struct {
	storage.Write
	// unique, unless it is nil, is the index that forbids any other row to have this key.
	unique *schema.Key
}

// entriesFor lists the entries of a row. The first is the row's own key, without its value. Then comes one for each
// secondary index, and last that of the locator, if the table has one.
func entriesFor(ctx *sql.Context, table *schema.Table, row storedRow) ([]entry, error) {
	if row.key == nil {
		return nil, nil
	}
	entries := make([]entry, 1, len(table.Keys)+2)
	entries[0].Key = table.Rows.Key(row.key)
	if !table.HasRowIDs() {
		entries[0].unique = table.Primary
	}

	for _, key := range table.Keys {
		if key.IsPrimary() || key.Spatial {
			continue
		}
		indexed, err := indexEntry(ctx, key, row)
		if err != nil {
			return nil, err
		}
		entries = append(entries, indexed)
	}

	if table.Locator != 0 {
		contents, err := encodeContents(ctx, table, row.cells)
		if err != nil {
			return nil, err
		}
		key := append(locatorPrefix(table, contents), row.key...)
		entries = append(entries, entry{Write: storage.Write{Key: key, Value: row.key}})
	}
	return entries, nil
}

// indexEntry returns a row's entry in a secondary index. Its value is the row key. Where several rows may have the
// same cells, the row key is also appended to its key.
func indexEntry(ctx *sql.Context, key *schema.Key, row storedRow) (entry, error) {
	encoded, err := key.Parts.Append(ctx, key.Space.Key(), row.cells)
	if key.Unique && !key.Parts.HasNull(row.cells) {
		return entry{Write: storage.Write{Key: encoded, Value: row.key}, unique: key}, err
	}
	return entry{Write: storage.Write{Key: append(encoded, row.key...), Value: row.key}}, err
}

// requireUnique refuses an entry of a unique index if another row has its key.
func (tx *Tx) requireUnique(ctx *sql.Context, table *schema.Table, added entry, row sql.Row) error {
	taken, err := tx.core.View().Get(added.Key)
	if taken == nil || err != nil {
		return err
	}
	return tx.duplicateError(ctx, table, added.unique, taken, row)
}

// duplicateError refuses a row whose key in a unique index already holds the value taken. The error carries the other
// row, which the SQL engine needs for REPLACE and ON DUPLICATE KEY UPDATE.
func (tx *Tx) duplicateError(
	ctx *sql.Context, table *schema.Table, key *schema.Key, taken []byte, row sql.Row,
) (err error) {
	var existing sql.Row
	if key.IsPrimary() {
		existing, err = table.Decode(ctx, taken)
	} else {
		existing, err = table.IndexedRow(ctx, tx.core.View(), taken)
	}
	if err != nil {
		return err
	}

	sessionZone := table.Zone(ctx)
	row = table.ClockRow(sessionZone, row)
	cells := make([]string, len(key.Parts))
	for i, part := range key.Parts {
		cells[i] = check.CellText(ctx, part.Type, row[part.Position])
	}
	message := fmt.Sprintf("Duplicate entry '%s' for key '%s'", sqlerr.Excerpt(strings.Join(cells, "-")), key.Name)
	return sql.NewUniqueKeyErr(message, key.IsPrimary(), table.ClockRow(sessionZone, existing))
}
