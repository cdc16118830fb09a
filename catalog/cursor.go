package catalog

import (
	"bytes"
	"errors"
	"io"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/unique"
	"github.com/meanwhiledb/meanwhile/internal/zone"
	"github.com/meanwhiledb/meanwhile/storage"
)

// scan is the one partition of a table or a lookup.
type scan struct {
	// index is nil to scan the rows themselves.
	index *schema.Key
	// stretches are disjoint, and in the order of the direction.
	stretches []stretch
	direction storage.Direction
}

// stretch is a span of keys. If it has ranges, only the rows within one of them count.
type stretch struct {
	span   storage.Span
	ranges []sql.MySQLRange
}

// Key implements [sql.Partition].
func (*scan) Key() []byte { return nil }

// cursor streams the rows of a scan.
type cursor struct {
	scan
	tx    *Tx
	table *schema.Table
	view  storage.Reader
	// zone is that of the ranges, and of the rows returned. In UTC they are as stored.
	zone *zone.Zone
	// guards and locks make the commit depend on the keys passed, and on the rows returned.
	guards, locks bool

	// entries walks the first stretch, and rowKey is that of the last row returned.
	entries storage.Iterator
	tracker *storage.Tracker
	rowKey  []byte
}

func (p ReadPoint) open(table *schema.Table, what scan) *cursor {
	c := &cursor{scan: what, tx: p.tx, table: table, view: p.view(), zone: zone.UTC}
	if p.tx.touched = true; p.tx.cursors == nil {
		p.tx.cursors = map[*cursor]struct{}{}
	}
	p.tx.cursors[c] = struct{}{}
	return c
}

// Next implements [sql.RowIter].
func (c *cursor) Next(ctx *sql.Context) (sql.Row, error) {
	for len(c.stretches) > 0 {
		if c.entries == nil {
			c.enterStretch()
		}
		if !c.entries.Next() {
			if err := c.leaveStretch(); err != nil {
				return nil, err
			}
			continue
		}
		rowKey, row, err := c.table.RowAt(ctx, c.view, c.index, c.entries.Key(), c.entries.Value())
		if c.rowKey = rowKey; err != nil {
			return nil, err
		}
		seen := c.table.ClockRow(c.zone, row)
		if wanted, err := inRanges(ctx, c.index, c.stretches[0].ranges, seen); err != nil {
			return nil, err
		} else if wanted {
			return seen, c.lock(ctx, row)
		} else if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	return nil, io.EOF
}

func (c *cursor) enterStretch() {
	source := c.view
	if c.guards {
		c.tracker = &storage.Tracker{Base: c.view}
		source = c.tracker
	}
	c.entries = source.Scan(c.stretches[0].span, c.direction)
}

func (c *cursor) leaveStretch() error {
	err := c.entries.Close()
	if c.guards {
		c.tx.guard(c.tracker.Spans()...)
	}
	c.entries, c.stretches = nil, c.stretches[1:]
	return err
}

// lock writes a row again with other bytes, so that it conflicts as a written one does.
func (c *cursor) lock(ctx *sql.Context, row sql.Row) error {
	if !c.locks {
		return nil
	}
	key := c.table.Rows.Key(c.rowKey)
	if _, written := c.tx.writes.Lookup(key); written {
		return nil
	} else if err := c.tx.willWrite(c.table); err != nil {
		return err
	}
	encoded, err := codec.EncodeRow(ctx, row)
	if err != nil {
		return err
	}
	c.tx.writes.Set(key, codec.Stamp(encoded, unique.ID()))
	c.tx.overwrote = true
	return c.tx.makeRoom(ctx)
}

// Close implements [sql.RowIter].
func (c *cursor) Close(*sql.Context) (err error) {
	if c.entries != nil {
		err = c.leaveStretch()
	}
	c.stretches = nil
	delete(c.tx.cursors, c)
	return err
}

// each visits the rows until visit returns false or an error, and closes the cursor.
func (c *cursor) each(ctx *sql.Context, visit func(row sql.Row) (bool, error)) (err error) {
	for more := true; more && err == nil; {
		var row sql.Row
		if row, err = c.Next(ctx); errors.Is(err, io.EOF) {
			return c.Close(ctx)
		} else if err == nil {
			more, err = visit(row)
		}
	}
	if closeErr := c.Close(ctx); err == nil {
		err = closeErr
	}
	return err
}

// eachRow visits the rows that a table has now. visit may write, and may keep the key.
func (tx *Tx) eachRow(ctx *sql.Context, table *schema.Table, visit func(rowKey []byte, row sql.Row) error) error {
	rows := tx.now().open(table, scan{stretches: []stretch{{span: table.Rows.Span()}}})
	return rows.each(ctx, func(row sql.Row) (bool, error) {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		return true, visit(bytes.Clone(rows.rowKey), row)
	})
}
