package integration

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	protocol "github.com/dolthub/vitess/go/mysql"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// unsignedParameter is the flag in a parameter's type that marks an integer as unsigned.
const unsignedParameter = 0x8000

func numberParameter(typ uint16, value any) rawParameter {
	return rawParameter{typ: typ, value: littleEndian(value)}
}

func bytesParameter(typ uint16, value string) rawParameter {
	return rawParameter{typ: typ, value: lengthEncoded(value)}
}

// timeParameter encodes a date or a time: the total size of its fields, and then the fields.
func timeParameter(typ uint16, fields ...any) rawParameter {
	return rawParameter{typ: typ, value: lengthEncoded(littleEndian(fields...))}
}

func decimalParameter(digits string) rawParameter {
	return bytesParameter(protocol.TypeNewDecimal, digits)
}

// parameterCase is a parameter that is stored in a column of the given type. The text protocol must read it back as
// text. The binary protocol must return the bytes in returned, or if that is nil, the bytes that were sent.
type parameterCase struct {
	column    string
	parameter rawParameter
	text      string
	returned  []byte
}

func parameterCases() []parameterCase {
	year, day, clock := uint16(2026), []byte{1, 3}, []byte{4, 5, 6}
	return []parameterCase{
		{"TINYINT", numberParameter(protocol.TypeTiny, int8(math.MinInt8)), "-128", nil},
		{"TINYINT UNSIGNED", numberParameter(protocol.TypeTiny|unsignedParameter, uint8(255)), "255", nil},
		{"SMALLINT", numberParameter(protocol.TypeShort, int16(math.MinInt16)), "-32768", nil},
		{"SMALLINT UNSIGNED", numberParameter(protocol.TypeShort|unsignedParameter, uint16(65535)), "65535", nil},
		{"MEDIUMINT", numberParameter(protocol.TypeInt24, int32(-1<<23)), "-8388608", nil},
		{"MEDIUMINT UNSIGNED", numberParameter(protocol.TypeInt24|unsignedParameter, uint32(1<<24-1)), "16777215", nil},
		{"INT", numberParameter(protocol.TypeLong, int32(math.MinInt32)), "-2147483648", nil},
		{"INT UNSIGNED", numberParameter(protocol.TypeLong|unsignedParameter, uint32(1<<32-1)), "4294967295", nil},
		{"BIGINT", numberParameter(protocol.TypeLongLong, int64(math.MinInt64)), "-9223372036854775808", nil},
		{"BIGINT UNSIGNED", numberParameter(protocol.TypeLongLong|unsignedParameter, uint64(1<<64-1)),
			"18446744073709551615", nil},
		{"YEAR", numberParameter(protocol.TypeYear, year), "2026", nil},
		{"FLOAT", numberParameter(protocol.TypeFloat, float32(-0.1)), "-0.1", nil},
		{"DOUBLE", numberParameter(protocol.TypeDouble, 0.30000000000000004), "0.30000000000000004", nil},
		{"DECIMAL(30, 10)", decimalParameter("-12345678901234567890.0123456789"),
			"-12345678901234567890.0123456789", nil},
		{"DECIMAL(30, 0)", decimalParameter("123456789012345678901234567890"), "123456789012345678901234567890", nil},
		{"DECIMAL(6, 2)", bytesParameter(protocol.TypeDecimal, "1.2E+3"), "1200.00", lengthEncoded("1200.00")},
		{"DECIMAL(9, 8)", decimalParameter("1E-8"), "0.00000001", lengthEncoded("0.00000001")},
		{"INT", decimalParameter("-7"), "-7", littleEndian(int32(-7))},
		{"VARCHAR(9)", decimalParameter("70"), "70", nil},
		{"TIMEPOINT(INTEGER)", decimalParameter("70"), "70", nil},
		{"DATE", timeParameter(protocol.TypeDate, year, day), "2026-01-03", nil},
		{"DATE", timeParameter(protocol.TypeDate, uint16(987), day), "0987-01-03", nil},
		{"DATE", timeParameter(protocol.TypeDate), "0000-00-00", lengthEncoded(make([]byte, 4))},
		{"CHAR(30)", timeParameter(protocol.TypeDate, year, day, clock), "2026-01-03", lengthEncoded("2026-01-03")},
		{"CHAR(30)", timeParameter(protocol.TypeDateTime, year, day),
			"2026-01-03 00:00:00", lengthEncoded("2026-01-03 00:00:00")},
		{"DATETIME", timeParameter(protocol.TypeDateTime, year, day, clock), "2026-01-03 04:05:06", nil},
		{"DATETIME", timeParameter(protocol.TypeDateTime), "0000-00-00 00:00:00", lengthEncoded(make([]byte, 7))},
		{"DATETIME(3)", timeParameter(protocol.TypeDateTime, year, day, clock, uint32(45000)),
			"2026-01-03 04:05:06.045", nil},
		{"TIMESTAMP(6)", timeParameter(protocol.TypeTimestamp, year, day, clock, uint32(1)),
			"2026-01-03 04:05:06.000001", nil},
		{"TIMEPOINT(DAY)", timeParameter(protocol.TypeDateTime, year, day), "2026-01-03", lengthEncoded("2026-01-03")},
		{"TIME", timeParameter(protocol.TypeTime), "00:00:00.000000", lengthEncoded(make([]byte, 12))},
		{"TIME", timeParameter(protocol.TypeTime, false, uint32(0), clock), "04:05:06.000000",
			lengthEncoded(littleEndian(false, uint32(0), clock, uint32(0)))},
		{"TIME", timeParameter(protocol.TypeTime, true, uint32(34), clock, uint32(45000)), "-820:05:06.045000", nil},
		{"TIME", timeParameter(protocol.TypeTime, true, uint32(0), []byte{0, 0, 0}, uint32(7)),
			"-00:00:00.000007", nil},
		{"BIT(16)", bytesParameter(protocol.TypeBit, "\xff\x01"), "\xff\x01", nil},
		{"VARCHAR(9)", bytesParameter(protocol.TypeVarString, `'\ é😀`), `'\ é😀`, nil},
		{"VARCHAR(9)", bytesParameter(protocol.TypeVarchar, ""), "", nil},
		{"TEXT", bytesParameter(protocol.TypeBlob, "é"), "é", nil},
		{"ENUM('a', 'b')", bytesParameter(protocol.TypeEnum, "b"), "b", nil},
		{"SET('a', 'b')", bytesParameter(protocol.TypeSet, "a,b"), "a,b", nil},
		{"JSON", bytesParameter(protocol.TypeJSON, `["é"]`), `["é"]`, nil},
		{"JSON", bytesParameter(protocol.TypeBlob, `["é"]`), `["é"]`, nil},
		{"VARBINARY(9)", bytesParameter(protocol.TypeString, "\x00\xff'"), "\x00\xff'", nil},
		{"BINARY(3)", bytesParameter(protocol.TypeTinyBlob, "\x00\xff'"), "\x00\xff'", nil},
		{"MEDIUMBLOB", bytesParameter(protocol.TypeMediumBlob, "\xc3"), "\xc3", nil},
		{"LONGBLOB", bytesParameter(protocol.TypeLongBlob, ""), "", nil},
	}
}

