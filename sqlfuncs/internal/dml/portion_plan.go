package dml

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// BuildPortion implements the hook [hook.Portion], whose arguments are the name of a period and the two cuts.
func BuildPortion(_ *sql.Context, args []sql.Expression) (sql.Expression, error) {
	period, _ := expr.LiteralText(args[0])
	call := expr.Call{Name: hook.Portion, Args: append(args, expr.NotConstant), ResultType: types.Boolean}
	return &portionCall{Call: call, portion: &portion{period: period}}, nil
}

// portionCall stands for FOR PORTION OF in the statement's filter. It is always true, and evaluates the cuts when the
// first row reaches it.
type portionCall struct {
	expr.Call
	portion *portion
}

func (*portionCall) IsNonDeterministic() bool { return true }

func (c *portionCall) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	changed := *c
	changed.Args = children
	return &changed, nil
}

func (c *portionCall) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	if c.portion.cuts != nil {
		return true, nil
	}
	values, err := expr.EvalAll(ctx, c.Args[1:3], row)
	if err != nil {
		return true, err
	}
	return true, c.portion.readCuts(ctx, values)
}

// preparePortion extends the plan of an UPDATE or a DELETE that has FOR PORTION OF, unless that is already done.
func preparePortion(
	ctx *sql.Context, a *analyzer.Analyzer, statement sql.Node,
) (sql.Node, transform.TreeIdentity, error) {
	call, tableColumns := findPortionCall(ctx, statement.Children()[0])
	if call == nil || call.portion.table != nil {
		return statement, transform.SameTree, nil
	}

	p := call.portion
	p.runner = a.Runner
	_, p.isDelete = statement.(*plan.DeleteFrom)
	if err := p.attach(ctx, firstTable(statement)); err != nil {
		return nil, transform.SameTree, err
	}
	for _, arg := range call.Args {
		if variesByRow(ctx, arg, tableColumns) {
			return nil, transform.SameTree, sqlerr.NotConstant.New("Expression in FOR PORTION OF must be constant")
		}
	}

	prepared, err := p.extendPlan(ctx, statement)
	return prepared, transform.NewTree, err
}

// findPortionCall returns the portionCall under a node, if there is one, and the columns of the table being written.
func findPortionCall(ctx *sql.Context, node sql.Node) (call *portionCall, tableColumns sql.ColSet) {
	if table, isTable := node.(plan.TableIdNode); isTable {
		return nil, table.Columns()
	}
	if children := node.Children(); len(children) > 0 {
		call, tableColumns = findPortionCall(ctx, children[0])
	}
	for _, e := range expr.OfNode(node) {
		sql.Inspect(ctx, e, func(_ *sql.Context, part sql.Expression) bool {
			if found, isPortion := part.(*portionCall); isPortion {
				call = found
			}
			return call == nil
		})
	}
	return call, tableColumns
}

// variesByRow reports whether an expression reads a column of the table being written, or calls RAND.
func variesByRow(ctx *sql.Context, e sql.Expression, tableColumns sql.ColSet) bool {
	return transform.InspectExpr(ctx, e, func(_ *sql.Context, part sql.Expression) bool {
		switch part := part.(type) {
		case *expression.GetField:
			isTriggerRow := strings.EqualFold(part.Table(), "new") || strings.EqualFold(part.Table(), "old")
			return tableColumns.Contains(part.Id()) && !isTriggerRow
		case *plan.Subquery:
			return part.Correlated().Intersects(tableColumns)
		case sql.FunctionExpression:
			return strings.EqualFold(part.FunctionName(), "rand")
		}
		return false
	})
}

