package load

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/client"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/sheet"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

// table is what the server has under the target's name.
type table struct {
	// columns is nil if there is no such table.
	columns []column
	// start and end name the columns of its period, if it has one.
	start, end string
	// indexes has the names of those apart from the primary key, and indexed how many each column is in.
	indexes map[string]bool
	indexed map[string]int
	// unit is the database's, if that has one yet.
	unit        timepoint.Unit
	hasDatabase bool
}

func describe(ctx context.Context, conn *client.Conn, database, name string) (t table, err error) {
	t.indexes, t.indexed = map[string]bool{}, map[string]int{}
	inDatabase := " WHERE LOWER(table_schema) = LOWER(" + client.Text(database) + ")"
	ofTable := inDatabase + " AND LOWER(table_name) = LOWER(" + client.Text(name) + ")"
	for _, question := range []struct {
		query string
		visit func(cells []string) error
	}{
		{"SHOW DATABASES", func(cells []string) error {
			t.hasDatabase = t.hasDatabase || strings.EqualFold(cells[0], database)
			return nil
		}},
		{"SELECT DISTINCT column_type FROM information_schema.columns" + inDatabase, func(cells []string) (err error) {
			if typeName, unit := splitType(cells[0]); typeName == "timepoint" || typeName == "timefact" {
				t.unit, err = timepoint.ParseUnit(unit)
			}
			return err
		}},
		{"SELECT column_name, column_type, is_nullable = 'YES', column_default IS NOT NULL OR extra LIKE '%auto_increment%' FROM information_schema.columns" +
			ofTable + " ORDER BY ordinal_position", func(cells []string) error {
			t.columns = append(t.columns, column{name: cells[0], sqlType: cells[1], nullable: cells[2] == "1", hasDefault: cells[3] == "1"})
			return nil
		}},
		{"SELECT start_column_name, end_column_name FROM information_schema.periods" + ofTable, func(cells []string) error {
			t.start, t.end = cells[0], cells[1]
			return nil
		}},
		{"SELECT index_name, column_name FROM information_schema.statistics" + ofTable + " AND index_name <> 'PRIMARY'", func(cells []string) error {
			t.indexes[cells[0]] = true
			t.indexed[cells[1]]++
			return nil
		}},
	} {
		if err := conn.Each(ctx, question.query, question.visit); err != nil {
			return t, err
		}
	}
	return t, nil
}

// splitType parts decimal(10,2) unsigned into decimal and 10,2.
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

// fit gives each column of the file the table's column of its name. Those of --from and --to go to the period.
func (l *loader) fit(t table) error {
	renamed := map[int]string{}
	if l.Roles.From != "" {
		layout, err := l.file.Layout(l.Roles)
		if err != nil {
			return err
		} else if t.start == "" {
			return fmt.Errorf("%s has no period: leave out --from and --to", l.shownName())
		}
		renamed[layout.From.Index], renamed[layout.To.Index] = t.start, t.end
	}
	for _, index := range l.taken {
		name, isPeriod := renamed[index]
		if !isPeriod {
			name = l.file.Header.Cells[index]
		}
		found := sheet.Matches(t.names(), name)
		if len(found) != 1 {
			return fmt.Errorf("%s has no column %s, only %s: rename it in the file, or name it in --skip-columns", l.shownName(), terminal.Quote(name), terminal.QuoteAll(t.names()))
		}
		c := t.columns[found[0]]
		if other := slices.IndexFunc(l.columns, func(other *column) bool { return other.name == c.name }); other >= 0 {
			return fmt.Errorf("columns %d and %d of %s would both fill %s: rename one", l.columns[other].source.Index+1, index+1, l.file.Name, terminal.Quote(c.name))
		}
		c.source.Index = index
		l.add(c, c.name == t.start, c.name == t.end)
	}
	for _, c := range t.columns {
		if slices.ContainsFunc(l.columns, func(filled *column) bool { return filled.name == c.name }) {
			continue
		} else if !c.nullable && !c.hasDefault {
			return fmt.Errorf("%s needs the column %s, and line %d of %s has only %s", l.shownName(), terminal.Quote(c.name),
				l.file.Header.Line, l.file.Name, terminal.QuoteAll(l.file.Header.Cells))
		}
		l.notes = append(l.notes, fmt.Sprintf("Not in the file, and left to its default: %s.", terminal.Quote(c.name)))
	}
	return nil
}
