package catalog

import (
	"cmp"
	"errors"
	"io"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/internal/zone"
	"github.com/meanwhiledb/meanwhile/storage"
)

// scan says which keys a cursor visits. It is the one partition of a table or of an index lookup.
type scan struct {
	// index is nil to scan the rows themselves.
	index *schema.Key
	// spans are disjoint, and sorted in the direction of the scan.
	spans     []scanSpan
	direction storage.Direction
}

// scanSpan is a span of keys. If it has ranges, it yields only the rows that lie within one of them.
type scanSpan struct {
	span   storage.Span
	ranges []sql.MySQLRange
}

// scanOf returns the ascending scan of one span of an index, or of the rows themselves if index is nil.
func scanOf(index *schema.Key, span storage.Span) scan {
	return scan{index: index, spans: []scanSpan{{span: span}}}
}

// Key implements [sql.Partition].
func (*scan) Key() []byte { return nil }

// cursor streams the rows of a scan. It removes each span from its copy of the scan once it has passed it.
type cursor struct {
	scan
	tx    *Tx
	table *schema.Table
	view  storage.Reader
	// zone is the time zone of the ranges and of the returned rows. In UTC, rows are returned as they are stored.
	zone *zone.Zone
	// forbidsPhantoms makes the commit fail if others add or remove keys in the part of the scan that was passed.
	forbidsPhantoms bool
	// locker is nil unless the cursor locks the rows that it returns.
	locker *scanLocker

	// entries iterates over the first of the spans. It is nil until that is entered.
	entries storage.Iterator
	// tracker records how far entries has come, if forbidsPhantoms is set.
	tracker *storage.Tracker
	// rowKey is the key of the last returned row. It is valid until the next call of Next.
	rowKey []byte
}

// openCursor returns a cursor over the state at a point, which must have been resolved.
func (p ReadPoint) openCursor(table *schema.Table, keys scan) *cursor {
	return p.tx.openCursor(p.state.View(), table, keys)
}

// openCursor returns a cursor over a view of the transaction. The end of the statement closes it, if nobody else does.
func (tx *Tx) openCursor(view storage.Reader, table *schema.Table, keys scan) *cursor {
	tx.core.NoteRead()
	c := &cursor{scan: keys, tx: tx, table: table, view: view, zone: zone.UTC}
	if tx.cursors == nil {
		tx.cursors = map[*cursor]struct{}{}
	}
	tx.cursors[c] = struct{}{}
	return c
}

// Next implements [sql.RowIter].
func (c *cursor) Next(ctx *sql.Context) (sql.Row, error) {
	if c.locker != nil {
		if err := c.locker.keepLastRow(); err != nil {
			return nil, err
		}
	}
	for len(c.spans) > 0 {
		found, err := c.nextEntry(ctx)
		if err != nil {
			return nil, err
		}
		if !found {
			continue
		}

		rowKey, stored, err := c.table.RowAt(ctx, c.view, c.index, c.entries.Key(), c.entries.Value())
		c.rowKey = rowKey
		if err != nil {
			return nil, err
		}
		row := c.table.ClockRow(c.zone, stored)
		wanted, err := inRanges(ctx, c.index, c.spans[0].ranges, row)
		if wanted && c.locker != nil {
			wanted, err = c.locker.lockRow(ctx, rowKey, stored)
		}
		if err != nil {
			return nil, err
		}
		if wanted {
			return row, nil
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	return nil, io.EOF
}

// nextEntry moves to the next key of the first span. At the end of that span it leaves it, and reports false.
func (c *cursor) nextEntry(ctx *sql.Context) (bool, error) {
	if c.entries == nil {
		if err := c.tx.core.RequireReadable(c.table.Home, c.table.Name); err != nil {
			return false, err
		}
		c.enterSpan()
	}
	found := c.entries.Next()
	if c.locker != nil {
		var key []byte
		if found {
			key = c.entries.Key()
		}
		if err := c.locker.awaitUncommitted(ctx, key); err != nil {
			return false, err
		}
	}
	if !found {
		return false, c.leaveSpan()
	}
	return true, nil
}

func (c *cursor) enterSpan() {
	source := c.view
	if c.forbidsPhantoms {
		c.tracker = &storage.Tracker{Base: c.view}
		source = c.tracker
	}
	c.entries = source.Scan(c.spans[0].span, c.direction)
	if c.locker != nil {
		c.locker.enterSpan(c.spans[0].span, c.direction)
	}
}

func (c *cursor) leaveSpan() error {
	err := c.entries.Close()
	if c.forbidsPhantoms {
		c.tx.core.ForbidPhantoms(c.tracker.Spans()...)
	}
	c.entries = nil
	c.spans = c.spans[1:]
	return err
}

// Close implements [sql.RowIter].
func (c *cursor) Close(*sql.Context) (err error) {
	if c.entries != nil {
		err = c.leaveSpan()
	}
	if c.locker != nil {
		err = cmp.Or(err, c.locker.keepLastRow())
	}
	c.spans = nil
	delete(c.tx.cursors, c)
	return err
}

// each visits the rows until visit returns false or an error, and closes the cursor.
func (c *cursor) each(ctx *sql.Context, visit func(row sql.Row) (bool, error)) (err error) {
	for more := true; more && err == nil; {
		var row sql.Row
		row, err = c.Next(ctx)
		if errors.Is(err, io.EOF) {
			return c.Close(ctx)
		}
		if err == nil {
			more, err = visit(row)
		}
	}
	return cmp.Or(err, c.Close(ctx))
}
