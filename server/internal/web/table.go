package web

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

type tableName struct {
	Database string `json:"database"`
	Table    string `json:"table"`
}

const periodsQuery = "SELECT table_schema, table_name, start_column_name, end_column_name " +
	"FROM information_schema.periods"

// listTables returns the tables with a period that the account may read. Each is tried, because information_schema
// lists a table on which the account has any privilege.
func listTables(r *reader, _ struct{}) ([]tableName, error) {
	rows, err := r.rows(periodsQuery + " ORDER BY 1, 2")
	if err != nil {
		return nil, err
	}
	names := []tableName{}
	for _, row := range rows {
		name := tableName{textOf(row[0]), textOf(row[1])}
		err := r.requireSelect(name)
		if number := sqlErrorNumber(err); number == errTableDenied || number == errDatabaseDenied {
			continue
		}
		if err != nil {
			return nil, err
		}
		names = append(names, name)
	}
	return names, nil
}

// requireSelect fails if the account may not SELECT from a table.
func (r *reader) requireSelect(name tableName) error {
	qualified := quoteName(name.Database) + "." + quoteName(name.Table)
	return r.run(selectQuery{columns: []string{"1"}, from: qualified, limit: 0}.String())
}

// table is the definition of a table with a period.
type table struct {
	name    string
	columns []column
	// start and end are positions in columns.
	start, end int
}

// openTable reads the definition of a table, and makes its database the current one.
func (r *reader) openTable(name tableName) (*table, error) {
	if err := r.use(name.Database); err != nil {
		return nil, err
	}
	if err := r.requireSelect(name); err != nil {
		return nil, err
	}

	found, err := r.rows(fmt.Sprintf("%s WHERE LOWER(table_schema) = LOWER(%s) AND LOWER(table_name) = LOWER(%s)",
		periodsQuery, quoteText(name.Database), quoteText(name.Table)))
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		message := fmt.Sprintf("Table '%s' has no period", sqlerr.Excerpt(name.Table))
		return nil, requestError{http.StatusNotFound, message}
	}
	storedName, startName, endName := textOf(found[0][1]), textOf(found[0][2]), textOf(found[0][3])

	t := &table{name: storedName}
	described, err := r.rows("SHOW COLUMNS FROM " + quoteName(t.name))
	if err != nil {
		return nil, err
	}
	for _, row := range described {
		t.columns = append(t.columns, newColumn(textOf(row[0]), textOf(row[1])))
	}

	t.start = t.position(startName)
	t.end = t.position(endName)
	if t.start < 0 || t.end < 0 {
		message := fmt.Sprintf("The period of table '%s' is in hidden columns", t.name)
		return nil, requestError{http.StatusNotFound, message}
	}
	return t, nil
}

func (t *table) position(name string) int {
	return slices.IndexFunc(t.columns, func(c column) bool { return strings.EqualFold(c.name, name) })
}

func (t *table) displayExpressions() []string {
	terms := make([]string, len(t.columns))
	for i, c := range t.columns {
		terms[i] = c.displayExpression()
	}
	return terms
}

// rowID identifies a row by a digest of its cells. Nothing else links a row that an audit reports to the same row in
// the result of a SELECT.
func (t *table) rowID(cells []cell) string {
	parts := make([]string, len(cells))
	for i, c := range t.columns {
		parts[i] = c.canonical(cells[i])
	}
	return digest(parts...)
}

func digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return base64.RawURLEncoding.EncodeToString(sum[:12])
}

func namesOf(columns []column) []string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.name
	}
	return names
}
