package schema

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/zone"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Table is a descriptor with its names resolved. It is shared between connections, and never changed.
type Table struct {
	*TableDef
	// Database is the database that users name, and Home is the one that holds the descriptor. They differ only for a
	// temporary table, whose Home is a hidden database.
	Database, Home string
	CollationID    sql.CollationID
	Types          []sql.Type
	// Formulas has one member for each column. It is nil unless the column is generated.
	Formulas []*Formula
	// Keys has one member for each index. Primary and TemporalKeys are among them.
	Keys         []*Key
	Primary      *Key
	TemporalKeys []*Key
	// Timelines are those of the enforced temporal keys, then those of the foreign keys from and to the table.
	Timelines []*Timeline
	// Holders are the positions of the TIMEPOINT and TIMEFACT columns, and Facts those of the TIMEFACT columns alone.
	// Unit is the unit that they share.
	Holders, Facts []int
	Unit           timepoint.Unit
	// Timestamps are the positions of all TIMESTAMP columns, and Instants those of the ones marked [Column.Instants].
	Timestamps, Instants []int
	// Start and End are the positions of the period's columns, if there is one.
	Start, End int
	// AutoIncrement is the position of the AUTO_INCREMENT column, or -1.
	AutoIncrement int
}

// Key is an index with its names resolved.
type Key struct {
	*Index
	Parts Parts
	// Timeline is set for a temporal key. It has no space unless the key is enforced.
	Timeline *Timeline
}

// Part is a column of a key.
type Part struct {
	codec.KeyColumn
	Position int
}

// Parts are the columns of a key, in order.
type Parts []Part

// Append appends to a key the encoding of a row's cells in these columns.
func (p Parts) Append(ctx *sql.Context, key []byte, row sql.Row) (_ []byte, err error) {
	for _, part := range p {
		if key, err = part.Append(ctx, key, row[part.Position]); err != nil {
			return nil, err
		}
	}
	return key, nil
}

// Skip returns what follows these columns at the start of a key, and whether any of them is NULL.
func (p Parts) Skip(key []byte) (rest []byte, hasNull bool, err error) {
	for _, part := range p {
		var isNull bool
		if key, isNull, err = part.Skip(key); err != nil {
			return nil, false, err
		}
		hasNull = hasNull || isNull
	}
	return key, hasNull, nil
}

// HasNull reports whether a row is NULL in any of these columns.
func (p Parts) HasNull(row sql.Row) bool {
	return slices.ContainsFunc(p, func(part Part) bool { return row[part.Position] == nil })
}

// Compared returns every column that the key compares.
func (k *Key) Compared() Parts {
	if k.Timeline == nil {
		return k.Parts
	}
	return slices.Concat(k.Parts, k.Timeline.Differing)
}

// Resolve returns the table that a descriptor describes. The table keeps the descriptor, which must not change again.
func Resolve(home string, def *TableDef, bind Binder) (*Table, error) {
	collation, err := sql.ParseCollation("", def.Collation, false)
	if err != nil {
		return nil, err
	}
	database := home[strings.LastIndex(home, hiddenMark)+1:]
	t := &Table{TableDef: def, Database: database, Home: home, CollationID: collation, AutoIncrement: -1}

	for position := range def.Columns {
		if err := t.addColumn(position, bind); err != nil {
			return nil, err
		}
	}
	if def.Period != nil {
		ends, err := t.parts([]IndexColumn{{Name: def.Period.Start}, {Name: def.Period.End}})
		if err != nil {
			return nil, err
		}
		t.Start, t.End = ends[0].Position, ends[1].Position
	}

	for i := range def.Indexes {
		if err := t.addKey(&def.Indexes[i], bind); err != nil {
			return nil, err
		}
	}
	for _, reference := range def.References {
		err = cmp.Or(err, t.addTimeline(reference.Name, reference.Timeline, Covered, reference.Columns))
	}
	for _, cover := range def.Covers {
		err = cmp.Or(err, t.addTimeline("", cover.Timeline, Covering, cover.Columns))
	}
	return t, err
}

