package rewrite

import (
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// ParenthesizedInSubquery makes IN ((SELECT ...)) test all rows of the subquery. The SQL engine reads it as a list of
// one scalar subquery.
func ParenthesizedInSubquery(test *ast.ComparisonExpr) {
	list, isList := test.Right.(ast.ValTuple)
	if !isList || len(list) != 1 || test.Operator != ast.InStr && test.Operator != ast.NotInStr {
		return
	}
	if subquery, isSubquery := sqltree.Unparenthesize(list[0]).(*ast.Subquery); isSubquery {
		test.Right = subquery
	}
}

// CheckSetOperationWidths refuses a left side that lists more columns than the right. The SQL engine would panic.
func CheckSetOperationWidths(operation *ast.SetOp) error {
	left, right := firstSelect(operation.Left), firstSelect(operation.Right)
	if left == nil || right == nil || len(left.SelectExprs) <= len(right.SelectExprs) {
		return nil
	}
	if slices.ContainsFunc(left.SelectExprs, isStar) || slices.ContainsFunc(right.SelectExprs, isStar) {
		return nil
	}
	return planbuilder.ErrUnionSchemasDifferentLength.New(len(left.SelectExprs), len(right.SelectExprs))
}

// KeepCalcFoundRows gives the first SELECT of a set operation a LIMIT that excludes no row, if it has
// SQL_CALC_FOUND_ROWS. The SQL engine keeps that option only in a LIMIT, where [mend.Structure] finds it.
func KeepCalcFoundRows(operation *ast.SetOp) {
	first := firstSelect(operation)
	if operation.Limit != nil && first != nil && first.QueryOpts.SQLCalcFoundRows && first.Limit == nil {
		first.Limit = &ast.Limit{Rowcount: ast.NewIntVal(strconv.AppendInt(nil, math.MaxInt64, 10))}
	}
}

// firstSelect returns the SELECT that begins a query.
func firstSelect(query ast.SelectStatement) *ast.Select {
	switch query := query.(type) {
	case *ast.ParenSelect:
		return firstSelect(query.Select)
	case *ast.SetOp:
		return firstSelect(query.Left)
	}
	first, _ := query.(*ast.Select)
	return first
}

// OuterAggregates finds the aggregates in a query's subqueries that belong to the query itself. It has them resolved
// along with the query's WHERE, and relayed from there. The SQL engine would compute them over the subquery's rows.
//
// An aggregate belongs to the query if it stands in the subquery's WHERE, or if all of its columns are qualified by
// the query's tables.
func OuterAggregates(query *ast.Select) error {
	var senders []ast.Expr
	clauses := []ast.SQLNode{query.SelectExprs, query.Having, query.OrderBy}
	sqltree.Walk(reflect.ValueOf(clauses), func(_ reflect.Value, node ast.SQLNode) bool {
		inner, isSelect := node.(*ast.Select)
		if !isSelect {
			return !sqltree.IsAggregate(node)
		}

		for _, holder := range aggregatesOfOuter(inner, query.From) {
			relay := new(mend.Relay)
			senders = append(senders, relay.Send(holder.Interface().(ast.Expr)))
			sqltree.Replace(holder, relay.Receive())
		}
		return false
	})
	if senders == nil {
		return nil
	}
	if sqltree.Contains(isWindowCall, query.SelectExprs, query.OrderBy) {
		return sqlerr.Unsupported.New("A subquery cannot use an aggregate of an outer query that has a window function")
	}
	resolveInWhere(&query.Where, senders)
	return nil
}

// aggregatesOfOuter returns the holders of a subquery's aggregates that belong to the query over the outer tables.
func aggregatesOfOuter(inner *ast.Select, outerTables ast.TableExprs) (holders []reflect.Value) {
	search := func(clause ast.SQLNode, isWhere bool) {
		sqltree.Walk(reflect.ValueOf(clause), func(holder reflect.Value, node ast.SQLNode) bool {
			if !sqltree.IsAggregate(node) {
				return !sqltree.IsA[*ast.Subquery](node) && !sqltree.IsA[ast.InjectedExpr](node)
			}
			isOuterColumn := func(node ast.SQLNode) bool {
				name, isName := node.(*ast.ColName)
				return isName && isOuter(name, inner.From) && !isOuter(name, outerTables)
			}
			isOtherInput := func(node ast.SQLNode) bool {
				return sqltree.IsA[*ast.Subquery](node) || sqltree.IsA[*ast.ColName](node) && !isOuterColumn(node)
			}
			if isWhere || sqltree.Contains(isOuterColumn, node) && !sqltree.Contains(isOtherInput, node) {
				holders = append(holders, holder)
			}
			return false
		})
	}
	search(inner.Where, true)
	search(inner.SelectExprs, false)
	search(inner.Having, false)
	return holders
}

// DeleteTargets puts the targets of a DELETE in lower case. The SQL engine finds an alias only then, and otherwise
// takes the target for the name of a table.
func DeleteTargets(statement *ast.Delete) {
	for i, target := range statement.Targets {
		statement.Targets[i].Name = ast.NewTableIdent(strings.ToLower(target.Name.String()))
	}
}
