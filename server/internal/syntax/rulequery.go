package syntax

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
	"github.com/meanwhiledb/meanwhile/sqlfuncs"
)

// maxSources bounds the tables that a rule joins.
const maxSources = 16

// ruleQuery is the parts of a rule's SELECT.
type ruleQuery struct {
	sources   []ruleSource
	filters   []ast.Expr
	condition ast.Expr
}

type ruleSource struct {
	table ast.TableName
	alias string
	// using lists the columns that its join shares with an earlier source.
	using ast.Columns
}

func unmaintainable(what string) error {
	return sqlerr.Unsupported.New("%s is not supported in a rule, which must follow from the rows that change: write SELECT FACT(condition) over inner joins of tables, with filters on their columns", what)
}

func tablesOf(text string) (tables, qualifiers []string, err error) {
	query, err := parseRuleQuery(text)
	for _, source := range query.sources {
		if tables = append(tables, source.table.Name.String()); !source.table.DbQualifier.IsEmpty() {
			qualifiers = append(qualifiers, source.table.DbQualifier.String())
		}
	}
	return tables, qualifiers, err
}

func parseRuleQuery(text string) (query ruleQuery, err error) {
	tree, err := Parser{}.ParseSimple(text)
	if err != nil {
		return query, err
	}
	selection, is := tree.(*ast.Select)
	if !is {
		return query, unmaintainable("Anything but one plain SELECT")
	}
	for _, clause := range []struct {
		name    string
		present bool
	}{
		{"WITH", selection.With != nil}, {"DISTINCT", selection.QueryOpts.Distinct}, {"GROUP BY", selection.GroupBy != nil},
		{"HAVING", selection.Having != nil}, {"WINDOW", selection.Window != nil}, {"ORDER BY", selection.OrderBy != nil},
		{"LIMIT", selection.Limit != nil}, {"INTO", selection.Into != nil}, {"A lock", LocksRows(selection)}, {"A query without a table", selection.From == nil},
	} {
		if clause.present {
			return query, unmaintainable(clause.name)
		}
	}
	if query.condition = factArgument(selection.SelectExprs); query.condition == nil {
		return query, unmaintainable("Selecting anything but one FACT(condition)")
	} else if selection.Where != nil {
		query.filters = []ast.Expr{selection.Where.Expr}
	}
	if err := query.addSources(selection.From...); err != nil {
		return query, err
	}
	return query, query.walk(func(node ast.SQLNode) error {
		if _, isSubquery := node.(*ast.Subquery); isSubquery {
			return unmaintainable("A subquery")
		} else if !isSteady(node) {
			return unmaintainable(sqlerr.Excerpt(ast.String(node)))
		}
		return nil
	})
}

func factArgument(selected ast.SelectExprs) ast.Expr {
	only := func(list ast.SelectExprs) ast.Expr {
		if len(list) == 1 {
			if aliased, is := list[0].(*ast.AliasedExpr); is {
				return aliased.Expr
			}
		}
		return nil
	}
	if call, is := only(selected).(*ast.FuncExpr); is && call.Name.EqualString("fact") {
		return only(call.Exprs)
	}
	return nil
}

func (q *ruleQuery) addSources(tables ...ast.TableExpr) (err error) {
	for i := 0; i < len(tables) && err == nil; i++ {
		switch table := tables[i].(type) {
		case *ast.ParenTableExpr:
			err = q.addSources(table.Exprs...)
		case *ast.JoinTableExpr:
			err = q.addJoin(table)
		case *ast.AliasedTableExpr:
			err = q.addTable(table)
		default:
			err = unmaintainable("A table function")
		}
	}
	return err
}

func (q *ruleQuery) addJoin(join *ast.JoinTableExpr) error {
	if join.Join != ast.JoinStr && join.Join != ast.StraightJoinStr {
		return unmaintainable(strings.ToUpper(join.Join))
	} else if err := q.addSources(join.LeftExpr, join.RightExpr); err != nil {
		return err
	}
	if join.Condition.On != nil {
		q.filters = append(q.filters, join.Condition.On)
	}
	if _, plain := join.RightExpr.(*ast.AliasedTableExpr); plain {
		q.sources[len(q.sources)-1].using = join.Condition.Using
	} else if join.Condition.Using != nil {
		return unmaintainable("USING after a nested join")
	}
	return nil
}