// A parameter of each type in the binary protocol is stored exactly, finds its own row, and is returned in the column's
// encoding. So is a NULL of that type. The fast paths make no difference.
func TestEveryTypeOfParameterIsStoredFoundAndReturned(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connectRaw(t)
	id := numberParameter(protocol.TypeLong, int32(1))
	for i, test := range parameterCases() {
		table := fmt.Sprintf("d%d.t", i)
		c.must(fmt.Sprint("CREATE DATABASE d", i))
		c.must("CREATE TABLE " + table + " (id INT PRIMARY KEY, v " + test.column + ")")
		returned := test.returned
		if returned == nil {
			returned = test.parameter.value
		}
		for _, fastPaths := range []string{"ON", "OFF"} {
			label := fmt.Sprintf("%s %q, fast paths %s", test.column, test.text, fastPaths)
			c.must("SET meanwhile_fast_paths = " + fastPaths)
			c.must("DELETE FROM " + table)
			c.mustExecute("INSERT INTO "+table+" VALUES (?, ?)", id, test.parameter)
			assert.Equal(t, test.text, c.mustRow("SELECT v FROM "+table), label)

			row := slices.Concat([]byte{0, 0}, returned) // A binary row starts with a header and a bitmap of NULLs.
			assert.Equal(t, [][]byte{row}, c.mustExecute("SELECT v FROM "+table+" WHERE id = ?", id).rows, label)
			// As in MySQL, a value of these two types does not equal the parameter that stored it.
			if test.column != "JSON" && test.column != "BIT(16)" {
				found := c.mustExecute("SELECT v FROM "+table+" WHERE id = ? AND v = ?", id, test.parameter)
				assert.Len(t, found.rows, 1, label)
			}

			c.must("DELETE FROM " + table)
			c.mustExecute("INSERT INTO "+table+" VALUES (?, ?)", id, rawParameter{typ: test.parameter.typ, null: true})
			assert.Equal(t, [][]byte{{0, 4}}, c.mustExecute("SELECT v FROM "+table+" WHERE id = ?", id).rows, label)
		}
	}
}

