package catalog

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/exactjson"
	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/unique"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/zone"
	"github.com/meanwhiledb/meanwhile/storage"
)

// editor writes the rows of a table and their index entries. A row that it refuses leaves nothing behind.
type editor struct {
	// Table serves the lookups of foreign keys.
	*Table
	// writing is that of the use that made the editor. A foreign key makes one before the plan is complete.
	*writing
	tx *Tx
	// err is why there is no transaction.
	err error
	// mark is where the statement began, until it ends.
	mark *Mark
	// rewriting leaves periods to the commit, as the columns may be halfway through a change of type.
	rewriting bool
	// resume holds, for a prefix shared by many identical rows, the key of the last one found.
	resume map[string][]byte
	// stored is the snapshot as refuseOverlap reads it.
	stored *storage.Gaps
}

// storedRow is a row and its key. The zero value is no row.
type storedRow struct {
	key   []byte
	cells sql.Row
}

func (t *Table) editor(ctx *sql.Context) *editor {
	e := &editor{Table: &Table{shape: t.shape, guarding: true}, writing: &t.writing}
	e.tx, e.err = currentTx(ctx)
	return e
}

// Inserter implements [sql.InsertableTable].
func (t *Table) Inserter(ctx *sql.Context) sql.RowInserter { return t.editor(ctx) }

// Updater implements [sql.UpdatableTable].
func (t *Table) Updater(ctx *sql.Context) sql.RowUpdater { return t.editor(ctx) }

// Deleter implements [sql.DeletableTable].
func (t *Table) Deleter(ctx *sql.Context) sql.RowDeleter { return t.editor(ctx) }

// Replacer implements [sql.ReplaceableTable].
func (t *Table) Replacer(ctx *sql.Context) sql.RowReplacer { return t.editor(ctx) }

// GetForeignKeyEditor implements [sql.ForeignKeyTable].
func (t *Table) GetForeignKeyEditor(ctx *sql.Context) sql.ForeignKeyEditor { return t.editor(ctx) }

func (e *editor) StatementBegin(*sql.Context) {
	if e.err == nil {
		if e.err = e.tx.willWrite(e.shape); !e.unmarked {
			e.mark = new(e.tx.Mark())
		}
	}
}

func (e *editor) DiscardChanges(*sql.Context, error) error {
	if e.mark != nil {
		// What a skipped row was compared with must still hold at the commit.
		guarded := e.tx.guarded
		e.tx.Undo(*e.mark)
		e.tx.guarded, e.mark = guarded, nil
	}
	return nil
}

func (e *editor) StatementComplete(*sql.Context) error {
	e.mark = nil
	return nil
}

func (*editor) Close(*sql.Context) error { return nil }

func (e *editor) Insert(ctx *sql.Context, row sql.Row) error { return e.replace(ctx, storedRow{}, row) }

func (e *editor) Update(ctx *sql.Context, oldRow, newRow sql.Row) error {
	if e.overwriting != nil {
		return e.overwriting
	}
	old, err := e.locate(ctx, oldRow)
	if err != nil {
		return err
	} else if old.key == nil {
		return sqlerr.Unsupported.New("A row of table '%s' was moved or deleted, by a trigger or a foreign key, before the statement could update it", e.shape.Name)
	}
	return e.overwrite(ctx, old, newRow)
}

func (e *editor) Delete(ctx *sql.Context, row sql.Row) error {
	if e.overwriting != nil {
		return e.overwriting
	}
	old, err := e.locate(ctx, row)
	if old.key == nil || err != nil {
		return err
	}
	return e.overwrite(ctx, old, nil)
}

func (e *editor) overwrite(ctx *sql.Context, old storedRow, cells sql.Row) error {
	if err := e.replace(ctx, old, cells); err != nil || e.overwritten == nil {
		return err
	}
	return e.overwritten(ctx, e.shape.ClockRow(e.shape.Zone(ctx), old.cells))
}

