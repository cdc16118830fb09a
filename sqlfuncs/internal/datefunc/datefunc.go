// Package datefunc holds MySQL's date and time functions, in place of the SQL engine's.
//
// Each function is a row of the table in functions.go: its number of arguments, the type of its result, and a body.
// The functions that depend on time_zone, such as NOW and CONVERT_TZ, are in package mend.
//
// Invariants:
//
//  1. A body reads its arguments only through [arguments], and so by the conversions of package chrono.
//  2. The result is NULL if an argument is NULL, or is not what the function needs.
package datefunc

import (
	"fmt"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/chrono"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// definition describes one function.
type definition struct {
	minArgs, maxArgs int
	resultType       typeRule
	body             body
}

// A typeRule gives the type of a call's result.
type typeRule func(ctx *sql.Context, args []sql.Expression) sql.Type

// A body computes a result: an int64, a string, a [chrono.Value] or nil.
type body func(args *arguments) any

// Evaluator computes a result from the values of the arguments, none of which is NULL.
type Evaluator = func(ctx *sql.Context, values sql.Row) (any, error)

// Named returns the function of a name in lower case.
func Named(name string) (_ sql.Function, exists bool) {
	def, exists := definitions[name]
	build := func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
		if len(args) < def.minArgs || len(args) > def.maxArgs {
			return nil, sql.ErrInvalidArgumentNumber.New(name, def.arity(), len(args))
		}
		return newCall(ctx, name, args, def.resultType(ctx, args), def.body), nil
	}
	return sql.FunctionN{Name: name, Fn: build}, exists
}

func (d definition) arity() string {
	if d.minArgs == d.maxArgs {
		return fmt.Sprint(d.minArgs)
	}
	return fmt.Sprintf("%d or %d", d.minArgs, d.maxArgs)
}

// Added returns the functions that the SQL engine lacks.
func Added() (functions []sql.Function) {
	const names = "addtime subtime makedate maketime sec_to_time to_seconds period_add period_diff utc_date utc_time"
	for name := range strings.FieldsSeq(names) {
		function, _ := Named(name)
		functions = append(functions, function)
	}
	return functions
}

// call is the call of a function of this package.
type call struct{ *expr.Call }

func newCall(ctx *sql.Context, name string, args []sql.Expression, result sql.Type, compute body) sql.Expression {
	return call{&expr.Call{Name: name, Args: args, ResultType: result, Apply: evaluator(ctx, args, result, compute)}}
}

func (c call) FunctionName() string { return c.Name }
func (c call) Description() string  { return c.Name }

func (c call) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	const ofLiteral, ofNumber = 4, 5
	if types.IsText(c.ResultType) {
		return ctx.GetCollation(), ofLiteral
	}
	return sql.Collation_binary, ofNumber
}

func (c call) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	changed := *c.Call
	changed.Args = children
	return call{&changed}, nil
}

func evaluator(ctx *sql.Context, args []sql.Expression, result sql.Type, compute body) Evaluator {
	argTypes := make([]sql.Type, len(args))
	for i, arg := range args {
		argTypes[i] = typeOf(ctx, arg)
	}

	return func(ctx *sql.Context, values sql.Row) (any, error) {
		read := arguments{ctx: ctx, values: values, types: argTypes}
		computed := compute(&read)
		if read.invalid {
			return nil, read.err
		}
		switch computed := computed.(type) {
		case chrono.Value:
			return computed.As(result), nil
		case int64:
			if result == types.Int32 {
				return int32(computed), nil
			}
		}
		return computed, nil
	}
}

// typeOf returns a text type for an expression whose type is not known yet.
func typeOf(ctx *sql.Context, e sql.Expression) sql.Type {
	if !e.Resolved() {
		return types.LongText
	}
	return e.Type(ctx)
}

func always(typ sql.Type) typeRule {
	return func(*sql.Context, []sql.Expression) sql.Type { return typ }
}

// datetimeFor returns the DATETIME that keeps the fractional digits of all arguments.
func datetimeFor(ctx *sql.Context, args []sql.Expression) sql.Type {
	digits := 0
	for _, arg := range args {
		digits = max(digits, fractionDigits(ctx, arg))
	}
	return types.MustCreateDatetimeType(sqltypes.Datetime, digits)
}

// fractionDigits returns how many fractional digits of a second the values of an expression may have.
func fractionDigits(ctx *sql.Context, e sql.Expression) int {
	switch typ := typeOf(ctx, e).(type) {
	case sql.DatetimeType:
		return typ.Precision()
	case sql.DecimalType:
		return min(int(typ.Scale()), chrono.MaxDigits)
	}
	if types.IsInteger(typeOf(ctx, e)) {
		return 0
	}
	if literal, isLiteral := e.(*expression.Literal); isLiteral && types.IsText(literal.Type(ctx)) {
		written, _ := chrono.ReadTime(nil, literal.Value(), types.LongText) // Without a context it raises no warning.
		return written.Digits
	}
	return chrono.MaxDigits
}
