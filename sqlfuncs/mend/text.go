package mend

import (
	"cmp"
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
				if err := ctx.Err(); err != nil {
					return nil, err
				}
			}
			return int64(0), nil
		}}, nil
	}
}

// onLetters mends a function of two texts and of numbers between them, which the engine counts in bytes.
func onLetters(last int, apply func(first, second []rune, numbers []int) (result []rune, valid bool)) mender {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		return withText(ctx, args, []int{0, last}, func(args []sql.Expression) (sql.Expression, error) {
			call, err := stock.NewInstance(ctx, args)
			if err != nil || classes(ctx, args[0], args[last]) != text {
				return call, err
			}
			return &computed{call, commonText(shapeOf(ctx, args[0]), shapeOf(ctx, args[last])), func(ctx *sql.Context, operands sql.Row) (any, error) {
				var numbers []int
				for _, operand := range operands[1:last] {
					count, err := convertValue(ctx, operand, nil, types.Int32)
					if err != nil {
						return nil, err
					}
					numbers = append(numbers, int(count.(int32)))
				}
				first, firstErr := textOf(ctx, operands[0], types.LongText)
				second, secondErr := textOf(ctx, operands[last], types.LongText)
				if result, valid := apply([]rune(first), []rune(second), numbers); valid {
					return string(result), cmp.Or(firstErr, secondErr)
				}
				return nil, cmp.Or(firstErr, secondErr)
			}}, nil
		})
	}
}

// space mends SPACE, which the engine builds in quadratic time.
func space(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	if err != nil {
		return nil, err
	}
	return &computed{call, shapeOf(ctx, call), func(ctx *sql.Context, operands sql.Row) (any, error) {
		count, err := convertValue(ctx, operands[0], nil, types.Int64)
		if err != nil {
			return nil, err
		}
		return strings.Repeat(" ", int(max(0, count.(int64)))), nil
	}}, nil
}

func padding(leads bool) mender {
	return onLetters(2, func(body, filler []rune, numbers []int) ([]rune, bool) {
		length := numbers[0]
		if length < 0 {
			return nil, false
		} else if length <= len(body) {
			return body[:length], true
		} else if len(filler) == 0 {
			return nil, true
		}
		filler = slices.Repeat(filler, length/len(filler)+1)[:length-len(body)]
		if leads {
			return append(filler, body...), true
		}
		return append(body, filler...), true
	})
}

var insertion = onLetters(3, func(body, inserted []rune, numbers []int) ([]rune, bool) {
	at, length := numbers[0]-1, numbers[1]
	if at < 0 || at >= len(body) {
		return body, true
	} else if length < 0 || length > len(body)-at {
		length = len(body) - at
	}
	return slices.Replace(body, at, at+length, inserted...), true
})

// field mends FIELD of texts, which the engine compares without regard to case.
func field(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := spelledOut(ctx, stock, args)
	if err != nil || classes(ctx, call.Children()...) != text {
		return call, err
	}
	return textPosition{call, commonText(shapesOf(ctx, args)...).typ}, nil
}

type textPosition struct {
	sql.Expression
	order sql.Type
}

func (p textPosition) WithChildren(ctx *sql.Context, children ...sql.Expression) (_ sql.Expression, err error) {
	p.Expression, err = p.Expression.WithChildren(ctx, children...)
	return p, err
}

func (p textPosition) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	operands := p.Children()
	sought, err := operands[0].Eval(ctx, row)
	for at := 1; at < len(operands) && sought != nil && err == nil; at++ {
		var candidate any
		if candidate, err = operands[at].Eval(ctx, row); candidate != nil && err == nil {
			if relation, err := p.order.Compare(ctx, sought, candidate); relation == 0 || err != nil {
				return int64(at), err
			}
		}
	}
	return int64(0), err
}

// like keeps the optimiser from making a range of a pattern with escapes, or of one for what is not text.
func like(ctx *sql.Context, e *expression.Like) sql.Expression {
	escape := e.Escape
	if pattern, _ := literalValue(e.Right()).(string); escape == nil && strings.Contains(pattern, `\`) {
		escape = expression.NewLiteral(`\`, types.LongText)
	}
	stock := expression.NewLike(AsText(ctx, e.Left()), e.Right(), escape)
	if pattern, isText := literalValue(e.Right()).(string); isText && isPrefixPattern(pattern) {
		return stock
	}
	return &wildcardMatch{Like: stock.(*expression.Like)}
}

// literalValue is nil for NULL, and for what is not a literal.
func literalValue(e sql.Expression) any {
	if literal, is := e.(*expression.Literal); is {
		return literal.Value()
	}
	return nil
}
