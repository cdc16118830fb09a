package wire

import (
	"bytes"
	"fmt"
	"math"
	"strconv"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/charset"
)

// parameterType has the protocol's code of a type in its lower byte, and flags in the upper.
type parameterType uint16

const unsignedFlag parameterType = 0x8000

func (t parameterType) code() byte { return byte(t) }

// read decodes the next value, and returns the SQL literal that has the same value and type.
func (t parameterType) read(fields *decoder, set sql.CharacterSetID) (ast.Expr, error) {
	switch t.code() {
	case mysql.TypeNull:
		return new(ast.NullVal), nil
	case mysql.TypeTiny:
		return t.integer(fields, 1), nil
	case mysql.TypeShort, mysql.TypeYear:
		return t.integer(fields, 2), nil
	case mysql.TypeInt24, mysql.TypeLong:
		return t.integer(fields, 4), nil
	case mysql.TypeLongLong:
		return t.integer(fields, 8), nil
	case mysql.TypeFloat:
		return double(float64(math.Float32frombits(uint32(fields.unsigned(4)))))
	case mysql.TypeDouble:
		return double(math.Float64frombits(fields.unsigned(8)))
	case mysql.TypeDate, mysql.TypeDateTime, mysql.TypeTimestamp:
		return t.datetime(fields.lengthEncoded())
	case mysql.TypeTime:
		return duration(fields.lengthEncoded())
	}
	return t.fromBytes(fields.lengthEncoded(), set)
}

// fromBytes returns the literal for a type whose values are sent as strings of bytes.
func (t parameterType) fromBytes(value []byte, set sql.CharacterSetID) (ast.Expr, error) {
	switch t.code() {
	case mysql.TypeDecimal, mysql.TypeNewDecimal:
		return decimal(string(value))
	case mysql.TypeTinyBlob, mysql.TypeMediumBlob, mysql.TypeLongBlob, mysql.TypeBlob,
		mysql.TypeBit, mysql.TypeGeometry:
		return &ast.UnaryExpr{Operator: ast.UBinaryStr, Expr: ast.NewStrVal(value)}, nil
	case mysql.TypeVarchar, mysql.TypeVarString, mysql.TypeString, mysql.TypeEnum, mysql.TypeSet, mysql.TypeJSON:
		text, err := charset.Decode(set, value)
		return ast.NewStrVal(text), err
	}
	return nil, sqlerr.BadArgument.New("Incorrect arguments to COM_STMT_EXECUTE: unexpected type %d", t.code())
}

func (t parameterType) integer(fields *decoder, size uint64) ast.Expr {
	bits := fields.unsigned(size)
	if t&unsignedFlag != 0 {
		return ast.NewIntVal(strconv.AppendUint(nil, bits, 10))
	}
	unused := 64 - 8*size
	return ast.NewIntVal(strconv.AppendInt(nil, int64(bits<<unused)>>unused, 10))
}

// double returns a DOUBLE literal. It always has an exponent, without which it would be a DECIMAL.
func double(value float64) (ast.Expr, error) {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return nil, sqlerr.OutOfRange.New("DOUBLE value is out of range in a parameter: %v", value)
	}
	return ast.NewFloatVal(strconv.AppendFloat(nil, value, 'e', -1, 64)), nil
}

// maxDecimalDigits is the most digits that MySQL's arithmetic holds.
const maxDecimalDigits = 81

// decimal returns a DECIMAL literal. It has a point, unlike an integer, and no exponent, unlike a DOUBLE.
func decimal(text string) (ast.Expr, error) {
	var value apd.Decimal
	readable := len(text) <= 2*maxDecimalDigits
	if readable {
		_, _, err := value.SetString(text)
		readable = err == nil && value.Form == apd.Finite
	}
	if !readable {
		return nil, sqlerr.BadValue.New("Incorrect DECIMAL value in a parameter: '%s'", sqlerr.Excerpt(text))
	}

	exponent := int64(value.Exponent)
	if max(value.NumDigits()+max(exponent, 0), -exponent) > maxDecimalDigits {
		return nil, sqlerr.OutOfRange.New("DECIMAL value is out of range in a parameter: '%s'", sqlerr.Excerpt(text))
	}

	value.Negative = value.Negative && !value.IsZero()
	digits := value.Append(nil, 'f')
	if !bytes.ContainsRune(digits, '.') {
		digits = append(digits, '.')
	}
	return ast.NewFloatVal(digits), nil
}

// datetime reads a value from which the client may have left out the trailing fields that are zero.
func (t parameterType) datetime(value []byte) (ast.Expr, error) {
	if size := len(value); size != 0 && size != 4 && size != 7 && size != 11 {
		return nil, errMalformed
	}
	fields := decoder{rest: value}
	year, month, day := fields.unsigned(2), fields.unsigned(1), fields.unsigned(1)
	text := fmt.Appendf(nil, "%04d-%02d-%02d", year, month, day)
	if t.code() == mysql.TypeDate {
		return ast.NewStrVal(text), nil
	}
	return withClock(append(text, ' '), fields.unsigned(1), &fields)
}

// duration reads a TIME, from which the client may likewise have left out fields.
func duration(value []byte) (ast.Expr, error) {
	if size := len(value); size != 0 && size != 8 && size != 12 {
		return nil, errMalformed
	}
	fields := decoder{rest: value}
	var sign []byte
	if fields.unsigned(1) != 0 {
		sign = []byte{'-'}
	}
	days, hours := fields.unsigned(4), fields.unsigned(1)
	return withClock(sign, 24*days+hours, &fields)
}

// withClock appends to a literal the hours, and then the minutes, seconds and microseconds that are left to read.
func withClock(text []byte, hours uint64, fields *decoder) (ast.Expr, error) {
	minutes, seconds, microseconds := fields.unsigned(1), fields.unsigned(1), fields.unsigned(4)
	text = fmt.Appendf(text, "%02d:%02d:%02d", hours, minutes, seconds)
	if microseconds > 0 {
		text = fmt.Appendf(text, ".%06d", microseconds)
	}
	if minutes > 59 || seconds > 59 || microseconds > 999_999 {
		return nil, sqlerr.BadValue.New("Incorrect time value in a parameter: '%s'", text)
	}
	return ast.NewStrVal(text), nil
}
