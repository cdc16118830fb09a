package timepoint

import (
	"context"
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// MaxNameLength bounds the name of an unknown, without its question mark.
const MaxNameLength = 64

// Read converts a SQL value that is not NULL. It does not round to the unit.
func (u Unit) Read(ctx context.Context, raw any) (Value, error) {
	if instant, isTime := raw.(time.Time); isTime && u != Integer {
		if value := FromTime(instant); value.At >= firstMicro && value.At <= lastMicro {
			return value, nil
		}
	}
	text, err := Text(ctx, raw)
	if err != nil {
		return Value{}, err
	}
	return u.Parse(ctx, text)
}

// FromTime returns the value of a time's clock reading. It ignores the zone, as a DATETIME does.
func FromTime(t time.Time) Value {
	_, offset := t.Zone()
	return Value{At: t.Round(time.Microsecond).UnixMicro() + int64(offset)*microsPerSecond}
}

// Text formats a SQL value that is not NULL.
func Text(ctx context.Context, raw any) (string, error) {
	switch raw := raw.(type) {
	case string:
		return raw, nil
	case []byte:
		return string(raw), nil
	case float32:
		return strconv.FormatFloat(float64(raw), 'f', -1, 32), nil
	case float64:
		return strconv.FormatFloat(raw, 'f', -1, 64), nil
	case *apd.Decimal:
		return raw.Text('f'), nil
	case time.Time:
		return raw.Format("2006-01-02 15:04:05.999999"), nil
	case sql.StringWrapper:
		return raw.Unwrap(ctx)
	default:
		return fmt.Sprint(raw), nil
	}
}

// Parse reads the text of a value. It does not round to the unit.
func (u Unit) Parse(ctx context.Context, text string) (Value, error) {
	if value, is := u.parseCanonical(text); is {
		return value, nil
	}
	trimmed := strings.TrimSpace(text)
	if value, symbolic, err := ParseSymbol(trimmed); symbolic {
		return value, err
	}

	if u == Integer {
		if value, ok := parseInteger(trimmed); ok {
			return value, nil
		}
		return Value{}, badValue(text, "write a whole number, '?name', '?' or 'infinity'")
	}

	if value, ok := parseDatetime(ctx, trimmed); ok {
		return value, nil
	}
	return Value{}, badValue(text,
		"write a real date such as '2026-01-03' or '2026-01-03 10:00:00', '?name', '?' or 'infinity'")
}

// ParseSymbol reads an unknown or an infinity, which need no unit. symbolic is false for other text.
func ParseSymbol(text string) (value Value, symbolic bool, err error) {
	switch {
	case strings.HasPrefix(text, "?"):
		if len(text) > 1+MaxNameLength || strings.ContainsFunc(text[1:], notInName) {
			return Value{}, true, badValue(text,
				"the name of an unknown is 1 to 64 of the letters a to z, digits, '_', '.' and ':'")
		}
		return Value{Kind: Unknown, Name: strings.ToLower(text)}, true, nil
	case strings.EqualFold(text, "infinity"), strings.EqualFold(text, "+infinity"):
		return Value{Kind: Infinity}, true, nil
	case strings.EqualFold(text, "-infinity"):
		return Value{Kind: MinusInfinity}, true, nil
	}
	return Value{}, false, nil
}

func notInName(r rune) bool {
	return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '_' && r != '.' && r != ':'
}

func badValue(text, advice string) error {
	return sqlerr.BadValue.New("Incorrect TIMEPOINT value '%s': %s", sqlerr.Excerpt(text), advice)
}

// ErrFresh refuses a bare question mark anywhere but in a cell that is stored.
var ErrFresh = badValue(Fresh,
	"it makes a new unknown only when it is stored; elsewhere give a name, as in '?moved'")

// ParseNumber reads a decimal number that has no exponent and at most 400 characters.
func ParseNumber(text string) (*big.Rat, bool) {
	const maxLength = 400
	if len(text) > maxLength || strings.Trim(text, "+-.0123456789") != "" {
		return nil, false
	}
	if whole, err := strconv.ParseInt(text, 10, 64); err == nil {
		return new(big.Rat).SetInt64(whole), true
	}
	if strings.ContainsFunc(text[min(1, len(text)):], func(r rune) bool { return r != '.' && (r < '0' || r > '9') }) {
		return nil, false
	}
	return new(big.Rat).SetString(text)
}

// Floor returns the greatest integer that is at most r.
func Floor(r *big.Rat) *big.Int { return new(big.Int).Div(r.Num(), r.Denom()) }

// parseInteger reads an instant of the unit Integer. A number beyond the range is clamped to the first value outside
// it, which compares with every stored instant as the number would.
func parseInteger(text string) (Value, bool) {
	const outside = MaxInteger + 1
	if whole, err := strconv.ParseInt(text, 10, 64); err == nil {
		return Value{At: max(-outside, min(whole, outside))}, true
	}
	number, ok := ParseNumber(text)
	if !ok {
		return Value{}, false
	}
	floor := Floor(number)
	if floor.CmpAbs(big.NewInt(outside)) >= 0 {
		return Value{At: int64(floor.Sign()) * outside}, true
	}
	return Value{At: floor.Int64(), Past: !number.IsInt()}, true
}

// Storable returns v as a column stores it. It rounds a fraction of a second, as MySQL does, and refuses any other
// value that is finer than the unit or out of range.
func (u Unit) Storable(v Value) (Value, error) {
	if v.Kind != Known {
		return v, nil
	}
	rounded := v
	if u != Microsecond && u != Integer {
		rounded.At = Second.Count(Value{At: v.At + microsPerSecond/2}) * microsPerSecond
	}

	if !u.Whole(rounded) {
		return v, badValue(u.Format(v), "it is finer than the unit, "+u.String())
	}
	if _, inRange := u.Instant(u.Count(rounded)); inRange {
		return rounded, nil
	}

	if u == Integer {
		return v, sqlerr.BadValue.New(
			"Incorrect TIMEPOINT value: an INTEGER instant lies within ±%d", int64(MaxInteger))
	}
	return v, badValue(u.Format(v), "it rounds past the year 9999")
}
