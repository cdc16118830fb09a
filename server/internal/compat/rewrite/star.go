package rewrite

import (
	"cmp"
	"context"
	"reflect"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
)

// This file replaces a * by its columns where the SQL engine would get them wrong. The columns are not known while a
// statement is parsed, and may change before a prepared one runs. But the plan builder resolves WHERE before it reads
// the select list. So WHERE gets an unused node that learns the columns of each table, and then writes the select list.

// maxNestedExpansions limits the expansions within one FROM clause. Each resolves its tables a second time, so the work
// doubles with each level of derived tables.
const maxNestedExpansions = 1000

// StarsBesideUsing expands the stars of a query that has a USING or NATURAL join. The SQL engine drops or repeats
// columns in *, and reorders those of table.*.
func StarsBesideUsing(query *ast.Select) error {
	if !slices.ContainsFunc(query.From, hasUsingJoin) {
		return nil
	}
	return expandStars(query)
}

// StarsUnderColumnLists expands the stars of each common table expression and derived table that has a list of
// columns. The SQL engine would go on looking for those columns under their old names.
func StarsUnderColumnLists(with *ast.With, from ast.TableExprs) (err error) {
	if with != nil {
		for _, cte := range with.Ctes {
			err = cmp.Or(err, expandIfRenamed(cte.AliasedTableExpr, cte.Columns))
		}
	}
	for _, table := range joinedTables(from...) {
		if aliased, isAliased := table.(*ast.AliasedTableExpr); isAliased {
			err = cmp.Or(err, expandIfRenamed(aliased, nil))
		}
	}
	return err
}

func expandIfRenamed(table *ast.AliasedTableExpr, cteColumns ast.Columns) error {
	body, isQuery := table.Expr.(*ast.Subquery)
	if !isQuery || len(cteColumns) == 0 && len(body.Columns) == 0 {
		return nil
	}
	first := firstSelect(body.Select)
	if first == nil || slices.ContainsFunc(first.From, hasUsingJoin) { // StarsBesideUsing has expanded those.
		return nil
	}
	return expandStars(first)
}

func hasUsingJoin(table ast.TableExpr) bool {
	switch table := table.(type) {
	case *ast.JoinTableExpr:
		return isNatural(table) || table.Condition.Using != nil ||
			hasUsingJoin(table.LeftExpr) || hasUsingJoin(table.RightExpr)
	case *ast.ParenTableExpr:
		return slices.ContainsFunc(table.Exprs, hasUsingJoin)
	}
	return false
}

func isNatural(join *ast.JoinTableExpr) bool {
	return strings.HasPrefix(strings.ToLower(join.Join), "natural")
}

func isStar(item ast.SelectExpr) bool { return sqltree.IsA[*ast.StarExpr](item) }

func expandStars(query *ast.Select) error {
	if len(query.From) == 0 || !slices.ContainsFunc(query.SelectExprs, isStar) {
		return nil
	}
	if countExpansions(query.From) > maxNestedExpansions {
		return sqlerr.Unsupported.New("Too many nested derived tables select *: list their columns")
	}

	expansion := &starExpansion{query: query, written: query.SelectExprs, tables: joinedTables(query.From...)}
	var probes ast.Exprs
	for _, table := range expansion.tables {
		probes = append(probes, &ast.Subquery{Select: selectAll(ast.TableExprs{table})})
	}
	resolveInWhere(&query.Where, []ast.Expr{ast.InjectedExpr{
		Auth:       ast.AuthInformation{AuthType: ast.AuthType_IGNORE},
		Expression: expansion,
		Children:   probes,
	}})
	return nil
}

func countExpansions(from ast.TableExprs) (count int) {
	sqltree.Walk(reflect.ValueOf(from), func(_ reflect.Value, node ast.SQLNode) bool {
		if injected, isInjected := node.(ast.InjectedExpr); isInjected {
			if _, expands := injected.Expression.(*starExpansion); expands {
				count++
			}
		}
		return count <= maxNestedExpansions
	})
	return count
}

// joinedTables returns the operands of some joins, from left to right.
func joinedTables(from ...ast.TableExpr) (tables []ast.TableExpr) {
	for _, table := range from {
		switch table := table.(type) {
		case *ast.JoinTableExpr:
			tables = append(tables, joinedTables(table.LeftExpr, table.RightExpr)...)
		case *ast.ParenTableExpr:
			tables = append(tables, joinedTables(table.Exprs...)...)
		default:
			tables = append(tables, table)
		}
	}
	return tables
}

