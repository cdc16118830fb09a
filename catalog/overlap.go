package catalog

import (
	"bytes"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/storage"
)

// refuseOverlap fails if a row's period overlaps that of another row under an enforced temporal key, and both periods
// are known. It serves IGNORE, which cannot wait for the commit. old is the row that is being replaced, if any.
func (e *editor) refuseOverlap(ctx *sql.Context, old storedRow, row sql.Row) error {
	period, known, err := check.PeriodOf(ctx, e.desc, row)
	if !known || err != nil {
		return err
	}
	for _, key := range e.desc.TemporalKeys {
		if key.Temporal.NotEnforced || key.Timeline.Equal.HasNull(row) {
			continue
		}
		if err := e.refuseOverlapUnder(ctx, key, old, row, period); err != nil {
			return err
		}
	}
	return nil
}

// refuseOverlapUnder is refuseOverlap for one key. The key's index orders each group of rows by the ends of their
// periods, so it scans from the first that ends after this row starts.
func (e *editor) refuseOverlapUnder(
	ctx *sql.Context, key *schema.Key, old storedRow, row sql.Row, period check.KnownPeriod,
) error {
	core := e.tx.core
	span, err := endingAfterStart(ctx, e.desc, key, row)
	if err != nil {
		return err
	}
	if e.snapshotGaps == nil {
		e.snapshotGaps = txn.CacheGaps(ctx, core.Snapshot())
	}

	// If a concurrent commit adds a row here, a statement that is its own transaction can run again and skip this one.
	// It then does not fail at the commit for an overlap that IGNORE should have avoided.
	forbidsPhantoms := e.tx.session.Statement().Autocommit
	if e.snapshotGaps.Vacant(span) && core.Writes().Vacant(span) {
		if forbidsPhantoms {
			core.ForbidPhantoms(span)
		}
		return nil
	}

	// Nothing is written during the scan, so it needs no copy of the write buffer.
	others := e.tx.openCursor(core.ViewOver(e.snapshotGaps), e.desc, scanOf(key, span))
	others.forbidsPhantoms = forbidsPhantoms
	// Where no two rows overlap, those that end later also start later, so the first one decides.
	disjoint := key.Timeline.Disjoint() && !core.HasUncheckedPeriods()

	return others.each(ctx, func(other sql.Row) (bool, error) {
		theirs, known, err := check.PeriodOf(ctx, e.desc, other)
		if !known || err != nil || bytes.Equal(others.rowKey, old.key) {
			return true, err
		}
		if excluded, err := check.Excludes(ctx, key.Timeline, row, other); !excluded || err != nil {
			return true, err
		}
		if theirs.StartsBefore(period) {
			return false, sql.ErrDuplicateEntry.New(key.Name)
		}
		return !disjoint, nil
	})
}

// endingAfterStart returns the span of the index entries in a row's group that end after the row starts.
func endingAfterStart(ctx *sql.Context, table *schema.Table, key *schema.Key, row sql.Row) (storage.Span, error) {
	group, err := key.Timeline.Equal.Append(ctx, table.EntriesOf(key).Key(), row)
	if err != nil {
		return storage.Span{}, err
	}
	start, err := codec.KeyColumn{Type: table.Types[table.End]}.Append(ctx, group, row[table.Start])
	if err != nil {
		return storage.Span{}, err
	}
	return storage.Span{Start: storage.PrefixEnd(start), End: storage.PrefixEnd(group)}, nil
}
