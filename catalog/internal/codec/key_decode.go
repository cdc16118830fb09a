package codec

import (
	"bytes"
	"math"
	"reflect"
	"time"

	"github.com/cockroachdb/apd/v3"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/storage/keycode"
)

// Skip returns what follows the column's cell at the start of a key.
func (c KeyColumn) Skip(key []byte) (rest []byte, isNull bool, err error) {
	if len(key) == 0 {
		return nil, false, ErrCorrupt
	}
	if key[0] == NullMark {
		return key[1:], true, nil
	}

	_, isTimepoint := c.Type.(timepoint.Type)
	switch goType := c.Type.ValueType(); {
	case isTimepoint || goType == reflect.TypeFor[time.Time]():
		_, _, rest, err = c.Instant(key)
	case goType.Kind() == reflect.String:
		rest, err = skipText(key[1:])
	case goType == reflect.TypeFor[*apd.Decimal]():
		rest, err = skipDecimal(key[1:])
	case reflect.Zero(goType).CanInt():
		_, rest, err = keycode.Int(key[1:])
	case reflect.Zero(goType).CanUint():
		_, rest, err = keycode.Uint(key[1:])
	case reflect.Zero(goType).CanFloat() && len(key) > 8:
		rest = key[1+8:]
	default:
		_, rest, err = keycode.Bytes(key[1:])
	}
	return rest, false, err
}

// Instant reads a date or a TIMEPOINT, which must not be NULL, from the start of a key. Unless the value is an unknown,
// order is a number that compares as the value does.
func (c KeyColumn) Instant(key []byte) (order int64, known bool, rest []byte, err error) {
	if len(key) < 2 {
		return 0, false, nil, ErrCorrupt
	}
	kind, rest := timepoint.Known, key[1:]
	if _, isTimepoint := c.Type.(timepoint.Type); isTimepoint {
		kind, rest = timepoint.Kind(key[1])+timepoint.MinusInfinity, key[2:]
	}

	if kind == timepoint.Unknown {
		_, rest, err = keycode.Bytes(rest)
		return 0, false, rest, err
	}
	if order, rest, err = keycode.Int(rest); kind != timepoint.Known {
		order = int64(kind) * math.MaxInt64 // The kinds of the two infinities are -1 and 1.
	}
	return order, true, rest, err
}

func skipText(key []byte) (rest []byte, err error) {
	for rest = key; len(rest) > 0 && err == nil; {
		first := rest[0]
		rest = rest[1:]
		if first == 0 {
			return rest, nil
		}
		if first == wideWeight {
			_, rest, err = keycode.Uint(rest)
		}
	}
	return nil, ErrCorrupt
}

func skipDecimal(key []byte) ([]byte, error) {
	const negative, zero = 0, 1
	if len(key) == 0 {
		return nil, ErrCorrupt
	}

	if key[0] == zero {
		return key[1:], nil
	}
	plain := bytes.Clone(key[1:])
	if key[0] == negative {
		invert(plain)
	}

	_, digits, err := keycode.Int(plain)
	_, rest, ended := bytes.Cut(digits, []byte{0})
	if err != nil || !ended {
		return nil, ErrCorrupt
	}
	return key[len(key)-len(rest):], nil
}