func (t *Table) addColumn(position int, bind Binder) error {
	column := &t.Columns[position]
	typ, err := column.sqlType(t.Database)
	if err != nil {
		return fmt.Errorf("column %s of table %s: %w", column.Name, t.Name, err)
	}
	t.Types = append(t.Types, typ)

	var formula *Formula
	if column.Generated != nil {
		formula = &Formula{table: t, text: *column.Generated, bind: bind}
	}
	t.Formulas = append(t.Formulas, formula)

	if holder, is := typ.(timepoint.Holder); is {
		t.Holders = append(t.Holders, position)
		t.Unit = holder.TimeUnit()
	}
	if _, is := typ.(timefact.Type); is {
		t.Facts = append(t.Facts, position)
	}
	if column.IsTimestamp() {
		t.Timestamps = append(t.Timestamps, position)
	}
	if column.Instants {
		t.Instants = append(t.Instants, position)
	}
	if column.AutoIncrement {
		t.AutoIncrement = position
	}
	return nil
}

func (t *Table) addKey(index *Index, bind Binder) (err error) {
	key := &Key{Index: index}
	key.Parts, err = t.parts(index.Columns)
	if err != nil {
		return err
	}

	t.Keys = append(t.Keys, key)
	if index.IsPrimary() {
		t.Primary = key
	}
	if index.Temporal == nil {
		return nil
	}

	t.TemporalKeys = append(t.TemporalKeys, key)
	withoutPeriod := key.Parts[:len(key.Parts)-2]
	key.Timeline = &Timeline{Name: index.Name, Space: index.Temporal.Timeline, Role: Apart, Equal: withoutPeriod}
	if !index.Temporal.NotEnforced {
		t.Timelines = append(t.Timelines, key.Timeline)
	}

	if index.Temporal.Filter != "" {
		key.Timeline.Filter = &Formula{table: t, text: index.Temporal.Filter, bind: bind}
	}
	key.Timeline.Differing, err = t.parts(WholeColumns(index.Temporal.Differing))
	return err
}

// WholeColumns returns index columns without prefixes.
func WholeColumns(names []string) []IndexColumn {
	columns := make([]IndexColumn, len(names))
	for i, name := range names {
		columns[i].Name = name
	}
	return columns
}

func (t *Table) parts(columns []IndexColumn) (Parts, error) {
	parts := make(Parts, len(columns))
	for i, column := range columns {
		position := t.ColumnPosition(column.Name)
		if position < 0 {
			return nil, sqlerr.NoSuchKeyColumn.New(
				"Key column '%s' doesn't exist in table '%s'", sqlerr.Excerpt(column.Name), t.Name)
		}
		parts[i] = Part{codec.KeyColumn{Type: t.Types[position], Prefix: column.Prefix}, position}
	}
	return parts, nil
}

// TemporalColumns returns the positions of the columns that mentions and timelines depend on. An update that changes
// none of them leaves the row's entries in the witness as they are.
func (t *Table) TemporalColumns() ([]int, error) {
	positions := slices.Clone(t.Holders)
	if t.Period != nil {
		positions = append(positions, t.Start, t.End)
	}

	for _, timeline := range t.Timelines {
		filtered, err := timeline.Filter.Columns()
		if err != nil {
			return nil, err
		}
		positions = append(positions, filtered...)
		for _, part := range slices.Concat(timeline.Equal, timeline.Differing) {
			positions = append(positions, part.Position)
		}
	}
	return positions, nil
}

