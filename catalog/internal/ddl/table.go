package ddl

import (
	"math"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/sequence"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
)

// RowWriter writes the rows that a change of a table needs. Package catalog supplies it, since it encodes rows.
type RowWriter interface {
	// FillIndex writes the entry of each row into a new index. It fails on a duplicate in a unique one.
	FillIndex(ctx *sql.Context, table *schema.Table, index *schema.Key) error
	// CopyRows inserts each row of a table into an empty one with the same columns.
	CopyRows(ctx *sql.Context, from, to *schema.Table) error
}

// Table alters one table in one transaction. Each method is a clause of ALTER TABLE.
type Table struct {
	tx   *txn.Tx
	rows RowWriter
	// desc is the table as the caller knew it, and after each change as that left it.
	desc *schema.Table
}

// Alter prepares changes to a table.
func Alter(tx *txn.Tx, rows RowWriter, table *schema.Table) *Table {
	return &Table{tx: tx, rows: rows, desc: table}
}

// Descriptor returns the table as the last change left it.
func (t *Table) Descriptor() *schema.Table { return t.desc }

// alter saves a change to the table's current descriptor. While change runs, t.desc is still the old one.
func (t *Table) alter(change func(def *schema.TableDef) error) error {
	altered, err := alterTable(t.tx, t.desc.Home, t.desc.Name, change)
	if err != nil {
		return err
	}
	t.desc = altered
	return nil
}

// alterAndEmpty is alter for a change after which every row must be written again. It leaves the table empty. The old
// rows can be read through the old descriptor until the commit.
func (t *Table) alterAndEmpty(ctx *sql.Context, change func(def *schema.TableDef) error) error {
	err := t.alter(func(def *schema.TableDef) error {
		dependOnRows(t.tx, def)
		if err := change(def); err != nil {
			return err
		}
		forbidNullsInKeys(def)
		return replaceSpaces(ctx, t.tx, def)
	})
	if err != nil {
		return err
	}
	return requireIndexableColumns(t.desc)
}

// alterAndCopy is alter for a change that keeps the columns but moves the rows, as a new primary key does.
func (t *Table) alterAndCopy(ctx *sql.Context, change func(def *schema.TableDef) error) error {
	old := t.desc
	if err := t.alterAndEmpty(ctx, change); err != nil {
		return err
	}
	return t.rows.CopyRows(ctx, old, t.desc)
}

// Truncate empties the table by giving it new spaces.
func (t *Table) Truncate(ctx *sql.Context) error {
	return t.alter(func(def *schema.TableDef) error { return replaceSpaces(ctx, t.tx, def) })
}

// SetComment changes the table's comment.
func (t *Table) SetComment(comment string) error {
	return t.alter(func(def *schema.TableDef) error {
		def.Comment = comment
		return nil
	})
}

// SetCollation changes the collation that new columns get by default.
func (t *Table) SetCollation(collation sql.CollationID) error {
	return t.alter(func(def *schema.TableDef) error {
		def.Collation = collation.Name()
		return nil
	})
}

// RestartSequence gives the AUTO_INCREMENT column a new sequence. It begins at start, or above every stored number if
// that is greater.
func (t *Table) RestartSequence(ctx *sql.Context, start uint64) error {
	return t.alter(func(def *schema.TableDef) error {
		current, err := existingTable(t.tx, t.desc.Home, def.Name)
		if err != nil {
			return err
		}

		def.Sequence.Start = max(start, 1)
		dependOnRows(t.tx, def)
		err = t.tx.Now().EachRow(ctx, current, func(_ []byte, row sql.Row) error {
			used := sequence.NumberIn(ctx, row[current.AutoIncrement])
			def.Sequence.Start = max(def.Sequence.Start, min(used, math.MaxUint64-1)+1)
			return nil
		})
		if err != nil {
			return err
		}
		return allocateSpaces(ctx, t.tx, &def.Sequence.ID)
	})
}

// Revise gives a table a new revision and changes nothing else, so that its writers notice a change elsewhere.
func Revise(tx *txn.Tx, table *schema.Table) error {
	_, err := alterTable(tx, table.Home, table.Name, func(*schema.TableDef) error { return nil })
	return err
}
