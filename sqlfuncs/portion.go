package sqlfuncs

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
)

// FOR PORTION OF is an ordinary UPDATE or DELETE with three additions: a node that passes only the rows that the
// portion overlaps, assignments that clip their periods, and an INSERT of what each row leaves outside it.

// PortionHook takes the name of a period and the two cuts, and stands in the statement's filter.
const PortionHook = "for portion of"

// portionCall is true. It evaluates the cuts when the first row reaches it.
type portionCall struct {
	call
	portion *portion
}

func newPortionCall(_ *sql.Context, args []sql.Expression) (sql.Expression, error) {
	period, _ := literalText(args[0])
	return &portionCall{call{name: PortionHook, args: append(args, unfoldable), typ: types.Boolean}, &portion{period: period}}, nil
}

func (*portionCall) IsNonDeterministic() bool { return true }

func (c *portionCall) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	changed := *c
	changed.args = children
	return &changed, nil
}

func (c *portionCall) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	if c.portion.cuts != nil {
		return true, nil
	}
	values, err := evalAll(ctx, c.args[1:3], row)
	if err == nil {
		err = c.portion.readCuts(ctx, values)
	}
	return true, err
}

// preparePortion makes the additions to an UPDATE or a DELETE that has the hook.
func preparePortion(ctx *sql.Context, a *analyzer.Analyzer, statement sql.Node) (sql.Node, transform.TreeIdentity, error) {
	hook, target := findPortion(ctx, statement.Children()[0])
	if hook == nil || hook.portion.table != nil {
		return statement, transform.SameTree, nil
	}
	p := hook.portion
	p.runner = a.Runner
	_, p.deletes = statement.(*plan.DeleteFrom)
	if err := p.attach(ctx, writtenTable(statement)); err != nil {
		return nil, transform.SameTree, err
	} else if slices.ContainsFunc(hook.args, func(cut sql.Expression) bool { return varies(ctx, cut, target) }) {
		return nil, transform.SameTree, sqlerr.NotConstant.New("Expression in FOR PORTION OF must be constant")
	}
	prepared, err := p.addTo(ctx, statement)
	return prepared, transform.NewTree, err
}

// findPortion returns the hook of a statement, and the columns of its table.
func findPortion(ctx *sql.Context, node sql.Node) (hook *portionCall, target sql.ColSet) {
	if table, is := node.(plan.TableIdNode); is {
		return nil, table.Columns()
	} else if children := node.Children(); len(children) > 0 {
		hook, target = findPortion(ctx, children[0])
	}
	if holder, is := node.(sql.Expressioner); is {
		for _, e := range holder.Expressions() {
			sql.Inspect(ctx, e, func(_ *sql.Context, part sql.Expression) bool {
				if found, is := part.(*portionCall); is {
					hook = found
				}
				return hook == nil
			})
		}
	}
	return hook, target
}

// varies reports whether a cut reads the row, or differs at each call.
func varies(ctx *sql.Context, cut sql.Expression, target sql.ColSet) bool {
	return transform.InspectExpr(ctx, cut, func(_ *sql.Context, e sql.Expression) bool {
		switch e := e.(type) {
		case *expression.GetField:
			return target.Contains(e.Id()) && !strings.EqualFold(e.Table(), "new") && !strings.EqualFold(e.Table(), "old")
		case *plan.Subquery:
			return e.Correlated().Intersects(target)
		case sql.FunctionExpression:
			return strings.EqualFold(e.FunctionName(), "rand")
		}
		return false
	})
}

// addTo rebuilds the nodes from a statement down to its filter.
func (p *portion) addTo(ctx *sql.Context, node sql.Node) (_ sql.Node, err error) {
	switch source := node.(type) {
	case *plan.UpdateSource:
		if node, err = p.clipping(source); err != nil {
			return nil, err
		}
	case *plan.Update, *plan.DeleteFrom, *plan.TriggerExecutor, *plan.ForeignKeyHandler, *plan.Limit, *plan.Offset, *plan.Sort, *plan.TopN:
	default:
		return &portionFilter{plan.UnaryNode{Child: node}, p}, nil
	}
	children := slices.Clone(node.Children())
	if children[0], err = p.addTo(ctx, children[0]); err != nil {
		return nil, err
	}
	return node.WithChildren(ctx, children...)
}

// clipping assigns the period first, so that the user's assignments read it clipped, as in MariaDB.
func (p *portion) clipping(source *plan.UpdateSource) (sql.Node, error) {
	explicit, outerCells := source.UpdateExprs.ExplicitUpdateExprs(), 0
	for _, assignment := range explicit {
		column := assignment.(*expression.SetField).LeftChild.(*expression.GetField)
		position := p.columns.IndexOfColName(column.Name())
		if outerCells = column.Index() - position; position == p.ends[0] || position == p.ends[1] {
			return nil, sqlerr.PeriodColumnSet.New("Column `%s` used in period `%s` specified in update SET list", column.Name(), p.period)
		}
	}
	var clips []sql.Expression
	for side, position := range p.ends {
		column := p.columns[position]
		field := expression.NewGetField(outerCells+position, column.Type, column.Name, false)
		clips = append(clips, expression.NewSetField(field, &cast{operand: field, typ: column.Type, convert: func(_ *sql.Context, cell any) (any, error) {
			if p.splits(side, cell) {
				return p.cuts[side].cell, nil
			}
			return cell, nil
		}}))
	}
	clipped := *source
	clipped.UpdateExprs = plan.NewUpdateExprs(append(clips, source.UpdateExprs.AllExpressions()...), len(p.ends)+len(explicit))
	return &clipped, nil
}

// portionFilter passes the rows that the portion overlaps.
type portionFilter struct {
	plan.UnaryNode
	portion *portion
}

var _ sql.ExecBuilderNode = (*portionFilter)(nil)

func (*portionFilter) IsReadOnly() bool { return true }

func (f *portionFilter) String() string {
	printer := sql.NewTreePrinter()
	_ = printer.WriteNode("Portion(%s)", f.portion.period) // It fails only when called twice.
	_ = printer.WriteChildren(f.Child.String())
	return printer.String()
}

func (f *portionFilter) WithChildren(_ *sql.Context, children ...sql.Node) (sql.Node, error) {
	return &portionFilter{plan.UnaryNode{Child: children[0]}, f.portion}, nil
}

func (f *portionFilter) BuildRowIter(ctx *sql.Context, builder sql.NodeExecBuilder, outer sql.Row) (sql.RowIter, error) {
	if err := f.portion.begin(ctx); err != nil {
		return nil, err
	}
	rows, err := builder.Build(ctx, f.Child, outer)
	return overlapped{rows, f.portion}, err
}

type overlapped struct {
	sql.RowIter
	portion *portion
}

func (o overlapped) Next(ctx *sql.Context) (sql.Row, error) {
	for {
		row, err := o.RowIter.Next(ctx)
		if err != nil {
			return nil, err
		}
		// The cells of a trigger's own row come first.
		if overlaps, err := o.portion.judge(ctx, row[len(row)-len(o.portion.columns):]); overlaps || err != nil {
			return row, err
		}
	}
}