// starExpansion is the node that writes a query's select list. It has one operand for each table, which selects all of
// that table's columns.
type starExpansion struct {
	query *ast.Select
	// written is the select list with its stars.
	written ast.SelectExprs
	tables  []ast.TableExpr
}

func (*starExpansion) String() string { return "true" }

// WithResolvedChildren is called by the plan builder each time that it builds the query.
func (s *starExpansion) WithResolvedChildren(ctx context.Context, probes []any) (any, error) {
	columns := tableColumns{}
	for i, table := range s.tables {
		columns[table] = columnNames(table, probes[i].(*plan.Subquery).Query.Schema(ctx.(*sql.Context)))
	}

	var list ast.SelectExprs
	for _, item := range s.written {
		names := s.namesOfStar(item, columns)
		if names == nil {
			list = append(list, item)
		}
		for _, name := range names {
			list = append(list, &ast.AliasedExpr{Expr: name})
		}
	}
	s.query.SelectExprs = list
	return expression.NewTrue(), nil
}

// namesOfStar returns nil if an item is not a star, or if it names none of the query's tables.
func (s *starExpansion) namesOfStar(item ast.SelectExpr, columns tableColumns) (names []*ast.ColName) {
	star, expands := item.(*ast.StarExpr)
	if !expands {
		return nil
	}
	if star.TableName.IsEmpty() {
		return columns.visibleIn(s.query.From...)
	}
	for _, table := range s.tables {
		for _, name := range columns[table] {
			if strings.EqualFold(name.Qualifier.Name.String(), star.TableName.Name.String()) {
				names = append(names, name)
			}
		}
	}
	return names
}

// columnNames returns the qualified names of a table's columns.
func columnNames(table ast.TableExpr, schema sql.Schema) (names []*ast.ColName) {
	var database ast.TableIdent
	if aliased, isAliased := table.(*ast.AliasedTableExpr); isAliased && aliased.As.IsEmpty() {
		written, _ := aliased.Expr.(ast.TableName)
		database = written.DbQualifier
	}

	for _, column := range schema {
		name := ast.NewColIdent(column.Name)
		qualifier := ast.TableName{DbQualifier: database, Name: ast.NewTableIdent(column.Source)}
		names = append(names, &ast.ColName{Qualifier: qualifier, Name: name})
	}
	return names
}

// tableColumns holds the columns of each table of a FROM clause.
type tableColumns map[ast.TableExpr][]*ast.ColName

// visibleIn returns the columns that * stands for.
func (t tableColumns) visibleIn(from ...ast.TableExpr) (names []*ast.ColName) {
	for _, table := range from {
		switch table := table.(type) {
		case *ast.JoinTableExpr:
			names = append(names, t.visibleInJoin(table)...)
		case *ast.ParenTableExpr:
			names = append(names, t.visibleIn(table.Exprs...)...)
		default:
			names = append(names, t[table]...)
		}
	}
	return names
}

// visibleInJoin lists the common columns once, then the others of the first side, and then those of the second. In a
// RIGHT JOIN with common columns, the first side is the right one.
func (t tableColumns) visibleInJoin(join *ast.JoinTableExpr) []*ast.ColName {
	first, second := t.visibleIn(join.LeftExpr), t.visibleIn(join.RightExpr)
	if !isNatural(join) && join.Condition.Using == nil {
		return slices.Concat(first, second)
	}
	if join.Join == ast.RightJoinStr || join.Join == ast.NaturalRightJoinStr {
		first, second = second, first
	}

	var common, others []*ast.ColName
	for _, column := range first {
		hasSameName := func(other *ast.ColName) bool { return other.Name.Equal(column.Name) }
		isJoinedOn := isNatural(join) || join.Condition.Using.FindColumn(column.Name) >= 0
		if isJoinedOn && slices.ContainsFunc(second, hasSameName) {
			common = append(common, column)
			second = slices.DeleteFunc(second, hasSameName)
		} else {
			others = append(others, column)
		}
	}
	return slices.Concat(common, others, second)
}
