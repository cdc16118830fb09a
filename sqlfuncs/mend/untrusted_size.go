package mend

import (
	"encoding/binary"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// The engine trusts the sizes that are written in a value: the exponent of a number, and the counts in a geometry.
// A few bytes can so make it compute for hours, or ask for more memory than there is.

// safeToParse guards a string that the engine will convert to the type of a cell.
func safeToParse(ctx *sql.Context, cell sql.Type, value sql.Expression, typ sql.Type) sql.Expression {
	if _, isString := typ.(types.StringType); !isString {
		return value
	}
	if _, isSpatial := cell.(sql.SpatialColumnType); isSpatial {
		return checkedGeometry(ctx, value, types.SRIDSize)
	}
	if classOf(cell) != decimal {
		return value
	}
	if literal, isLiteral := value.(*expression.Literal); isLiteral {
		return expression.NewLiteral(tamedNumber(literal.Value()), typ)
	}
	return &conversion{value, shape{typ, ofColumn}, func(_ *sql.Context, spelled any) (any, error) {
		return tamedNumber(spelled), nil
	}}
}

// safeToCompare guards a string that the engine will convert to the DECIMAL that it is compared with.
func safeToCompare(ctx *sql.Context, value, against sql.Expression) sql.Expression {
	if typ := typeOf(ctx, against); classOf(typ) == decimal {
		return safeToParse(ctx, typ, value, typeOf(ctx, value))
	}
	return value
}

var leadingNumber = regexp.MustCompile(`^\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)

// tamedNumber rewrites the text of a number that has far more digits than any DECIMAL, whether written out or as an
// exponent. The result rounds to the same DECIMAL, or is still out of range.
func tamedNumber(value any) any {
	const maxDigits = 200
	var spelled string
	switch value := value.(type) {
	case string:
		spelled = value
	case []byte:
		// A short one may be a hexadecimal literal, which is a number in itself.
		if len(value) > 8 {
			spelled = string(value)
		}
	}
	if len(spelled) <= maxDigits && !strings.ContainsAny(spelled, "eEpP") {
		return value
	}
	// No DECIMAL is written with so many digits, and the rest need not be read.
	spelled = spelled[:min(len(spelled), 1<<16)]
	number := leadingNumber.FindString(spelled)
	rest := spelled[len(number):]
	if rest != "" {
		rest = " " + rest[:min(len(rest), maxDigits)] // Apart from the number, it cannot be read as a binary exponent.
	}
	approximate, _ := strconv.ParseFloat(strings.TrimSpace(number), 64) // It is infinite if it is out of range.
	size := math.Abs(approximate)
	switch {
	case size > 1e100:
		number = strconv.FormatFloat(math.Copysign(1e100, approximate), 'e', -1, 64)
	case size < 1e-100 && number != "":
		number = "0"
	case len(number) > maxDigits && strings.ContainsAny(number, "eE"):
		number = strconv.FormatFloat(approximate, 'e', -1, 64)
	case len(number) > maxDigits:
		sign, digits := "", strings.TrimLeft(strings.TrimSpace(number), "+-0")
		if approximate < 0 {
			sign = "-"
		}
		number = sign + "0" + digits[:min(len(digits), maxDigits)]
	case !strings.ContainsAny(rest, "pP") && len(spelled) <= maxDigits:
		return value
	}
	return number + rest
}

// checkedGeometry refuses well-known binary, which begins at an offset, if it counts more parts than it holds.
func checkedGeometry(ctx *sql.Context, value sql.Expression, offset int) sql.Expression {
	if !value.Resolved() {
		return value
	}
	return &conversion{value, shapeOf(ctx, value), func(_ *sql.Context, encoded any) (any, error) {
		var reader wkbReader
		switch encoded := encoded.(type) {
		case []byte:
			reader.rest = encoded
		case string:
			reader.rest = []byte(encoded)
		default:
			return encoded, nil
		}
		if !reader.skip(offset) || !reader.geometry(0) {
			return nil, sql.ErrInvalidGISData.New("ST_GeomFromWKB")
		}
		return encoded, nil
	}}
}

// wkbReader passes over well-known binary. Its methods report whether the bytes were there.
type wkbReader struct {
	rest  []byte
	order binary.ByteOrder
}

func (r *wkbReader) skip(bytes int) bool {
	if bytes > len(r.rest) {
		return false
	}
	r.rest = r.rest[bytes:]
	return true
}

func (r *wkbReader) number() (int, bool) {
	field := r.rest
	if !r.skip(types.CountSize) {
		return 0, false
	}
	return int(r.order.Uint32(field)), true
}

// each reads a count, and then that many parts.
func (r *wkbReader) each(part func() bool) bool {
	count, valid := r.number()
	for ; valid && count > 0; count-- {
		valid = part()
	}
	return valid
}

func (r *wkbReader) point() bool { return r.skip(types.PointSize) }
func (r *wkbReader) line() bool  { return r.each(r.point) }

func (r *wkbReader) geometry(depth int) bool {
	const maxDepth = 1000
	if len(r.rest) == 0 || depth > maxDepth {
		return false
	}
	r.order = binary.LittleEndian
	if r.rest[0] == 0 {
		r.order = binary.BigEndian
	}
	r.rest = r.rest[types.EndianSize:]
	kind, _ := r.number()
	switch kind {
	case types.WKBPointID:
		return r.point()
	case types.WKBLineID:
		return r.line()
	case types.WKBPolyID:
		return r.each(r.line)
	case types.WKBMultiPointID, types.WKBMultiLineID, types.WKBMultiPolyID, types.WKBGeomCollID:
		return r.each(func() bool { return r.geometry(depth + 1) })
	}
	return false
}
