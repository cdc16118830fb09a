package mend

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"

	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// bounding returns a function whose calls keep to the limit on a value, and end when their statement is stopped.
func bounding(plain sql.Function) sql.Function {
	name := plain.FunctionName()
	predict, isListed := predictors[name]
	readsWKB := strings.HasSuffix(name, "fromwkb")
	readsWKT := strings.HasPrefix(name, "st_") && strings.HasSuffix(name, "fromtext")
	if !isListed && !readsWKB && !readsWKT {
		return plain
	}
	return sql.FunctionN{Name: name, Fn: func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
		if readsWKB && len(args) > 0 {
			args = slices.Concat([]sql.Expression{checkedGeometry(ctx, args[0], 0)}, args[1:])
		}
		call, err := plain.NewInstance(ctx, args)
		if err != nil {
			return nil, err
		}
		return boundCall(ctx, name, call, predict)
	}}
}

// boundCall puts the bound beneath a conversion of the result, where the arguments are.
func boundCall(ctx *sql.Context, name string, call sql.Expression, predict predictor) (sql.Expression, error) {
	if outer, isConverted := call.(*conversion); isConverted {
		inner, err := boundCall(ctx, name, outer.operand, predict)
		if err != nil {
			return nil, err
		}
		return outer.WithChildren(ctx, inner)
	}
	return &bounded{staged{Expression: call, name: name}, predict}, nil
}

// staged is a stock call whose arguments are evaluated first, so that they can be examined before it runs.
type staged struct {
	sql.Expression
	name string
	// arguments are its children, and onValues is the same call on a row of their values. Both are made at first use.
	arguments []sql.Expression
	onValues  sql.Expression
}

var _ sql.FunctionExpression = (*staged)(nil)

func (s *staged) Stock() sql.Expression { return s.Expression }
func (s *staged) FunctionName() string  { return s.name }
func (s *staged) Description() string   { return s.name }

func (s *staged) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	return sql.GetCoercibility(ctx, s.Expression)
}

func (s *staged) evalArguments(ctx *sql.Context, row sql.Row) (values sql.Row, err error) {
	if s.onValues == nil {
		s.arguments = s.Children()
		slots := slices.Clone(s.arguments)
		for position, argument := range slots {
			if _, isLiteral := argument.(*expression.Literal); !isLiteral {
				slots[position] = evaluated{argument, position}
			}
		}
		if s.onValues, err = s.Expression.WithChildren(ctx, slots...); err != nil {
			return nil, err
		}
	}
	values = make(sql.Row, len(s.arguments))
	for i, argument := range s.arguments {
		if values[i], err = argument.Eval(ctx, row); err != nil {
			return nil, err
		}
	}
	return values, ctx.Err()
}

// evaluated is an argument whose value is in the row. It shows the argument as its child, since a stock function looks
// there to see whether it may cache its result.
type evaluated struct {
	sql.Expression
	position int
}

func (e evaluated) Children() []sql.Expression { return []sql.Expression{e.Expression} }

func (e evaluated) Eval(_ *sql.Context, values sql.Row) (any, error) { return values[e.position], nil }

func (e evaluated) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	return sql.GetCoercibility(ctx, e.Expression)
}

// bounded is a call that is refused if its result would be too long.
type bounded struct {
	staged
	predict predictor
}

func (b *bounded) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	call, err := b.Expression.WithChildren(ctx, children...)
	return &bounded{staged{Expression: call, name: b.name}, b.predict}, err
}

func (b *bounded) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	arguments, err := b.evalArguments(ctx, row)
	if err != nil {
		return nil, err
	}
	if b.predict != nil && b.predict(ctx, arguments) > budget.MaxValueBytes {
		return budget.Oversized(ctx, b.name)
	}
	result, err := b.evalOnValues(ctx, arguments)
	if err != nil {
		return nil, err
	}
	return budget.Admit(ctx, b.name, result)
}
