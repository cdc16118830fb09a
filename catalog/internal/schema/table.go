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
	// Database is the one that users name, and Home the one that holds the descriptor. They differ for a temporary table.
	Database, Home string
	CollationID    sql.CollationID
	Types          []sql.Type
	// Formulas has one member for each column, which is nil unless that is generated.
	Formulas []*Formula
	// Keys has one member for each index. Primary and TemporalKeys are among them.
	Keys         []*Key
	Primary      *Key
	TemporalKeys []*Key
	// Timelines are those of the enforced temporal keys, then those of the foreign keys from and to the table.
	Timelines []*Timeline
	// Holders are the positions of the TIMEPOINT and TIMEFACT columns, and Facts those of the latter. Unit is their unit.
	Holders, Facts []int
	Unit           timepoint.Unit
	// Timestamps are the positions of the TIMESTAMP columns, and Instants of those among them that follow the zone.
	Timestamps, Instants []int
	// Start and End are the positions of the period's columns, if there is one.
	Start, End int
	// AutoIncrement is the position of that column, or -1.
	AutoIncrement int
}

// Key is an index with its names resolved.
type Key struct {
	*Index
	Parts Parts
	// Timeline is set for a temporal key. It has no space unless that is enforced.
	Timeline *Timeline
}

// Part is a column of a key.
type Part struct {
	codec.KeyColumn
	Position int
}

// Parts are the columns of a key, in order.
type Parts []Part

// Append appends the encoding of a row's cells.
func (p Parts) Append(ctx *sql.Context, key []byte, row sql.Row) (_ []byte, err error) {
	for _, part := range p {
		if key, err = part.Append(ctx, key, row[part.Position]); err != nil {
			return nil, err
		}
	}
	return key, nil
}

// Skip returns what follows the parts at the start of a key.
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

// HasNull reports whether one of a row's cells is NULL.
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

// Resolve prepares a descriptor for use, and keeps it.
func Resolve(home string, def *TableDef, bind Binder) (*Table, error) {
	database := home[strings.LastIndex(home, hiddenMark)+1:]
	t := &Table{TableDef: def, Database: database, Home: home, AutoIncrement: -1}
	var err error
	if t.CollationID, err = sql.ParseCollation("", def.Collation, false); err != nil {
		return nil, err
	}
	for i, column := range def.Columns {
		typ, err := column.sqlType(database)
		if err != nil {
			return nil, fmt.Errorf("column %s of table %s: %w", column.Name, def.Name, err)
		}
		t.Types, t.Formulas = append(t.Types, typ), append(t.Formulas, nil)
		if column.Generated != nil {
			t.Formulas[i] = &Formula{table: t, text: *column.Generated, bind: bind}
		}
		if typ, is := typ.(timepoint.Holder); is {
			t.Holders, t.Unit = append(t.Holders, i), typ.TimeUnit()
		}
		if _, is := typ.(timefact.Type); is {
			t.Facts = append(t.Facts, i)
		}
		if column.IsTimestamp() {
			t.Timestamps = append(t.Timestamps, i)
		}
		if column.Instants {
			t.Instants = append(t.Instants, i)
		}
		if column.AutoIncrement {
			t.AutoIncrement = i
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

func (t *Table) addKey(index *Index, bind Binder) (err error) {
	key := &Key{Index: index}
	if key.Parts, err = t.parts(index.Columns); err != nil {
		return err
	}
	if t.Keys = append(t.Keys, key); index.IsPrimary() {
		t.Primary = key
	}
	if index.Temporal == nil {
		return nil
	}
	t.TemporalKeys = append(t.TemporalKeys, key)
	key.Timeline = &Timeline{Name: index.Name, Space: index.Temporal.Timeline, Equal: key.Parts[:len(key.Parts)-2]}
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
			return nil, sqlerr.NoSuchKeyColumn.New("Key column '%s' doesn't exist in table '%s'", sqlerr.Excerpt(column.Name), t.Name)
		}
		parts[i] = Part{codec.KeyColumn{Type: t.Types[position], Prefix: column.Prefix}, position}
	}
	return parts, nil
}

// TemporalColumns returns the positions of the columns that mentions and timelines depend on.
func (t *Table) TemporalColumns() ([]int, error) {
	positions := slices.Clone(t.Holders)
	if t.Period != nil {
		positions = append(positions, t.Start, t.End)
	}
	for _, line := range t.Timelines {
		filtered, err := line.Filter.Columns()
		if err != nil {
			return nil, err
		}
		positions = append(positions, filtered...)
		for _, part := range slices.Concat(line.Equal, line.Differing) {
			positions = append(positions, part.Position)
		}
	}
	return positions, nil
}

// Unknowns returns the names that a row mentions, in order.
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

// HasRowIDs reports whether row keys end in an id, because the columns alone may not tell rows apart.
func (t *Table) HasRowIDs() bool { return t.Primary == nil || !t.Primary.Unique }

// SQLSchema returns the columns for the engine. It is not told of a temporal primary key, which would
// make it take the columns as unique.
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

// EntriesOf returns the space of a key's entries. Those of the primary key, or of none, are the rows.
func (t *Table) EntriesOf(key *Key) Space {
	if key == nil || key.IsPrimary() {
		return t.Rows
	}
	return key.Space
}

// RowKeyAt returns the key of the row that an entry of a key stands for.
func (t *Table) RowKeyAt(key *Key, entry, value []byte) []byte {
	if t.EntriesOf(key) == t.Rows {
		return Suffix(entry)
	}
	return value
}

// RowAt returns that row.
func (t *Table) RowAt(ctx *sql.Context, from storage.Reader, key *Key, entry, value []byte) (rowKey []byte, row sql.Row, err error) {
	if rowKey = t.RowKeyAt(key, entry, value); t.EntriesOf(key) == t.Rows {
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
		if row[position], _, err = zone.ClockType(t.Types[position]).Convert(ctx, value); err != nil {
			return err
		}
	}
	copy(stored, t.StoredRow(z, row))
	return nil
}
