package direct

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// onlyTable returns the table of a query that does no more than filter, sort and limit one table. alias is the name
// that may qualify its columns.
func onlyTable(query *ast.Select) (table ast.TableName, alias string, ok bool) {
	if len(query.From) != 1 || query.Where == nil || hasUnsupportedClause(query) {
		return table, "", false
	}
	from, ok := query.From[0].(*ast.AliasedTableExpr)
	if !ok || from.Hints != nil || from.AsOf != nil || from.Partitions != nil {
		return table, "", false
	}
	table, ok = from.Expr.(ast.TableName)
	return table, cmp.Or(from.As.String(), table.Name.String()), ok && table.SchemaQualifier.IsEmpty()
}

func hasUnsupportedClause(query *ast.Select) bool {
	return query.Into != nil || query.With != nil || query.Having != nil ||
		len(query.GroupBy) > 0 || len(query.Window) > 0 || syntax.LockingOf(query).Any ||
		query.QueryOpts.Distinct || query.QueryOpts.SQLCalcFoundRows ||
		query.Limit != nil && query.Limit.Offset != nil
}

// questionKind tells POSSIBLY from CERTAINLY.
type questionKind uint8

const (
	possibly questionKind = iota
	certainly
)

var questionKinds = map[string]questionKind{"possibly": possibly, "certainly": certainly}

// noQuestion is the question of a comparison that is not inside one.
const noQuestion = -1

// comparison compares a column, on the left, with a literal.
type comparison struct {
	// position and typ are those of the column.
	position int
	typ      sql.Type
	order    timefact.Order
	// literalIndex is the position of the literal among the statement's.
	literalIndex int
	convert      converter
	// question is an index into selectPlan.questions, or noQuestion.
	question int
}

// fixesColumn reports whether the comparison allows only one value, so that it can be a part of an index lookup.
func (c *comparison) fixesColumn() bool { return c.order == timefact.Equal && c.question == noQuestion }

// sortKey is a column of ORDER BY.
type sortKey struct {
	position   int
	typ        sql.Type
	descending bool
}

// selectPlan is the plan of a SELECT. Its filter is a conjunction of comparisons, some of which may be inside
// questions.
type selectPlan struct {
	// columns are those of the result, and projection holds the position of each in the table.
	columns    sql.Schema
	projection []int
	// tableWidth is the number of columns in the table.
	tableWidth  int
	comparisons []comparison
	questions   []questionKind
	// path is the index that is read.
	path     catalog.Path
	sortKeys []sortKey
	// limitIndex is the position of LIMIT's literal among the statement's, or -1.
	limitIndex int
}

// planner builds a selectPlan. Each of its add methods reports whether its part of the query is supported.
type planner struct {
	selectPlan
	table sql.Schema
	alias string
}

// planSelect returns nil unless the whole query is supported, and its equalities select a range of an index.
func planSelect(ctx *sql.Context, session Session, parsed syntax.Statement, table *catalog.Table) plan {
	query := parsed.Tree.(*ast.Select)
	p := planner{table: table.Schema(ctx), selectPlan: selectPlan{limitIndex: -1}}
	p.tableWidth = len(p.table)
	_, p.alias, _ = onlyTable(query)
	if !p.addProjection(query.SelectExprs) || !p.addFilter(query.Where.Expr, noQuestion) || !p.addOrderAndLimit(query) {
		return nil
	}

	var fixed []int
	for _, c := range p.comparisons {
		if c.fixesColumn() {
			fixed = append(fixed, c.position)
		}
	}
	path, hasIndex := table.PathBy(fixed)
	if !hasIndex {
		return nil
	}
	p.path = path

	// The SQL engine describes the columns, so that clients see the same names and types on both paths.
	columns, err := session.Columns(ctx, parsed)
	if err != nil || len(columns) != len(p.projection) {
		return nil
	}
	p.columns = columns.Copy()
	for i, position := range p.projection {
		p.columns[i].PrimaryKey = p.table[position].PrimaryKey
		p.columns[i].AutoIncrement = p.table[position].AutoIncrement
	}
	return &p.selectPlan
}

// columnPosition returns the position of a column in the table, or -1 for any other expression.
func (p *planner) columnPosition(e ast.Expr) int {
	name, isName := unwrap(e).(*ast.ColName)
	if !isName || !name.Qualifier.DbQualifier.IsEmpty() {
		return -1
	}
	if !name.Qualifier.IsEmpty() && !strings.EqualFold(name.Qualifier.Name.String(), p.alias) {
		return -1
	}
	return p.table.IndexOfColName(name.Name.String())
}

// literalIndex returns the position of a literal among the statement's, or -1 for any other expression.
func literalIndex(e ast.Expr) int {
	value, isValue := unwrap(e).(*ast.SQLVal)
	if !isValue || value.Type != ast.ValArg {
		return -1
	}
	number, _ := strconv.Atoi(strings.TrimPrefix(string(value.Val), ":v")) // A shape has no named parameters.
	return number - 1
}

// unwrap strips parentheses, and the hooks that the parser puts around comparisons and their parameters.
func unwrap(e ast.Expr) ast.Expr {
	e = sqltree.Unparenthesize(e)
	if name, arguments := asCall(e); len(arguments) == 1 && (name == hook.Operator || name == hook.Hold) {
		return unwrap(arguments[0])
	}
	return e
}

