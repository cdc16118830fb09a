package mend

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// onText mends a function that takes text at some positions, or at all if none is given.
func onText(positions ...int) mender {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		return withText(ctx, args, positions, func(args []sql.Expression) (sql.Expression, error) { return stock.NewInstance(ctx, args) })
	}
}

// withText spells out the arguments at the positions, and gives a result that is text their collation.
func withText(ctx *sql.Context, args []sql.Expression, positions []int, build func([]sql.Expression) (sql.Expression, error)) (sql.Expression, error) {
	args = slices.Clone(args)
	var texts []sql.Expression
	for i, arg := range args {
		if positions == nil || slices.Contains(positions, i) {
			args[i] = AsText(ctx, arg)
			texts = append(texts, args[i])
		}
	}
	call, err := build(args)
	if err != nil || classes(ctx, texts...).meets(other) || classes(ctx, call) != text {
		return call, err
	}
	wanted := commonText(shapesOf(ctx, texts)...)
	if collation := collationOf(wanted.typ); collation == sql.Collation_Default && collationOf(call.Type(ctx)) == collation {
		return call, nil
	}
	return converted(ctx, call, wanted), nil
}

// search mends INSTR or LOCATE, of which one always compares bytes and the other never.
func search(within, sought int) mender {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		call, err := onText(0, 1)(ctx, stock, args)
		if err != nil || classes(ctx, call.Children()[:2]...) != text {
			return call, err
		}
		weight := collationOf(commonText(shapesOf(ctx, args[:2])...).typ).Sorter()
		weights := func(ctx *sql.Context, value any) (all []int32, err error) {
			spelled, err := textOf(ctx, value, types.LongText)
			for _, letter := range spelled {
				all = append(all, weight(letter))
			}
			return all, err
		}
		return &computed{call, shapeOf(ctx, call), func(ctx *sql.Context, operands sql.Row) (any, error) {
			whole, err := weights(ctx, operands[within])
			if err != nil {
				return nil, err
			}
			part, err := weights(ctx, operands[sought])
			var first any = int32(1)
			if len(operands) > 2 && err == nil {
				first, err = convertValue(ctx, operands[2], nil, types.Int32)
			}
			if err != nil {
				return nil, err
			}
			for at := int(first.(int32)) - 1; at >= 0 && at+len(part) <= len(whole); at++ {
				if slices.Equal(whole[at:at+len(part)], part) {
					return int64(at + 1), nil
				}
			}
			return int64(0), nil
		}}, nil
	}
}

// like keeps the optimiser from making a range of a pattern with escapes, or of one for what is not text.
func like(ctx *sql.Context, e *expression.Like) sql.Expression {
	escape := e.Escape
	if pattern, _ := literalValue(e.Right()).(string); escape == nil && strings.Contains(pattern, `\`) {
		escape = expression.NewLiteral(`\`, types.LongText)
	}
	return expression.NewLike(AsText(ctx, e.Left()), e.Right(), escape)
}

// literalValue is nil for NULL, and for what is not a literal.
func literalValue(e sql.Expression) any {
	if literal, is := e.(*expression.Literal); is {
		return literal.Value()
	}
	return nil
}
