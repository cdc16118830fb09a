package load

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/client"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/sheet"
)

// family is how the cells of a column are read.
type family int

const (
	// other is left to the server.
	other family = iota
	text
	exactNumber
	floatNumber
	document
	calendar
	instant
)

var families = map[string]family{
	"char": text, "varchar": text, "tinytext": text, "text": text, "mediumtext": text, "longtext": text,
	"tinyint": exactNumber, "smallint": exactNumber, "mediumint": exactNumber, "int": exactNumber, "bigint": exactNumber,
	"decimal": exactNumber, "bit": exactNumber, "float": floatNumber, "double": floatNumber, "json": document,
	"date": calendar, "datetime": calendar, "timestamp": calendar, "timepoint": instant,
}

var integerBits = map[string]int{"tinyint": 8, "smallint": 16, "mediumint": 24, "int": 32, "bigint": 64}

// column is one of the table that the file fills.
type column struct {
	name, sqlType        string
	nullable, hasDefault bool
	source               sheet.TimeColumn

	family family
	// limit is the most characters of text, if it is not 0, or the most decimal places.
	limit int
	// least and most bound an exact number, once its point is moved by limit places.
	least, most *big.Int
	// unit spells a time, and step is the finest that the column keeps of one.
	unit timepoint.Unit
	step int64
}

// setType works out what the server would refuse or round.
func (c *column) setType(sqlType string) {
	name, parameters := splitType(sqlType)
	c.sqlType, c.family = sqlType, families[name]
	switch name {
	case "char", "varchar":
		c.limit, _ = strconv.Atoi(parameters)
	case "decimal":
		precision, scale, _ := strings.Cut(parameters, ",")
		digits, _ := strconv.Atoi(precision)
		c.limit, _ = strconv.Atoi(scale)
		c.most, _ = new(big.Int).SetString(strings.Repeat("9", digits), 10)
		c.least = new(big.Int).Neg(c.most)
	case "tinyint", "smallint", "mediumint", "int", "bigint", "bit":
		bits := integerBits[name]
		if name == "bit" {
			bits, _ = strconv.Atoi(parameters)
		}
		c.least = new(big.Int)
		if name != "bit" && !strings.Contains(sqlType, "unsigned") {
			bits--
			c.least.Lsh(big.NewInt(-1), uint(bits))
		}
		c.most = new(big.Int).Not(new(big.Int).Lsh(big.NewInt(-1), uint(bits)))
	case "timepoint":
		c.unit, _ = timepoint.ParseUnit(parameters) // A new table has none until the survey.
		c.step, c.source.Integer = c.unit.Step(), c.unit == timepoint.Integer
	case "date":
		c.unit, c.step = timepoint.Day, timepoint.Day.Step()
	case "datetime", "timestamp":
		c.unit, c.step = timepoint.Second, timepoint.Second.Step()
		for digits, _ := strconv.Atoi(parameters); digits > 0; digits-- {
			c.step /= 10
		}
	}
}

func (c *column) holdsTimes() bool { return c.family == calendar || c.family == instant }

var (
	exactPattern = regexp.MustCompile(`^[-+]?(?:\d+\.?|\d*\.\d+)$`)
	floatPattern = regexp.MustCompile(`^[-+]?(?:\d+\.?|\d*\.\d+)(?:[eE][-+]?\d+)?$`)

	errNoNumber = errors.New("is not a number such as -1234.5")
)

// literal spells a cell that is not a time. Its errors go on from the cell's value.
func (c *column) literal(cell string) (string, error) {
	switch {
	case cell == "":
		return c.blank()
	case c.family == text && c.limit > 0 && utf8.RuneCountInString(cell) > c.limit:
		return "", fmt.Errorf("is too long for %s", c.sqlType)
	case c.family == floatNumber && !floatPattern.MatchString(cell):
		return "", errNoNumber
	case c.family == document && !json.Valid([]byte(cell)):
		return "", errors.New("is not JSON")
	case c.family != exactNumber:
		return client.Text(cell), nil
	case strings.EqualFold(cell, "true"), strings.EqualFold(cell, "false"):
		return cell, nil
	case !exactPattern.MatchString(cell):
		return "", errNoNumber
	}
	whole, fraction, _ := strings.Cut(cell, ".")
	if fraction = strings.TrimRight(fraction, "0"); len(fraction) > c.limit {
		return "", fmt.Errorf("would be rounded by %s", c.sqlType)
	}
	// Only a zero such as .0 has no digits left.
	scaled, hasDigits := new(big.Int).SetString(whole+fraction+strings.Repeat("0", c.limit-len(fraction)), 10)
	if hasDigits && (scaled.Cmp(c.least) < 0 || scaled.Cmp(c.most) > 0) {
		return "", fmt.Errorf("is out of range for %s", c.sqlType)
	}
	return cell, nil
}

func (c *column) blank() (string, error) {
	switch {
	case c.nullable:
		return "NULL", nil
	case c.hasDefault:
		return "DEFAULT", nil
	case c.family == text:
		return "''", nil
	}
	return "", errors.New("is blank, and the column is NOT NULL and has no default")
}

func (c *column) timeLiteral(cell string, point sheet.Point) (string, error) {
	switch point = point.Within(c.step); {
	case c.family == calendar && cell == "" && point == sheet.Unknown:
		return c.blank()
	case c.family == calendar && point.Kind != timepoint.Known:
		return "", fmt.Errorf("needs a TIMEPOINT column, and this is %s", c.sqlType)
	case point.At%c.step != 0:
		return "", fmt.Errorf("is finer than %s", c.sqlType)
	}
	return client.Text(c.unit.Format(point.Value)), nil
}
