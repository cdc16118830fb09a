package catalog

import (
	"math"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
)

// PeekNextAutoIncrementValue implements [sql.AutoIncrementTable].
func (t *Table) PeekNextAutoIncrementValue(ctx *sql.Context) (uint64, error) {
	if t.desc.AutoIncrement < 0 {
		return 0, sql.ErrNoAutoIncrementCol
	}
	tx, err := currentTx(ctx)
	if err != nil {
		return 0, err
	}
	next, err := tx.store.sequences.Peek(ctx, t.desc.Sequence)
	// The engine's conversions clamp, so a full column shows its greatest number.
	if greatest, inRange, _ := t.desc.Types[t.desc.AutoIncrement].Convert(ctx, next); inRange != sql.InRange {
		next = countingNumber(ctx, greatest)
	}
	return next, err
}

// GetNextAutoIncrementValue returns the given number, or a new one for NULL and 0.
func (t *Table) GetNextAutoIncrementValue(ctx *sql.Context, given any) (uint64, error) {
	tx, err := currentTx(ctx)
	if err != nil {
		return 0, err
	}
	if used := countingNumber(ctx, given); used > 0 {
		return used, tx.store.sequences.Skip(ctx, t.desc.Sequence, used)
	}
	return tx.store.sequences.Take(ctx, t.desc.Sequence)
}

// countingNumber returns a cell as a number that a sequence could have given, or 0.
func countingNumber(ctx *sql.Context, cell any) uint64 {
	converted, inRange, err := types.Uint64.Convert(ctx, cell)
	if number, isNumber := converted.(uint64); isNumber && err == nil && inRange == sql.InRange {
		return number
	}
	return 0
}

func (e *editor) skipUsedNumber(ctx *sql.Context, row sql.Row) error {
	if e.desc.AutoIncrement >= 0 {
		if used := countingNumber(ctx, row[e.desc.AutoIncrement]); used > 0 {
			return e.tx.store.sequences.Skip(ctx, e.desc.Sequence, used)
		}
	}
	return nil
}

// requireNumberedKeys refuses an AUTO_INCREMENT column that neither leads a key nor is part of the primary one.
func requireNumberedKeys(database *schema.Database) error {
	for _, table := range database.Tables() {
		holdsIt := func(key *schema.Key) bool {
			place := slices.IndexFunc(key.Parts, func(part schema.Part) bool { return part.Position == table.AutoIncrement })
			return place == 0 || place > 0 && key.IsPrimary()
		}
		if table.AutoIncrement >= 0 && !slices.ContainsFunc(table.Keys, holdsIt) {
			return sql.ErrWrongAutoKey.New()
		}
	}
	return nil
}

// AutoIncrementSetter implements [sql.AutoIncrementTable].
func (t *Table) AutoIncrementSetter(*sql.Context) sql.AutoIncrementSetter { return sequenceSetter{t} }

type sequenceSetter struct{ table *Table }

// SetAutoIncrementValue starts a new sequence, above every stored number.
func (s sequenceSetter) SetAutoIncrementValue(ctx *sql.Context, start uint64) error {
	return s.table.alter(ctx, func(tx *Tx, def *schema.TableDef) error {
		current, err := tx.existingTable(s.table.desc.Home, def.Name)
		if err != nil {
			return err
		}
		def.Sequence.Start = max(start, 1)
		tx.pinRows(def)
		err = tx.core.Now().EachRow(ctx, current, func(_ []byte, row sql.Row) error {
			used := countingNumber(ctx, row[current.AutoIncrement])
			def.Sequence.Start = max(def.Sequence.Start, min(used, math.MaxUint64-1)+1)
			return nil
		})
		if err != nil {
			return err
		}
		return tx.allot(ctx, &def.Sequence.ID)
	})
}

func (sequenceSetter) AcquireAutoIncrementLock(*sql.Context) (func(), error) { return func() {}, nil }

func (sequenceSetter) Close(*sql.Context) error { return nil }
