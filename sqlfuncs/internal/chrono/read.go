package chrono

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// ReadDatetime converts a SQL value of some type to a DATE or a DATETIME. A TIME counts from the start of today. It
// raises a warning if the value is not a date, or has text after one.
func ReadDatetime(ctx *sql.Context, value any, typ sql.Type) (_ Value, valid bool) {
	v, isTemporal := readTemporal(value, typ)
	if isTemporal && v.Kind == Time {
		return FromGo(today(ctx).Add(v.Clock)), true
	}
	if isTemporal {
		return v, true
	}

	text, isNumber := Text(ctx, value)
	v, rest, valid := ParseDatetime(ctx, text)
	if isNumber {
		v, rest, valid = numberAsDatetime(text)
	}
	if !valid {
		warn(ctx, warnTruncated, "Incorrect datetime value: '%.128s'", text)
	} else if rest != "" {
		warn(ctx, warnTruncated, "Truncated incorrect datetime value: '%.128s'", text)
	}
	return v, valid
}

// ReadTime converts a SQL value where a time is expected. The result is a TIME, unless the value has a date's type, is
// a number too large for a TIME, or spells both a date and a time. Either way its Clock is the time. It warns as
// [ReadDatetime] does.
func ReadTime(ctx *sql.Context, value any, typ sql.Type) (_ Value, valid bool) {
	if v, isTemporal := readTemporal(value, typ); isTemporal {
		return v, true
	}

	text, isNumber := Text(ctx, value)
	v, rest, valid := parseTimeOrDatetime(ctx, text, isNumber)
	if !valid || rest != "" {
		warn(ctx, warnTruncated, "Truncated incorrect time value: '%.128s'", text)
	}
	if valid && v.Kind == Time {
		v.Clock = TimeOf(ctx, v.Clock.Microseconds()).Clock
	}
	return v, valid
}

// readTemporal reads a value that already is a date or a time.
func readTemporal(value any, typ sql.Type) (_ Value, isTemporal bool) {
	switch value := value.(type) {
	case time.Time:
		if types.IsDateType(typ) {
			return FromGo(value).DateOnly(), true
		}
		return FromGo(value), true
	case types.Timespan:
		return Value{Kind: Time, Clock: value.AsTimeDuration()}, true
	case int16:
		return Value{Year: int(value)}, types.IsYear(typ)
	case string:
		if types.IsTimespan(typ) { // CURTIME() gives text.
			v, _, valid := parseTime(value)
			return v, valid
		}
	}
	return Value{}, false
}

func today(ctx *sql.Context) time.Time {
	if ctx == nil {
		return time.Now().UTC().Truncate(day)
	}
	return zone.Of(ctx).Clock(ctx.QueryTime()).UTC().Truncate(day)
}

// Text returns a SQL value as text. A number has no exponent.
func Text(ctx *sql.Context, value any) (text string, isNumber bool) {
	switch value := value.(type) {
	case string:
		return value, false
	case []byte:
		return string(value), false
	case bool:
		if value {
			return "1", true
		}
		return "0", true
	case int, int8, int16, int32, int64, uint, uint8, uint16, uint32, uint64:
		return fmt.Sprint(value), true
	case float32:
		return strconv.FormatFloat(float64(value), 'f', -1, 32), true
	case float64:
		return strconv.FormatFloat(value, 'f', -1, 64), true
	case *apd.Decimal:
		return value.Text('f'), true
	case time.Time:
		return FromGo(value).String(), false
	case types.Timespan:
		return value.String(), false
	}

	// What remains is JSON, whose strings are quoted, or a value that has no text and so is no time either.
	converted, _, _ := types.LongText.Convert(ctx, value)
	text, _ = converted.(string)
	return strings.Trim(text, `"`), false
}
