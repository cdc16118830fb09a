package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// Violation is a set of rows that cannot all hold.
type Violation struct {
	reasons []reason
}

// The C client library cuts messages at 512 bytes.
const (
	maxMessage = 511
	maxCell    = 40
	maxFact    = 160
	maxListed  = 5000
)

func (*Violation) Error() string { return "no timeline fits the rows" }

// Explain returns the error for a client. It shows only the rows of the tables that pass the test.
func (v *Violation) Explain(ctx *sql.Context, mayRead func(*schema.Table) bool) error {
	var keys, periods, facts []string
	var rows []*row
	for _, why := range v.reasons {
		switch table := why.a.table; {
		case why.key != nil:
			keys, rows = appendNew(keys, constraintName(table, why.key.Name, mayRead)), appendNew(rows, why.b)
		case why.fact != nil:
			facts = appendNew(facts, constraintName(table, table.Columns[why.fact.position].Name, mayRead))
		default:
			periods = appendNew(periods, constraintName(table, table.Period.Name, mayRead))
		}
		if rows = appendNew(rows, why.a); len(rows) > maxListed {
			break
		}
	}
	// Known instants are what a reader can check, so their rows come before the message is cut.
	slices.SortStableFunc(rows, func(a, b *row) int { return len(a.mentions) - len(b.mentions) })
	code, message := sqlerr.Duplicate, "No timeline fits "+constraints(keys, nil, nil)+": these rows cannot be kept apart: "
	if keys == nil {
		code, message = sqlerr.Violation, "No timeline fits "+constraints(nil, nil, periods)+": each row must start before it ends: "
	} else if len(v.reasons) == 1 {
		message = "Duplicate entry for key " + keys[0] + ": these rows overlap: "
	}
	if facts != nil {
		message = "No timeline fits " + constraints(keys, facts, periods) + ": these rows cannot all hold: "
	}
	return code.New("%s", listRows(sqlerr.Shorten(message, maxMessage/2), rows, func(listed *row) string {
		if !mayRead(listed.table) {
			return "a row that you may not read"
		}
		return DescribeRow(ctx, listed.table, listed.cells) + v.factsOf(listed)
	}))
}

func constraints(keys, facts, periods []string) string {
	var kinds []string
	for i, names := range [][]string{keys, facts, periods} {
		if names != nil {
			kinds = append(kinds, [...]string{"key ", "the facts in column ", "period "}[i]+strings.Join(names, ", "))
		}
	}
	return strings.Join(kinds, " and ")
}

// factsOf spells those facts of a row that take part.
func (v *Violation) factsOf(listed *row) (text string) {
	for _, stated := range listed.facts {
		if slices.Contains(v.reasons, reason{a: listed, fact: stated}) {
			text += " says " + sqlerr.Shorten(stated.String(), maxFact)
		}
	}
	return text
}

func appendNew[T comparable](list []T, item T) []T {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

func constraintName(table *schema.Table, name string, mayRead func(*schema.Table) bool) string {
	if !mayRead(table) {
		return "(hidden)"
	}
	return "'" + name + "'"
}

func listRows(message string, rows []*row, describe func(*row) string) string {
	const more = "; and more rows"
	for i, listed := range rows {
		text := describe(listed)
		if i > 0 {
			if text = "; " + text; len(message)+len(text)+len(more) > maxMessage {
				return sqlerr.Shorten(message, maxMessage-len(more)) + more
			}
		}
		message += text
	}
	return sqlerr.Shorten(message, maxMessage)
}

// DescribeRow names a row by its keys and its period, as in stay(id=1, part='k7') [2026-01-03, ?x).
func DescribeRow(ctx *sql.Context, table *schema.Table, cells sql.Row) string {
	var positions []int
	for _, key := range table.Keys {
		if key.IsPrimary() || key.Temporal != nil {
			for _, part := range slices.Concat(key.Parts, key.Differing) {
				positions = appendNew(positions, part.Position)
			}
		}
	}
	slices.Sort(positions)
	var named []string
	for _, position := range positions {
		if table.Period == nil || position != table.Start && position != table.End {
			text := CellText(ctx, table.Types[position], cells[position])
			if text = sqlerr.Shorten(text, maxCell); cells[position] != nil && sqltypes.IsQuoted(table.Types[position].Type()) {
				text = "'" + text + "'"
			}
			named = append(named, table.Columns[position].Name+"="+text)
		}
	}
	name := table.Name
	if len(named) > 0 {
		name += "(" + strings.Join(named, ", ") + ")"
	}
	if table.Period == nil {
		return name
	}
	return fmt.Sprintf("%s [%s, %s)", name,
		CellText(ctx, table.Types[table.Start], cells[table.Start]), CellText(ctx, table.Types[table.End], cells[table.End]))
}

// CellText returns a cell as a client would see it.
func CellText(ctx *sql.Context, typ sql.Type, cell any) string {
	if text, isText := cell.(string); isText {
		return text
	}
	value, err := typ.SQL(ctx, nil, cell)
	switch {
	case err != nil:
		return fmt.Sprint(cell)
	case value.IsNull():
		return "NULL"
	}
	return value.ToString()
}
