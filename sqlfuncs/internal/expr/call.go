// Package expr holds the expression types and helpers that the packages under sqlfuncs share.
//
// [Call] is a scalar function whose body is a Go closure, and [Cast] is a conversion that the user did not write. Most
// of our expressions are one of the two. The helpers in inspect.go examine an expression before any row is read.
//
// Invariants:
//
//  1. An expression prints as the user wrote it, because defaults and checks are stored in their printed form.
//  2. Nothing here asks the SQL engine's arithmetic for its type. Arithmetic caches the answer, which would be wrong
//     while its place in a larger expression is not yet known.
package expr

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
)

// Builder makes the expression for one call of a SQL function, while the plan is built.
type Builder func(ctx *sql.Context, args []sql.Expression) (sql.Expression, error)

// Function returns a SQL function that takes exactly arity arguments.
func Function(name string, arity int, build Builder) sql.Function {
	return sql.FunctionN{Name: name, Fn: func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
		if len(args) != arity {
			return nil, WrongArity(name, arity)
		}
		return build(ctx, args)
	}}
}

// Call is a call of a function whose result is NULL if any argument is NULL.
type Call struct {
	Name string
	// Suffix is printed after the arguments, as " AS timepoint" is in a CAST.
	Suffix     string
	Args       []sql.Expression
	ResultType sql.Type
	// Apply computes the result from the values of the arguments, none of which is NULL.
	Apply func(ctx *sql.Context, args sql.Row) (any, error)
}

func (c *Call) Resolved() bool               { return AllResolved(c.Args) }
func (c *Call) Type(*sql.Context) sql.Type   { return c.ResultType }
func (c *Call) IsNullable(*sql.Context) bool { return true }
func (c *Call) Children() []sql.Expression   { return c.Args }

// Operator lets the SQL engine tell calls of different functions apart when it looks for an index on an expression.
func (c *Call) Operator() string { return c.Name + c.Suffix }

func (c *Call) String() string {
	args := make([]string, len(c.Args))
	for i, arg := range c.Args {
		args[i] = arg.String()
	}
	return c.Name + "(" + strings.Join(args, ",") + c.Suffix + ")"
}

func (c *Call) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	changed := *c
	changed.Args = children
	return &changed, nil
}

func (c *Call) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	args, err := EvalAll(ctx, c.Args, row)
	if err != nil || slices.Contains(args, nil) {
		return nil, err
	}
	return c.Apply(ctx, args)
}

// NotConstant is an extra argument that is never evaluated. It keeps the optimiser from folding a call into a constant,
// as it would otherwise do before the routine that contains the call runs.
var NotConstant sql.Expression = expression.NewBindVar("")

// AllResolved reports whether the SQL engine has resolved every name in the expressions.
func AllResolved(expressions []sql.Expression) bool {
	return !slices.ContainsFunc(expressions, func(e sql.Expression) bool { return !e.Resolved() })
}

// EvalAll evaluates each expression over a row.
func EvalAll(ctx *sql.Context, expressions []sql.Expression, row sql.Row) (sql.Row, error) {
	values := make(sql.Row, len(expressions))
	for i, e := range expressions {
		value, err := e.Eval(ctx, row)
		if err != nil {
			return nil, err
		}
		values[i] = value
	}
	return values, nil
}
