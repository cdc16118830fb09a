package catalog

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// This file serves statements that run without the engine's planner.

// Revision is equal for two uses of a table if nothing in its database was redefined between them.
type Revision struct {
	database *schema.Database
	table    *schema.Table
}

// RevisedTable returns a new use of a table and its revision. It is nil if there is no such table or database.
func (d Database) RevisedTable(ctx *sql.Context, name string) (*Table, Revision, error) {
	tx, err := currentTx(ctx)
	if err != nil || d.name == "" || schema.CheckName(d.name) != nil {
		return nil, Revision{}, err
	}
	visible, err := tx.core.Database(d.name)
	if visible == nil {
		return nil, Revision{}, err
	}
	home, err := tx.homeOf(name, visible)
	if err != nil {
		return nil, Revision{}, err
	} else if desc := home.Table(name); desc != nil {
		return &Table{desc: desc}, Revision{visible, desc}, nil
	}
	return nil, Revision{}, nil
}

// TakesRowsAsGiven reports whether the table's editor does all that an INSERT must. It is not sure of a table that a trigger names.
func (r Revision) TakesRowsAsGiven() bool {
	name := strings.ToLower(r.table.Name)
	mayFire := func(trigger schema.Routine) bool {
		return strings.ContainsAny(name, "`\"\\") || strings.Contains(strings.ToLower(trigger.Statement), name)
	}
	return len(r.table.Checks)+len(r.table.ForeignKeys) == 0 && !slices.ContainsFunc(r.database.Routines(schema.TriggerKind), mayFire) &&
		!slices.ContainsFunc(r.table.Columns, func(c schema.Column) bool { return c.Generated != nil || c.Invisible || c.System })
}

// Path leads to the rows that agree on the first columns of a key.
type Path struct {
	key   *schema.Key
	fixed int
	// Next is the position of the column by which those rows are ordered, or -1.
	Next int
	// Start, unless it is -1, says that the rows' committed periods never overlap. They start at that position, and end at Next.
	Start int
}

// PathBy returns the narrowest path through the columns at some positions, if a key begins with one.
func (t *Table) PathBy(positions []int) (best Path, exists bool) {
	for _, key := range t.desc.Keys {
		path := Path{key: key, Next: -1, Start: -1}
		for path.fixed < len(key.Parts) && !key.Spatial && slices.Contains(positions, key.Parts[path.fixed].Position) {
			path.fixed++
		}
		if path.fixed < len(key.Parts) {
			path.Next = key.Parts[path.fixed].Position
		} else if key.Unique {
			return path, true
		}
		if line := key.Timeline; line != nil && !key.Temporal.NotEnforced && line.Filter == nil && len(line.Differing) == 0 && len(line.Equal) == path.fixed {
			path.Start = t.desc.Start
		}
		if path.fixed > best.fixed || path.fixed == best.fixed && path.Start > best.Start {
			best = path
		}
	}
	return best, best.fixed > 0
}

// Follow visits the rows on a path that agree with a probe, until visit returns false. Unless they are nil, from and to are
// cells that bound the next column. It may visit some more rows than those. No TIMESTAMP may be among those cells.
func (t *Table) Follow(ctx *sql.Context, path Path, probe sql.Row, from, to any, visit func(sql.Row) (bool, error)) error {
	point, err := t.point.resolve(ctx)
	if err != nil {
		return err
	}
	prefix, err := path.key.Parts[:path.fixed].Append(ctx, t.desc.EntriesOf(path.key).Key(), probe)
	if err != nil {
		return err
	}
	start, last := prefix, prefix
	if from != nil {
		start, err = path.key.Parts[path.fixed].AppendBound(ctx, slices.Clip(prefix), from, false)
	}
	if to != nil && err == nil {
		last, err = path.key.Parts[path.fixed].AppendBound(ctx, slices.Clip(prefix), to, true)
	}
	if err != nil {
		return err
	}
	span := storage.Span{Start: start, End: storage.PrefixEnd(last)}
	rows := point.openCursor(t.desc, scanOf(path.key, span))
	rows.zone = t.desc.Zone(ctx)
	return rows.each(ctx, visit)
}

// ReadsCommitted reports whether the session's transaction has written nothing.
func ReadsCommitted(ctx *sql.Context) (bool, error) {
	tx, err := currentTx(ctx)
	return err == nil && !tx.Wrote(), err
}
