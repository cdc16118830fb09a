package catalog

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
)

// Grouping is the rows of a table with a period, at one read point, in groups that are equal on some columns.
type Grouping struct {
	point ReadPoint
	table *schema.Table
	// by holds the positions of those columns.
	by []int
}

// Grouping puts all rows of a table in one group. The user must be allowed to read it.
func (p ReadPoint) Grouping(ctx *sql.Context, database, name string) (*Grouping, error) {
	p, err := p.resolve(ctx)
	if err != nil {
		return nil, err
	} else if database == "" {
		return nil, sqlerr.NoDatabase.New("No database selected")
	} else if err := p.tx.core.RequireSelect(ctx, database, name); err != nil {
		return nil, err
	}
	home, err := p.tx.core.ExistingDatabase(database)
	if err == nil {
		home, err = p.tx.homeOf(name, home)
	}
	if err != nil {
		return nil, err
	}
	table := home.Table(name)
	if _, isView := home.Routine(schema.ViewKind, name); isView {
		return nil, sqlerr.BadArgument.New("'%s' is a view, which has no period: name a table", name)
	} else if table == nil {
		return nil, sql.ErrTableNotFound.New(sqlerr.Excerpt(name))
	} else if table.Period == nil {
		return nil, sqlerr.BadArgument.New("Table '%s' has no period: give it one with ALTER TABLE ... ADD PERIOD FOR", table.Name)
	}
	return &Grouping{point: p, table: table}, nil
}

// By groups the rows by the named columns.
func (g *Grouping) By(names []string) error {
	for _, name := range names {
		switch position := g.table.ColumnPosition(name); {
		case position < 0 || g.table.Columns[position].System:
			return sqlerr.NoSuchColumn.New("Unknown column '%s' in table '%s'", sqlerr.Excerpt(name), g.table.Name)
		case g.inPeriod(position):
			return sqlerr.BadArgument.New("Column '%s' belongs to period `%s`, so it cannot group the rows: leave it out", name, g.table.Period.Name)
		case slices.Contains(g.by, position):
			return sqlerr.ColumnTwice.New("Column '%s' specified twice", name)
		default:
			g.by = append(g.by, position)
		}
	}
	return nil
}

// ByAllButPeriod groups the rows by every other column.
func (g *Grouping) ByAllButPeriod() { g.by = slices.DeleteFunc(g.declared(), g.inPeriod) }

func (g *Grouping) inPeriod(position int) bool {
	return position == g.table.Start || position == g.table.End
}

// declared returns the positions of the columns, without those behind indexes on expressions.
func (g *Grouping) declared() (positions []int) {
	for position, column := range g.table.Columns {
		if !column.System {
			positions = append(positions, position)
		}
	}
	return positions
}

func (g *Grouping) columnsAt(positions []int) (columns sql.Schema) {
	for _, position := range positions {
		column := g.table.Columns[position]
		columns = append(columns, &sql.Column{Name: column.Name, Type: g.table.Types[position], Nullable: column.Nullable})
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

// groups reads the table.
func (g *Grouping) groups(ctx *sql.Context) (groups [][]sql.Row, _ error) {
	byKey := map[string][]sql.Row{}
	rows := g.point.openCursor(g.table, scanOf(nil, g.table.Rows.Span()))
	err := rows.each(ctx, func(row sql.Row) (bool, error) {
		key, err := g.keyOf(ctx, row)
		byKey[key] = append(byKey[key], row)
		if err != nil {
			return false, err
		}
		// Each row also gets an extent, with two endpoints.
		const extentBytes = 256
		return true, cmp.Or(budget.HoldRow(ctx, row, extentBytes), ctx.Err())
	})
	for _, key := range slices.Sorted(maps.Keys(byKey)) {
		groups = append(groups, byKey[key])
	}
	return groups, err
}

// keyOf returns the same key for the rows of one group. Cells count as they would in an index, and JSON as its text.
func (g *Grouping) keyOf(ctx *sql.Context, row sql.Row) (_ string, err error) {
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
		if key, err = (codec.KeyColumn{Type: g.table.Types[position]}).Append(ctx, key, cell); err != nil {
			return "", err
		}
	}
	return string(key), nil
}
