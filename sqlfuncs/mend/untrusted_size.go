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

// The SQL engine trusts the sizes that are written inside a value: the exponent of a number, and the counts in a
// geometry. A value of a few bytes can therefore make it compute for hours, or ask for more memory than there is. This
// file checks or rewrites such values before the SQL engine parses them.

// safeToParse guards a value of type typ, if it is a string that the SQL engine will convert to a column's type.
func safeToParse(ctx *sql.Context, column sql.Type, value sql.Expression, typ sql.Type) sql.Expression {
	if _, isString := typ.(types.StringType); !isString {
		return value
	}
	if _, isSpatial := column.(sql.SpatialColumnType); isSpatial {
		return validateGeometry(ctx, value, types.SRIDSize)
	}
	if classOf(column) != decimal {
		return value
	}

	if literal, isLiteral := value.(*expression.Literal); isLiteral {
		return expression.NewLiteral(shortenNumber(literal.Value()), typ)
	}
	return &conversion{value, collatedType{typ, columnCoercibility}, func(_ *sql.Context, str any) (any, error) {
		return shortenNumber(str), nil
	}}
}

// safeToCompare guards a string that the SQL engine will convert to the DECIMAL that it is compared with.
func safeToCompare(ctx *sql.Context, value, against sql.Expression) sql.Expression {
	if typ := typeOf(ctx, against); classOf(typ) == decimal {
		return safeToParse(ctx, typ, value, typeOf(ctx, value))
	}
	return value
}

var leadingNumber = regexp.MustCompile(`^\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)

// shortenNumber rewrites the text of a number that has far more digits than any DECIMAL, whether they are written out
// or given by an exponent. The result rounds to the same DECIMAL, or is still out of range. Other values stay as they
// are.
func shortenNumber(value any) any {
	const maxDigits = 200
	var str string
	switch value := value.(type) {
	case string:
		str = value
	case []byte:
		// Up to eight bytes may be a hexadecimal literal, whose bytes are the number and not its digits.
		if len(value) > 8 {
			str = string(value)
		}
	}
	if len(str) <= maxDigits && !strings.ContainsAny(str, "eEpP") {
		return value
	}

	// No DECIMAL is written with this many digits, so the rest need not be read.
	str = str[:min(len(str), 1<<16)]
	numeral := leadingNumber.FindString(str)
	rest := str[len(numeral):]
	if rest != "" {
		// The space keeps a following p from being read as a binary exponent.
		rest = " " + rest[:min(len(rest), maxDigits)]
	}

	approximate, _ := strconv.ParseFloat(strings.TrimSpace(numeral), 64) // It is infinite if it is out of range.
	size := math.Abs(approximate)
	switch {
	case size > 1e100:
		numeral = strconv.FormatFloat(math.Copysign(1e100, approximate), 'e', -1, 64)
	case size < 1e-100 && numeral != "":
		numeral = "0"
	case len(numeral) > maxDigits && strings.ContainsAny(numeral, "eE"):
		numeral = strconv.FormatFloat(approximate, 'e', -1, 64)
	case len(numeral) > maxDigits:
		sign, digits := "", strings.TrimLeft(strings.TrimSpace(numeral), "+-0")
		if approximate < 0 {
			sign = "-"
		}
		numeral = sign + "0" + digits[:min(len(digits), maxDigits)]
	case !strings.ContainsAny(rest, "pP") && len(str) <= maxDigits:
		return value
	}
	return numeral + rest
}

// validateGeometry refuses a geometry in well-known binary (WKB) whose counts promise more parts than it has. The WKB
// begins at an offset in the value.
func validateGeometry(ctx *sql.Context, value sql.Expression, offset int) sql.Expression {
	if !value.Resolved() {
		return value
	}
	return &conversion{value, collatedTypeOf(ctx, value), func(_ *sql.Context, encoded any) (any, error) {
		var reader wkbReader
		switch encoded := encoded.(type) {
		case []byte:
			reader.rest = encoded
		case string:
			reader.rest = []byte(encoded)
		default:
			return encoded, nil
		}
		if !reader.skip(offset) || !reader.skipGeometry(0) {
			return nil, sql.ErrInvalidGISData.New("ST_GeomFromWKB")
		}
		return encoded, nil
	}}
}

// wkbReader walks over well-known binary without building anything. Its methods report whether there were enough bytes.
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

func (r *wkbReader) readUint32() (int, bool) {
	field := r.rest
	if !r.skip(types.CountSize) {
		return 0, false
	}
	return int(r.order.Uint32(field)), true
}

// skipList reads a count, and then skips that many parts.
func (r *wkbReader) skipList(part func() bool) bool {
	count, valid := r.readUint32()
	for ; valid && count > 0; count-- {
		valid = part()
	}
	return valid
}

func (r *wkbReader) skipPoint() bool { return r.skip(types.PointSize) }
func (r *wkbReader) skipLine() bool  { return r.skipList(r.skipPoint) }

func (r *wkbReader) skipGeometry(depth int) bool {
	const maxDepth = 1000
	if len(r.rest) == 0 || depth > maxDepth {
		return false
	}

	r.order = binary.LittleEndian
	if r.rest[0] == 0 {
		r.order = binary.BigEndian
	}
	r.rest = r.rest[types.EndianSize:]

	kind, _ := r.readUint32()
	switch kind {
	case types.WKBPointID:
		return r.skipPoint()
	case types.WKBLineID:
		return r.skipLine()
	case types.WKBPolyID:
		return r.skipList(r.skipLine)
	case types.WKBMultiPointID, types.WKBMultiLineID, types.WKBMultiPolyID, types.WKBGeomCollID:
		return r.skipList(func() bool { return r.skipGeometry(depth + 1) })
	}
	return false
}
