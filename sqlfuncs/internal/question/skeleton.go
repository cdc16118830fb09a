package question

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/operator"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// slot stands for a leaf in a skeleton. It is evaluated over the row that holds the values of all the leaves.
type slot struct {
	position int
	leaf     sql.Expression
}

func (s slot) Resolved() bool                   { return true }
func (s slot) String() string                   { return s.leaf.String() }
func (s slot) Type(ctx *sql.Context) sql.Type   { return s.leaf.Type(ctx) }
func (s slot) IsNullable(ctx *sql.Context) bool { return s.leaf.IsNullable(ctx) }
func (s slot) Children() []sql.Expression       { return nil }

func (s slot) WithChildren(*sql.Context, ...sql.Expression) (sql.Expression, error) { return s, nil }

func (s slot) Eval(_ *sql.Context, values sql.Row) (any, error) { return values[s.position], nil }

func (s slot) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	return sql.GetCoercibility(ctx, s.leaf)
}

// replaceSlots returns a skeleton with each slot replaced.
func replaceSlots(
	ctx *sql.Context, skeleton sql.Expression, replace func(slot) sql.Expression,
) (sql.Expression, error) {
	visit := func(_ *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		if s, isSlot := e.(slot); isSlot {
			return replace(s), transform.NewTree, nil
		}
		return e, transform.SameTree, nil
	}
	replaced, _, err := transform.Expr(ctx, skeleton, visit)
	return replaced, err
}

// splitter splits expressions into a skeleton, which its methods return, and leaves, which it collects.
type splitter struct {
	ctx    *sql.Context
	leaves []sql.Expression
}

// asWritten returns the top of an expression as the user wrote it, without what the hooks put around it.
func asWritten(e sql.Expression) sql.Expression {
	switch e := e.(type) {
	case *expr.Cast:
		return asWritten(e.Operand)
	case *operator.Operation:
		return e.Written
	case mend.OuterTest:
		return asWritten(e.Expression)
	case mend.Substitute:
		return asWritten(e.Stock())
	}
	return e
}

// condition splits an expression that is true or false.
func (s *splitter) condition(e sql.Expression) (sql.Expression, error) {
	switch written := asWritten(e).(type) {
	case *expression.And, *expression.Or, *expression.Xor, *expression.Not:
		return s.mapChildren(written, s.condition)
	case *expression.Equals, *expression.Between,
		*expression.LessThan, *expression.LessThanOrEqual, *expression.GreaterThan, *expression.GreaterThanOrEqual:
		if !slices.ContainsFunc(written.Children(), expr.IsRow) {
			return s.mapChildren(written, s.term)
		}
	case *expression.InTuple:
		if !expr.IsRow(written.Left()) {
			return s.inList(written)
		}
	case *question:
		if written.kind == standaloneTest {
			return s.absorb(written)
		}
	}

	// Any other test is left to ordinary SQL, which is right only if it does not compare times.
	if _, isText := expr.LiteralText(e); !isText && dependsOnTimes(s.ctx, e) {
		return nil, unsupportedInCondition(e)
	}
	return s.leaf(e)
}

func (s *splitter) inList(in *expression.InTuple) (sql.Expression, error) {
	left, err := s.term(in.Left())
	if err != nil {
		return nil, err
	}
	list, err := s.mapChildren(in.Right(), s.term)
	return expression.NewInTuple(left, list), err
}

// term splits an expression that is a time or an amount.
func (s *splitter) term(e sql.Expression) (sql.Expression, error) {
	switch written := asWritten(e).(type) {
	case *expression.Arithmetic:
		if written.Op == ast.PlusStr || written.Op == ast.MinusStr {
			return s.mapChildren(written, s.term)
		}
	case *question:
		if written.kind == standaloneCount {
			return s.absorb(written)
		}
	case *function.DateAdd:
		return s.term(expression.NewPlus(written.Date, written.Interval))
	case *function.DateSub:
		return s.term(expression.NewMinus(written.Date, written.Interval))
	case *expression.Interval:
		return s.mapChildren(written, s.leaf)
	case expression.Tuple:
		if len(written) == 1 {
			return s.term(written[0])
		}
	}
	return s.leaf(asWritten(e))
}

// extents splits a call whose arguments are extents. An argument that names relations or a granularity becomes a leaf.
func (s *splitter) extents(call sql.Expression) (sql.Expression, error) {
	return s.mapChildren(call, func(argument sql.Expression) (sql.Expression, error) {
		if period, isPeriod := asCallOf(periodName, argument); isPeriod {
			return s.mapChildren(period, s.term)
		}
		return s.term(argument)
	})
}

// absorb makes a standalone function part of this skeleton, and its leaves part of these leaves.
func (s *splitter) absorb(standalone *question) (sql.Expression, error) {
	call, err := replaceSlots(s.ctx, standalone.skeleton, func(at slot) sql.Expression { return at.leaf })
	if err != nil {
		return nil, err
	}
	return s.extents(call)
}

// mapChildren returns e with each child replaced.
func (s *splitter) mapChildren(
	e sql.Expression, replace func(sql.Expression) (sql.Expression, error),
) (_ sql.Expression, err error) {
	children := slices.Clone(e.Children())
	for i, child := range children {
		children[i], err = replace(child)
		if err != nil {
			return nil, err
		}
	}
	return e.WithChildren(s.ctx, children...)
}

// dependsOnTimes reports whether a test that the skeleton cannot express depends on a comparison of times.
func dependsOnTimes(ctx *sql.Context, e sql.Expression) bool {
	switch e.(type) {
	case *expression.Equals, *expression.NullSafeEquals, *expression.InTuple, *plan.InSubquery, expression.Tuple,
		*expression.LessThan, *expression.LessThanOrEqual, *expression.GreaterThan, *expression.GreaterThanOrEqual,
		*expression.IsTrue, *expression.Not, *expression.And, *expression.Or, mend.OuterTest:
		return slices.ContainsFunc(e.Children(), func(child sql.Expression) bool { return dependsOnTimes(ctx, child) })
	}
	_, isTimepoint := expr.TimepointType(ctx, e)
	_, isConverted := e.(*expr.Cast)
	_, isSymbol := expr.LiteralSymbol(e)
	return isTimepoint || isConverted || isSymbol
}

func unsupportedInCondition(e sql.Expression) error {
	return sqlerr.Unsupported.New("%s is not supported in a condition: compare times, each plus or minus an amount, "+
		"or b - a with a number, or use OVERLAP, RELATES, TICKS or IN_TICK", expr.Excerpt(e))
}