// extendPlan rebuilds the nodes from a statement down to its filter, above which it puts a portionFilter. So ORDER BY,
// LIMIT and triggers see only the rows that the portion overlaps.
func (p *portion) extendPlan(ctx *sql.Context, node sql.Node) (_ sql.Node, err error) {
	switch source := node.(type) {
	case *plan.UpdateSource:
		node, err = p.withClippedPeriod(source)
		if err != nil {
			return nil, err
		}
	case *plan.Update, *plan.DeleteFrom, *plan.TriggerExecutor, *plan.ForeignKeyHandler,
		*plan.Limit, *plan.Offset, *plan.Sort, *plan.TopN:
	default:
		return &portionFilter{plan.UnaryNode{Child: node}, p}, nil
	}

	children := slices.Clone(node.Children())
	children[0], err = p.extendPlan(ctx, children[0])
	if err != nil {
		return nil, err
	}
	return node.WithChildren(ctx, children...)
}

// withClippedPeriod adds the assignments that clip a row's period to the portion. They come first, so that the user's
// assignments read the clipped period, as in MariaDB.
func (p *portion) withClippedPeriod(source *plan.UpdateSource) (sql.Node, error) {
	explicit := source.UpdateExprs.ExplicitUpdateExprs()
	// In the body of a trigger, each row starts with the cells of the trigger's own row.
	offset := 0
	for _, assignment := range explicit {
		column := assignment.(*expression.SetField).LeftChild.(*expression.GetField)
		position := p.columns.IndexOfColName(column.Name())
		if position == p.endpoints[startSide] || position == p.endpoints[endSide] {
			return nil, sqlerr.PeriodColumnSet.New(
				"Column `%s` used in period `%s` specified in update SET list", column.Name(), p.period)
		}
		offset = column.Index() - position
	}

	clips := []sql.Expression{p.clipAssignment(startSide, offset), p.clipAssignment(endSide, offset)}
	assignments := slices.Concat(clips, source.UpdateExprs.AllExpressions())
	clipped := *source
	clipped.UpdateExprs = plan.NewUpdateExprs(assignments, len(clips)+len(explicit))
	return &clipped, nil
}

// clipAssignment returns an assignment that moves one endpoint to the cut on its side, if it lies outside the portion.
func (p *portion) clipAssignment(side, offset int) sql.Expression {
	position := p.endpoints[side]
	column := p.columns[position]
	field := expression.NewGetField(offset+position, column.Type, column.Name, false)
	clip := func(_ *sql.Context, endpoint any) (any, error) {
		if p.isOutside(side, endpoint) {
			return p.cuts[side].cell, nil
		}
		return endpoint, nil
	}
	return expression.NewSetField(field, &expr.Cast{Operand: field, ResultType: column.Type, Convert: clip})
}

// portionFilter is the plan node that passes on the rows that the portion overlaps.
type portionFilter struct {
	plan.UnaryNode
	portion *portion
}

var _ sql.ExecBuilderNode = (*portionFilter)(nil)

func (*portionFilter) IsReadOnly() bool { return true }

func (f *portionFilter) String() string {
	// The printer's methods fail only when they are called twice.
	printer := sql.NewTreePrinter()
	_ = printer.WriteNode("Portion(%s)", f.portion.period)
	_ = printer.WriteChildren(f.Child.String())
	return printer.String()
}

func (f *portionFilter) WithChildren(_ *sql.Context, children ...sql.Node) (sql.Node, error) {
	return &portionFilter{plan.UnaryNode{Child: children[0]}, f.portion}, nil
}

func (f *portionFilter) BuildRowIter(
	ctx *sql.Context, builder sql.NodeExecBuilder, outer sql.Row,
) (sql.RowIter, error) {
	if err := f.portion.beginExecution(ctx); err != nil {
		return nil, err
	}
	rows, err := builder.Build(ctx, f.Child, outer)
	return overlappedRows{rows, f.portion}, err
}

// overlappedRows is the iterator of a portionFilter.
type overlappedRows struct {
	sql.RowIter
	portion *portion
}

func (o overlappedRows) Next(ctx *sql.Context) (sql.Row, error) {
	for {
		row, err := o.RowIter.Next(ctx)
		if err != nil {
			return nil, err
		}
		// In the body of a trigger, the row starts with the cells of the trigger's own row.
		tableRow := row[len(row)-len(o.portion.columns):]
		overlaps, err := o.portion.examine(ctx, tableRow)
		if overlaps || err != nil {
			return row, err
		}
	}
}
