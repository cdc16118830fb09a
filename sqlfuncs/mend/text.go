package mend

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// textArguments applies [buildOnText] to a function that takes text at some positions, or at all if none is given.
func textArguments(positions ...int) callBuilder {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		return buildOnText(ctx, args, positions, func(args []sql.Expression) (sql.Expression, error) {
			return stock.NewInstance(ctx, args)
		})
	}
}

// buildOnText builds a call whose arguments at the given positions are converted by [AsText]. If the result is text, it
// gets the collation of those arguments, which the stock functions lose.
func buildOnText(
	ctx *sql.Context, args []sql.Expression, positions []int, build func([]sql.Expression) (sql.Expression, error),
) (sql.Expression, error) {
	args = slices.Clone(args)
	var textArgs []sql.Expression
	for i, arg := range args {
		if positions == nil || slices.Contains(positions, i) {
			args[i] = AsText(ctx, arg)
			textArgs = append(textArgs, args[i])
		}
	}

	call, err := build(args)
	if err != nil || classesOf(ctx, textArgs...).hasAny(other) || classesOf(ctx, call) != text {
		return call, err
	}

	result := commonText(collatedTypesOf(ctx, textArgs)...)
	if collationOf(result.typ) == sql.Collation_Default && collationOf(call.Type(ctx)) == sql.Collation_Default {
		return call, nil
	}
	return convertTo(ctx, call, result), nil
}

// enumsAndDatesAsText corrects a function that would otherwise see the position of an ENUM's member, or a DATE with a
// time of day. Unlike [textArguments], it leaves numbers as they are.
func enumsAndDatesAsText(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	args = slices.Clone(args)
	for i, arg := range args {
		if classesOf(ctx, arg).hasAny(enumOrSet | date) {
			args[i] = AsText(ctx, arg)
		}
	}
	return stock.NewInstance(ctx, args)
}

// substringSearch makes INSTR or LOCATE follow the collation, given the positions of the string and the substring among
// the arguments. The stock INSTR never ignores case, and the stock LOCATE always does.
func substringSearch(stringArg, substringArg int) callBuilder {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		call, err := textArguments(0, 1)(ctx, stock, args)
		if err != nil || classesOf(ctx, call.Children()[:2]...) != text {
			return call, err
		}

		weight := collationOf(commonText(collatedTypesOf(ctx, args[:2])...).typ).Sorter()
		return &override{call, collatedTypeOf(ctx, call), func(ctx *sql.Context, operands sql.Row) (any, error) {
			whole, err := collationWeights(ctx, operands[stringArg], weight)
			if err != nil {
				return nil, err
			}
			part, err := collationWeights(ctx, operands[substringArg], weight)
			var start any = int32(1)
			if len(operands) > 2 && err == nil {
				start, err = convertValue(ctx, operands[2], nil, types.Int32)
			}
			if err != nil {
				return nil, err
			}
			return findWeights(ctx, whole, part, int(start.(int32)))
		}}, nil
	}
}

// collationWeights returns the weight of each character of a value.
func collationWeights(ctx *sql.Context, value any, weight sql.CollationSorter) (weights []int32, err error) {
	str, err := textOf(ctx, value, types.LongText)
	for _, char := range str {
		weights = append(weights, weight(char))
	}
	return weights, err
}

