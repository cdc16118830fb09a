package codec

import (
	"fmt"
	"reflect"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/storage/keycode"
)

// Each column of a key begins with one of these marks, so NULL sorts first.
const (
	NullMark  byte = 0
	ValueMark byte = 1
)

// KeyColumn is how one column is encoded in a key.
type KeyColumn struct {
	Type sql.Type
	// Prefix, if it is not 0, limits the key to that many leading characters, or bytes of a binary string.
	Prefix int
}

// Append appends the encoding of a cell, which must have its column's own Go type. Cells that a unique index treats as
// equal get equal bytes.
func (c KeyColumn) Append(ctx *sql.Context, key []byte, cell any) ([]byte, error) {
	if cell == nil {
		return append(key, NullMark), nil
	}
	key = append(key, ValueMark)
	switch v := cell.(type) {
	case string:
		if typ, isTimepoint := c.Type.(timepoint.Type); isTimepoint {
			value, err := typ.Unit.Parse(ctx, v)
			return appendTimepoint(key, value), err
		}
		return c.appendText(key, c.trimPadding(c.cutToPrefix(v))), nil
	case []byte:
		if c.Prefix > 0 {
			v = v[:min(c.Prefix, len(v))]
		}
		return keycode.AppendBytes(key, v), nil
	case time.Time:
		return keycode.AppendInt(key, v.UnixMicro()), nil
	case *apd.Decimal:
		return appendDecimal(key, v), nil
	case types.GeometryValue:
		return keycode.AppendBytes(key, v.Serialize()), nil
	}

	switch v := reflect.ValueOf(cell); {
	case v.CanInt():
		return keycode.AppendInt(key, v.Int()), nil
	case v.CanUint():
		return keycode.AppendUint(key, v.Uint()), nil
	case v.CanFloat():
		return keycode.AppendFloat(key, v.Float()), nil
	}
	return nil, fmt.Errorf("a value of type %s cannot be part of a key", c.Type)
}

// AppendBound appends the encoding of one end of an index range. A lower bound sorts at or before every cell that is at
// least bound, and an upper bound at or after every cell that is at most bound.
//
// It differs from Append only for text in a PAD SPACE collation. There the key drops trailing spaces while comparisons
// count them, so the plain encoding of the bound could leave a matching row outside the range.
func (c KeyColumn) AppendBound(ctx *sql.Context, key []byte, bound any, upper bool) ([]byte, error) {
	text, isText := bound.(string)
	if !isText || !c.isPadSpace() {
		return c.Append(ctx, key, bound)
	}
	text = c.cutToPrefix(text)
	if !upper {
		weight := c.collation().Sorter()
		if end := strings.IndexFunc(text, func(r rune) bool { return weight(r) < weight(' ') }); end >= 0 {
			text = text[:end]
		}
		text = c.trimPadding(text)
	}
	return c.appendText(append(key, ValueMark), text), nil
}

// Lossy reports whether cells that compare as different may have equal bytes.
func (c KeyColumn) Lossy() bool { return c.Prefix > 0 || c.isPadSpace() }

func (c KeyColumn) collation() sql.CollationID {
	if text, isText := c.Type.(sql.StringType); isText {
		return text.Collation()
	}
	return sql.Collation_binary
}

func (c KeyColumn) isPadSpace() bool { return c.collation().PadAttribute() == "PAD SPACE" }

func (c KeyColumn) trimPadding(text string) string {
	if c.isPadSpace() {
		return strings.TrimRight(text, " ")
	}
	return text
}

func (c KeyColumn) cutToPrefix(text string) string {
	if c.Prefix == 0 {
		return text
	}
	end := 0
	for count := 0; count < c.Prefix && end < len(text); count++ {
		_, size := utf8.DecodeRuneInString(text[end:])
		end += size
	}
	return text[:end]
}

// wideWeight precedes a weight that takes more than a byte.
const wideWeight = 0xff

// appendText appends the collation weight of each character, and then a zero byte. A small weight takes one byte.
func (c KeyColumn) appendText(key []byte, text string) []byte {
	weightOf := c.collation().Sorter()
	for _, r := range text {
		if weight := uint32(weightOf(r)); weight < wideWeight-1 {
			key = append(key, byte(weight+1))
		} else {
			key = keycode.AppendUint(append(key, wideWeight), uint64(weight))
		}
	}
	return append(key, 0)
}

// appendTimepoint appends the kind, and then the name or the instant. Instants are doubled, which leaves the odd
// numbers for values that lie between two instants.
func appendTimepoint(key []byte, v timepoint.Value) []byte {
	key = append(key, byte(v.Kind-timepoint.MinusInfinity))
	switch {
	case v.Kind == timepoint.Unknown:
		return keycode.AppendBytes(key, v.Name)
	case v.Past:
		return keycode.AppendInt(key, 2*v.At+1)
	default:
		return keycode.AppendInt(key, 2*v.At)
	}
}

// appendDecimal appends the sign, the position of the decimal point, and the significant digits. The bytes after the
// sign are inverted for a negative number, so that a greater magnitude sorts first.
func appendDecimal(key []byte, v *apd.Decimal) []byte {
	key = append(key, byte(v.Sign()+1))
	if v.IsZero() {
		return key
	}

	start, digits := len(key), v.Coeff.String()
	key = keycode.AppendInt(key, int64(len(digits))+int64(v.Exponent))
	key = append(key, strings.TrimRight(digits, "0")...)
	key = append(key, 0)
	if v.Negative {
		invert(key[start:])
	}
	return key
}

func invert(data []byte) {
	for i := range data {
		data[i] = ^data[i]
	}
}
