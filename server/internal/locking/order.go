package locking

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
)

// scansInOrder reports whether the input of a sort is a lookup that locks rows and can return them in the sort's order,
// and if so has it do that. A sort reads all of its input, so with one, the first worker would lock a whole job queue.
func scansInOrder(ctx *sql.Context, input sql.Node, conditions sql.SortConditions) bool {
	access, name := lookupBelow(input)
	if access == nil || !access.IsStatic() {
		return false
	}
	table := tableOf(access)
	if table == nil || !table.MayLockRows() {
		return false
	}

	var columns []string
	for _, condition := range conditions {
		field, isColumn := condition.Expr.(*expression.GetField)
		if !isColumn || !strings.EqualFold(field.Table(), name) || condition.Order != conditions[0].Order ||
			condition.NullOrdering != sql.NullsFirst {
			return false
		}
		columns = append(columns, field.Name())
	}
	lookup, _, err := access.GetLookup(ctx, nil)
	return err == nil && table.OrderLookup(ctx, lookup, columns, conditions[0].Order == sql.Descending)
}

// lookupBelow returns the lookup whose rows a node passes on in their order, and the name that its table has in the
// query. It returns nil if there is none.
func lookupBelow(node sql.Node) (access *plan.IndexedTableAccess, name string) {
	switch node := node.(type) {
	case *plan.IndexedTableAccess:
		return node, node.Name()
	case *plan.TableAlias:
		access, _ = lookupBelow(node.Child)
		return access, node.Name()
	case *plan.Filter:
		return lookupBelow(node.Child)
	case *plan.Project:
		return lookupBelow(node.Child)
	}
	return nil, ""
}
