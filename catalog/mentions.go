package catalog

import (
	"bytes"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
)

// TablesMentioning names the tables of a database whose rows mention an unknown, own writes included.
// It fails unless the user may read or update one of them, and if a rule names it. The commit fails if other rows have come to mention it.
func TablesMentioning(ctx *sql.Context, databaseName, unknown string) (names []string, err error) {
	tx, tables, err := tablesMentioning(ctx, databaseName, unknown)
	if err != nil {
		return nil, err
	} else if !slices.ContainsFunc(tables, tx.core.Readable(ctx)) && !slices.ContainsFunc(tables, tx.core.Privileged(ctx, sql.PrivilegeType_Update)) {
		return nil, noSuchUnknown(unknown, strings.ToLower(databaseName))
	}
	for _, table := range tables {
		if slices.Contains(table.Named.Unknowns, unknown) {
			return nil, sqlerr.InUse.New("A rule over table '%s' names '%s': replace the rule with one that has the value, or state the value as a fact", table.Name, unknown)
		}
		names = append(names, table.Name)
	}
	return names, nil
}

// IsMentioned reports whether a row mentions an unknown, own writes included. The commit fails if other rows have come to.
func IsMentioned(ctx *sql.Context, databaseName, unknown string) (bool, error) {
	_, tables, err := tablesMentioning(ctx, databaseName, unknown)
	return tables != nil, err
}

func tablesMentioning(ctx *sql.Context, databaseName, unknown string) (_ *Tx, tables []*schema.Table, err error) {
	tx, database, err := Database{databaseName}.open(ctx)
	if err != nil {
		return nil, nil, err
	}
	for _, table := range parentsFirst(database.Temporal) {
		tx.core.ForbidPhantoms(check.MentionsSpan(table, unknown))
		if keys, err := tx.rowsMentioning(ctx, table, unknown); err != nil {
			return nil, nil, err
		} else if len(keys) > 0 {
			tables = append(tables, table)
		}
	}
	return tx, tables, nil
}

// parentsFirst orders tables so that a change cascades before the children are looked at.
func parentsFirst(tables []*schema.Table) (ordered []*schema.Table) {
	seen := map[*schema.Table]bool{}
	var add func(*schema.Table)
	add = func(table *schema.Table) {
		if seen[table] {
			return
		}
		seen[table] = true
		for _, key := range table.ForeignKeys {
			if i := slices.IndexFunc(tables, func(t *schema.Table) bool { return strings.EqualFold(t.Name, key.ParentTable) }); i >= 0 {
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

// KeepMentioning makes scans of the table visit only the rows that now mention an unknown.
func (t *Table) KeepMentioning(ctx *sql.Context, unknown string) error {
	tx, err := currentTx(ctx)
	if err == nil {
		t.onlyRows, err = tx.rowsMentioning(ctx, t.desc, unknown)
	}
	return err
}

// rowsMentioning needs no world: it looks at the rows that the stored mentions name, and at those written since.
func (tx *Tx) rowsMentioning(ctx *sql.Context, table *schema.Table, unknown string) ([][]byte, error) {
	tx.core.NoteRead()
	keys := [][]byte{}
	stored, err := check.MentioningRows(tx.core.Snapshot(), table, unknown)
	if err != nil || !table.MayMention() {
		return keys, err
	}
	for _, key := range stored {
		if !tx.core.HasWritten(table.Rows.Key(key)) {
			keys = append(keys, key)
		}
	}
	err = storage.Each(tx.core.Writes(), table.Rows.Span(), storage.Ascending, func(key, value []byte) (bool, error) {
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

// StillMentions reports whether one of the rows that KeepMentioning kept mentions the unknown now.
func (t *Table) StillMentions(ctx *sql.Context, unknown string) (bool, error) {
	tx, err := currentTx(ctx)
	if err != nil {
		return false, err
	}
	keys, err := tx.rowsMentioning(ctx, t.desc, unknown)
	return slices.ContainsFunc(keys, func(key []byte) bool {
		_, kept := slices.BinarySearchFunc(t.onlyRows, key, bytes.Compare)
		return kept
	}), err
}