// replace takes out an old row and puts in a new one. Either may be absent.
func (e *editor) replace(ctx *sql.Context, old storedRow, cells sql.Row) (err error) {
	if e.err != nil {
		return e.err
	} else if err := e.tx.willWrite(e.shape); err != nil {
		return err
	}
	before, err := entriesFor(ctx, e.shape, old)
	if err != nil {
		return err
	}
	var after []entry
	if cells != nil {
		if after, err = e.admit(ctx, old, before, cells); err != nil {
			return err
		}
	}
	e.tx.overwrote = e.tx.overwrote || before != nil
	for i, stale := range before {
		if after == nil || !bytes.Equal(stale.Key, after[i].Key) {
			e.tx.writes.Set(stale.Key, nil)
		}
	}
	for i, fresh := range after {
		if i == 0 || before == nil || !bytes.Equal(fresh.Key, before[i].Key) || !bytes.Equal(fresh.Value, before[i].Value) {
			e.tx.writes.Set(fresh.Key, fresh.Value)
		}
	}
	return e.tx.makeRoom(ctx)
}

// admit checks a new row against all that acts at once, and returns its entries.
func (e *editor) admit(ctx *sql.Context, old storedRow, before []entry, given sql.Row) (_ []entry, err error) {
	var row storedRow
	if row.cells, err = e.storable(ctx, given); err != nil {
		return nil, err
	}
	if err := e.checkZeroDates(ctx, row.cells, old.cells); err != nil {
		return nil, err
	}
	if err := e.storeTimestamps(ctx, row.cells, given, old.cells); err != nil {
		return nil, err
	}
	if err := e.checkPeriod(ctx, old, row.cells); err != nil {
		return nil, err
	} else if row.key, err = e.rowKey(ctx, old, row.cells); err != nil {
		return nil, err
	}
	entries, err := entriesFor(ctx, e.shape, row)
	if err != nil {
		return nil, err
	}
	for i, added := range entries {
		if added.unique != nil && (before == nil || !bytes.Equal(added.Key, before[i].Key)) {
			if err := e.tx.requireVacant(ctx, e.shape, added, row.cells); err != nil {
				return nil, err
			}
		}
	}
	if entries[0].Value, err = codec.EncodeRow(ctx, row.cells); err != nil {
		return nil, err
	}
	return entries, e.skipUsedNumber(ctx, row.cells)
}

// storable returns a row whose cells have their columns' own Go types, and whose unknowns have names.
func (e *editor) storable(ctx *sql.Context, given sql.Row) (_ sql.Row, err error) {
	if len(given) != len(e.shape.Types) {
		return nil, fmt.Errorf("table %s has %d columns, and was given %d", e.shape.Name, len(e.shape.Types), len(given))
	}
	row := make(sql.Row, len(given))
	for i, cell := range given {
		if _, absent := cell.(exactjson.Absent); absent {
			cell = nil
		}
		if formula := e.shape.Formulas[i]; formula != nil && e.regenerates {
			if cell, err = formula.ValueIn(zone.Of(ctx), given); err != nil {
				return nil, err
			} else if cell, err = convertCell(ctx, e.shape.Types[i], cell); err != nil {
				return nil, err
			}
			given[i] = cell
		}
		if cell == nil && !e.shape.Columns[i].Nullable {
			return nil, sql.ErrInsertIntoNonNullableProvidedNull.New(e.shape.Columns[i].Name)
		} else if row[i], err = storableCell(ctx, e.shape.Types[i], cell); err != nil {
			return nil, err
		}
	}
	for _, position := range e.shape.Holders {
		if cell, _ := row[position].(string); e.shape.IsTemporary() && (timepoint.IsUnknown(cell) || cell != "" && slices.Contains(e.shape.Facts, position)) {
			return nil, sqlerr.Unsupported.New("Temporary table '%s' takes no unknowns or facts: use an ordinary table, or a VARCHAR column", e.shape.Name)
		}
		given[position] = row[position] // AFTER triggers and RETURNING read the engine's row.
	}
	return row, nil
}

func storableCell(ctx *sql.Context, typ sql.Type, cell any) (any, error) {
	if holder, holdsTime := typ.(timepoint.Holder); holdsTime && cell != nil {
		return timepoint.Stored(ctx, holder, cell)
	} else if reflect.TypeOf(cell) == typ.ValueType() {
		return cell, nil
	}
	return convertCell(ctx, typ, cell)
}

