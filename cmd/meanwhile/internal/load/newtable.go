package load

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/client"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/sheet"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

const (
	periodName = "valid"
	keyName    = "no_overlap"
	// minVarcharLength leaves room for later rows that have longer values.
	minVarcharLength = 255
)

// canonicalNumber matches a number that a numeric column returns exactly as it was written. One of its two groups
// captures the fraction.
var canonicalNumber = regexp.MustCompile(`^(?:0|-?[1-9]\d{0,17})(?:\.(\d{1,12}))?$|^-0\.(\d{0,11}[1-9])$`)

// columnProfile summarises the values of a column, to choose its type.
type columnProfile struct {
	// longest is in characters, and scale is the number of decimal places that all the numbers have.
	longest, scale int
	// isText is set once a value is no canonical number, or has another scale than those before it.
	isText bool
}

func (p *columnProfile) add(cell string) {
	if cell == "" {
		return
	}
	if !p.isText {
		p.addNumber(cell)
	}
	p.longest = max(p.longest, utf8.RuneCountInString(cell))
}

func (p *columnProfile) addNumber(cell string) {
	parts := canonicalNumber.FindStringSubmatch(cell)
	if parts == nil {
		p.isText = true
		return
	}
	scale := len(parts[1]) + len(parts[2])
	p.isText = p.longest > 0 && scale != p.scale
	p.scale = scale
}

// sqlType chooses a type. It is numeric only if that changes no value, so a column with 007, or with both 1.10 and 1.1,
// is text.
func (p columnProfile) sqlType(inKey bool) string {
	switch {
	case p.longest > minVarcharLength && !inKey:
		return "LONGTEXT"
	case p.isText || p.longest == 0:
		return fmt.Sprintf("VARCHAR(%d)", max(minVarcharLength, p.longest))
	case p.scale > 0:
		return fmt.Sprintf("DECIMAL(%d,%d)", 18+p.scale, p.scale)
	}
	return "BIGINT"
}

// planNewColumns gives a new table one column for each of the file's. Their types are chosen later, from the rows.
func (l *loader) planNewColumns(t table) (err error) {
	l.layout, err = l.file.Layout(l.Roles)
	if err != nil {
		return err
	}
	for _, index := range l.loadedIndexes {
		name := strings.Join(strings.Fields(l.file.Header.Cells[index]), " ")
		// This fails if two columns of the file have the same name.
		if _, err := l.file.Columns(l.file.Header.Cells[index]); err != nil {
			return err
		}
		c := column{name: name, nullable: true, source: sheet.TimeColumn{Index: index}}
		isStart, isEnd := index == l.layout.From.Index, index == l.layout.To.Index
		if isStart || isEnd {
			c.sqlType = t.unit.Qualify("timepoint")
		}
		l.add(c, isStart, isEnd)
	}
	return nil
}

// definition sets the columns' types, and returns the part of CREATE TABLE that follows the table's name.
func (l *loader) definition(profiles []columnProfile) string {
	var parts, equal, differing []string
	for i, c := range l.columns {
		isThis := func(other sheet.Column) bool { return other.Index == c.source.Index }
		inKey, differs := slices.ContainsFunc(l.layout.Key, isThis), slices.ContainsFunc(l.layout.Differs, isThis)
		if !c.holdsTimes() {
			c.setType(profiles[i].sqlType(inKey || differs))
		}
		name := client.QuoteName(c.name)
		parts = append(parts, name+" "+strings.ToUpper(c.sqlType))
		if inKey {
			equal = append(equal, name)
		} else if differs {
			differing = append(differing, name)
		}
	}

	period := periodName
	for slices.ContainsFunc(l.columns, func(c *column) bool { return strings.EqualFold(c.name, period) }) {
		period += "_time"
	}
	start, end := client.QuoteName(l.start.name), client.QuoteName(l.end.name)
	parts = append(parts, fmt.Sprintf("PERIOD FOR %s (%s, %s)", period, start, end))

	enforcement := ""
	if l.NotEnforced {
		enforcement = " NOT ENFORCED"
	}
	if differing != nil {
		parts = append(parts, fmt.Sprintf("CONSTRAINT %s EXCLUDE (%s WITH =, %s WITH <>, %s WITH &&)%s",
			keyName, strings.Join(equal, " WITH =, "), differing[0], period, enforcement))
	} else if equal != nil {
		parts = append(parts, fmt.Sprintf("CONSTRAINT %s UNIQUE (%s, %s WITHOUT OVERLAPS)%s",
			keyName, strings.Join(equal, ", "), period, enforcement))
	}
	return "(\n  " + strings.Join(parts, ",\n  ") + ")"
}

// tableDescription names the target table, for use in messages.
func (l *loader) tableDescription() string {
	return "the table " + terminal.Quote(l.Database+"."+l.Table)
}
