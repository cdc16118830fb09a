package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/zone"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Violation is a set of rows that cannot all hold.
type Violation struct {
	reasons []reason
	// byParent says that a foreign key broke because its parents changed.
	byParent bool
}

// The C client library cuts messages at 512 bytes.
const (
	maxMessage = 511
	maxCell    = 40
	maxFact    = 160
)

func (*Violation) Error() string { return "no timeline fits the rows" }

// blame notes whether a change left the children in the conflict alone, and changed their parents.
func (v *Violation) blame(change Change) error {
	for _, why := range v.reasons {
		if why.coverage == nil {
			continue
		}
		if _, written := change.Writes.Lookup(why.a.table.Rows.Key(why.a.key)); written || !keeps(change.Before, why.a.table) {
			v.byParent = false
			return nil
		}
		written, _, err := storage.First(change.Writes, why.coverage.Parent.Rows.Span(), storage.Ascending)
		if v.byParent = v.byParent || written != nil || !keeps(change.Before, why.coverage.Parent); err != nil {
			return err
		}
	}
	return nil
}

// kind is a sort of constraint, in the order in which a message names them.
type kind int

const (
	ofKey kind = iota
	ofForeignKey
	ofRule
	ofFact
	ofPeriod
)

var kindNames = [...]string{ofKey: "key", ofForeignKey: "foreign key", ofRule: "rule", ofFact: "the facts in column", ofPeriod: "period"}

// constraint returns what a reason comes from, and its rows.
func (why reason) constraint() (_ kind, name string, rows []*row) {
	switch {
	case why.key != nil:
		return ofKey, why.key.Name, []*row{why.b, why.a}
	case why.coverage != nil:
		return ofForeignKey, why.coverage.Children.Name, []*row{why.a}
	case why.fact == nil:
		return ofPeriod, why.a.table.Period.Name, []*row{why.a}
	case why.fact.rule != nil:
		return ofRule, why.fact.rule.Name, why.fact.rows
	}
	return ofFact, why.fact.rows[0].table.Columns[why.fact.position].Name, why.fact.rows
}

// Explain returns the error for a client. It shows only the rows of the tables that pass the test.
func (v *Violation) Explain(ctx *sql.Context, mayRead func(*schema.Table) bool) error {
	var names [len(kindNames)][]string
	for _, why := range v.reasons {
		kind, name, members := why.constraint()
		names[kind] = appendNew(names[kind], constraintName(members[0].table, name, mayRead))
	}
	rows := rowsOf(v.reasons)
	// Known instants are what a reader can check, so their rows come before the message is cut.
	slices.SortStableFunc(rows, func(a, b *row) int { return len(a.mentions) - len(b.mentions) })
	code, message := v.headline(names)
	return code.New("%s", listRows(sqlerr.Shorten(message, maxMessage/2), rows, func(listed *row) string {
		if !mayRead(listed.table) {
			return unreadable
		}
		return DescribeRow(ctx, listed.table, listed.cells) + v.factsOf(listed)
	}))
}

func (v *Violation) headline(names [len(kindNames)][]string) (code sqlerr.Code, message string) {
	var named []string
	for kind, list := range names {
		// Periods go without saying, unless they are all there is.
		if list != nil && (kind != int(ofPeriod) || named == nil) {
			named = append(named, kindNames[kind]+" "+strings.Join(list, ", "))
		}
	}
	code, why := sqlerr.Violation, "these rows cannot all hold"
	switch alone := len(named) == 1; {
	case names[ofKey] != nil && len(v.reasons) == 1:
		return sqlerr.Duplicate, "Duplicate entry for " + named[0] + ": these rows overlap: "
	case names[ofKey] != nil:
		if code = sqlerr.Duplicate; alone {
			why = "these rows cannot be kept apart"
		}
	case names[ofForeignKey] != nil:
		if code, message = sqlerr.NoParent, "Cannot add or update a child row. "; v.byParent {
			code, message = sqlerr.ParentInUse, "Cannot delete or update a parent row. "
		}
		if alone {
			why = "the parent rows cannot cover"
		}
	case names[ofRule] == nil && names[ofFact] == nil:
		why = "each row must start before it ends"
	}
	return code, message + "No timeline fits " + strings.Join(named, " and ") + ": " + why + ": "
}

// factsOf spells those facts of a row that take part.
func (v *Violation) factsOf(listed *row) (text string) {
	for _, stated := range listed.facts {
		if slices.Contains(v.reasons, reason{fact: stated}) {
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

// DescribeRow names a stored row by its keys and its period, as in stay(id=1, part='k7') [2026-01-03, ?x).
func DescribeRow(ctx *sql.Context, table *schema.Table, cells sql.Row) string {
	cells = table.ClockRow(table.Zone(ctx), cells)
	var positions []int
	for _, key := range table.Keys {
		if key.IsPrimary() || key.Temporal != nil {
			for _, part := range key.Compared() {
				positions = appendNew(positions, part.Position)
			}
		}
	}
	for _, line := range table.Timelines {
		for _, part := range line.Equal {
			positions = appendNew(positions, part.Position)
		}
	}
	if positions == nil {
		positions = firstPlainColumns(table)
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

// firstPlainColumns stand in for the keys of a table that has none.
func firstPlainColumns(table *schema.Table) (positions []int) {
	const most = 3
	for position, column := range table.Columns {
		if len(positions) < most && !column.System && !slices.Contains(table.Facts, position) {
			positions = append(positions, position)
		}
	}
	return positions
}

// CellText returns a cell as a client would see it.
func CellText(ctx *sql.Context, typ sql.Type, cell any) string {
	if text, isText := cell.(string); isText {
		return text
	}
	value, err := zone.ClockType(typ).SQL(ctx, nil, cell)
	switch {
	case err != nil:
		return fmt.Sprint(cell)
	case value.IsNull():
		return "NULL"
	}
	return value.ToString()
}
