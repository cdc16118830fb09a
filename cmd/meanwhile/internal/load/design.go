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
	// shortText is the least length of a VARCHAR, so that later rows fit too.
	shortText = 255
)

// canonicalNumber reads back from a numeric column as it was written.
var canonicalNumber = regexp.MustCompile(`^(?:0|-?[1-9]\d{0,17})(?:\.(\d{1,12}))?$|^-0\.(\d{0,11}[1-9])$`)

// shape is what the values of a column have in common.
type shape struct {
	longest, scale int
	isText         bool
}

func (s *shape) add(cell string) {
	if cell == "" {
		return
	} else if !s.isText {
		parts := canonicalNumber.FindStringSubmatch(cell)
		if s.isText = parts == nil; !s.isText {
			scale := len(parts[1]) + len(parts[2])
			s.isText, s.scale = s.longest > 0 && scale != s.scale, scale
		}
	}
	s.longest = max(s.longest, utf8.RuneCountInString(cell))
}

// sqlType is numeric only if that changes no value: 007 and 1.10 beside 1.1 are text.
func (s shape) sqlType(inKey bool) string {
	switch {
	case s.longest > shortText && !inKey:
		return "LONGTEXT"
	case s.isText || s.longest == 0:
		return fmt.Sprintf("VARCHAR(%d)", max(shortText, s.longest))
	case s.scale > 0:
		return fmt.Sprintf("DECIMAL(%d,%d)", 18+s.scale, s.scale)
	}
	return "BIGINT"
}

// design gives a new table the file's columns. Their types wait for the rows.
func (l *loader) design(t table) (err error) {
	if l.layout, err = l.file.Layout(l.Roles); err != nil {
		return err
	}
	for _, index := range l.taken {
		name := strings.Join(strings.Fields(l.file.Header.Cells[index]), " ")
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

// definition is what follows the name in CREATE TABLE.
func (l *loader) definition(shapes []shape) string {
	var parts, equal, differing []string
	for i, c := range l.columns {
		isThis := func(other sheet.Column) bool { return other.Index == c.source.Index }
		inKey, differs := slices.ContainsFunc(l.layout.Key, isThis), slices.ContainsFunc(l.layout.Differs, isThis)
		if !c.holdsTimes() {
			c.setType(shapes[i].sqlType(inKey || differs))
		}
		parts = append(parts, client.Name(c.name)+" "+strings.ToUpper(c.sqlType))
		if inKey {
			equal = append(equal, client.Name(c.name))
		} else if differs {
			differing = append(differing, client.Name(c.name))
		}
	}
	period := periodName
	for slices.ContainsFunc(l.columns, func(c *column) bool { return strings.EqualFold(c.name, period) }) {
		period += "_time"
	}
	parts = append(parts, fmt.Sprintf("PERIOD FOR %s (%s, %s)", period, client.Name(l.start.name), client.Name(l.end.name)))
	enforcement := ""
	if l.NotEnforced {
		enforcement = " NOT ENFORCED"
	}
	if differing != nil {
		parts = append(parts, fmt.Sprintf("CONSTRAINT %s EXCLUDE (%s WITH =, %s WITH <>, %s WITH &&)%s", keyName, strings.Join(equal, " WITH =, "), differing[0], period, enforcement))
	} else if equal != nil {
		parts = append(parts, fmt.Sprintf("CONSTRAINT %s UNIQUE (%s, %s WITHOUT OVERLAPS)%s", keyName, strings.Join(equal, ", "), period, enforcement))
	}
	return "(\n  " + strings.Join(parts, ",\n  ") + ")"
}

func (l *loader) shownName() string { return "the table " + terminal.Quote(l.Database+"."+l.Table) }
