package sqlfuncs

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// operation is a binary operator with our meaning. The stock expression holds its operands, and prints it.
type operation struct {
	stock expression.BinaryExpression
	typ   sql.Type
	// apply is not called for NULL.
	apply func(ctx *sql.Context, left, right any) (any, error)
	// refusal, if set, is the answer instead.
	refusal error
}

func (o *operation) Resolved() bool               { return o.stock.Resolved() }
func (o *operation) String() string               { return o.stock.String() }
func (o *operation) Type(*sql.Context) sql.Type   { return o.typ }
func (o *operation) IsNullable(*sql.Context) bool { return true }
func (o *operation) Children() []sql.Expression   { return o.stock.Children() }

func (o *operation) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	stock, err := o.stock.WithChildren(ctx, children...)
	if err != nil {
		return nil, err
	}
	changed := *o
	changed.stock = stock.(expression.BinaryExpression)
	return &changed, nil
}

func (o *operation) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	if o.refusal != nil {
		return nil, o.refusal
	}
	left, err := o.stock.Left().Eval(ctx, row)
	if left == nil || err != nil {
		return nil, err
	}
	right, err := o.stock.Right().Eval(ctx, row)
	if right == nil || err != nil {
		return nil, err
	}
	return o.apply(ctx, left, right)
}

// IndexScanOperation lets an index serve an order comparison. The unknowns in its range are filtered out.
// A guarded comparison must also meet those outside its range, so it leaves the index to an [indexRange].
func (o *operation) IndexScanOperation() (op sql.IndexScanOp, left, right sql.Expression, serves bool) {
	order, compares := orderOf(o.stock)
	serves = compares && o.refusal == nil && !slices.ContainsFunc(o.Children(), isGuard)
	return scanOps[order], o.stock.Left(), o.stock.Right(), serves
}

var scanOps = map[timefact.Order]sql.IndexScanOp{
	timefact.Less: sql.IndexScanOpLt, timefact.Less | timefact.Equal: sql.IndexScanOpLte,
	timefact.Greater: sql.IndexScanOpGt, timefact.Greater | timefact.Equal: sql.IndexScanOpGte,
}

func orderOf(e sql.Expression) (timefact.Order, bool) {
	switch e.(type) {
	case *expression.LessThan:
		return timefact.Less, true
	case *expression.LessThanOrEqual:
		return timefact.Less | timefact.Equal, true
	case *expression.Equals:
		return timefact.Equal, true
	case *expression.GreaterThanOrEqual:
		return timefact.Greater | timefact.Equal, true
	case *expression.GreaterThan:
		return timefact.Greater, true
	}
	return 0, false
}

// rewrite gives an operator its meaning over TIMEPOINT operands.
func rewrite(ctx *sql.Context, e sql.Expression) (sql.Expression, error) {
	if _, compares := orderOf(e); compares && slices.ContainsFunc(e.Children(), isInterval) {
		return onlyInConditions(e.(expression.BinaryExpression)), nil
	}
	switch e := e.(type) {
	case *expression.Not:
		return rewriteNegated(ctx, e)
	case *expression.Equals, *expression.NullSafeEquals:
		operands, timed, err := align(ctx, e.Children())
		if _, nullSafe := e.(*expression.NullSafeEquals); nullSafe && !timed && err == nil {
			return e.WithChildren(ctx, collatedLike(ctx, operands[0], operands[1]), collatedLike(ctx, operands[1], operands[0]))
		} else if !timed || err != nil {
			return e, err
		}
		return e.WithChildren(ctx, operands...)
	case *expression.LessThan, *expression.LessThanOrEqual, *expression.GreaterThan, *expression.GreaterThanOrEqual:
		return rewriteOrder(ctx, e.(expression.BinaryExpression))
	case *expression.Between:
		operands, timed, err := align(ctx, []sql.Expression{e.Val, e.Lower, e.Upper})
		if !timed || err != nil {
			return e, err
		}
		return joinRewritten(ctx, expression.NewAnd,
			expression.NewGreaterThanOrEqual(operands[0], operands[1]), expression.NewLessThanOrEqual(operands[0], operands[2]))
	case *expression.InTuple:
		operands, timed, err := align(ctx, append([]sql.Expression{e.Left()}, e.Right().Children()...))
		if err != nil {
			return nil, err
		} else if !timed {
			return withCollatedMembers(ctx, e), nil
		}
		return expression.NewInTuple(operands[0], expression.NewTuple(operands[1:]...)), nil
	case *plan.InSubquery:
		return rewriteInSubquery(ctx, e)
	case *expression.Like:
		if _, is := timepointOf(ctx, e.Left()); is {
			// The optimiser turns LIKE into a range, which must not reach an index in the order of time.
			return expression.NewLike(expression.NewConvert(e.Left(), expression.ConvertToChar), e.Right(), e.Escape), nil
		}
	case *expression.Case:
		return rewriteCase(ctx, e)
	case expression.ArithmeticOp:
		return rewriteArithmetic(ctx, e)
	case *expression.BitOp:
		return withNumberOperands(ctx, e)
	}
	return e, nil
}

