package session

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
)

// deleteOnce has a DELETE from one table of a join count each row once, however often the join gives it.
func (e executor) deleteOnce(ctx *sql.Context, node *plan.DeleteFrom, row sql.Row) (sql.RowIter, error) {
	if _, done := node.Child.(*plan.Distinct); done || !node.HasExplicitTargets() || len(node.GetDeleteTargets()) != 1 {
		return nil, nil
	}
	target := ""
	transform.InspectWithOpaque(ctx, node.GetDeleteTargets()[0], func(_ *sql.Context, node sql.Node) bool {
		if named, is := node.(sql.Nameable); is && target == "" {
			target = named.Name()
		}
		return true
	})
	var key []sql.Expression
	for at, column := range node.Child.Schema(ctx) {
		if column.PrimaryKey && strings.EqualFold(column.Source, target) {
			key = append(key, expression.NewGetField(len(row)+at, column.Type, column.Name, true))
		}
	}
	if key == nil {
		return nil, nil
	}
	once, err := node.WithChildren(ctx, plan.NewDistinct(node.Child, key...))
	if err != nil {
		return nil, err
	}
	return e.engine.Build(ctx, once, row)
}