func convertCell(ctx *sql.Context, typ sql.Type, cell any) (any, error) {
	if cell == nil {
		return nil, nil
	}
	converted, inRange, err := zone.ClockType(typ).Convert(ctx, cell)
	if err == nil && inRange != sql.InRange {
		err = sql.ErrValueOutOfRange.New(cell, typ)
	}
	return converted, err
}

func (e *editor) checkPeriod(ctx *sql.Context, old storedRow, row sql.Row) error {
	if e.shape.Period == nil || e.rewriting {
		return nil
	} else if err := check.RequireOrder(ctx, e.shape, row); err != nil {
		if e.skipsOverlaps && sqlerr.Violation.Is(err) {
			return sql.ErrCheckConstraintViolated.New(e.shape.Period.Name)
		}
		return err
	} else if e.skipsOverlaps {
		return e.refuseOverlap(ctx, old, row)
	}
	e.tx.mayClash = true
	return nil
}

func (e *editor) rowKey(ctx *sql.Context, old storedRow, row sql.Row) (key []byte, err error) {
	if e.shape.Primary != nil {
		key, err = e.shape.Primary.Parts.Append(ctx, make([]byte, 0, schema.KeyRoom), row)
	}
	switch {
	case !e.shape.HasRowIDs():
		return key, err
	case old.key == nil:
		return append(key, unique.ID()...), err
	}
	return append(key, old.key[len(old.key)-unique.Size:]...), err
}

// entry is a key that a row occupies. unique is the index under which no other row may have it.
type entry struct {
	storage.Write
	unique *schema.Key
}

// entriesFor lists a row's own key, without its value, and then its entry in each index.
func entriesFor(ctx *sql.Context, table *schema.Table, row storedRow) ([]entry, error) {
	if row.key == nil {
		return nil, nil
	}
	entries := append(make([]entry, 0, len(table.Keys)+2), entry{Write: storage.Write{Key: table.Rows.Key(row.key)}})
	if !table.HasRowIDs() {
		entries[0].unique = table.Primary
	}
	for _, key := range table.Keys {
		if !key.IsPrimary() && !key.Spatial {
			indexed, err := indexEntry(ctx, key, row)
			if err != nil {
				return nil, err
			}
			entries = append(entries, indexed)
		}
	}
	if table.Locator != 0 {
		contents, err := identity(ctx, table, row.cells)
		if err != nil {
			return nil, err
		}
		entries = append(entries, entry{Write: storage.Write{Key: append(locatorPrefix(table, contents), row.key...), Value: row.key}})
	}
	return entries, nil
}

func indexEntry(ctx *sql.Context, key *schema.Key, row storedRow) (entry, error) {
	encoded, err := key.Parts.Append(ctx, key.Space.Key(), row.cells)
	if key.Unique && !key.Parts.HasNull(row.cells) {
		return entry{storage.Write{Key: encoded, Value: row.key}, key}, err
	}
	return entry{Write: storage.Write{Key: append(encoded, row.key...), Value: row.key}}, err
}

// requireVacant refuses an entry of a unique key that another row has.
func (tx *Tx) requireVacant(ctx *sql.Context, table *schema.Table, added entry, row sql.Row) error {
	taken, err := tx.view().Get(added.Key)
	if taken == nil || err != nil {
		return err
	}
	var existing sql.Row
	if added.unique.IsPrimary() {
		existing, err = table.Decode(ctx, taken)
	} else {
		existing, err = table.IndexedRow(ctx, tx.view(), taken)
	}
	if err != nil {
		return err
	}
	z := table.Zone(ctx)
	row, existing = table.ClockRow(z, row), table.ClockRow(z, existing)
	cells := make([]string, len(added.unique.Parts))
	for i, part := range added.unique.Parts {
		cells[i] = check.CellText(ctx, part.Type, row[part.Position])
	}
	message := fmt.Sprintf("Duplicate entry '%s' for key '%s'", sqlerr.Excerpt(strings.Join(cells, "-")), added.unique.Name)
	return sql.NewUniqueKeyErr(message, added.unique.IsPrimary(), existing)
}