func (q *ruleQuery) addTable(table *ast.AliasedTableExpr) error {
	name, is := table.Expr.(ast.TableName)
	alias := strings.ToLower(cmp.Or(table.As.String(), name.Name.String()))
	switch {
	case !is || table.AsOf != nil:
		return unmaintainable("A derived table")
	case len(q.sources) == maxSources:
		return sqlerr.Unsupported.New("The rule joins too many tables: the limit is %d", maxSources)
	case slices.ContainsFunc(q.sources, func(s ruleSource) bool { return s.alias == alias }):
		return sql.ErrDuplicateAliasOrTable.New(alias)
	}
	q.sources = append(q.sources, ruleSource{table: name, alias: alias})
	return nil
}

func (q *ruleQuery) walk(visit func(ast.SQLNode) error) error {
	for _, tree := range append(slices.Clip(q.filters), q.condition) {
		if err := ast.Walk(func(node ast.SQLNode) (bool, error) { return true, visit(node) }, tree); err != nil {
			return err
		}
	}
	return nil
}

// Query binds the text of a rule. The engine resolves only bare names, so each column is named alias.column.
func (Binder) Query(ctx *sql.Context, sources []sql.Schema, unit timepoint.Unit, text string) (*catalog.Query, error) {
	query, err := parseRuleQuery(text)
	if err != nil {
		return nil, err
	} else if err := query.resolve(sources); err != nil {
		return nil, err
	}
	var joined sql.Schema
	for i, columns := range sources {
		for _, column := range columns.Copy() {
			column.Name = query.sources[i].alias + "." + column.Name
			joined = append(joined, column)
		}
	}
	var filters []sql.Expression
	for _, tree := range query.filters {
		filter, err := bindTree(ctx, joined, tree)
		if err != nil {
			return nil, err
		}
		filters = append(filters, expression.SplitConjunction(ctx, filter)...)
	}
	condition, err := bindTree(ctx, joined, query.condition)
	if err != nil {
		return nil, err
	}
	return sqlfuncs.RuleQuery(ctx, filters, condition, unit)
}

// resolve turns each USING into a filter, and gives each column its full name.
func (q *ruleQuery) resolve(sources []sql.Schema) error {
	for i, source := range q.sources {
		for _, shared := range source.using {
			left, err := q.owner(sources[:i], &ast.ColName{Name: shared})
			if err != nil {
				return err
			}
			column := func(alias string) *ast.ColName {
				return &ast.ColName{Name: shared, Qualifier: ast.TableName{Name: ast.NewTableIdent(alias)}}
			}
			equal := &ast.ComparisonExpr{Operator: ast.EqualStr, Left: column(left), Right: column(source.alias)}
			q.filters = append(q.filters, sqltree.Call(hook.Operator, equal))
		}
	}
	// A hook may have put one node in two places.
	resolved := map[*ast.ColName]bool{}
	return q.walk(func(node ast.SQLNode) error {
		column, is := node.(*ast.ColName)
		if !is || resolved[column] {
			return nil
		}
		alias, err := q.owner(sources, column)
		*column, resolved[column] = ast.ColName{Name: ast.NewColIdent(alias + "." + column.Name.String())}, true
		return err
	})
}

// owner returns the alias of the one source that has a column.
func (q *ruleQuery) owner(sources []sql.Schema, column *ast.ColName) (string, error) {
	var owners []string
	for i, columns := range sources {
		named := strings.EqualFold(column.Qualifier.Name.String(), q.sources[i].alias)
		if (named || column.Qualifier.IsEmpty() && q.sources[i].using.FindColumn(column.Name) < 0) && columns.IndexOfColName(column.Name.String()) >= 0 {
			owners = append(owners, q.sources[i].alias)
		}
	}
	switch len(owners) {
	case 0:
		return "", sqlerr.NoSuchColumn.New("Unknown column '%s' in the rule", sqlerr.Excerpt(strings.TrimPrefix(column.Qualifier.Name.String()+"."+column.Name.String(), ".")))
	case 1:
		return owners[0], nil
	}
	return "", sql.ErrAmbiguousColumnName.New(column.Name.String(), owners)
}
