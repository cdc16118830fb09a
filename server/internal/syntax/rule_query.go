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

// maxRuleTables limits the tables that a rule joins.
const maxRuleTables = 16

// ruleQuery is a rule's SELECT, flattened to a list of tables, the filters on their rows, and the argument of FACT.
type ruleQuery struct {
	sources   []ruleSource
	filters   []ast.Expr
	condition ast.Expr
}

// ruleSource is one of the tables of a rule.
type ruleSource struct {
	table ast.TableName
	alias string
	// using holds the columns of the USING clause that joins it to earlier tables.
	using ast.Columns
}

func unsupportedInRule(what string) error {
	return sqlerr.Unsupported.New("%s is not supported in a rule, which must follow from the rows that change: "+
		"write SELECT FACT(condition) over inner joins of tables, with filters on their columns", what)
}

// tablesOf checks the text of a rule's query. It returns the tables that it reads, and the databases that it names.
func tablesOf(text string) (tables, qualifiers []string, err error) {
	query, err := parseRuleQuery(text)
	for _, source := range query.sources {
		tables = append(tables, source.table.Name.String())
		if !source.table.DbQualifier.IsEmpty() {
			qualifiers = append(qualifiers, source.table.DbQualifier.String())
		}
	}
	return tables, qualifiers, err
}

// parseRuleQuery accepts only a query that a commit can check by starting from the rows that changed.
func parseRuleQuery(text string) (query ruleQuery, err error) {
	tree, err := Parser{}.ParseSimple(text)
	if err != nil {
		return query, err
	}
	selection, isSelect := tree.(*ast.Select)
	if !isSelect {
		return query, unsupportedInRule("Anything but one plain SELECT")
	}
	if err := checkRuleClauses(selection); err != nil {
		return query, err
	}

	query.condition = factArgument(selection.SelectExprs)
	if query.condition == nil {
		return query, unsupportedInRule("Selecting anything but one FACT(condition)")
	}
	if selection.Where != nil {
		query.filters = []ast.Expr{selection.Where.Expr}
	}
	if err := query.addSources(selection.From...); err != nil {
		return query, err
	}
	return query, query.walk(checkRuleNode)
}

func checkRuleClauses(selection *ast.Select) error {
	for _, clause := range []struct {
		name    string
		present bool
	}{
		{"WITH", selection.With != nil},
		{"DISTINCT", selection.QueryOpts.Distinct},
		{"GROUP BY", selection.GroupBy != nil},
		{"HAVING", selection.Having != nil},
		{"WINDOW", selection.Window != nil},
		{"ORDER BY", selection.OrderBy != nil},
		{"LIMIT", selection.Limit != nil},
		{"INTO", selection.Into != nil},
		{"A lock", LockingOf(selection).Any},
		{"A query without a table", selection.From == nil},
	} {
		if clause.present {
			return unsupportedInRule(clause.name)
		}
	}
	return nil
}

func checkRuleNode(node ast.SQLNode) error {
	if sqltree.IsA[*ast.Subquery](node) {
		return unsupportedInRule("A subquery")
	}
	if !dependsOnlyOnRow(node) {
		return unsupportedInRule(sqlerr.Excerpt(ast.String(node)))
	}
	return nil
}

// factArgument returns the condition if a select list is just FACT(condition), and otherwise nil.
func factArgument(selected ast.SelectExprs) ast.Expr {
	if call, isCall := onlyExpression(selected).(*ast.FuncExpr); isCall && call.Name.EqualString("fact") {
		return onlyExpression(call.Exprs)
	}
	return nil
}

// onlyExpression returns nil unless a list holds exactly one expression.
func onlyExpression(list ast.SelectExprs) ast.Expr {
	if len(list) != 1 {
		return nil
	}
	if aliased, isExpression := list[0].(*ast.AliasedExpr); isExpression {
		return aliased.Expr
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
			err = unsupportedInRule("A table function")
		}
	}
	return err
}

