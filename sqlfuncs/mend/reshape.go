package mend

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
)

// Reshaped is a plan node that converts the rows of its child. [Unions] uses it to give both sides of a set operation
// the same column types, and [Writes] to take a trigger's row out of the rows of an INSERT ... SELECT.
//
// The SQL engine cannot execute this node. Its caller must execute the child, and pass the rows to [Reshaped.Convert].
type Reshaped struct {
	plan.UnaryNode
	// columns holds the types to convert to. It is nil if no type changes.
	columns []collatedType
	// dropsOuterCells removes the cells of the outer statement, which the SQL engine puts at the start of each row.
	dropsOuterCells bool
}

func (r *Reshaped) String() string { return r.Child.String() }

// IsReadOnly implements [sql.Node].
func (r *Reshaped) IsReadOnly() bool { return r.Child.IsReadOnly() }

// Schema implements [sql.Node].
func (r *Reshaped) Schema(ctx *sql.Context) sql.Schema {
	columns := r.Child.Schema(ctx).Copy()
	for i, target := range r.columns {
		columns[i].Type = target.typ
	}
	return columns
}

// WithChildren implements [sql.Node].
func (r *Reshaped) WithChildren(_ *sql.Context, children ...sql.Node) (sql.Node, error) {
	return &Reshaped{plan.UnaryNode{Child: children[0]}, r.columns, r.dropsOuterCells}, nil
}

// Convert returns the rows of the node, given those of its child.
func (r *Reshaped) Convert(ctx *sql.Context, rows sql.RowIter) sql.RowIter {
	return convertingIter{rows, r, r.Child.Schema(ctx)}
}

type convertingIter struct {
	sql.RowIter
	node        *Reshaped
	childSchema sql.Schema
}

func (c convertingIter) Next(ctx *sql.Context) (sql.Row, error) {
	row, err := c.RowIter.Next(ctx)
	if err != nil {
		return nil, err
	}

	row = row.Copy()
	ownCells := row[len(row)-len(c.childSchema):]
	for i, target := range c.node.columns {
		if ownCells[i] != nil && err == nil {
			ownCells[i], err = convertValue(ctx, ownCells[i], c.childSchema[i].Type, target.typ)
		}
	}

	if c.node.dropsOuterCells {
		return ownCells, err
	}
	return row, err
}