// A parameter keeps its type in an expression: a decimal is computed exactly, and a double in floating point.
func TestParametersAreComputedInTheirOwnTypes(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connectRaw(t)
	compute := func(expression string, parameters ...rawParameter) string {
		c.mustExecute("SET @result = "+expression, parameters...)
		return c.mustRow("SELECT @result")
	}

	tenth, large := numberParameter(protocol.TypeDouble, 0.1), decimalParameter("10000000000")
	assert.Equal(t, "1", compute("0.30 - ? >= ?", decimalParameter("0.10"), decimalParameter("0.20")))
	assert.Equal(t, "0.30000000000000004", compute("? * 3", tenth))
	assert.Equal(t, "100000000000000000000", compute("? * ?", large, large))
	assert.Equal(t, "0.10", compute("ROUND(?, 2)",
		decimalParameter("0.1000000000000000055511151231257827021181583404541015625")))
	assert.Equal(t, "2", compute("CHAR_LENGTH(?)", bytesParameter(protocol.TypeBlob, "é")))
	assert.Equal(t, "1", compute("? IS NULL", rawParameter{typ: protocol.TypeNull}))

	c.must("CREATE TABLE t (at TIMEPOINT(DAY))")
	c.must("INSERT INTO t VALUES ('2026-01-03')")
	assert.Equal(t, "2026-01-05",
		compute("(SELECT at + ? FROM t LIMIT ?)", decimalParameter("2"), decimalParameter("1")))
}

// An unknown statement id, a malformed packet or an invalid value gets MySQL's error. The connection stays usable.
func TestBadParametersAreRefusedAndTheConnectionGoesOn(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connectRaw(t)
	require.Equal(t, 1243, c.execute(littleEndian(uint32(7))).number)
	require.Equal(t, 1243, c.ask(protocol.ComStmtReset, littleEndian(uint32(7))).number)

	id := c.prepare("SELECT ?")
	one := numberParameter(protocol.TypeLong, int32(1))
	require.Equal(t, 1835, c.ask(protocol.ComStmtExecute, id, executePayload(protocol.NoCursor, false, one)).number)
	for number, parameters := range map[int][]rawParameter{
		1210: {bytesParameter(0x63, "")},
		1292: {
			decimalParameter("1; DROP TABLE t"), decimalParameter("NaN"),
			timeParameter(protocol.TypeTime, false, uint32(0), []byte{0, 0, 0}, uint32(1_000_000)),
		},
		1690: {numberParameter(protocol.TypeDouble, math.NaN()), decimalParameter("1e9999")},
		1835: {numberParameter(protocol.TypeLongLong, int8(1)), timeParameter(protocol.TypeDate, uint16(2026))},
	} {
		for _, parameter := range parameters {
			assert.Equal(t, number, c.execute(id, parameter).number, "%q", parameter.value)
		}
	}

	c.sequence = 0
	c.send(nil)
	require.Equal(t, 1047, c.readAnswer().number)
	require.Len(t, c.execute(id, one).rows, 1)
	c.command(protocol.ComStmtClose, id)
	require.Equal(t, 1243, c.execute(id, one).number)
}

