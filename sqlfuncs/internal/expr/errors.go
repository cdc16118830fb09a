package expr

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// Excerpt returns the words by which an error message refers to an expression.
func Excerpt(e sql.Expression) string {
	text := e.String()
	if strings.Contains(text, "\n") {
		// The SQL engine prints a subquery as its plan, which would mean nothing to the user.
		return "This use of a subquery"
	}
	return sqlerr.Excerpt(text)
}

// WrongArity is the error for a call with the wrong number of arguments.
func WrongArity(function string, arity int) error {
	return sqlerr.WrongArgumentCount.New(
		"Incorrect parameter count in the call to %s: it takes %d", strings.ToUpper(function), arity)
}

// FinerThanUnit is the error for a result that is not a whole number of units.
func FinerThanUnit(e sql.Expression, unit timepoint.Unit) error {
	return sqlerr.BadValue.New("The value of %s is finer than the unit, %s", Excerpt(e), unit)
}

// OutOfRange is the error for a result that its type cannot hold.
func OutOfRange(e sql.Expression) error {
	return sqlerr.OutOfRange.New("The value of %s is out of range", Excerpt(e))
}
