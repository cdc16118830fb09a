package question

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// Ordinary SQL compares cells for equality, so it finds that an unknown differs from every other instant, although in
// some world they may be the same. A guard on the operand would be too strict here, because these outcomes are exact:
//
//   - An unknown equals itself.
//   - An unknown differs from the infinities, and from text that is not a time.
//   - A comparison with a name that the statement gives, as in t = '?moved', looks for the cells with that name.

// equalityGuard is a test of equality that fails if its outcome depends on the value of an unknown.
type equalityGuard struct{ sql.Expression }

func (g equalityGuard) Children() []sql.Expression { return []sql.Expression{g.Expression} }

func (equalityGuard) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	return equalityGuard{children[0]}, nil
}

func (g equalityGuard) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	return sql.GetCoercibility(ctx, g.Expression)
}

func (g equalityGuard) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	subject, candidates := comparedOperands(g.Expression)
	if subject == nil {
		return g.Expression.Eval(ctx, row) // The optimiser has folded the test into a constant.
	}
	left, err := subject.Eval(ctx, row)
	if err != nil {
		return nil, err
	}

	undecided := false
	for _, candidate := range candidates {
		values, err := candidateValues(ctx, candidate, row)
		if err != nil {
			return nil, err
		}
		for _, right := range values {
			if name, isText := left.(string); isText && right == name {
				return g.Expression.Eval(ctx, row)
			}
			if !undecided && mayCoincide(left, right) {
				undecided = !givesName(ctx, subject, left) && !givesName(ctx, candidate, right)
			}
		}
	}
	if undecided {
		return nil, guardError(g.Expression)
	}
	return g.Expression.Eval(ctx, row)
}

// comparedOperands returns the operand that an expression compares for equality, and the operands that it compares it
// with. The subject is nil if the expression makes no such comparison.
func comparedOperands(e sql.Expression) (subject sql.Expression, candidates []sql.Expression) {
	operands := e.Children()
	switch e := e.(type) {
	case *expression.Equals, *expression.NullSafeEquals, *plan.InSubquery, *function.NullIf:
		return operands[0], operands[1:]
	case *expression.InTuple, *expression.HashInTuple:
		return operands[0], operands[1].Children()
	case *expression.Case:
		for _, branch := range e.Branches {
			candidates = append(candidates, branch.Cond)
		}
		return e.Expr, candidates
	case mend.Substitute:
		if !isConversion(e) {
			return comparedOperands(e.Stock())
		}
	}
	return nil, nil
}

// candidateValues returns the rows of a subquery, or the one value of any other expression.
func candidateValues(ctx *sql.Context, candidate sql.Expression, row sql.Row) ([]any, error) {
	if subquery, isSubquery := candidate.(*plan.Subquery); isSubquery {
		return subquery.EvalMultiple(ctx, row)
	}
	value, err := candidate.Eval(ctx, row)
	return []any{value}, err
}

// mayCoincide reports whether two values differ as cells, but may be the same instant in some world. For rows it
// reports whether that holds for any column.
func mayCoincide(a, b any) bool {
	if left, isRow := a.([]any); isRow {
		right, _ := b.([]any)
		for i := range min(len(left), len(right)) {
			if mayCoincide(left[i], right[i]) {
				return true
			}
		}
		return false
	}
	if name, isText := a.(string); isText && b == name {
		return false
	}
	return holdsUnknown(a) && mayBeInstant(b) || holdsUnknown(b) && mayBeInstant(a)
}

func mayBeInstant(value any) bool {
	if text, isText := value.(string); isText {
		return holdsUnknown(text) || strings.ContainsAny(text, "0123456789")
	}
	return value != nil
}

// givesName reports whether an operand is the name of an unknown that comes from the statement and not from a row.
func givesName(ctx *sql.Context, operand sql.Expression, value any) bool {
	return holdsUnknown(value) && !readsRows(ctx, operand)
}

func readsRows(ctx *sql.Context, e sql.Expression) bool {
	return transform.InspectExpr(ctx, e, func(_ *sql.Context, part sql.Expression) bool {
		switch part.(type) {
		case *expression.GetField, *plan.Subquery:
			return true
		}
		return false
	})
}

// needsEqualityGuard reports whether e may compare an unknown from a row with another instant.
func (g guardInserter) needsEqualityGuard(e sql.Expression) bool {
	subject, candidates := comparedOperands(e)
	if subject == nil || isSymbol(subject) {
		return false
	}
	others := slices.DeleteFunc(slices.Clone(candidates), isSymbol)
	return len(others) > 0 && slices.ContainsFunc(append(others, subject), g.mayReadUnknown)
}

// isSymbol reports whether an operand is a literal that names an unknown or an infinity.
func isSymbol(operand sql.Expression) bool {
	if cast, isCast := operand.(*expr.Cast); isCast {
		operand = cast.Operand
	}
	value, isSymbol := expr.LiteralSymbol(operand)
	return isSymbol && value.Kind != timepoint.Known
}

func (g guardInserter) mayReadUnknown(operand sql.Expression) bool {
	if row, isRow := operand.(expression.Tuple); isRow {
		return slices.ContainsFunc(row, g.mayReadUnknown)
	}
	typ := operandType(g.ctx, operand)
	return (isTimepointType(typ) || g.textMayBeUnknown && isTextType(typ)) && readsRows(g.ctx, operand)
}

// indexHint is like the function of that name. Its range has the rows that equal a constant, and those with unknowns.
func (g equalityGuard) indexHint(ctx *sql.Context) (hint sql.Expression, exists bool) {
	switch g.Expression.(type) {
	case *expression.Equals, *expression.InTuple:
	default:
		return nil, false
	}
	column, constants := comparedOperands(g.Expression)
	if len(constants) == 1 && isConstant(ctx, column) {
		column, constants = constants[0], []sql.Expression{column}
	}
	if _, isColumn := column.(*expression.GetField); !isColumn || !isTimepointType(column.Type(ctx)) {
		return nil, false
	}

	hint = unknownsRange(ctx, column)
	for _, constant := range constants {
		if !isConstant(ctx, constant) {
			return nil, false
		}
		hint = expression.NewOr(indexRange{expression.NewEquals(column, constant)}, hint)
	}
	return hint, true
}