// asCall returns the parts of a plain call of a function. For any other expression it returns no arguments.
func asCall(e ast.Expr) (name string, arguments []ast.Expr) {
	call, isCall := e.(*ast.FuncExpr)
	if !isCall || call.Over != nil || call.Distinct || !call.Qualifier.IsEmpty() {
		return "", nil
	}
	for _, argument := range call.Exprs {
		plain, isExpression := argument.(*ast.AliasedExpr)
		if !isExpression || !plain.As.IsEmpty() {
			return "", nil
		}
		arguments = append(arguments, plain.Expr)
	}
	return call.Name.Lowered(), arguments
}

func (p *planner) addProjection(list ast.SelectExprs) bool {
	for _, item := range list {
		switch item := item.(type) {
		case *ast.AliasedExpr:
			p.projection = append(p.projection, p.columnPosition(item.Expr))
		case *ast.StarExpr:
			for position, column := range p.table {
				if !column.Hidden && !column.HiddenSystem {
					p.projection = append(p.projection, position)
				}
			}
		default:
			return false
		}
	}
	return !slices.Contains(p.projection, -1)
}

const lessOrEqual = timefact.Less | timefact.Equal

var ordersByOperator = map[string]timefact.Order{
	ast.EqualStr:        timefact.Equal,
	ast.LessThanStr:     timefact.Less,
	ast.LessEqualStr:    lessOrEqual,
	ast.GreaterThanStr:  timefact.Greater,
	ast.GreaterEqualStr: timefact.Greater | timefact.Equal,
}

// addFilter adds the comparisons in a condition, which lies inside the given question.
func (p *planner) addFilter(condition ast.Expr, question int) bool {
	condition = unwrap(condition)
	switch e := condition.(type) {
	case *ast.AndExpr:
		return p.addFilter(e.Left, question) && p.addFilter(e.Right, question)
	case *ast.ComparisonExpr:
		order, supported := ordersByOperator[e.Operator]
		return supported && p.addComparison(e.Left, order, e.Right, question)
	case *ast.RangeCond:
		return e.Operator == ast.BetweenStr &&
			p.addComparison(e.From, lessOrEqual, e.Left, question) &&
			p.addComparison(e.Left, lessOrEqual, e.To, question)
	}

	name, arguments := asCall(condition)
	if kind, isQuestion := questionKinds[name]; isQuestion && len(arguments) == 1 && question == noQuestion {
		p.questions = append(p.questions, kind)
		return p.addFilter(arguments[0], len(p.questions)-1)
	}
	return name == "overlap" && len(arguments) == 2 && p.addOverlap(arguments[0], arguments[1], question)
}

// addOverlap adds OVERLAP(PERIOD(start, end), instant), with its arguments in either order, as start <= instant < end.
func (p *planner) addOverlap(period, instant ast.Expr, question int) bool {
	if literalIndex(period) >= 0 {
		period, instant = instant, period
	}
	name, ends := asCall(period)
	if name != "period" || len(ends) != 2 || !p.isTimepointColumn(ends[0]) || !p.isTimepointColumn(ends[1]) {
		return false
	}
	return p.addComparison(ends[0], lessOrEqual, instant, question) &&
		p.addComparison(instant, timefact.Less, ends[1], question)
}

func (p *planner) isTimepointColumn(e ast.Expr) (isTimepoint bool) {
	if position := p.columnPosition(e); position >= 0 {
		_, isTimepoint = p.table[position].Type.(timepoint.Type)
	}
	return isTimepoint
}

// addComparison adds a comparison of a column with a literal, which may be on either side.
func (p *planner) addComparison(left ast.Expr, order timefact.Order, right ast.Expr, question int) bool {
	if literalIndex(left) >= 0 {
		left, right = right, left
		if order != timefact.Equal {
			order ^= timefact.Less | timefact.Greater
		}
	}

	c := comparison{
		position: p.columnPosition(left), order: order, literalIndex: literalIndex(right), question: question,
	}
	if c.position < 0 || c.literalIndex < 0 || question != noQuestion && !p.isTimepointColumn(left) {
		return false
	}
	c.typ = p.table[c.position].Type
	c.convert = compareConverter(c.typ)
	p.comparisons = append(p.comparisons, c)

	_, isText := c.typ.(types.StringType)
	return c.convert != nil && (order == timefact.Equal || !isText)
}

func (p *planner) addOrderAndLimit(query *ast.Select) bool {
	// A name in ORDER BY could refer to an alias instead of a column.
	hasAliases := slices.ContainsFunc(query.SelectExprs, func(item ast.SelectExpr) bool {
		aliased, isExpression := item.(*ast.AliasedExpr)
		return isExpression && !aliased.As.IsEmpty()
	})
	for _, key := range query.OrderBy {
		position := p.columnPosition(key.Expr)
		if position < 0 || hasAliases || compareConverter(p.table[position].Type) == nil {
			return false
		}
		p.sortKeys = append(p.sortKeys, sortKey{position, p.table[position].Type, key.Direction == ast.DescScr})
	}

	if query.Limit == nil {
		return true
	}
	p.limitIndex = literalIndex(query.Limit.Rowcount)
	return p.limitIndex >= 0
}
