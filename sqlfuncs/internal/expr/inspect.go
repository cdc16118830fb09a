package expr

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// HasType reports whether it is safe to ask an expression for its type; see the package's second invariant.
func HasType(e sql.Expression) bool {
	_, isArithmetic := e.(expression.ArithmeticOp)
	return !isArithmetic && e.Resolved()
}

// TimepointType returns the type of an expression if it is a TIMEPOINT.
func TimepointType(ctx *sql.Context, e sql.Expression) (timepoint.Type, bool) {
	if !HasType(e) {
		return timepoint.Type{}, false
	}
	return timepoint.Of(ctx, e)
}

// FirstTimepointType returns the type of the first operand that is a TIMEPOINT.
func FirstTimepointType(ctx *sql.Context, operands ...sql.Expression) (timepoint.Type, bool) {
	for _, operand := range operands {
		if typ, isTimepoint := TimepointType(ctx, operand); isTimepoint {
			return typ, true
		}
	}
	return timepoint.Type{}, false
}

// LiteralText returns the value of a string literal.
func LiteralText(e sql.Expression) (string, bool) {
	literal, isLiteral := e.(*expression.Literal)
	if !isLiteral {
		return "", false
	}
	text, isText := literal.Value().(string)
	return text, isText
}

// LiteralSymbol returns the value of a string literal that is a symbol: an unknown or an infinity.
func LiteralSymbol(e sql.Expression) (timepoint.Value, bool) {
	text, _ := LiteralText(e)
	// An invalid name is reported later, when the literal is read as a time.
	value, isSymbol, _ := timepoint.ParseSymbol(strings.TrimSpace(text))
	return value, isSymbol
}

// IsInterval reports whether e is an INTERVAL.
func IsInterval(e sql.Expression) bool {
	_, isInterval := e.(*expression.Interval)
	return isInterval
}

// IsRow reports whether e is a tuple of several values. The SQL engine also uses a tuple of one for parentheses.
func IsRow(e sql.Expression) bool {
	tuple, isTuple := e.(expression.Tuple)
	return isTuple && len(tuple) > 1
}

// OfNode returns the expressions that a node of a plan holds itself.
func OfNode(node sql.Node) []sql.Expression {
	if holder, holdsExpressions := node.(sql.Expressioner); holdsExpressions {
		return holder.Expressions()
	}
	return nil
}
