package check

import (
	"bytes"
	"fmt"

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
		if !stated.holdsIn(stored) {
			broken = append(broken, fmt.Sprintf("the fact in column %s does not hold", table.Columns[stated.position].Name))
		}
	}
	start, end := stored.start.value(), stored.end.value()
	if table.Period != nil && start >= end {
		return entries, append(broken, fmt.Sprintf("period %s does not start before it ends", table.Period.Name)), nil
	}
	for _, s := range stored.slots {
		entries = append(entries, storage.Write{Key: s.entryKey(stored), Value: s.entryValue(stored)})
		others, err := s.clashes(from, start, end)
		if err != nil {
			return nil, nil, err
		}
		for _, other := range others {
			if !bytes.Equal(other, key) {
				broken = append(broken, fmt.Sprintf("it overlaps another row under key %s", s.key.Name))
				break
			}
		}
	}
	return entries, broken, nil
}
