package direct

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
)

// isPlainInsert reports whether a shape is INSERT ... VALUES with nothing else. A shape has at most one row.
func isPlainInsert(insert *ast.Insert) bool {
	values, hasValues := insert.Rows.(*ast.AliasedValues)
	if !hasValues || len(values.Values) != 1 || !values.As.IsEmpty() {
		return false
	}
	return insert.Action == ast.InsertStr && insert.Ignore == "" && insert.With == nil && insert.Partitions == nil &&
		insert.OnDup == nil && insert.Returning == nil && insert.Table.SchemaQualifier.IsEmpty()
}

// insertPlan is the plan of an INSERT.
type insertPlan struct {
	// width is the number of literals in each row.
	width int
	// targets has an entry for each column of the table.
	targets []target
	// autoIncrement is the position of the AUTO_INCREMENT column, or -1.
	autoIncrement int
}

// target is a column of the table, and where its values come from.
type target struct {
	*sql.Column
	// convert is nil if only NULL can be stored directly.
	convert converter
	// literalIndex is the position of the value among a row's literals, or -1 if the column takes defaultValue.
	literalIndex int
	defaultValue literal
}

func columnsOf(insert *ast.Insert) (names []string) {
	for _, name := range insert.Columns {
		names = append(names, name.String())
	}
	return names
}

// planInsert plans rows of width literals for the named columns, or for all columns if none is named. It returns nil if
// there is no plan.
func planInsert(ctx *sql.Context, names []string, width int, table *catalog.Table) *insertPlan {
	p := &insertPlan{width: width, autoIncrement: -1}
	given := 0
	for position, column := range table.Schema(ctx) {
		t := target{Column: column, convert: storeConverter(column.Type), literalIndex: position}
		if len(names) > 0 {
			isColumn := func(name string) bool { return ast.NewColIdent(name).EqualString(column.Name) }
			t.literalIndex = slices.IndexFunc(names, isColumn)
		}

		supported := !column.AutoIncrement || types.IsInteger(column.Type)
		if t.literalIndex >= 0 {
			given++
		} else if column.Default != nil {
			// The String method of the default itself would add parentheses.
			t.defaultValue, supported = parseLiteral(column.Default.Expr.String())
		}
		if !supported || t.defaultValue.kind == parameter {
			return nil
		}

		p.targets = append(p.targets, t)
		if column.AutoIncrement {
			p.autoIncrement = position
		}
	}

	if given != width || len(names) > 0 && len(names) != width {
		return nil
	}
	return p
}

// convertRows returns the cells of all rows in one slice, or declines.
func (p *insertPlan) convertRows(ctx *sql.Context, literals []literal) (_ sql.Row, ok bool) {
	cells := make(sql.Row, 0, len(literals)/p.width*len(p.targets))
	for row := range slices.Chunk(literals, p.width) {
		for _, t := range p.targets {
			value := t.defaultValue
			if t.literalIndex >= 0 {
				value = row[t.literalIndex]
			}

			var cell any
			ok = value.kind == null && (t.Nullable || t.AutoIncrement)
			if value.kind != null && t.convert != nil {
				cell, ok = t.convert(ctx, value)
			}
			// An AUTO_INCREMENT value must be positive, because the meaning of 0 depends on the SQL mode.
			if !ok || t.AutoIncrement && cell != nil && value.text[0] < '1' {
				return nil, false
			}
			cells = append(cells, cell)
		}
	}
	return cells, true
}

func (p *insertPlan) run(ctx *sql.Context, table *catalog.Table, literals []literal) (Result, error) {
	cells, ok := p.convertRows(ctx, literals)
	if !ok {
		return Result{}, nil
	}
	startStatement(ctx, "Com_insert")

	var outcome types.OkResult
	inserter := table.Inserter(ctx)
	generatedAny := false
	for row := range slices.Chunk(cells, len(p.targets)) {
		generates := p.autoIncrement >= 0 && row[p.autoIncrement] == nil
		id, err := p.fillAutoIncrement(ctx, table, row)
		if err == nil {
			err = inserter.Insert(ctx, row)
		}
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			return Result{}, err
		}

		// The OK packet has the first row's number, and LAST_INSERT_ID() the first that was generated.
		outcome.RowsAffected++
		if outcome.RowsAffected == 1 {
			outcome.InsertID = id
		}
		if generates && !generatedAny {
			ctx.GetLastQueryInfo().LastInsertId.Store(int64(id))
			generatedAny = true
		}
	}

	ctx.GetLastQueryInfo().RowCount.Store(int64(outcome.RowsAffected))
	return Result{types.OkResultSchema, []sql.Row{{outcome}}}, inserter.Close(ctx)
}

// fillAutoIncrement sets a row's AUTO_INCREMENT cell, if it has one, and returns the value. The table checks its range.
func (p *insertPlan) fillAutoIncrement(ctx *sql.Context, table *catalog.Table, row sql.Row) (uint64, error) {
	if p.autoIncrement < 0 {
		return 0, nil
	}
	id, err := table.GetNextAutoIncrementValue(ctx, row[p.autoIncrement])
	row[p.autoIncrement] = id
	return id, err
}
