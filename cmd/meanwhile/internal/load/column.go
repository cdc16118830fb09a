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

// typeFamily groups the SQL types whose cells are validated in the same way.
type typeFamily int

const (
	// Cells of otherFamily are validated only by the server.
	otherFamily typeFamily = iota
	textFamily
	exactFamily
	floatFamily
	jsonFamily
	dateFamily
	timepointFamily
)

var typeFamilies = map[string]typeFamily{
	"char": textFamily, "varchar": textFamily,
	"tinytext": textFamily, "text": textFamily, "mediumtext": textFamily, "longtext": textFamily,

	"tinyint": exactFamily, "smallint": exactFamily, "mediumint": exactFamily, "int": exactFamily,
	"bigint": exactFamily, "decimal": exactFamily, "bit": exactFamily,
	"float": floatFamily, "double": floatFamily,

	"date": dateFamily, "datetime": dateFamily, "timestamp": dateFamily, "timepoint": timepointFamily,
	"json": jsonFamily,
}

var integerBits = map[string]int{"tinyint": 8, "smallint": 16, "mediumint": 24, "int": 32, "bigint": 64}

// column is a column of the target table.
type column struct {
	name, sqlType        string
	nullable, hasDefault bool
	// source is the file's column that fills it.
	source sheet.TimeColumn

	// setType derives the remaining fields from sqlType.
	family typeFamily
	// limit is the maximum length of text, with 0 for none, or the scale of an exact number.
	limit int
	// minimum and maximum bound an exact number, after it has been multiplied by ten to the power of its scale.
	minimum, maximum *big.Int
	// unit formats a time, and step is the smallest difference between two times that the column can hold.
	unit timepoint.Unit
	step int64
}

// setType sets the column's type, and derives the limits beyond which the server would refuse or round a value.
func (c *column) setType(sqlType string) {
	name, parameters := splitType(sqlType)
	c.sqlType, c.family = sqlType, typeFamilies[name]
	switch name {
	case "char", "varchar":
		c.limit, _ = strconv.Atoi(parameters)
	case "decimal":
		precision, scale, _ := strings.Cut(parameters, ",")
		digits, _ := strconv.Atoi(precision)
		c.limit, _ = strconv.Atoi(scale)
		c.maximum, _ = new(big.Int).SetString(strings.Repeat("9", digits), 10)
		c.minimum = new(big.Int).Neg(c.maximum)
	case "tinyint", "smallint", "mediumint", "int", "bigint", "bit":
		bits := integerBits[name]
		if name == "bit" {
			bits, _ = strconv.Atoi(parameters)
		}
		c.minimum = new(big.Int)
		if name != "bit" && !strings.Contains(sqlType, "unsigned") {
			bits--
			c.minimum.Lsh(big.NewInt(-1), uint(bits))
		}
		c.maximum = new(big.Int).Not(new(big.Int).Lsh(big.NewInt(-1), uint(bits)))
	case "timepoint":
		c.unit, _ = timepoint.ParseUnit(parameters) // A new table may have no unit until the survey.
		c.step = c.unit.Step()
		c.source.Integer = c.unit == timepoint.Integer
	case "date":
		c.unit, c.step = timepoint.Day, timepoint.Day.Step()
	case "datetime", "timestamp":
		c.unit, c.step = timepoint.Second, timepoint.Second.Step()
		for digits, _ := strconv.Atoi(parameters); digits > 0; digits-- {
			c.step /= 10
		}
	}
}

func (c *column) holdsTimes() bool { return c.family == dateFamily || c.family == timepointFamily }

var (
	exactPattern = regexp.MustCompile(`^[-+]?(?:\d+\.?|\d*\.\d+)$`)
	floatPattern = regexp.MustCompile(`^[-+]?(?:\d+\.?|\d*\.\d+)(?:[eE][-+]?\d+)?$`)

	errNoNumber = errors.New("is not a number such as -1234.5")
)

// literal validates a cell that is not a time, and returns it as SQL.
func (c *column) literal(cell string) (string, error) {
	switch {
	case cell == "":
		return c.blank()
	case c.family == textFamily && c.limit > 0 && utf8.RuneCountInString(cell) > c.limit:
		return "", fmt.Errorf("is too long for %s", c.sqlType)
	case c.family == floatFamily && !floatPattern.MatchString(cell):
		return "", errNoNumber
	case c.family == jsonFamily && !json.Valid([]byte(cell)):
		return "", errors.New("is not JSON")
	case c.family != exactFamily:
		return client.QuoteString(cell), nil
	case strings.EqualFold(cell, "true"), strings.EqualFold(cell, "false"):
		return cell, nil
	case !exactPattern.MatchString(cell):
		return "", errNoNumber
	}

	whole, fraction, _ := strings.Cut(cell, ".")
	fraction = strings.TrimRight(fraction, "0")
	if len(fraction) > c.limit {
		return "", fmt.Errorf("would be rounded by %s", c.sqlType)
	}
	// Only a zero such as .0 has no digits left.
	scaled, hasDigits := new(big.Int).SetString(whole+fraction+strings.Repeat("0", c.limit-len(fraction)), 10)
	if hasDigits && (scaled.Cmp(c.minimum) < 0 || scaled.Cmp(c.maximum) > 0) {
		return "", fmt.Errorf("is out of range for %s", c.sqlType)
	}
	return cell, nil
}

// blank returns the SQL for a blank cell.
func (c *column) blank() (string, error) {
	switch {
	case c.nullable:
		return "NULL", nil
	case c.hasDefault:
		return "DEFAULT", nil
	case c.family == textFamily:
		return "''", nil
	}
	return "", errors.New("is blank, and the column is NOT NULL and has no default")
}

// timeLiteral validates the time that was read from a cell, and returns it as SQL.
func (c *column) timeLiteral(cell string, point sheet.Point) (string, error) {
	point = point.Within(c.step)
	switch {
	case c.family == dateFamily && cell == "" && point == sheet.Unknown:
		return c.blank()
	case c.family == dateFamily && point.Kind != timepoint.Known:
		return "", fmt.Errorf("needs a TIMEPOINT column, and this is %s", c.sqlType)
	case point.At%c.step != 0:
		return "", fmt.Errorf("is finer than %s", c.sqlType)
	}
	return client.QuoteString(c.unit.Format(point.Value)), nil
}
