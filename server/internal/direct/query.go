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
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// onlyTable returns the table of a query that filters one, and the name that its columns go by.
func onlyTable(query *ast.Select) (table ast.TableName, alias string, is bool) {
	options := query.QueryOpts
	if len(query.From) != 1 || query.Where == nil || query.Into != nil || query.With != nil || query.Having != nil || len(query.GroupBy)+len(query.Window) > 0 ||
		syntax.LocksRows(query) || options.Distinct || options.SQLCalcFoundRows || query.Limit != nil && query.Limit.Offset != nil {
		return table, "", false
	}
	from, is := query.From[0].(*ast.AliasedTableExpr)
	if !is || from.Hints != nil || from.AsOf != nil || from.Partitions != nil {
		return table, "", false
	}
	table, is = from.Expr.(ast.TableName)
	return table, cmp.Or(from.As.String(), table.Name.String()), is && table.SchemaQualifier.IsEmpty()
}

// mode is what a question asks.
type mode uint8

const (
	possibly mode = iota
	certainly
)

var questions = map[string]mode{"possibly": possibly, "certainly": certainly}

// comparison holds a column against a literal.
type comparison struct {
	position int
	typ      sql.Type
	read     reader
	order    timefact.Order
	source   int
	// asked is the position of the question that it is a part of, or -1.
	asked int
}

// sortKey is a column of ORDER BY.
type sortKey struct {
	position   int
	typ        sql.Type
	descending bool
}

// selection is the plan of a SELECT whose condition is comparisons and questions about comparisons, all joined by AND.
type selection struct {
	columns sql.Schema
	// shown holds the position of each in the table, which has so many.
	shown       []int
	width       int
	comparisons []comparison
	questions   []mode
	path        catalog.Path
	sortKeys    []sortKey
	// limit is the literal that bounds the rows, or -1.
	limit int
}

// planner turns the parts of a query into those of a selection. Each method reports whether it could.
type planner struct {
	selection
	table sql.Schema
	alias string
}

func planSelect(ctx *sql.Context, session Session, parsed syntax.Statement, table *catalog.Table) plan {
	query := parsed.Tree.(*ast.Select)
	p := planner{table: table.Schema(ctx), selection: selection{limit: -1}}
	p.width = len(p.table)
	_, p.alias, _ = onlyTable(query)
	if !p.show(query.SelectExprs) || !p.filter(query.Where.Expr, -1) || !p.arrange(query) {
		return nil
	}
	var fixed []int
	for _, c := range p.comparisons {
		if c.order == timefact.Equal && c.asked < 0 {
			fixed = append(fixed, c.position)
		}
	}
	var keyed bool
	if p.path, keyed = table.PathBy(fixed); !keyed {
		return nil
	}
	columns, err := session.Columns(ctx, parsed)
	if p.columns = columns.Copy(); err != nil || len(columns) != len(p.shown) {
		return nil
	}
	for i, position := range p.shown {
		p.columns[i].PrimaryKey, p.columns[i].AutoIncrement = p.table[position].PrimaryKey, p.table[position].AutoIncrement
	}
	return &p.selection
}

// position is that of a column, or -1 for any other expression.
func (p *planner) position(e ast.Expr) int {
	name, is := bare(e).(*ast.ColName)
	if !is || !name.Qualifier.DbQualifier.IsEmpty() || !name.Qualifier.IsEmpty() && !strings.EqualFold(name.Qualifier.Name.String(), p.alias) {
		return -1
	}
	return p.table.IndexOfColName(name.Name.String())
}

// sourceOf returns the position of a literal among the statement's, or -1 for any other expression.
func sourceOf(e ast.Expr) int {
	value, is := bare(e).(*ast.SQLVal)
	if !is || value.Type != ast.ValArg {
		return -1
	}
	number, _ := strconv.Atoi(strings.TrimPrefix(string(value.Val), ":v")) // A shape has no named parameters.
	return number - 1
}

// bare strips parentheses, and the hooks that the parser puts around comparisons and their parameters.
func bare(e ast.Expr) ast.Expr {
	if inner, is := e.(*ast.ParenExpr); is {
		return bare(inner.Expr)
	} else if name, arguments := callOf(e); len(arguments) == 1 && (name == hook.Operator || name == hook.Hold) {
		return bare(arguments[0])
	}
	return e
}