// An execution that sends no types reuses those of the one before. A request for a cursor gets all rows at once.
func TestAStatementRemembersItsTypesAndIgnoresCursors(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connectRaw(t)
	id := c.prepare("SELECT CONCAT(?, ' ', ?)")
	pair := func(month byte, digits string) []rawParameter {
		return []rawParameter{timeParameter(protocol.TypeDate, uint16(2026), month, uint8(3)), decimalParameter(digits)}
	}
	textRow := func(text string) [][]byte { return [][]byte{append([]byte{0, 0}, lengthEncoded(text)...)} }
	require.Equal(t, textRow("2026-01-03 1.50"), c.execute(id, pair(1, "1.50")...).rows)
	again := c.ask(protocol.ComStmtExecute, id, executePayload(protocol.NoCursor, false, pair(2, "2.50")...))
	require.Equal(t, textRow("2026-02-03 2.50"), again.rows)

	whole := c.ask(protocol.ComStmtExecute, id, executePayload(protocol.ReadOnly, true, pair(3, "3.50")...))
	require.Equal(t, textRow("2026-03-03 3.50"), whole.rows)
	require.Zero(t, whole.status&protocol.ServerCursorExists)
	require.Equal(t, 1421, c.ask(protocol.ComStmtFetch, id, littleEndian(uint32(1))).number)

	require.EqualValues(t, 1, c.mustExecute("DROP DATABASE IF EXISTS absent").warnings)
}

// The pieces of COM_STMT_SEND_LONG_DATA are joined, serve one execution only, and are limited in total size.
func TestLongDataIsJoinedUsedOnceAndBounded(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connectRaw(t)
	id, other := c.prepare("SET @a = ?, @b = LENGTH(?)"), c.prepare("SET @b = LENGTH(?)")
	sendAhead := func(id []byte, position uint16, piece []byte) {
		c.command(protocol.ComStmtSendLongData, id, littleEndian(position), piece)
	}
	ahead, short := rawParameter{typ: protocol.TypeString}, bytesParameter(protocol.TypeString, "short")
	outcome := func(id []byte, parameters ...rawParameter) string {
		if answer := c.execute(id, parameters...); answer.number != 0 {
			return fmt.Sprint(answer.number)
		}
		return c.mustRow("SELECT @a, @b")
	}

	sendAhead(id, 0, []byte("caf\xc3"))
	sendAhead(id, 0, []byte("\xa9"))
	require.Equal(t, "café|5", outcome(id, ahead, short))
	require.Equal(t, "short|5", outcome(id, short, short))
	sendAhead(id, 0, []byte("forgotten"))
	require.Zero(t, c.ask(protocol.ComStmtReset, id).number)
	require.Equal(t, "short|5", outcome(id, short, short))
	sendAhead(id, 2, nil)
	require.Equal(t, "1210", outcome(id, short, short))

	// Each piece takes two packets. The limit is for all of a connection's statements together.
	piece := make([]byte, 24<<20)
	sendAhead(other, 0, piece)
	sendAhead(id, 1, piece)
	sendAhead(id, 1, piece)
	require.Equal(t, "1153", outcome(id, short, ahead))
	require.Equal(t, fmt.Sprint("short|", len(piece)), outcome(other, ahead))
	sendAhead(id, 1, piece)
	require.Equal(t, fmt.Sprint("short|", len(piece)), outcome(id, short, ahead))
	require.Equal(t, fmt.Sprint("short|", len(piece)), outcome(other, bytesParameter(protocol.TypeBlob, string(piece))))
}

// A statement may have 65,535 parameters, and no more.
func TestAStatementTakesAsManyParametersAsTheProtocolCanCount(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connect(t)
	c.must("CREATE TABLE t (i INT PRIMARY KEY)")
	insert := func(count int) error {
		values := make([]any, count)
		for i := range values {
			values[i] = i + 1
		}
		return c.exec("INSERT INTO t VALUES (?)"+strings.Repeat(", (?)", count-1), values...)
	}
	require.Equal(t, 1390, errorNumber(insert(math.MaxUint16+1)))
	require.NoError(t, insert(math.MaxUint16))
	require.Equal(t, "65535|65535", c.mustRow("SELECT COUNT(*), MAX(i) FROM t"))
}

func TestATimeColumnTakesTheTimeOfADatetimeParameter(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connectRaw(t)
	c.must("CREATE TABLE t (at TIME)")
	c.mustExecute("INSERT INTO t VALUES (?)", timeParameter(protocol.TypeDateTime, uint16(2026), []byte{1, 3, 4, 5, 6}))
	require.Equal(t, "04:05:06.000000", c.mustRow("SELECT at FROM t"))
}
