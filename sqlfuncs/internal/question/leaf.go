package question

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/operator"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// leaf makes an expression a leaf, and returns its slot. The leaf is ordinary SQL, which would turn an unknown into
// NULL in YEAR(t) or GREATEST(s, t). It is changed to fail on such an unknown instead.
func (s *splitter) leaf(e sql.Expression) (sql.Expression, error) {
	if value, _ := expr.LiteralSymbol(e); value.Name == timepoint.Fresh {
		return nil, timepoint.ErrFresh
	}
	strict, err := s.makeStrict(e, unsupportedInCondition(e))
	s.leaves = append(s.leaves, strict)
	return slot{len(s.leaves) - 1, strict}, err
}

// makeStrict returns a version of e that fails with the refusal wherever it would order an unknown or compute with one.
// If it would do so with a literal, makeStrict itself returns the refusal.
func (s *splitter) makeStrict(e sql.Expression, refusal error) (sql.Expression, error) {
	switch e := e.(type) {
	case *question:
		if !e.isStandalone() {
			return e, nil
		}
		strict := *e
		strict.onUnknown = refusal
		return &strict, nil
	case *expr.Cast:
		if e.DropsUnknowns {
			return e.WithChildren(s.ctx, failOnUnknown(s.ctx, e.Operand, refusal))
		}
	case *operator.Operation:
		return s.requireKnownOperands(e, refusal)
	case *expr.Call:
		if isGreatestOrLeast(e.Name) {
			return s.requireKnownOperands(e, refusal)
		}
	}

	if ordersOrComputes(e) && slices.ContainsFunc(e.Children(), isQuotedSymbol) {
		return nil, refusal
	}
	if len(e.Children()) == 0 {
		return e, nil
	}
	return s.mapChildren(e, func(child sql.Expression) (sql.Expression, error) { return s.makeStrict(child, refusal) })
}

func (s *splitter) requireKnownOperands(e sql.Expression, refusal error) (sql.Expression, error) {
	return s.mapChildren(e, func(operand sql.Expression) (sql.Expression, error) {
		strict, err := s.makeStrict(operand, refusal)
		if err != nil {
			return nil, err
		}
		return failOnUnknown(s.ctx, strict, refusal), nil
	})
}

func failOnUnknown(ctx *sql.Context, e sql.Expression, refusal error) sql.Expression {
	check := func(_ *sql.Context, value any) (any, error) {
		if isUnknown(value) {
			return nil, refusal
		}
		return value, nil
	}
	return &expr.Cast{Operand: e, ResultType: e.Type(ctx), Convert: check}
}

// isUnknown reports whether a value is the name of an unknown.
func isUnknown(value any) bool {
	text, _ := value.(string)
	return timepoint.IsUnknown(text)
}

// ordersOrComputes reports whether an expression orders its operands, or reads them as dates or numbers.
func ordersOrComputes(e sql.Expression) bool {
	if substitute, isSubstitute := e.(mend.Substitute); isSubstitute {
		e = substitute.Stock()
	}
	switch e.(type) {
	case expression.ArithmeticOp, *expression.UnaryMinus, *expression.Between,
		*expression.LessThan, *expression.LessThanOrEqual, *expression.GreaterThan, *expression.GreaterThanOrEqual:
		return true
	}
	name, _, isCall := strings.Cut(strings.ToLower(e.String()), "(")
	return isCall && (readsDatesOrNumbers(name) || isGreatestOrLeast(name))
}

func readsDatesOrNumbers(function string) bool {
	_, hasHook := hook.ForArguments(function)
	return hasHook
}

func isGreatestOrLeast(function string) bool { return function == "greatest" || function == "least" }

// isQuotedSymbol reports whether e is an unknown or an infinity in quotes, perhaps inside implicit conversions.
func isQuotedSymbol(e sql.Expression) bool {
	if children := e.Children(); len(children) == 1 && children[0].String() == e.String() {
		return isQuotedSymbol(children[0])
	}
	_, isSymbol := expr.LiteralSymbol(e)
	return isSymbol
}