// Unknowns returns the names of the unknowns that a row mentions, sorted and without duplicates.
func (t *Table) Unknowns(row sql.Row) []string {
	names := slices.Clone(t.Named.Unknowns)
	for _, position := range t.Holders {
		cell, _ := row[position].(string)
		names = append(names, timefact.Unknowns(cell)...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// HasTimepointPeriod reports whether the table has a period whose endpoints may be unknown.
func (t *Table) HasTimepointPeriod() bool {
	return t.Period != nil && t.Columns[t.Start].Type == TimepointType
}

// IsTemporary reports whether the table belongs to one connection.
func (t *Table) IsTemporary() bool { return t.Home != t.Database }

// HasRowIDs reports whether row keys end in a generated ID, because no unique primary key tells the rows apart.
func (t *Table) HasRowIDs() bool { return t.Primary == nil || !t.Primary.Unique }

// SQLSchema returns the columns for the SQL engine. It hides a temporal primary key, because the SQL engine would
// assume that the key's columns are unique.
func (t *Table) SQLSchema() sql.PrimaryKeySchema {
	columns := make([]sql.Column, len(t.Columns))
	schema := sql.PrimaryKeySchema{Schema: make(sql.Schema, len(columns)), PkOrdinals: []int{}}
	for i := range columns {
		columns[i] = t.Columns[i].sqlColumn(t.Types[i], t.Database, t.Name)
		schema.Schema[i] = &columns[i]
	}
	if !t.HasRowIDs() {
		for _, part := range t.Primary.Parts {
			columns[part.Position].PrimaryKey = true
			schema.PkOrdinals = append(schema.PkOrdinals, part.Position)
		}
	}
	return schema
}

// Decode reads a stored row of the table.
func (t *Table) Decode(ctx *sql.Context, stored []byte) (sql.Row, error) {
	return codec.DecodeRow(ctx, stored, len(t.Columns))
}

// Row returns the row with the given key, or nil.
func (t *Table) Row(ctx *sql.Context, from storage.Reader, rowKey []byte) (sql.Row, error) {
	stored, err := from.Get(t.Rows.Key(rowKey))
	if stored == nil || err != nil {
		return nil, err
	}
	return t.Decode(ctx, stored)
}

// IndexedRow returns a row that some entry points at, and that must therefore exist.
func (t *Table) IndexedRow(ctx *sql.Context, from storage.Reader, rowKey []byte) (sql.Row, error) {
	row, err := t.Row(ctx, from, rowKey)
	if row == nil && err == nil {
		err = fmt.Errorf("%w: an index of table %s points at no row", codec.ErrCorrupt, t.Name)
	}
	return row, err
}

// EntriesOf returns the space of a key's entries. For the primary key, and for a nil key, that is the space of the
// rows.
func (t *Table) EntriesOf(key *Key) Space {
	if key == nil || key.IsPrimary() {
		return t.Rows
	}
	return key.Space
}

// RowKeyAt returns the row key that an entry of a key points at.
func (t *Table) RowKeyAt(key *Key, entry, value []byte) []byte {
	if t.EntriesOf(key) == t.Rows {
		return Suffix(entry)
	}
	return value
}

// RowAt returns the row that an entry of a key points at, with its row key.
func (t *Table) RowAt(
	ctx *sql.Context, from storage.Reader, key *Key, entry, value []byte,
) (rowKey []byte, row sql.Row, err error) {
	rowKey = t.RowKeyAt(key, entry, value)
	if t.EntriesOf(key) == t.Rows {
		row, err = t.Decode(ctx, value)
	} else {
		row, err = t.IndexedRow(ctx, from, rowKey)
	}
	return rowKey, row, err
}

// Regenerate computes a stored row's generated columns again, as an UPDATE by the session would.
func (t *Table) Regenerate(ctx *sql.Context, stored sql.Row) error {
	z := t.Zone(ctx)
	row := t.ClockRow(z, stored)
	for position, formula := range t.Formulas {
		if formula == nil {
			continue
		}
		value, err := formula.ValueIn(zone.Of(ctx), row)
		if err != nil {
			return err
		}
		row[position], _, err = zone.ClockType(t.Types[position]).Convert(ctx, value)
		if err != nil {
			return err
		}
	}
	copy(stored, t.StoredRow(z, row))
	return nil
}
