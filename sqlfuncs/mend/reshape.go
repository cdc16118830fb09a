package mend

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
)

// Reshaped is the node that gives the rows of its child in other types.
type Reshaped struct {
	plan.UnaryNode
	columns []shape
	// bare drops the cells of an enclosing statement, which come first in a row.
	bare bool
}

func (r *Reshaped) String() string { return r.Child.String() }

// IsReadOnly implements [sql.Node].
func (r *Reshaped) IsReadOnly() bool { return r.Child.IsReadOnly() }

// Schema implements [sql.Node].
func (r *Reshaped) Schema(ctx *sql.Context) sql.Schema {
	columns := r.Child.Schema(ctx).Copy()
	for i, wanted := range r.columns {
		columns[i].Type = wanted.typ
	}
	return columns
}

// WithChildren implements [sql.Node].
func (r *Reshaped) WithChildren(_ *sql.Context, children ...sql.Node) (sql.Node, error) {
	return &Reshaped{plan.UnaryNode{Child: children[0]}, r.columns, r.bare}, nil
}

// Convert returns the rows of the node, given those of its child.
func (r *Reshaped) Convert(ctx *sql.Context, rows sql.RowIter) sql.RowIter {
	return reshapedRows{rows, r, r.Child.Schema(ctx)}
}

type reshapedRows struct {
	sql.RowIter
	node *Reshaped
	from sql.Schema
}

func (r reshapedRows) Next(ctx *sql.Context) (sql.Row, error) {
	row, err := r.RowIter.Next(ctx)
	if err != nil {
		return nil, err
	}
	row = row.Copy()
	cells := row[len(row)-len(r.from):]
	for i, wanted := range r.node.columns {
		if cells[i] != nil && err == nil {
			cells[i], err = convertValue(ctx, cells[i], r.from[i].Type, wanted.typ)
		}
	}
	if r.node.bare {
		return cells, err
	}
	return row, err
}
