package load

import (
	"context"
	"fmt"
	"strings"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/client"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/sheet"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

// table describes the target table and its database, as the server has them before the import.
type table struct {
	// columns is nil if there is no such table.
	columns []column
	// start and end name the columns of its period, if it has one.
	start, end string
	// indexes has the names of the secondary indexes.
	indexes map[string]bool
	// indexed counts, for each column, the secondary indexes that contain it.
	indexed map[string]int
	// unit is the database's unit of time, if it has one yet.
	unit        timepoint.Unit
	hasDatabase bool
}

// describeTable reads a table's description from information_schema.
func describeTable(ctx context.Context, conn *client.Conn, database, name string) (t table, err error) {
	t.indexes, t.indexed = map[string]bool{}, map[string]int{}
	// query does nothing once an earlier query has failed.
	query := func(statement string, visit func(cells []string) error) {
		if err == nil {
			err = conn.Each(ctx, statement, visit)
		}
	}
	inDatabase := " WHERE LOWER(table_schema) = LOWER(" + client.QuoteString(database) + ")"
	ofTable := inDatabase + " AND LOWER(table_name) = LOWER(" + client.QuoteString(name) + ")"

	query("SHOW DATABASES", func(cells []string) error {
		t.hasDatabase = t.hasDatabase || strings.EqualFold(cells[0], database)
		return nil
	})

	types := "SELECT DISTINCT column_type FROM information_schema.columns" + inDatabase
	query(types, func(cells []string) (err error) {
		if typeName, unit := splitType(cells[0]); typeName == "timepoint" || typeName == "timefact" {
			t.unit, err = timepoint.ParseUnit(unit)
		}
		return err
	})

	columns := "SELECT column_name, column_type, is_nullable = 'YES', " +
		"column_default IS NOT NULL OR extra LIKE '%auto_increment%' " +
		"FROM information_schema.columns" + ofTable + " ORDER BY ordinal_position"
	query(columns, func(cells []string) error {
		found := column{name: cells[0], sqlType: cells[1], nullable: cells[2] == "1", hasDefault: cells[3] == "1"}
		t.columns = append(t.columns, found)
		return nil
	})

	period := "SELECT start_column_name, end_column_name FROM information_schema.periods" + ofTable
	query(period, func(cells []string) error {
		t.start, t.end = cells[0], cells[1]
		return nil
	})

	indexes := "SELECT index_name, column_name FROM information_schema.statistics" + ofTable +
		" AND index_name <> 'PRIMARY'"
	query(indexes, func(cells []string) error {
		t.indexes[cells[0]] = true
		t.indexed[cells[1]]++
		return nil
	})
	return t, err
}

// splitType splits a type such as "decimal(10,2) unsigned" into "decimal" and "10,2".
func splitType(sqlType string) (name, parameters string) {
	name, parameters, _ = strings.Cut(strings.ToLower(sqlType), "(")
	name, _, _ = strings.Cut(name, " ")
	parameters, _, _ = strings.Cut(parameters, ")")
	return name, parameters
}

func (t table) names() []string {
	names := make([]string, len(t.columns))
	for i, c := range t.columns {
		names[i] = c.name
	}
	return names
}

// matchExistingColumns maps each column of the file to the table's column of the same name. The columns that --from and
// --to name go to the table's period instead.
func (l *loader) matchExistingColumns(t table) error {
	renamed := map[int]string{}
	if l.Roles.From != "" {
		layout, err := l.file.Layout(l.Roles)
		if err != nil {
			return err
		}
		if t.start == "" {
			return fmt.Errorf("%s has no period: leave out --from and --to", l.tableDescription())
		}
		renamed[layout.From.Index], renamed[layout.To.Index] = t.start, t.end
	}

	for _, index := range l.loadedIndexes {
		name, isPeriod := renamed[index]
		if !isPeriod {
			name = l.file.Header.Cells[index]
		}
		found := sheet.Matches(t.names(), name)
		if len(found) != 1 {
			return fmt.Errorf("%s has no column %s, only %s: rename it in the file, or name it in --skip-columns",
				l.tableDescription(), terminal.Quote(name), terminal.QuoteAll(t.names()))
		}
		c := t.columns[found[0]]
		if earlier := l.columnNamed(c.name); earlier != nil {
			return fmt.Errorf("columns %d and %d of %s would both fill %s: rename one",
				earlier.source.Index+1, index+1, l.file.Name, terminal.Quote(c.name))
		}
		c.source.Index = index
		l.add(c, c.name == t.start, c.name == t.end)
	}
	return l.checkUnfilledColumns(t)
}

// checkUnfilledColumns requires that each column which the file does not fill has a default or allows NULL.
func (l *loader) checkUnfilledColumns(t table) error {
	for _, c := range t.columns {
		if l.columnNamed(c.name) != nil {
			continue
		}
		name := terminal.Quote(c.name)
		if !c.nullable && !c.hasDefault {
			return fmt.Errorf("%s needs the column %s, and line %d of %s has only %s",
				l.tableDescription(), name, l.file.Header.Line, l.file.Name, terminal.QuoteAll(l.file.Header.Cells))
		}
		l.notes = append(l.notes, fmt.Sprintf("Not in the file, and left to its default: %s.", name))
	}
	return nil
}

// columnNamed returns the column of that name among those to be loaded, or nil.
func (l *loader) columnNamed(name string) *column {
	for _, c := range l.columns {
		if c.name == name {
			return c
		}
	}
	return nil
}
