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

// refuseOverlap fails if a row's known period overlaps that of another row, under some temporal key.
func (e *editor) refuseOverlap(ctx *sql.Context, old storedRow, row sql.Row) error {
	period, known, err := check.PeriodOf(ctx, e.desc, row)
	if !known || err != nil {
		return err
	}
	for _, key := range e.desc.TemporalKeys {
		if key.Temporal.NotEnforced || key.Timeline.Equal.HasNull(row) {
			continue
		}
		span, err := endingAfterStart(ctx, e.desc, key, row)
		if err != nil {
			return err
		}
		if e.snapshotGaps == nil {
			e.snapshotGaps = txn.CacheGaps(ctx, e.tx.core.Snapshot())
		}
		guards := e.tx.session.Statement().Autocommit
		if e.snapshotGaps.Vacant(span) && e.tx.core.Writes().Vacant(span) {
			if guards {
				e.tx.core.ForbidPhantoms(span)
			}
			continue
		}
		// Nothing is written during the scan, so it needs no copy of the buffer.
		others := e.tx.openCursor(e.tx.core.ViewOver(e.snapshotGaps), e.desc, scanOf(key, span))
		others.forbidsPhantoms = guards
		// Where no two rows overlap, those that end later start later.
		disjoint := len(key.Timeline.Differing) == 0 && !e.tx.core.HasUncheckedPeriods()
		err = others.each(ctx, func(other sql.Row) (bool, error) {
			theirs, known, err := check.PeriodOf(ctx, e.desc, other)
			if !known || err != nil || bytes.Equal(others.rowKey, old.key) {
				return true, err
			}
			if excluded, err := check.Excludes(ctx, key.Timeline, row, other); !excluded || err != nil {
				return true, err
			} else if !theirs.StartsBefore(period) {
				return !disjoint, nil
			}
			return false, sql.ErrDuplicateEntry.New(key.Name)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// endingAfterStart is the span of the entries in a row's group that end after the row starts.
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
