package rewrite

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
)

// The SQL engine turns subqueries into joins and pushes conditions down to tables, and is wrong about some. It does not
// look inside a call of a function, so this file hides those cases in [hook.Outer].

// HideOuterTest hides a test that reads a column of an enclosing statement, unless it compares that with a column of
// its own tables. The SQL engine would use the test to choose an index of its own table, as if the column were there.
func HideOuterTest(ownTables ast.TableExprs, test ast.Expr, operands ...ast.Expr) ast.Expr {
	readsOuter, readsOwn := false, false
	for _, operand := range operands {
		members, isTuple := sqltree.Unparenthesize(operand).(ast.ValTuple)
		if !isTuple {
			members = ast.ValTuple{operand}
		}
		for _, member := range members {
			name, isName := sqltree.Unparenthesize(member).(*ast.ColName)
			if !isName || name.Qualifier == variableQualifier {
				continue
			}
			if isOuter(name, ownTables) {
				readsOuter = true
			} else if !isTuple {
				readsOwn = true
			}
		}
	}

	if readsOuter && !readsOwn && ownTables != nil {
		return sqltree.Call(hook.Outer, test)
	}
	return test
}

// HideUnsafeExists returns a replacement for an EXISTS that the SQL engine must not turn into a join, and otherwise
// nil. The join would drop an aggregate or a limit, and lose the outer columns that an ON or another subquery reads.
func HideUnsafeExists(exists *ast.ExistsExpr) ast.Expr {
	if joinsSafely(exists.Subquery.Select) {
		return nil
	}
	return sqltree.Call(hook.Outer, exists)
}

func joinsSafely(subquery ast.SelectStatement) bool {
	query, isPlain := subquery.(*ast.Select)
	if !isPlain || query.Limit != nil && !isInteger(query.Limit.Rowcount, "1") {
		return false
	}
	isSubquery := sqltree.IsA[*ast.Subquery]
	readsBeyondQuery := func(node ast.SQLNode) bool { return isSubquery(node) && readsOuterColumn(node, query.From) }
	return !sqltree.Contains(sqltree.IsAggregate, query.SelectExprs) &&
		!sqltree.Contains(isSubquery, query.From) &&
		!readsOuterColumn(query.From, query.From) &&
		!sqltree.Contains(readsBeyondQuery, query.Where)
}

// HideSubqueries hides each conjunct of an UPDATE's filter that has a subquery. The SQL engine would turn the statement
// into the UPDATE of a join.
func HideSubqueries(filter ast.Expr) ast.Expr {
	if both, isAnd := filter.(*ast.AndExpr); isAnd {
		return &ast.AndExpr{Left: HideSubqueries(both.Left), Right: HideSubqueries(both.Right)}
	}
	hidden := filter
	_ = ast.Walk(func(node ast.SQLNode) (bool, error) { // Walk returns only the errors of this function.
		if sqltree.IsA[*ast.Subquery](node) {
			hidden = sqltree.Call(hook.Outer, filter)
		}
		return true, nil
	}, filter)
	return hidden
}

// readsOuterColumn reports whether a node names a column of a table that is neither among the given ones nor in one of
// the node's own FROM clauses.
func readsOuterColumn(root ast.SQLNode, tables ast.TableExprs) (found bool) {
	sqltree.Walk(reflect.ValueOf(root), func(_ reflect.Value, node ast.SQLNode) bool {
		switch node := node.(type) {
		case *ast.Select:
			tables = slices.Concat(tables, node.From)
		case *ast.ColName:
			found = found || isOuter(node, tables)
		}
		return true
	})
	return found
}

// isOuter reports whether a column is qualified by a table other than the given ones.
func isOuter(column *ast.ColName, tables ast.TableExprs) bool {
	return !column.Qualifier.IsEmpty() && !hasTableNamed(tables, column.Qualifier.Name.String())
}

func hasTableNamed(tables ast.TableExprs, name string) bool {
	return slices.ContainsFunc(tables, func(table ast.TableExpr) bool {
		switch table := table.(type) {
		case *ast.AliasedTableExpr:
			written, _ := table.Expr.(ast.TableName)
			return strings.EqualFold(cmp.Or(table.As.String(), written.Name.String()), name)
		case *ast.JoinTableExpr:
			return hasTableNamed(ast.TableExprs{table.LeftExpr, table.RightExpr}, name)
		case *ast.ParenTableExpr:
			return hasTableNamed(table.Exprs, name)
		}
		return false
	})
}
