package mend

import (
	"math"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// Structure is the analyzer rule that corrects how the plan builder has connected the clauses of a statement.
func Structure(
	ctx *sql.Context, _ *analyzer.Analyzer, root sql.Node, _ *plan.Scope, _ analyzer.RuleSelector, _ *sql.QueryFlags,
) (sql.Node, transform.TreeIdentity, error) {
	return transform.NodeWithOpaque(ctx, root, correctNodeAndSubqueries)
}

func correctNodeAndSubqueries(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	if err := ctx.Err(); err != nil {
		return nil, transform.SameTree, err
	}
	node, sameSubqueries, err := transform.OneNodeExpressions(ctx, node, correctSubquery)
	if err != nil {
		return nil, transform.SameTree, err
	}
	node, same, err := correctNode(ctx, node)
	return node, same && sameSubqueries, err
}

func correctSubquery(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
	subquery, isSubquery := e.(*plan.Subquery)
	if !isSubquery {
		return e, transform.SameTree, nil
	}
	query, same, err := transform.NodeWithOpaque(ctx, subquery.Query, correctNodeAndSubqueries)
	if same || err != nil {
		return e, transform.SameTree, err
	}
	return subquery.WithQuery(query), transform.NewTree, nil
}

func correctNode(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	switch node := node.(type) {
	case *plan.DeleteFrom:
		return correctDeleteTargets(node)
	case *plan.SetOp:
		return countRowsBeyondLimit(ctx, node)
	case *plan.Limit, *plan.Offset:
		return transform.OneNodeExpressions(ctx, node, capRowCount)
	case *plan.Project, *plan.Having, *plan.Sort:
		return connectSubqueriesToGroups(ctx, node)
	}
	return node, transform.SameTree, nil
}

// correctDeleteTargets finds each target of a DELETE among the names that its FROM clause makes visible. The SQL engine
// takes the first node of that name, even a table that has another alias or lies inside a derived table.
func correctDeleteTargets(statement *plan.DeleteFrom) (sql.Node, transform.TreeIdentity, error) {
	if !statement.HasExplicitTargets() {
		return statement, transform.SameTree, nil
	}
	targets := slices.Clone(statement.GetDeleteTargets())
	for i, target := range targets {
		named, hasName := target.(sql.Nameable)
		if !hasName {
			continue
		}
		targets[i] = visibleTable(statement.Child, named.Name())
		if targets[i] == nil {
			return nil, transform.SameTree, sqlerr.UnknownTarget.New("Unknown table '%s' in MULTI DELETE", named.Name())
		}
	}
	return statement.WithTargets(targets), transform.NewTree, nil
}

// visibleTable returns the table, alias or derived table of a name, or nil.
func visibleTable(node sql.Node, name string) sql.Node {
	if named, hasName := node.(sql.Nameable); hasName {
		if strings.EqualFold(named.Name(), name) {
			return node
		}
		return nil
	}
	for _, child := range node.Children() {
		if table := visibleTable(child, name); table != nil {
			return table
		}
	}
	return nil
}

// maxRowCount is more rows than any query returns, and can be doubled without overflow.
const maxRowCount = math.MaxInt64 / 2

// capRowCount lowers a huge LIMIT or OFFSET. The SQL engine adds the two, and the sum would overflow.
func capRowCount(_ *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
	if literal, isLiteral := e.(*expression.Literal); isLiteral {
		if count, isInteger := literal.Value().(int64); isInteger && count > maxRowCount {
			return expression.NewLiteral(int64(maxRowCount), types.Int64), transform.NewTree, nil
		}
	}
	return e, transform.SameTree, nil
}

// countRowsBeyondLimit moves SQL_CALC_FOUND_ROWS from the first SELECT of a set operation to the LIMIT of the whole.
// The SQL engine cannot count the rows that the LIMIT of a set operation leaves out.
func countRowsBeyondLimit(ctx *sql.Context, operation *plan.SetOp) (sql.Node, transform.TreeIdentity, error) {
	if operation.Limit == nil {
		return operation, transform.SameTree, nil
	}
	clearOption := func(_ *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
		if limit, isLimit := node.(*plan.Limit); isLimit && limit.CalcFoundRows {
			return limit.WithCalcFoundRows(false), transform.NewTree, nil
		}
		return node, transform.SameTree, nil
	}
	cleared, lacksOption, err := transform.NodeWithOpaque(ctx, operation, clearOption)
	if lacksOption || err != nil {
		return operation, transform.SameTree, err
	}

	unlimited := *cleared.(*plan.SetOp)
	unlimited.Limit, unlimited.Offset = nil, nil
	rows := sql.Node(&unlimited)
	if operation.Offset != nil {
		rows = plan.NewOffset(operation.Offset, rows)
	}
	return plan.NewLimit(operation.Limit, rows).WithCalcFoundRows(true), transform.NewTree, nil
}

// connectSubqueriesToGroups corrects the subqueries of a node that reads groups. Over a join, or outside the select
// list, the SQL engine leaves the columns that they need out of the groups. And it would keep the first result of a
// subquery that reads only an aggregate of the groups.
func connectSubqueriesToGroups(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	input := node.Children()[0]
	group := groupsOf(input)
	if group == nil {
		return node, transform.SameTree, nil
	}

	var needed []*expression.GetField
	connect := func(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		subquery, isSubquery := e.(*plan.Subquery)
		if !isSubquery {
			return e, transform.SameTree, nil
		}
		correlated := subquery.Correlated().Copy()
		for _, column := range columnsRead(ctx, subquery.Query) {
			if correlated.Contains(column.Id()) && definesColumn(group.Child, column.Id()) {
				needed = append(needed, column)
			} else if column.Table() == "" && listsColumn(group.SelectDeps, column.Id()) {
				correlated.Add(column.Id())
			}
		}
		return subquery.WithCorrelated(correlated), transform.NewTree, nil
	}
	node, same, err := transform.OneNodeExpressions(ctx, node, connect)
	if needed == nil || err != nil {
		return node, same, err
	}

	if input, err = withColumns(ctx, input, needed); err == nil {
		node, err = node.WithChildren(ctx, input)
	}
	return node, transform.NewTree, err
}

// groupsOf returns the GROUP BY whose groups a node passes on, or nil.
func groupsOf(node sql.Node) *plan.GroupBy {
	switch node := node.(type) {
	case *plan.GroupBy:
		return node
	case *plan.Project, *plan.Having, *plan.Sort:
		return groupsOf(node.Children()[0])
	}
	return nil
}

// columnsRead returns every reference to a column in a query and in its subqueries.
func columnsRead(ctx *sql.Context, query sql.Node) (columns []*expression.GetField) {
	collect := func(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		switch e := e.(type) {
		case *expression.GetField:
			columns = append(columns, e)
		case *plan.Subquery:
			columns = append(columns, columnsRead(ctx, e.Query)...)
		}
		return e, transform.SameTree, nil
	}
	_, _, _ = transform.NodeExprsWithOpaque(ctx, query, collect) // It returns only the errors of collect.
	return columns
}

// definesColumn reports whether a column belongs to one of the tables of a FROM clause.
func definesColumn(from sql.Node, id sql.ColumnId) bool {
	if table, isTable := from.(plan.TableIdNode); isTable {
		return table.Columns().Contains(id)
	}
	return slices.ContainsFunc(from.Children(), func(child sql.Node) bool { return definesColumn(child, id) })
}

func listsColumn(list []sql.Expression, id sql.ColumnId) bool {
	return id != 0 && slices.ContainsFunc(list, func(e sql.Expression) bool {
		column, hasID := e.(sql.IdExpression)
		return hasID && column.Id() == id
	})
}

// withColumns makes a GROUP BY, and the nodes that pass on its groups, return some more columns.
func withColumns(ctx *sql.Context, node sql.Node, columns []*expression.GetField) (sql.Node, error) {
	extend := func(list []sql.Expression) []sql.Expression {
		for _, column := range columns {
			if !listsColumn(list, column.Id()) {
				list = append(slices.Clip(list), column)
			}
		}
		return list
	}

	switch original := node.(type) {
	case *plan.GroupBy:
		return plan.NewGroupBy(extend(original.SelectDeps), original.GroupByExprs, original.Child), nil
	case *plan.Project:
		node = plan.NewProject(ctx, extend(original.Projections), original.Child).WithAliasDeps(original.AliasDeps)
	}
	input, err := withColumns(ctx, node.Children()[0], columns)
	if err != nil {
		return nil, err
	}
	return node.WithChildren(ctx, input)
}
