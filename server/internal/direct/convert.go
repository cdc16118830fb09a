package direct

import (
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// converter turns a literal that is not NULL into a cell. It declines a literal that the SQL engine would refuse,
// clamp, pad or warn about.
type converter func(ctx *sql.Context, value literal) (cell any, ok bool)

// storeConverter returns the converter for values that are stored in a column of some type, or nil if there is none.
func storeConverter(typ sql.Type) converter {
	if _, isTimepoint := typ.(timepoint.Type); isTimepoint {
		holder := typ.(timepoint.Holder)
		return func(ctx *sql.Context, value literal) (any, bool) {
			cell, err := timepoint.Stored(ctx, holder, value.text)
			return cell, value.canBeTimepoint() && err == nil
		}
	}
	if types.IsDecimal(typ) || types.IsFloat(typ) {
		return func(ctx *sql.Context, value literal) (any, bool) { return value.asFractional(ctx, typ) }
	}
	if enum, isEnum := typ.(sql.EnumType); isEnum {
		return func(_ *sql.Context, value literal) (any, bool) {
			position := enum.IndexOf(value.text)
			member, _ := enum.At(position)
			return uint16(position), value.kind == text && position > 0 && member == value.text
		}
	}
	return compareConverter(typ)
}

// compareConverter returns the converter for values that a column of some type is compared with, or nil if there is
// none. It declines any literal that it would have to round.
func compareConverter(typ sql.Type) converter {
	if point, isTimepoint := typ.(timepoint.Type); isTimepoint {
		return func(ctx *sql.Context, value literal) (any, bool) {
			unit := point.Unit
			instant, err := unit.Parse(ctx, value.text)
			if err != nil || !value.canBeTimepoint() || instant.Kind != timepoint.Known || !unit.Whole(instant) {
				return nil, false
			}
			_, inRange := unit.Instant(unit.Count(instant))
			return value.text, inRange
		}
	}

	switch wireType := typ.Type(); {
	case types.IsInteger(typ):
		return func(ctx *sql.Context, value literal) (any, bool) {
			number, ok := value.asInteger()
			return convertIf(ctx, ok, typ, number)
		}
	case wireType == sqltypes.Date || wireType == sqltypes.Datetime:
		return func(ctx *sql.Context, value literal) (any, bool) {
			instant, ok := value.asTime()
			cell, ok := convertIf(ctx, ok, typ, instant)
			return cell, ok && cell.(time.Time).Equal(instant)
		}
	}

	stringType, isString := typ.(types.StringType)
	if isString && stringType.CharacterSet() == sql.CharacterSet_utf8mb4 {
		return func(ctx *sql.Context, value literal) (any, bool) {
			// The meaning of trailing spaces depends on the type and the collation.
			ok := value.kind == text && utf8.ValidString(value.text) && !strings.HasSuffix(value.text, " ")
			return convertIf(ctx, ok, typ, value.text)
		}
	}
	return nil
}

// convertIf converts a value to a type. It declines if the value is not valid, or not in the type's range.
func convertIf[T any](ctx *sql.Context, valid bool, typ sql.Type, value T) (cell any, ok bool) {
	if !valid {
		return nil, false
	}
	cell, inRange, err := typ.Convert(ctx, value)
	return cell, err == nil && inRange == sql.InRange
}

// canBeTimepoint reports whether the SQL engine would pass the literal to a TIMEPOINT exactly as it was written.
func (l literal) canBeTimepoint() bool {
	if l.kind == text || l.kind == boolean {
		return l.kind == text
	}
	_, isInteger := l.asInteger()
	return isInteger
}

// asInteger accepts an integer in its shortest form. It may be in quotes, since some drivers send all parameters so.
func (l literal) asInteger() (number int64, ok bool) {
	// The SQL engine may read a quoted number as a DOUBLE, which is exact only below this.
	const exactInDouble = 1 << 53
	number, err := strconv.ParseInt(l.text, 10, 64)
	var buffer [20]byte
	if err != nil || string(strconv.AppendInt(buffer[:0], number, 10)) != l.text {
		return number, false
	}
	return number, l.kind != text || -exactInDouble < number && number < exactInDouble
}

func (l literal) isNegativeZero() bool {
	return strings.HasPrefix(l.text, "-") && strings.Trim(l.text, "-0.") == ""
}

// asFractional converts a number to a DECIMAL, a FLOAT or a DOUBLE, by the same steps as the SQL engine.
func (l literal) asFractional(ctx *sql.Context, typ sql.Type) (cell any, ok bool) {
	const maxDigits = 30
	if l.kind == integer {
		number, ok := l.asInteger()
		return convertIf(ctx, ok, typ, number)
	}
	if l.kind != decimal || len(l.text) > maxDigits || l.isNegativeZero() {
		return nil, false
	}

	precision, scale := expression.GetDecimalPrecisionAndScale(l.text)
	if fixed, isDecimal := typ.(sql.DecimalType); isDecimal && scale > fixed.Scale() {
		return nil, false
	}
	exact, ok := convertIf(ctx, true, types.CreateLiteralDecimalType(precision, scale), l.text)
	return convertIf(ctx, ok, typ, exact)
}

// asTime accepts only YYYY-MM-DD, optionally followed by hh:mm:ss and up to six digits of a fraction.
func (l literal) asTime() (instant time.Time, ok bool) {
	const maxLength = len(time.DateTime) + len(".000000")
	layout := time.DateOnly
	if len(l.text) > len(layout) {
		layout = time.DateTime
	}
	instant, err := time.Parse(layout, l.text)

	// Go also accepts an hour of one digit, a longer fraction, and a comma before the fraction.
	isStrict := len(layout) <= len(l.text) && len(l.text) <= maxLength && !strings.ContainsRune(l.text, ',')
	return instant, l.kind == text && err == nil && isStrict && instant.Year() >= 1000
}
