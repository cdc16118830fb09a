package datefunc

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/chrono"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// AsNumber converts a date or a time to the number YYYYMMDD, YYYYMMDDhhmmss or hhmmss. It returns an expression of any
// other type as it is.
func AsNumber(ctx *sql.Context, e sql.Expression) (_ sql.Expression, isTemporal bool) {
	return asNumber(ctx, e, false)
}

// AsDecimal is like [AsNumber], but never gives an integer. The SQL engine would drop a CAST to SIGNED around one, and
// the cast would be missing from a stored definition.
func AsDecimal(ctx *sql.Context, e sql.Expression) sql.Expression {
	number, _ := asNumber(ctx, e, true)
	return number
}

func asNumber(ctx *sql.Context, e sql.Expression, alwaysDecimal bool) (_ sql.Expression, isTemporal bool) {
	if !expr.HasType(e) {
		return e, false
	}
	from := e.Type(ctx)
	if !types.IsTime(from) && !types.IsTimespan(from) {
		return e, false
	}

	read := chrono.ReadDatetime
	if types.IsTimespan(from) {
		read = chrono.ReadTime
	}
	var result sql.Type = types.Int64
	digits := fractionDigits(ctx, e)
	if digits > 0 || alwaysDecimal {
		result = types.MustCreateDecimalType(uint8(len("YYYYMMDDhhmmss")+digits), uint8(digits))
	}

	convert := func(ctx *sql.Context, value any) (any, error) {
		switch v, valid := read(ctx, value, from); {
		case !valid:
			return nil, nil
		case result == types.Int64:
			return v.Integer(), nil
		case v.Kind == chrono.Time && v.Microsecond() == 0:
			return v.Decimal(0), nil // A TIME shows a fraction only if it has one.
		default:
			return v.Decimal(digits), nil
		}
	}
	return &expr.Cast{Operand: e, ResultType: result, Convert: convert}, true
}
