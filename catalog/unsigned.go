package catalog

import (
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/ddl"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
)

// The SQL engine has no unsigned DECIMAL, FLOAT or DOUBLE. Such a column has the signed type and a mark in its
// descriptor, which stays through every change of the table until [Table.SetUnsigned] removes it.

// IsUnsigned reports whether a column is a DECIMAL, a FLOAT or a DOUBLE that was declared as UNSIGNED.
func (t *Table) IsUnsigned(column string) bool {
	position := t.desc.ColumnPosition(column)
	return position >= 0 && t.desc.Columns[position].Unsigned
}

// SetUnsigned says whether a DECIMAL, FLOAT or DOUBLE column refuses negative values. It checks the existing rows.
func (t *Table) SetUnsigned(ctx *sql.Context, column string, unsigned bool) error {
	return t.alter(ctx, func(table *ddl.Table) error { return table.SetUnsigned(ctx, column, unsigned) })
}

// unsignedCell returns the cell to store in an unsigned column. A negative one is an error, or becomes zero with a
// warning under IGNORE.
func (e *editor) unsignedCell(ctx *sql.Context, position int, cell any) (any, error) {
	// While ALTER TABLE copies the rows, a column may still have a mark that the statement goes on to remove.
	if !schema.IsNegative(cell) || e.rewriting {
		return cell, nil
	}
	name := e.desc.Columns[position].Name
	if !e.ignores {
		return nil, sql.ErrValueOutOfRange.New(cell, "unsigned column '"+name+"'")
	}
	ctx.Warn(warnOutOfRange, "Out of range value '%v' for column '%s'", cell, name)
	return convertCell(ctx, e.desc.Types[position], 0)
}
