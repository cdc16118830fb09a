package query

import (
	"bytes"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
)

// TablesToResolve names the tables whose rows mention an unknown, for RESOLVE. Parents come before their children. It
// fails unless the user may read or update one of them, and if a rule names the unknown.
func TablesToResolve(ctx *sql.Context, tx *txn.Tx, database *schema.Database, unknown string) ([]string, error) {
	tables, err := TablesMentioning(ctx, tx, database, unknown)
	if err != nil {
		return nil, err
	}
	visible := slices.ContainsFunc(tables, tx.Readable(ctx)) ||
		slices.ContainsFunc(tables, tx.Privileged(ctx, sql.PrivilegeType_Update))
	if !visible {
		return nil, noSuchUnknown(unknown, strings.ToLower(database.Name))
	}

	var names []string
	for _, table := range tables {
		if slices.Contains(table.Named.Unknowns, unknown) {
			return nil, sqlerr.InUse.New("A rule over table '%s' names '%s': "+
				"replace the rule with one that has the value, or state the value as a fact", table.Name, unknown)
		}
		names = append(names, table.Name)
	}
	return names, nil
}

// TablesMentioning lists the tables whose rows mention an unknown, as the transaction sees them now. Its commit will
// fail if other transactions have added or removed a mention of that unknown meanwhile.
func TablesMentioning(
	ctx *sql.Context, tx *txn.Tx, database *schema.Database, unknown string,
) (tables []*schema.Table, err error) {
	for _, table := range parentsFirst(database.Temporal) {
		tx.ForbidPhantoms(check.MentionsSpan(table, unknown))
		keys, err := RowsMentioning(ctx, tx, table, unknown)
		if err != nil {
			return nil, err
		}
		if len(keys) > 0 {
			tables = append(tables, table)
		}
	}
	return tables, nil
}

// parentsFirst sorts tables by their foreign keys, so that an update has cascaded to a child before that is read.
func parentsFirst(tables []*schema.Table) (ordered []*schema.Table) {
	seen := map[*schema.Table]bool{}
	var add func(*schema.Table)
	add = func(table *schema.Table) {
		if seen[table] {
			return
		}
		seen[table] = true
		for _, key := range table.ForeignKeys {
			isParent := func(other *schema.Table) bool { return strings.EqualFold(other.Name, key.ParentTable) }
			if i := slices.IndexFunc(tables, isParent); i >= 0 {
				add(tables[i])
			}
		}
		ordered = append(ordered, table)
	}

	for _, table := range tables {
		add(table)
	}
	return ordered
}

// RowsMentioning returns the sorted keys of a table's rows that mention an unknown, as the transaction sees them now.
// The list is not nil, even if it is empty.
//
// Mentions are written only at the commit. So it takes the rows that the transaction has not written from the stored
// mentions, and searches the write buffer for the others.
func RowsMentioning(ctx *sql.Context, tx *txn.Tx, table *schema.Table, unknown string) ([][]byte, error) {
	tx.NoteRead()
	keys := [][]byte{}
	stored, err := check.MentioningRows(tx.Snapshot(), table, unknown)
	if err != nil || !table.MayMention() {
		return keys, err
	}
	for _, key := range stored {
		if !tx.HasWritten(table.Rows.Key(key)) {
			keys = append(keys, key)
		}
	}

	err = storage.Each(tx.Writes(), table.Rows.Span(), storage.Ascending, func(key, value []byte) (bool, error) {
		// A row mentions only the unknowns in its own cells, and those that the table's rules name.
		if value == nil || !bytes.Contains(value, []byte(unknown)) && table.Named.Unknowns == nil {
			return true, nil
		}
		row, err := table.Decode(ctx, value)
		if err == nil && slices.Contains(table.Unknowns(row), unknown) {
			keys = append(keys, schema.Suffix(key))
		}
		return true, err
	})
	slices.SortFunc(keys, bytes.Compare)
	return keys, err
}