func joinRewritten(ctx *sql.Context, join func(a, b sql.Expression) sql.Expression, a, b sql.Expression) (_ sql.Expression, err error) {
	if a, err = rewrite(ctx, a); err != nil {
		return nil, err
	} else if b, err = rewrite(ctx, b); err != nil {
		return nil, err
	}
	return join(a, b), nil
}

// rewriteNegated handles <>, NOT IN, NOT BETWEEN and NOT LIKE.
func rewriteNegated(ctx *sql.Context, e *expression.Not) (sql.Expression, error) {
	// A difference between equal infinities is neither equal nor unequal to a number.
	if equals, is := e.Child.(*expression.Equals); is && slices.ContainsFunc(equals.Children(), isDifference) {
		return joinRewritten(ctx, expression.NewOr,
			expression.NewLessThan(equals.Left(), equals.Right()), expression.NewGreaterThan(equals.Left(), equals.Right()))
	}
	child, err := rewrite(ctx, e.Child)
	return expression.NewNot(child), err
}

// align gives all operands the type of the first TIMEPOINT among them. Tuples align member by member.
func align(ctx *sql.Context, operands []sql.Expression) (aligned []sql.Expression, timed bool, err error) {
	if first, isTuple := operands[0].(expression.Tuple); isTuple && len(first) > 1 {
		return alignTuples(ctx, operands, len(first))
	}
	typ, timed := firstTimepoint(ctx, operands...)
	if !timed {
		return operands, false, nil
	}
	aligned = make([]sql.Expression, len(operands))
	for i, operand := range operands {
		if tuple, isTuple := operand.(expression.Tuple); isTuple && len(tuple) > 1 {
			return nil, false, sql.ErrInvalidOperandColumns.New(1, len(tuple))
		} else if aligned[i], err = asOperand(ctx, operand, typ); err != nil {
			return nil, false, err
		}
	}
	return aligned, true, nil
}

func alignTuples(ctx *sql.Context, operands []sql.Expression, width int) (aligned []sql.Expression, timed bool, err error) {
	for _, operand := range operands {
		tuple, _ := operand.(expression.Tuple)
		if len(tuple) != width {
			return operands, false, nil
		}
		aligned = append(aligned, slices.Clone(tuple))
	}
	for position := range width {
		members := make([]sql.Expression, len(aligned))
		for i, tuple := range aligned {
			members[i] = tuple.(expression.Tuple)[position]
		}
		members, memberTimed, err := align(ctx, members)
		if err != nil {
			return nil, false, err
		}
		for i, tuple := range aligned {
			tuple.(expression.Tuple)[position] = members[i]
		}
		timed = timed || memberTimed
	}
	return aligned, timed, nil
}

func rewriteOrder(ctx *sql.Context, stock expression.BinaryExpression) (sql.Expression, error) {
	operands, timed, err := align(ctx, stock.Children())
	if !timed || err != nil {
		return stock, err
	} else if left, isTuple := operands[0].(expression.Tuple); isTuple && len(left) > 1 {
		return rewriteTupleOrder(ctx, stock, left, operands[1].(expression.Tuple))
	}
	wanted, _ := orderOf(stock)
	typ, _ := timepointOf(ctx, operands[0])
	order := &operation{stock: stock, typ: types.Boolean, apply: func(ctx *sql.Context, left, right any) (any, error) {
		a, b, err := readBoth(ctx, typ.Unit, left, right)
		if a.Kind == timepoint.Unknown || b.Kind == timepoint.Unknown || err != nil {
			return nil, err
		}
		return wanted.Allows(a.Compare(b)), nil
	}}
	return order.WithChildren(ctx, operands...)
}

func readBoth(ctx *sql.Context, unit timepoint.Unit, left, right any) (a, b timepoint.Value, err error) {
	if a, err = unit.Read(ctx, left); err == nil {
		b, err = unit.Read(ctx, right)
	}
	return a, b, err
}

// rewriteTupleOrder spells out that the first members decide, unless they are equal.
func rewriteTupleOrder(ctx *sql.Context, stock sql.Expression, left, right expression.Tuple) (sql.Expression, error) {
	if len(left) == 1 {
		last, err := stock.WithChildren(ctx, left[0], right[0])
		if err != nil {
			return nil, err
		}
		return rewrite(ctx, last)
	}
	var decides sql.Expression = expression.NewLessThan(left[0], right[0])
	if wanted, _ := orderOf(stock); wanted&timefact.Greater != 0 {
		decides = expression.NewGreaterThan(left[0], right[0])
	}
	rest, err := rewriteTupleOrder(ctx, stock, left[1:], right[1:])
	if err != nil {
		return nil, err
	}
	return joinRewritten(ctx, expression.NewOr, decides, expression.NewAnd(expression.NewEquals(left[0], right[0]), rest))
}
