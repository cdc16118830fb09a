package query

import (
	"cmp"
	"maps"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/budget"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Grouping divides the rows of a table with a period into groups that are equal on some columns. [Grouping.Pack] and
// [Grouping.Fuse] work on each group separately.
type Grouping struct {
	source Source
	table  *schema.Table
	// by holds the positions of those columns.
	by []int
}

// Grouping puts all rows of a table in one group. The caller has checked that the user may read the table.
func (s Source) Grouping(database *schema.Database, name string) (*Grouping, error) {
	if _, isView := database.Routine(schema.ViewKind, name); isView {
		return nil, sqlerr.BadArgument.New("'%s' is a view, which has no period: name a table", name)
	}
	table := database.Table(name)
	if table == nil {
		return nil, sql.ErrTableNotFound.New(sqlerr.Excerpt(name))
	}
	if table.Period == nil {
		return nil, sqlerr.BadArgument.New("Table '%s' has no period: give it one with ALTER TABLE ... ADD PERIOD FOR",
			table.Name)
	}
	return &Grouping{source: s, table: table}, nil
}

// By groups the rows by the named columns.
func (g *Grouping) By(names []string) error {
	for _, name := range names {
		position := g.table.ColumnPosition(name)
		switch {
		case position < 0 || g.table.Columns[position].System:
			return sqlerr.NoSuchColumn.New("Unknown column '%s' in table '%s'", sqlerr.Excerpt(name), g.table.Name)
		case g.inPeriod(position):
			return sqlerr.BadArgument.New(
				"Column '%s' belongs to period `%s`, so it cannot group the rows: leave it out",
				name, g.table.Period.Name)
		case slices.Contains(g.by, position):
			return sqlerr.ColumnTwice.New("Column '%s' specified twice", name)
		}
		g.by = append(g.by, position)
	}
	return nil
}

// ByAllButPeriod groups the rows by all columns except those of the period.
func (g *Grouping) ByAllButPeriod() { g.by = slices.DeleteFunc(g.declaredColumns(), g.inPeriod) }

func (g *Grouping) inPeriod(position int) bool {
	return position == g.table.Start || position == g.table.End
}

// declaredColumns returns the positions of all columns but the hidden ones that indexes on expressions add.
func (g *Grouping) declaredColumns() (positions []int) {
	for position, column := range g.table.Columns {
		if !column.System {
			positions = append(positions, position)
		}
	}
	return positions
}

func (g *Grouping) columnsAt(positions []int) (columns sql.Schema) {
	for _, position := range positions {
		column, typ := g.table.Columns[position], g.table.Types[position]
		columns = append(columns, &sql.Column{Name: column.Name, Type: typ, Nullable: column.Nullable})
	}
	return columns
}

func cellsAt(positions []int, row sql.Row) sql.Row {
	cells := make(sql.Row, len(positions))
	for i, position := range positions {
		cells[i] = row[position]
	}
	return cells
}

// readGroups reads the whole table into memory, and returns its groups in the order of their keys.
func (g *Grouping) readGroups(ctx *sql.Context) ([][]sql.Row, error) {
	// The statement's memory is also charged for the period and the two endpoints that each row will get.
	const periodBytes = 256

	point := g.source.point
	point.Tx().NoteRead()
	byKey := map[string][]sql.Row{}
	err := storage.Each(point.View(), g.table.Rows.Span(), storage.Ascending, func(_, value []byte) (bool, error) {
		row, err := g.table.Decode(ctx, value)
		if err != nil {
			return false, err
		}
		key, err := g.groupKey(ctx, row)
		if err != nil {
			return false, err
		}
		byKey[key] = append(byKey[key], row)
		return true, cmp.Or(budget.HoldRow(ctx, row, periodBytes), ctx.Err())
	})
	if err != nil {
		return nil, err
	}

	var groups [][]sql.Row
	for _, key := range slices.Sorted(maps.Keys(byKey)) {
		groups = append(groups, byKey[key])
	}
	return groups, nil
}

// groupKey returns a key that is the same for all rows of a group. Cells compare as they would in an index, and JSON
// compares as its text.
func (g *Grouping) groupKey(ctx *sql.Context, row sql.Row) (_ string, err error) {
	var key []byte
	for _, position := range g.by {
		cell := row[position]
		if document, isJSON := cell.(sql.JSONWrapper); isJSON {
			text, err := types.JsonToMySqlString(ctx, document)
			if err != nil {
				return "", err
			}
			cell = []byte(text)
		}
		key, err = codec.KeyColumn{Type: g.table.Types[position]}.Append(ctx, key, cell)
		if err != nil {
			return "", err
		}
	}
	return string(key), nil
}