// callOf returns no arguments unless an expression is a plain call.
func callOf(e ast.Expr) (name string, arguments []ast.Expr) {
	call, is := e.(*ast.FuncExpr)
	if !is || call.Over != nil || call.Distinct || !call.Qualifier.IsEmpty() {
		return "", nil
	}
	for _, argument := range call.Exprs {
		plain, is := argument.(*ast.AliasedExpr)
		if !is || !plain.As.IsEmpty() {
			return "", nil
		}
		arguments = append(arguments, plain.Expr)
	}
	return call.Name.Lowered(), arguments
}

func (p *planner) show(list ast.SelectExprs) bool {
	for _, item := range list {
		if one, is := item.(*ast.AliasedExpr); is {
			p.shown = append(p.shown, p.position(one.Expr))
		} else if _, all := item.(*ast.StarExpr); !all {
			return false
		} else {
			for position, column := range p.table {
				if !column.Hidden && !column.HiddenSystem {
					p.shown = append(p.shown, position)
				}
			}
		}
	}
	return !slices.Contains(p.shown, -1)
}

var orders = map[string]timefact.Order{
	ast.EqualStr: timefact.Equal, ast.LessThanStr: timefact.Less, ast.LessEqualStr: timefact.Less | timefact.Equal,
	ast.GreaterThanStr: timefact.Greater, ast.GreaterEqualStr: timefact.Greater | timefact.Equal,
}

func (p *planner) filter(condition ast.Expr, asked int) bool {
	const atMost = timefact.Less | timefact.Equal
	switch e := bare(condition).(type) {
	case *ast.AndExpr:
		return p.filter(e.Left, asked) && p.filter(e.Right, asked)
	case *ast.ComparisonExpr:
		order, is := orders[e.Operator]
		return is && p.compare(e.Left, order, e.Right, asked)
	case *ast.RangeCond:
		return e.Operator == ast.BetweenStr && p.compare(e.From, atMost, e.Left, asked) && p.compare(e.Left, atMost, e.To, asked)
	}
	name, arguments := callOf(bare(condition))
	if meant, is := questions[name]; is && len(arguments) == 1 && asked < 0 {
		p.questions = append(p.questions, meant)
		return p.filter(arguments[0], len(p.questions)-1)
	} else if name != "overlap" || len(arguments) != 2 {
		return false
	} else if sourceOf(arguments[0]) >= 0 {
		slices.Reverse(arguments)
	}
	name, ends := callOf(arguments[0])
	return name == "period" && len(ends) == 2 && p.holdsTime(ends[0]) && p.holdsTime(ends[1]) &&
		p.compare(ends[0], atMost, arguments[1], asked) && p.compare(arguments[1], timefact.Less, ends[1], asked)
}

func (p *planner) holdsTime(column ast.Expr) (holds bool) {
	if position := p.position(column); position >= 0 {
		_, holds = p.table[position].Type.(timepoint.Type)
	}
	return holds
}

func (p *planner) compare(left ast.Expr, order timefact.Order, right ast.Expr, asked int) bool {
	if sourceOf(left) >= 0 {
		if left, right = right, left; order != timefact.Equal {
			order ^= timefact.Less | timefact.Greater
		}
	}
	c := comparison{position: p.position(left), order: order, source: sourceOf(right), asked: asked}
	if c.position < 0 || c.source < 0 || asked >= 0 && !p.holdsTime(left) {
		return false
	}
	c.typ = p.table[c.position].Type
	c.read = comparing(c.typ)
	p.comparisons = append(p.comparisons, c)
	_, isText := c.typ.(types.StringType)
	return c.read != nil && (order == timefact.Equal || !isText)
}

func (p *planner) arrange(query *ast.Select) bool {
	renames := slices.ContainsFunc(query.SelectExprs, func(item ast.SelectExpr) bool {
		one, is := item.(*ast.AliasedExpr)
		return is && !one.As.IsEmpty()
	})
	for _, key := range query.OrderBy {
		position := p.position(key.Expr)
		if position < 0 || renames || comparing(p.table[position].Type) == nil {
			return false
		}
		p.sortKeys = append(p.sortKeys, sortKey{position, p.table[position].Type, key.Direction == ast.DescScr})
	}
	if query.Limit != nil {
		p.limit = sourceOf(query.Limit.Rowcount)
	}
	return query.Limit == nil || p.limit >= 0
}
