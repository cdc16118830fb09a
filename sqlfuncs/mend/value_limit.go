package mend

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"

	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// withValueLimit makes a function keep to the limit on the length of a value, and end when its statement is stopped.
// The SQL engine ignores max_allowed_packet, so one call of REPEAT could take all the server's memory. A function
// whose results are always short is returned as it is.
func withValueLimit(unlimited sql.Function) sql.Function {
	name := unlimited.FunctionName()
	estimate, isListed := lengthEstimators[name]
	readsWKB := strings.HasSuffix(name, "fromwkb")
	readsWKT := strings.HasPrefix(name, "st_") && strings.HasSuffix(name, "fromtext")
	if !isListed && !readsWKB && !readsWKT {
		return unlimited
	}

	return sql.FunctionN{Name: name, Fn: func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
		if readsWKB && len(args) > 0 {
			args = slices.Concat([]sql.Expression{validateGeometry(ctx, args[0], 0)}, args[1:])
		}
		call, err := unlimited.NewInstance(ctx, args)
		if err != nil {
			return nil, err
		}
		return limitCall(ctx, name, call, estimate)
	}}
}

// limitCall wraps a call in a [limitedCall]. If the call's result is converted, the wrapper goes below the conversion,
// because it needs the call's own arguments.
func limitCall(ctx *sql.Context, name string, call sql.Expression, estimate lengthEstimator) (sql.Expression, error) {
	if cast, isCast := call.(*conversion); isCast {
		inner, err := limitCall(ctx, name, cast.operand, estimate)
		if err != nil {
			return nil, err
		}
		return cast.WithChildren(ctx, inner)
	}
	return &limitedCall{eagerCall{Expression: call, name: name}, estimate}, nil
}

// eagerCall is a stock call whose arguments are evaluated first, so that they can be examined before it runs.
type eagerCall struct {
	sql.Expression
	name string
	// arguments caches the call's children. onValues is the same call, but reads its arguments from the row that
	// evalArguments returns. Both are set by the first evaluation.
	arguments []sql.Expression
	onValues  sql.Expression
}

var _ sql.FunctionExpression = (*eagerCall)(nil)

func (c *eagerCall) Stock() sql.Expression { return c.Expression }
func (c *eagerCall) FunctionName() string  { return c.name }
func (c *eagerCall) Description() string   { return c.name }

func (c *eagerCall) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	return sql.GetCoercibility(ctx, c.Expression)
}

func (c *eagerCall) evalArguments(ctx *sql.Context, row sql.Row) (values sql.Row, err error) {
	if c.onValues == nil {
		if err := c.buildOnValues(ctx); err != nil {
			return nil, err
		}
	}

	values = make(sql.Row, len(c.arguments))
	for i, argument := range c.arguments {
		values[i], err = argument.Eval(ctx, row)
		if err != nil {
			return nil, err
		}
	}
	return values, ctx.Err()
}

func (c *eagerCall) buildOnValues(ctx *sql.Context) (err error) {
	c.arguments = c.Children()
	readers := slices.Clone(c.arguments)
	for position, argument := range readers {
		if _, isLiteral := argument.(*expression.Literal); !isLiteral {
			readers[position] = evaluatedArgument{argument, position}
		}
	}
	c.onValues, err = c.Stock().WithChildren(ctx, readers...)
	return err
}

// evaluatedArgument reads the value of an argument from a row of such values. It has the original argument as its
// child, because a stock function inspects its children to decide whether it may cache its result.
type evaluatedArgument struct {
	sql.Expression
	position int
}

func (a evaluatedArgument) Children() []sql.Expression { return []sql.Expression{a.Expression} }

func (a evaluatedArgument) Eval(_ *sql.Context, values sql.Row) (any, error) {
	return values[a.position], nil
}

func (a evaluatedArgument) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	return sql.GetCoercibility(ctx, a.Expression)
}

// limitedCall is a call that is refused if its result would be longer than [budget.MaxValueBytes].
type limitedCall struct {
	eagerCall
	// estimate is nil if the result is only measured after the call.
	estimate lengthEstimator
}

// Operator lets the SQL engine tell calls of different functions apart when it looks for an index on an expression.
func (c *limitedCall) Operator() string { return c.name }

func (c *limitedCall) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	call, err := c.Expression.WithChildren(ctx, children...)
	return &limitedCall{eagerCall{Expression: call, name: c.name}, c.estimate}, err
}

func (c *limitedCall) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	arguments, err := c.evalArguments(ctx, row)
	if err != nil {
		return nil, err
	}
	if c.estimate != nil && c.estimate(ctx, arguments) > budget.MaxValueBytes {
		return budget.Oversized(ctx, c.name)
	}

	result, err := c.evalInterruptibly(ctx, arguments)
	if err != nil {
		return nil, err
	}
	return budget.Admit(ctx, c.name, result)
}