// findWeights returns the first position, from start on, at which part occurs in whole, or 0. Positions count from 1.
func findWeights(ctx *sql.Context, whole, part []int32, start int) (any, error) {
	for offset := start - 1; offset >= 0 && offset+len(part) <= len(whole); offset++ {
		if slices.Equal(whole[offset:offset+len(part)], part) {
			return int64(offset + 1), nil
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	return int64(0), nil
}

// A characterFunction computes a function whose first and last arguments are text, and whose other arguments are
// positions or lengths in characters. The result is NULL unless it is valid.
type characterFunction func(first, last []rune, numbers []int) (result []rune, valid bool)

// onCharacters replaces LPAD, RPAD or INSERT, given the position of its last argument. The stock functions count bytes.
func onCharacters(last int, apply characterFunction) callBuilder {
	eval := func(ctx *sql.Context, operands sql.Row) (any, error) {
		var numbers []int
		for _, operand := range operands[1:last] {
			converted, err := convertValue(ctx, operand, nil, types.Int32)
			if err != nil {
				return nil, err
			}
			numbers = append(numbers, int(converted.(int32)))
		}

		firstText, firstErr := textOf(ctx, operands[0], types.LongText)
		lastText, lastErr := textOf(ctx, operands[last], types.LongText)
		if result, valid := apply([]rune(firstText), []rune(lastText), numbers); valid {
			return string(result), cmp.Or(firstErr, lastErr)
		}
		return nil, cmp.Or(firstErr, lastErr)
	}

	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		return buildOnText(ctx, args, []int{0, last}, func(args []sql.Expression) (sql.Expression, error) {
			call, err := stock.NewInstance(ctx, args)
			if err != nil || classesOf(ctx, args[0], args[last]) != text {
				return call, err
			}
			result := commonText(collatedTypeOf(ctx, args[0]), collatedTypeOf(ctx, args[last]))
			return &override{call, result, eval}, nil
		})
	}
}

// padFunction replaces LPAD or RPAD.
func padFunction(padsLeft bool) callBuilder {
	return onCharacters(2, func(str, padding []rune, numbers []int) ([]rune, bool) {
		length := numbers[0]
		switch {
		case length < 0:
			return nil, false
		case length <= len(str):
			return str[:length], true
		case len(padding) == 0:
			return nil, true
		}

		padding = slices.Repeat(padding, length/len(padding)+1)[:length-len(str)]
		if padsLeft {
			return append(padding, str...), true
		}
		return append(str, padding...), true
	})
}

// insertCharacters computes INSERT(str, position, length, inserted).
func insertCharacters(str, inserted []rune, numbers []int) ([]rune, bool) {
	start, length := numbers[0]-1, numbers[1]
	if start < 0 || start >= len(str) {
		return str, true
	}
	if length < 0 || length > len(str)-start {
		length = len(str) - start
	}
	return slices.Replace(str, start, start+length, inserted...), true
}

// buildSpace replaces SPACE. The stock function takes time quadratic in the length.
func buildSpace(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	if err != nil {
		return nil, err
	}

	return &override{call, collatedTypeOf(ctx, call), func(ctx *sql.Context, operands sql.Row) (any, error) {
		count, err := convertValue(ctx, operands[0], nil, types.Int64)
		if err != nil {
			return nil, err
		}
		return strings.Repeat(" ", int(max(0, count.(int64)))), nil
	}}, nil
}

// buildField makes FIELD compare text by its collation. The stock function always ignores case.
func buildField(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := enumsAndDatesAsText(ctx, stock, args)
	if err != nil || classesOf(ctx, call.Children()...) != text {
		return call, err
	}
	return fieldCall{call, commonText(collatedTypesOf(ctx, args)...).typ}, nil
}

// fieldCall is a call of FIELD whose arguments are all text.
type fieldCall struct {
	sql.Expression
	compareAs sql.Type
}

func (c fieldCall) WithChildren(ctx *sql.Context, children ...sql.Expression) (_ sql.Expression, err error) {
	c.Expression, err = c.Expression.WithChildren(ctx, children...)
	return c, err
}

func (c fieldCall) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	operands := c.Children()
	sought, err := operands[0].Eval(ctx, row)
	if sought == nil || err != nil {
		return int64(0), err
	}

	for position := 1; position < len(operands); position++ {
		candidate, err := operands[position].Eval(ctx, row)
		if err != nil {
			return int64(0), err
		}
		if candidate == nil {
			continue
		}
		if order, err := c.compareAs.Compare(ctx, sought, candidate); order == 0 || err != nil {
			return int64(position), err
		}
	}
	return int64(0), nil
}

// onText applies [AsText] to the first argument of a function whose result does not take that argument's collation.
func onText(build callBuilder) callBuilder {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		args = slices.Clone(args)
		args[0] = AsText(ctx, args[0])
		return build(ctx, stock, args)
	}
}

func buildStock(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	return stock.NewInstance(ctx, args)
}

// buildQuote makes QUOTE(NULL) the word NULL.
func buildQuote(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	return quoteCall{call}, err
}

type quoteCall struct{ sql.Expression }

func (c quoteCall) WithChildren(ctx *sql.Context, children ...sql.Expression) (_ sql.Expression, err error) {
	c.Expression, err = c.Expression.WithChildren(ctx, children...)
	return c, err
}

func (c quoteCall) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	return sql.GetCoercibility(ctx, c.Expression)
}

func (c quoteCall) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	quoted, err := c.Expression.Eval(ctx, row)
	if quoted == nil && err == nil {
		return "NULL", nil
	}
	return quoted, err
}
