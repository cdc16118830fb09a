package check

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// WitnessEntries returns the mentions and timeline entries that a stored row must have, and what it breaks
// in the stored witness. If every row has its entries, there are no others, and nothing is broken, the
// witness is a world.
func WitnessEntries(ctx *sql.Context, database *schema.Database, from storage.Reader, table *schema.Table, key []byte, cells sql.Row) (entries []storage.Write, broken []string, err error) {
	r := newRepair(ctx, database, from)
	stored, err := r.newRow(table, key, cells)
	if err != nil {
		return nil, nil, err
	}
	for _, u := range stored.mentions {
		entries = append(entries, mentionEntries(stored, u.name, u.value)...)
	}
	for _, stated := range stored.facts {
		if !stated.holds() {
			broken = append(broken, fmt.Sprintf("the fact in column %s does not hold", table.Columns[stated.position].Name))
		}
	}
	for _, rule := range database.Rules {
		if rule.Sources[0] != table {
			continue
		}
		err := r.eachImplied(rule, 0, key, cells, func(implied *fact) error {
			if !implied.holds() {
				broken = append(broken, fmt.Sprintf("rule %s says %s, which does not hold", rule.Name, implied))
			}
			return nil
		})
		if err != nil {
			return nil, nil, err
		}
	}
	start, end := stored.start.value(), stored.end.value()
	if table.Period != nil && start >= end {
		return entries, append(broken, fmt.Sprintf("period %s does not start before it ends", table.Period.Name)), nil
	}
	for _, s := range stored.slots {
		entries = append(entries, storage.Write{Key: s.entryKey(stored), Value: s.entryValue(stored)})
		if problem, err := r.problemOf(membership{stored, &s}); err != nil {
			return nil, nil, err
		} else if problem != "" {
			broken = append(broken, problem)
		}
	}
	return entries, broken, nil
}

func (r *repair) problemOf(m membership) (problem string, err error) {
	switch m.slot.line.Role {
	case schema.Apart:
		others, err := m.slot.overlapping(r.view, m.start.value(), m.end.value(), clashesShown)
		if slices.ContainsFunc(others, func(other []byte) bool { return !bytes.Equal(other, m.key) }) {
			problem = "it overlaps another row under key " + m.slot.line.Name
		}
		return problem, err
	case schema.Covered:
		if r.uncovered = nil; r.coverageOf(m.slot.line) == nil {
			return "foreign key " + m.slot.line.Name + " has no parent", nil
		} else if err = r.tryChild(m); r.uncovered != nil {
			problem = "its parents under foreign key " + m.slot.line.Name + " leave a gap"
		}
	case schema.Covering:
	}
	return problem, err
}
