package direct

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
)

// Field is one value in a line of a LOAD DATA file.
type Field struct {
	Text string
	Null bool
}

// Load is the plan of a LOAD DATA. It may decline single lines, which the SQL engine then stores.
type Load struct {
	*insertPlan
	inserter sql.RowInserter
	// literals is a buffer that is reused for each line.
	literals []literal
}

// PlanLoad returns nil if the table has no plan. columns names the columns that the fields go to, and is empty for all
// of them.
func PlanLoad(ctx *sql.Context, table *catalog.Table, columns []string) *Load {
	all, width := table.Schema(ctx), len(columns)
	if width == 0 {
		width = len(all)
	}
	// With such a column, LAST_INSERT_ID() or the row numbers in warnings would be wrong, because the SQL engine counts
	// only the lines that it stores itself.
	needsAllLines := func(c *sql.Column) bool { return c.AutoIncrement || storeConverter(c.Type) == nil }
	if !table.WritesUnaided() || slices.ContainsFunc(all, needsAllLines) {
		return nil
	}
	p := planInsert(ctx, columns, width, table)
	if p == nil {
		return nil
	}
	for i, t := range p.targets {
		if t.literalIndex >= 0 && (types.IsDecimal(t.Type) || types.IsFloat(t.Type)) {
			p.targets[i].convert = fractionalFromText(t.Type)
		}
	}
	return &Load{insertPlan: p, inserter: table.Inserter(ctx)}
}

// fractionalFromText converts the fields of a DECIMAL, FLOAT or DOUBLE column. In a file, even numbers are text.
func fractionalFromText(typ sql.Type) converter {
	return func(ctx *sql.Context, value literal) (any, bool) {
		number, ok := parseLiteral(value.text)
		isNumber := ok && (number.kind == integer || number.kind == decimal)
		return convertIf(ctx, isNumber && !number.isNegativeZero(), typ, value.text)
	}
}

// Store inserts the row of a line, unless it declines the line. Any error comes from the table.
func (l *Load) Store(ctx *sql.Context, line []Field) (accepted bool, _ error) {
	if len(line) != l.width {
		return false, nil
	}

	l.literals = l.literals[:0]
	for _, field := range line {
		value := literal{text, field.Text}
		if field.Null {
			value.kind = null
		}
		l.literals = append(l.literals, value)
	}

	row, ok := l.convertRows(ctx, l.literals)
	if !ok {
		return false, nil
	}
	return true, l.inserter.Insert(ctx, row)
}
