package web

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// maxCellLength is how many characters of a value are read.
const maxCellLength = 1000

// kind says how a column's values are read, and written into a query.
type kind int

const (
	// The kinds up to lastKeyKind can be in a lane's key: their text is exact, and compares in index order.
	kindNumber kind = iota
	kindText
	kindTime
	kindBinary
	kindEnum
	kindTimepoint
	// The kinds from here on are formatted differently in an audit's row_data than in a SELECT.
	kindFloat
	kindBit
	kindGeometry
	kindOther

	lastKeyKind = kindEnum
)

var kindsByType = map[string]kind{
	"tinyint": kindNumber, "smallint": kindNumber, "mediumint": kindNumber, "int": kindNumber, "bigint": kindNumber,
	"decimal": kindNumber, "year": kindNumber,

	"char": kindText, "varchar": kindText,
	"tinytext": kindText, "text": kindText, "mediumtext": kindText, "longtext": kindText,

	"date": kindTime, "datetime": kindTime, "timestamp": kindTime, "time": kindTime,

	"binary": kindBinary, "varbinary": kindBinary,
	"tinyblob": kindBinary, "blob": kindBinary, "mediumblob": kindBinary, "longblob": kindBinary,

	"enum": kindEnum, "timepoint": kindTimepoint, "float": kindFloat, "double": kindFloat, "bit": kindBit,

	"geometry": kindGeometry, "point": kindGeometry, "linestring": kindGeometry, "polygon": kindGeometry,
	"multipoint": kindGeometry, "multilinestring": kindGeometry, "multipolygon": kindGeometry,
	"geometrycollection": kindGeometry, "geomcollection": kindGeometry,
}

type column struct {
	name string
	kind kind
	// unit is the column's precision in time. It matters only for a column of the period.
	unit string
}

var typePattern = regexp.MustCompile(`^([a-z]*)(?:\(([a-z0-9]+)\))?`)

// newColumn describes a column, given its type as SHOW COLUMNS prints it.
func newColumn(name, declared string) column {
	parts := typePattern.FindStringSubmatch(strings.ToLower(declared))
	base, argument := parts[1], parts[2]
	c := column{name: name, kind: kindOther, unit: "second"}
	if known, isListed := kindsByType[base]; isListed {
		c.kind = known
	}
	switch {
	case c.kind == kindTimepoint && argument != "":
		c.unit = argument
	case base == "date":
		c.unit = "day"
	case argument != "" && argument != "0":
		c.unit = "microsecond"
	}
	return c
}

// displayExpression returns the SQL that selects the column as text for display, cut to maxCellLength.
func (c column) displayExpression() string {
	name := quoteName(c.name)
	switch c.kind {
	case kindText:
	case kindBinary:
		name = c.keyExpression()
	case kindGeometry:
		name = "ST_AsText(" + name + ")"
	case kindOther:
		name = "CAST(" + name + " AS CHAR)"
	case kindBit:
		return name + " + 0"
	default:
		return name
	}
	return fmt.Sprintf("LEFT(%s, %d)", name, maxCellLength)
}

// keyExpression returns the SQL that selects the column as an exact value, which equals and beyond accept.
func (c column) keyExpression() string {
	switch name := quoteName(c.name); c.kind {
	case kindBinary:
		return "CONCAT('0x', HEX(" + name + "))"
	case kindEnum:
		return name + " + 0" // An index orders an ENUM by the numbers of its members.
	default:
		return name
	}
}

var (
	numberPattern = regexp.MustCompile(`^-?[0-9]{1,65}(\.[0-9]{1,30})?$`)
	hexPattern    = regexp.MustCompile(`^0x([0-9A-Fa-f]{2})*$`)
)

// comparison returns the SQL that compares the column with an exact value.
func (c column) comparison(operator, value string) (string, error) {
	literal := quoteText(value)
	switch {
	case c.kind == kindBinary && hexPattern.MatchString(value):
		literal = "x'" + value[2:] + "'"
	case c.kind != kindNumber && c.kind != kindEnum:
	case numberPattern.MatchString(value):
		literal = value
	default:
		return "", badRequest("%s holds numbers, and %q is not one", c.name, sqlerr.Excerpt(value))
	}
	return quoteName(c.name) + " " + operator + " " + literal, nil
}

// equals returns the SQL that tests for an exact value, which may be NULL.
func (c column) equals(value cell) (string, error) {
	if value == nil {
		return quoteName(c.name) + " IS NULL", nil
	}
	return c.comparison("=", *value)
}

// equalsDisplayed is like equals, but takes a value as it is displayed. That differs for an ENUM.
func (c column) equalsDisplayed(value cell) (string, error) {
	if c.kind == kindEnum {
		c.kind = kindText
	}
	return c.equals(value)
}

// beyond returns tests that together select the values after a given one, or before it if backward is set. Each test is
// one range of an index, and the nearest comes first. NULL sorts before all other values.
func (c column) beyond(value cell, backward bool) ([]string, error) {
	switch {
	case value == nil && backward:
		return nil, nil
	case value == nil:
		return []string{quoteName(c.name) + " IS NOT NULL"}, nil
	case backward:
		test, err := c.comparison("<", *value)
		return []string{test, quoteName(c.name) + " IS NULL"}, err
	}
	test, err := c.comparison(">", *value)
	return []string{test}, err
}

// canonical returns a form of a displayed value that is the same whether it came from a SELECT or from row_data.
// Kinds that have no such form are left out, as NULL is.
func (c column) canonical(value cell) string {
	switch {
	case value == nil || c.kind > kindTimepoint:
		return "-"
	case c.kind == kindNumber && strings.Contains(*value, "."):
		return quoteText(strings.TrimSuffix(strings.TrimRight(*value, "0"), "."))
	}
	return quoteText(*value)
}