func (q *ruleQuery) addJoin(join *ast.JoinTableExpr) error {
	if join.Join != ast.JoinStr && join.Join != ast.StraightJoinStr {
		return unsupportedInRule(strings.ToUpper(join.Join))
	}
	if err := q.addSources(join.LeftExpr, join.RightExpr); err != nil {
		return err
	}

	if join.Condition.On != nil {
		q.filters = append(q.filters, join.Condition.On)
	}
	if sqltree.IsA[*ast.AliasedTableExpr](join.RightExpr) {
		q.sources[len(q.sources)-1].using = join.Condition.Using
	} else if join.Condition.Using != nil {
		return unsupportedInRule("USING after a nested join")
	}
	return nil
}

func (q *ruleQuery) addTable(table *ast.AliasedTableExpr) error {
	name, isNamed := table.Expr.(ast.TableName)
	alias := strings.ToLower(cmp.Or(table.As.String(), name.Name.String()))
	switch {
	case !isNamed || table.AsOf != nil:
		return unsupportedInRule("A derived table")
	case len(q.sources) == maxRuleTables:
		return sqlerr.Unsupported.New("The rule joins too many tables: the limit is %d", maxRuleTables)
	case slices.ContainsFunc(q.sources, func(s ruleSource) bool { return s.alias == alias }):
		return sql.ErrDuplicateAliasOrTable.New(alias)
	}
	q.sources = append(q.sources, ruleSource{table: name, alias: alias})
	return nil
}

// walk visits every node of the filters and of the condition.
func (q *ruleQuery) walk(visit func(ast.SQLNode) error) error {
	for _, tree := range append(slices.Clip(q.filters), q.condition) {
		if err := ast.Walk(func(node ast.SQLNode) (bool, error) { return true, visit(node) }, tree); err != nil {
			return err
		}
	}
	return nil
}

// Query binds the text of a rule to the columns of its tables. Outside a query the SQL engine resolves only bare names,
// so each column gets the single name "alias.column".
func (Binder) Query(
	ctx *sql.Context, sources []sql.Schema, unit timepoint.Unit, text string,
) (*catalog.Query, error) {
	query, err := parseRuleQuery(text)
	if err != nil {
		return nil, err
	}
	if err := query.resolve(sources); err != nil {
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
			left, err := q.findOwner(sources[:i], &ast.ColName{Name: shared})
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

	// A hook may have put one node in two places, and it must be renamed only once.
	resolved := map[*ast.ColName]bool{}
	return q.walk(func(node ast.SQLNode) error {
		column, isColumn := node.(*ast.ColName)
		if !isColumn || resolved[column] {
			return nil
		}
		alias, err := q.findOwner(sources, column)
		*column = ast.ColName{Name: ast.NewColIdent(alias + "." + column.Name.String())}
		resolved[column] = true
		return err
	})
}

// findOwner returns the alias of the one table that has a column.
func (q *ruleQuery) findOwner(sources []sql.Schema, column *ast.ColName) (string, error) {
	qualifier, name := column.Qualifier.Name.String(), column.Name.String()
	var owners []string
	for i, columns := range sources {
		source := q.sources[i]
		// A bare name that a USING clause lists belongs to the earlier table of that join.
		matchesBareName := column.Qualifier.IsEmpty() && source.using.FindColumn(column.Name) < 0
		if (matchesBareName || strings.EqualFold(qualifier, source.alias)) && columns.IndexOfColName(name) >= 0 {
			owners = append(owners, source.alias)
		}
	}

	switch len(owners) {
	case 0:
		written := strings.TrimPrefix(qualifier+"."+name, ".")
		return "", sqlerr.NoSuchColumn.New("Unknown column '%s' in the rule", sqlerr.Excerpt(written))
	case 1:
		return owners[0], nil
	}
	return "", sql.ErrAmbiguousColumnName.New(name, owners)
}
