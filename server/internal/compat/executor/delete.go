package executor

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
)

// deleteOnce makes a DELETE from one table of a join see each row of that table once. The SQL engine counts a row as
// often as the join returns it.
func (b Builder) deleteOnce(ctx *sql.Context, node *plan.DeleteFrom, row sql.Row) (sql.RowIter, error) {
	_, isCorrected := node.Child.(*plan.Distinct)
	if isCorrected || !node.HasExplicitTargets() || len(node.GetDeleteTargets()) != 1 {
		return nil, nil
	}

	target := firstName(ctx, node.GetDeleteTargets()[0])
	var key []sql.Expression
	for position, column := range node.Child.Schema(ctx) {
		if column.PrimaryKey && strings.EqualFold(column.Source, target) {
			key = append(key, expression.NewGetField(len(row)+position, column.Type, column.Name, true))
		}
	}
	if key == nil {
		return nil, nil
	}

	corrected, err := node.WithChildren(ctx, plan.NewDistinct(node.Child, key...))
	if err != nil {
		return nil, err
	}
	return b.stock.Build(ctx, corrected, row)
}

// firstName returns the name of the outermost table or alias in a plan.
func firstName(ctx *sql.Context, root sql.Node) (name string) {
	transform.InspectWithOpaque(ctx, root, func(_ *sql.Context, node sql.Node) bool {
		if named, hasName := node.(sql.Nameable); hasName && name == "" {
			name = named.Name()
		}
		return true
	})
	return name
}
