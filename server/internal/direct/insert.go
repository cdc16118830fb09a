package direct

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
)

func isPlainInsert(insert *ast.Insert) bool {
	values, listed := insert.Rows.(*ast.AliasedValues)
	return listed && len(values.Values) == 1 && values.As.IsEmpty() && insert.Action == ast.InsertStr && insert.Ignore == "" &&
		insert.With == nil && insert.Partitions == nil && insert.OnDup == nil && insert.Returning == nil && insert.Table.SchemaQualifier.IsEmpty()
}

// insertion is the plan of an INSERT.
type insertion struct {
	// width is the number of literals in each row.
	width   int
	targets []target
	// numbered is the position of the AUTO_INCREMENT column, or -1.
	numbered int
}

// target is a column of the table, and where its cells come from.
type target struct {
	*sql.Column
	read reader
	// source is a position among a row's literals, or -1 for the fallback.
	source   int
	fallback literal
}

func columnsOf(insert *ast.Insert) (names []string) {
	for _, name := range insert.Columns {
		names = append(names, name.String())
	}
	return names
}

// planInsert returns nil if there is no plan. With no names, a row has a literal for each column.
func planInsert(ctx *sql.Context, names []string, width int, table *catalog.Table) *insertion {
	p := &insertion{width: width, numbered: -1}
	given := 0
	for position, column := range table.Schema(ctx) {
		t := target{Column: column, read: storing(column.Type), source: position}
		if len(names) > 0 {
			t.source = slices.IndexFunc(names, func(name string) bool { return ast.NewColIdent(name).EqualString(column.Name) })
		}
		plain := !column.AutoIncrement || types.IsInteger(column.Type)
		if t.source >= 0 {
			given++
		} else if column.Default != nil {
			t.fallback, plain = only(column.Default.Expr.String()) // The default itself would add parentheses.
		}
		if !plain || t.fallback.kind == parameter {
			return nil
		} else if p.targets = append(p.targets, t); column.AutoIncrement {
			p.numbered = position
		}
	}
	if given != width || len(names) > 0 && len(names) != width {
		return nil
	}
	return p
}

// cells returns those of all rows, one after the other.
func (p *insertion) cells(ctx *sql.Context, literals []literal) (_ sql.Row, fit bool) {
	cells := make(sql.Row, 0, len(literals)/p.width*len(p.targets))
	for row := range slices.Chunk(literals, p.width) {
		for _, t := range p.targets {
			value := t.fallback
			if t.source >= 0 {
				value = row[t.source]
			}
			var cell any
			if fit = value.kind == null && (t.Nullable || t.AutoIncrement); value.kind != null && t.read != nil {
				cell, fit = t.read(ctx, value)
			}
			// What 0 means depends on the SQL mode.
			if !fit || t.AutoIncrement && cell != nil && value.text[0] < '1' {
				return nil, false
			}
			cells = append(cells, cell)
		}
	}
	return cells, true
}

func (p *insertion) run(ctx *sql.Context, table *catalog.Table, literals []literal) (Result, error) {
	cells, fit := p.cells(ctx, literals)
	if !fit {
		return Result{}, nil
	}
	begin(ctx, "Com_insert")
	var done types.OkResult
	writer, generated := table.Inserter(ctx), false
	for row := range slices.Chunk(cells, len(p.targets)) {
		generates := p.numbered >= 0 && row[p.numbered] == nil
		number, err := p.number(ctx, table, row)
		if err == nil {
			err = writer.Insert(ctx, row)
		}
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			return Result{}, err
		} else if done.RowsAffected++; done.RowsAffected == 1 {
			done.InsertID = number
		}
		if generates && !generated {
			ctx.GetLastQueryInfo().LastInsertId.Store(int64(number))
			generated = true
		}
	}
	ctx.GetLastQueryInfo().RowCount.Store(int64(done.RowsAffected))
	return Result{types.OkResultSchema, []sql.Row{{done}}}, writer.Close(ctx)
}

// number fills in a row's AUTO_INCREMENT cell, if it has one, and returns it. The table checks its range.
func (p *insertion) number(ctx *sql.Context, table *catalog.Table, row sql.Row) (uint64, error) {
	if p.numbered < 0 {
		return 0, nil
	}
	number, err := table.GetNextAutoIncrementValue(ctx, row[p.numbered])
	row[p.numbered] = number
	return number, err
}

// begin does what the engine does for each statement.
func begin(ctx *sql.Context, counter string) {
	ctx.ClearWarnings()
	sql.IncrementStatusVariable(ctx, "Questions", 1)
	sql.IncrementStatusVariable(ctx, counter, 1)
}
