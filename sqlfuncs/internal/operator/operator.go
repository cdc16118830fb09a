// Package operator gives ordinary operators, casts and functions their meaning over TIMEPOINT operands.
//
// A TIMEPOINT is a known instant, an infinity or an unknown, and the SQL engine sees it as text. While the plan is
// built, [Build] is given each operator. If an operand is a TIMEPOINT, it converts the others to the same type, and
// replaces an order comparison or arithmetic by an [Operation]. Start reading at Build.
//
// Invariants:
//
//  1. Nothing here reads facts or calls the solver. That is the job of package question.
//  2. Equality compares cells, so an unknown equals itself and nothing else.
//  3. To order an unknown or to compute with it gives NULL.
//  4. A replacement keeps the operator as it was written, so that it prints the same and a question can interpret it.
package operator

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// Build implements the hook around an operator, which is the only argument. It gives the operator its meaning over
// TIMEPOINT operands, and has package mend correct whatever is left to the SQL engine.
func Build(ctx *sql.Context, args []sql.Expression) (sql.Expression, error) {
	e, err := mend.Release(ctx, args[0])
	if err != nil {
		return nil, err
	}
	e, err = rewrite(ctx, e)
	if err != nil {
		return nil, err
	}
	if arithmetic, isArithmetic := e.(expression.ArithmeticOp); isArithmetic && !isDifference(e) {
		return mend.Arithmetic(ctx, arithmetic)
	}
	return mend.Operator(ctx, e)
}

// rewrite gives an operator its meaning over TIMEPOINT operands.
func rewrite(ctx *sql.Context, e sql.Expression) (sql.Expression, error) {
	if _, compares := OrderOf(e); compares && slices.ContainsFunc(e.Children(), expr.IsInterval) {
		return onlyInConditions(e.(expression.BinaryExpression)), nil
	}
	switch e := e.(type) {
	case *expression.Not:
		return rewriteNegation(ctx, e)
	case *expression.Equals, *expression.NullSafeEquals:
		return rewriteEquality(ctx, e)
	case *expression.LessThan, *expression.LessThanOrEqual, *expression.GreaterThan, *expression.GreaterThanOrEqual:
		return rewriteOrder(ctx, e.(expression.BinaryExpression))
	case *expression.Between:
		return rewriteBetween(ctx, e)
	case *expression.InTuple:
		return rewriteInList(ctx, e)
	case *plan.InSubquery:
		return rewriteInSubquery(ctx, e)
	case *expression.Like:
		return rewriteLike(ctx, e), nil
	case *expression.Case:
		return rewriteCase(ctx, e)
	case expression.ArithmeticOp:
		return rewriteArithmetic(ctx, e)
	case *expression.BitOp:
		return withNumberOperands(ctx, e)
	}
	return e, nil
}

// Operation is a binary operator that we evaluate in place of the SQL engine.
type Operation struct {
	// Written is the SQL engine's expression for the operator. It holds the operands and prints the operation.
	Written    expression.BinaryExpression
	resultType sql.Type
	// apply computes the result. It is not called if an operand is NULL.
	apply func(ctx *sql.Context, left, right any) (any, error)
	// refusal, if set, is the error that every evaluation returns.
	refusal error
}

func (o *Operation) Resolved() bool               { return o.Written.Resolved() }
func (o *Operation) String() string               { return o.Written.String() }
func (o *Operation) Type(*sql.Context) sql.Type   { return o.resultType }
func (o *Operation) IsNullable(*sql.Context) bool { return true }
func (o *Operation) Children() []sql.Expression   { return o.Written.Children() }

func (o *Operation) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	written, err := o.Written.WithChildren(ctx, children...)
	if err != nil {
		return nil, err
	}
	changed := *o
	changed.Written = written.(expression.BinaryExpression)
	return &changed, nil
}

func (o *Operation) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	if o.refusal != nil {
		return nil, o.refusal
	}
	left, err := o.Written.Left().Eval(ctx, row)
	if left == nil || err != nil {
		return nil, err
	}
	right, err := o.Written.Right().Eval(ctx, row)
	if right == nil || err != nil {
		return nil, err
	}
	return o.apply(ctx, left, right)
}

// Order returns the order that the operation tests, if it is a comparison that can be evaluated.
func (o *Operation) Order() (timefact.Order, bool) {
	order, compares := OrderOf(o.Written)
	return order, compares && o.refusal == nil
}

// IndexScanOperation lets an index serve an order comparison. The comparison still runs on the rows in the index range,
// and filters out the unknowns among them. No index serves a comparison of a [Guard], which must also see the unknowns
// outside that range.
func (o *Operation) IndexScanOperation() (op sql.IndexScanOp, left, right sql.Expression, serves bool) {
	order, compares := o.Order()
	serves = compares && !slices.ContainsFunc(o.Children(), IsGuard)
	return IndexScanOp(order), o.Written.Left(), o.Written.Right(), serves
}

// Guard is an operand that fails when its value is an unknown. Package question implements it.
type Guard interface {
	sql.Expression
	// Unguarded returns the operand without the guard.
	Unguarded() sql.Expression
}

// IsGuard reports whether e is a [Guard].
func IsGuard(e sql.Expression) bool {
	_, isGuard := e.(Guard)
	return isGuard
}

// Question is what arithmetic needs to know about an operand that package question built.
type Question interface {
	sql.Expression
	// AnswerAsTimepoint returns the TIMEPOINT type that the answer takes in arithmetic, if the answer is a date.
	AnswerAsTimepoint() (timepoint.Type, bool)
	// CountsTicks reports whether the expression is a call of TICKS.
	CountsTicks() bool
}

// readBoth reads the values of two operands as times.
func readBoth(ctx *sql.Context, unit timepoint.Unit, left, right any) (a, b timepoint.Value, err error) {
	a, err = unit.Read(ctx, left)
	if err != nil {
		return a, b, err
	}
	b, err = unit.Read(ctx, right)
	return a, b, err
}
