package mend

import (
	"strings"
	"unicode/utf8"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// Storing converts the values that one statement stores to the types of their columns.
type Storing struct {
	// Lenient turns the error for a value that does not fit into a warning, as IGNORE does.
	Lenient bool
	// isAssignment is true for the SET of an UPDATE or a trigger. There the SQL engine clamps or wraps an integer that
	// is out of range, without an error.
	isAssignment bool
}

// Into converts a value to the type of a column, wherever the SQL engine would store another value than MySQL.
func (s Storing) Into(ctx *sql.Context, column sql.Type, value sql.Expression) sql.Expression {
	return s.convert(ctx, column, value, typeOf(ctx, value))
}

// convert is [Storing.Into] for an expression whose values have the type valueType, whatever type it reports.
func (s Storing) convert(ctx *sql.Context, column sql.Type, value sql.Expression, valueType sql.Type) sql.Expression {
	to, from := classOf(column), classOf(valueType)
	if to.hasAny(number) {
		value = withGuardDigits(ctx, value)
	}
	value = safeToParse(ctx, column, value, valueType)

	if from == text && types.IsTimespan(column) {
		return &conversion{value, uncollated(column), func(ctx *sql.Context, value any) (any, error) {
			return timeOfDay(ctx, value), nil
		}}
	}

	if to == text && from.hasAny(text|number|enumOrSet|temporal) && s.Lenient {
		return &conversion{value, collatedType{column, columnCoercibility}, cutToColumn(column, valueType)}
	}

	// Some values must be converted by way of their text. The SQL engine keeps trailing spaces in a CHAR, stores the
	// position of an ENUM's member, formats dates and floats in its own way, and does not read 20260131 as a date.
	isChar := to == text && column.Type() == sqltypes.Char
	viaText := isChar && from == text ||
		to == text && from.hasAny(enumOrSet|date|float) ||
		to == enumOrSet && from == enumOrSet ||
		to.hasAny(temporal) && from == integer

	// The stock INSERT converts a value only after triggers, checks and generated columns have seen it.
	insertsInteger := to == integer && from == integer && !s.isAssignment && !s.Lenient
	convertsEarly := to.hasAny(number|enumOrSet|temporal) && !from.hasAny(null|other) && !insertsInteger
	if !viaText && !convertsEarly {
		return value
	}

	convert := func(ctx *sql.Context, value any) (_ any, err error) {
		if viaText {
			value, err = textOf(ctx, value, valueType)
			if isChar {
				value = strings.TrimRight(value.(string), " ")
			}
		}
		if !convertsEarly || err != nil {
			return value, err
		}
		return s.fitToColumn(ctx, column, value)
	}
	return &conversion{value, collatedType{column, columnCoercibility}, convert}
}

// fitToColumn converts a value to a column's type. A value that does not fit is returned as it is, if the SQL engine
// will report that by itself.
func (s Storing) fitToColumn(ctx *sql.Context, column sql.Type, value any) (any, error) {
	if str, isText := value.(string); isText && classOf(column).hasAny(number) && strings.TrimSpace(str) == "" {
		return column.Zero(), s.failOrWarn(ctx, warnIncorrectValue, sql.ErrInvalidValue.New(value, column))
	}

	convert := zone.ClockType(column).Convert
	if rounding, rounds := column.(sql.RoundingNumberType); rounds {
		convert = rounding.ConvertRound
	}
	stored, inRange, err := convert(ctx, value)
	if err != nil && classOf(column).hasAny(temporal) {
		stored, inRange, err = convert(ctx, standardDate(ctx, value))
	}
	switch {
	case types.ErrConvertToDecimalLimit.Is(err) && s.Lenient:
		ctx.Warn(warnOutOfRange, "%s", sql.ErrValueOutOfRange.New(value, column))
		return nearestLimit(ctx, column.(sql.DecimalType), value)
	case err != nil:
		return value, nil //nolint:nilerr // The SQL engine reports it.
	case inRange == sql.InRange:
		return stored, nil
	case !s.isAssignment && !s.Lenient:
		return value, nil
	case inRange == sql.Underflow && types.IsUnsigned(column):
		stored = column.Zero()
	}
	return stored, s.failOrWarn(ctx, warnOutOfRange, sql.ErrValueOutOfRange.New(value, column))
}

// nearestLimit returns the largest value of a DECIMAL type, with the sign of a value that is beyond it.
func nearestLimit(ctx *sql.Context, column sql.DecimalType, value any) (any, error) {
	amount, err := decimalValue(ctx, value)
	if err != nil {
		return nil, err
	}
	limit, err := largestDecimal(int(column.Precision()), int(column.Scale()))
	limit.Negative = amount.Negative
	return limit, err
}

// cutToColumn returns a function that formats a value as text, and cuts that to a column's length with a warning. The
// SQL engine would cut it by bytes, even inside a character.
func cutToColumn(column, valueType sql.Type) func(*sql.Context, any) (any, error) {
	limits := column.(sql.StringType)
	return func(ctx *sql.Context, value any) (any, error) {
		whole, err := textOf(ctx, value, valueType)
		if err != nil {
			return nil, err
		}

		kept, characters := whole, int64(0)
		for offset, character := range whole {
			characters++
			isTooLong := characters > limits.MaxCharacterLength() && !types.IsTextBlob(column)
			if isTooLong || int64(offset+utf8.RuneLen(character)) > limits.MaxByteLength() {
				kept = whole[:offset]
				break
			}
		}
		if strings.TrimRight(whole[len(kept):], " ") != "" {
			ctx.Warn(warnDataTruncated, "Data truncated for a column of type %s", column)
		}

		if column.Type() == sqltypes.Char {
			kept = strings.TrimRight(kept, " ")
		}
		return kept, nil
	}
}

// failOrWarn returns an error in strict mode. Otherwise, and if the statement is lenient, it raises a warning instead.
func (s Storing) failOrWarn(ctx *sql.Context, warning int, err error) error {
	if !s.Lenient && sql.LoadSqlMode(ctx).Strict() {
		return err
	}
	ctx.Warn(warning, "%s", err)
	return nil
}
