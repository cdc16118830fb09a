package show

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// Formatter writes the text of CREATE TABLE. The zero value writes only what the SQL engine knows of.
type Formatter struct {
	*sql.MySqlSchemaFormatter
	// table, if set, supplies the period, the temporal keys and the temporal foreign keys.
	table *catalog.Table
	// dumpComments follow the statement.
	dumpComments []string
}

// GenerateCreateTableIndexDefinition escapes the index's comment, which the SQL engine does not.
func (f Formatter) GenerateCreateTableIndexDefinition(
	unique, spatial, fullText, vector bool, name string, columns []string, comment string,
) (string, bool) {
	return f.MySqlSchemaFormatter.GenerateCreateTableIndexDefinition(
		unique, spatial, fullText, vector, name, columns, sql.EscapeSpecialCharactersInComment(comment))
}

// GenerateCreateTableColumnDefinition shows a column as it was declared. The catalog stores a VIRTUAL column, so the
// SQL engine takes it for a STORED one.
func (f Formatter) GenerateCreateTableColumnDefinition(
	column *sql.Column, defaultValue, onUpdate string, collation sql.CollationID,
) string {
	declared := *column
	declared.Virtual = column.Virtual || f.table != nil && f.table.IsVirtual(column.Name)
	defaultValue = defaultAsLabel(column.Type, defaultValue)
	text := f.MySqlSchemaFormatter.GenerateCreateTableColumnDefinition(&declared, defaultValue, onUpdate, collation)

	typ := column.Type.String()
	if f.table != nil && f.table.IsUnsigned(column.Name) {
		nameAndType := f.QuoteIdentifier(column.Name) + " " + typ
		return strings.Replace(text, nameAndType, nameAndType+" unsigned", 1)
	}

	// The SQL engine does not escape a backslash in a member of an ENUM or a SET.
	members := typ[:strings.LastIndex(typ, "')")+1]
	return strings.Replace(text, members, strings.ReplaceAll(members, `\`, `\\`), 1)
}

// defaultAsLabel returns the default of an ENUM or a SET as text. The SQL engine gives it as a quoted number.
func defaultAsLabel(typ sql.Type, defaultValue string) string {
	number, err := strconv.ParseUint(strings.Trim(defaultValue, "'"), 10, 64)
	if err != nil {
		return defaultValue
	}

	label, found := "", false
	switch typ := typ.(type) {
	case sql.EnumType:
		label, found = typ.At(int(number)) //nolint:gosec // An ENUM has at most 65,535 members.
	case sql.SetType:
		label, err = typ.BitsToString(number)
		found = err == nil
	}
	if !found {
		return defaultValue
	}
	return "'" + sql.EscapeSpecialCharactersInComment(label) + "'"
}

// GenerateCreateTableStatement adds the table's temporal clauses and dump comments.
func (f Formatter) GenerateCreateTableStatement(
	name string, lines []string, temporary, autoIncrement, charset, collation, comment string,
) string {
	text := f.MySqlSchemaFormatter.GenerateCreateTableStatement(
		name, f.withTemporalClauses(lines), temporary, autoIncrement, charset, collation, comment)
	return strings.Join(append([]string{text}, f.dumpComments...), "\n")
}

// withTemporalClauses puts the period after the columns, and the temporal constraints after all other lines.
func (f Formatter) withTemporalClauses(lines []string) []string {
	if f.table == nil {
		return lines
	}
	period, hasPeriod := f.table.Period()
	if !hasPeriod {
		return lines
	}

	columns := 0
	for columns < len(lines) && strings.HasPrefix(lines[columns], "  `") {
		columns++
	}
	quote := f.QuoteIdentifier
	periodLine := fmt.Sprintf("  PERIOD FOR %s (%s, %s)", quote(period.Name), quote(period.Start), quote(period.End))
	lines = slices.Insert(lines, columns, periodLine)

	for _, key := range f.table.TemporalKeys() {
		lines = append(lines, "  "+f.temporalKey(key))
	}
	for _, key := range f.table.References() {
		lines = append(lines, "  "+f.reference(key, period.Name))
	}
	return lines
}

func (f Formatter) reference(key catalog.Reference, period string) string {
	list := func(columns []string, period string) string {
		return strings.Join(append(f.QuoteIdentifiers(columns), "PERIOD "+f.QuoteIdentifier(period)), ", ")
	}
	return fmt.Sprintf("CONSTRAINT %s FOREIGN KEY (%s) REFERENCES %s (%s)%s",
		f.QuoteIdentifier(key.Name), list(key.Columns, period),
		f.QuoteIdentifier(key.ParentTable), list(key.ParentColumns, key.ParentPeriod),
		syntax.Enforcement(key.NotEnforced))
}

func (f Formatter) temporalKey(key catalog.TemporalKey) (text string) {
	switch {
	case key.Exclude:
		text = f.exclusion(key)
	case key.Primary:
		text = "PRIMARY KEY " + f.keyColumns(key)
	default:
		text = "UNIQUE KEY " + f.QuoteIdentifier(key.Name) + " " + f.keyColumns(key)
	}
	if key.Comment != "" {
		text += " COMMENT '" + sql.EscapeSpecialCharactersInComment(key.Comment) + "'"
	}
	return text + syntax.Enforcement(key.NotEnforced)
}

func (f Formatter) keyColumns(key catalog.TemporalKey) string {
	parts := append(f.QuoteIdentifiers(key.Equal), f.QuoteIdentifier(key.Period)+" WITHOUT OVERLAPS")
	return "(" + strings.Join(parts, ",") + ")"
}

func (f Formatter) exclusion(key catalog.TemporalKey) string {
	var parts []string
	for _, column := range key.Equal {
		parts = append(parts, f.QuoteIdentifier(column)+" WITH =")
	}
	for _, column := range key.Differing {
		parts = append(parts, f.QuoteIdentifier(column)+" WITH <>")
	}
	parts = append(parts, f.QuoteIdentifier(key.Period)+" WITH &&")

	text := "CONSTRAINT " + f.QuoteIdentifier(key.Name) + " EXCLUDE (" + strings.Join(parts, ", ") + ")"
	if key.Filter != "" {
		text += " WHERE (" + key.Filter + ")"
	}
	return text
}
