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
	} else if key[0] == NullMark {
		return key[1:], true, nil
	}
	_, isTimepoint := c.Type.(timepoint.Type)
	switch held := c.Type.ValueType(); {
	case isTimepoint || held == reflect.TypeFor[time.Time]():
		_, _, rest, err = c.Instant(key)
	case held.Kind() == reflect.String:
		rest, err = skipText(key[1:])
	case held == reflect.TypeFor[*apd.Decimal]():
		rest, err = skipDecimal(key[1:])
	case reflect.Zero(held).CanInt():
		_, rest, err = keycode.Int(key[1:])
	case reflect.Zero(held).CanUint():
		_, rest, err = keycode.Uint(key[1:])
	case reflect.Zero(held).CanFloat() && len(key) > 8:
		rest = key[1+8:]
	default:
		_, rest, err = keycode.Bytes(key[1:])
	}
	return rest, false, err
}

// Instant reads a date or a TIMEPOINT that is not NULL from the start of a key. Known ones give numbers in their order.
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
	} else if order, rest, err = keycode.Int(rest); kind != timepoint.Known {
		order = int64(kind) * math.MaxInt64
	}
	return order, true, rest, err
}

func skipText(key []byte) (rest []byte, err error) {
	for rest = key; len(rest) > 0 && err == nil; {
		first := rest[0]
		if rest = rest[1:]; first == 0 {
			return rest, nil
		} else if first == wideWeight {
			_, rest, err = keycode.Uint(rest)
		}
	}
	return nil, ErrCorrupt
}

func skipDecimal(key []byte) ([]byte, error) {
	const negative, zero = 0, 1
	if len(key) == 0 {
		return nil, ErrCorrupt
	} else if key[0] == zero {
		return key[1:], nil
	}
	plain := bytes.Clone(key[1:])
	for i := 0; key[0] == negative && i < len(plain); i++ {
		plain[i] = ^plain[i]
	}
	_, digits, err := keycode.Int(plain)
	_, rest, ended := bytes.Cut(digits, []byte{0})
	if err != nil || !ended {
		return nil, ErrCorrupt
	}
	return key[len(key)-len(rest):], nil
}
