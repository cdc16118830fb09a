package catalog

import (
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/ddl"
	"github.com/meanwhiledb/meanwhile/catalog/internal/sequence"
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
	// A column that has run out of numbers shows its greatest one, to which the SQL engine's conversion clamps.
	if greatest, inRange, _ := t.desc.Types[t.desc.AutoIncrement].Convert(ctx, next); inRange != sql.InRange {
		next = sequence.NumberIn(ctx, greatest)
	}
	return next, err
}

// GetNextAutoIncrementValue implements [sql.AutoIncrementTable]. It returns the given number, or a new one for NULL
// and 0.
func (t *Table) GetNextAutoIncrementValue(ctx *sql.Context, given any) (uint64, error) {
	tx, err := currentTx(ctx)
	if err != nil {
		return 0, err
	}
	if used := sequence.NumberIn(ctx, given); used > 0 {
		return used, tx.store.sequences.Skip(ctx, t.desc.Sequence, used)
	}
	return tx.store.sequences.Take(ctx, t.desc.Sequence)
}

// skipUsedNumber keeps the sequence from handing out the number that a row is about to store.
func (e *editor) skipUsedNumber(ctx *sql.Context, row sql.Row) error {
	if e.desc.AutoIncrement < 0 {
		return nil
	}
	used := sequence.NumberIn(ctx, row[e.desc.AutoIncrement])
	if used == 0 {
		return nil
	}
	return e.tx.store.sequences.Skip(ctx, e.desc.Sequence, used)
}

// AutoIncrementSetter implements [sql.AutoIncrementTable].
func (t *Table) AutoIncrementSetter(*sql.Context) sql.AutoIncrementSetter { return sequenceSetter{t} }

// sequenceSetter implements ALTER TABLE ... AUTO_INCREMENT = n.
type sequenceSetter struct{ table *Table }

// SetAutoIncrementValue starts a new sequence at the given number, or above every stored number if that is greater.
func (s sequenceSetter) SetAutoIncrementValue(ctx *sql.Context, start uint64) error {
	return s.table.alter(ctx, func(table *ddl.Table) error { return table.RestartSequence(ctx, start) })
}

func (sequenceSetter) AcquireAutoIncrementLock(*sql.Context) (func(), error) { return func() {}, nil }

func (sequenceSetter) Close(*sql.Context) error { return nil }
