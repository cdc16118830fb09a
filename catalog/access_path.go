package catalog

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// This file serves the simple statements that the server runs without the SQL engine's planner.

// Revision identifies the definition of a table and of its database. It is equal for two uses of a table if no schema
// in that database changed between them, so a cached plan is valid as long as its revision is current.
type Revision struct {
	database *schema.Database
	table    *schema.Table
}

// RevisedTable returns a new use of a table, and its revision. The table is nil if it or its database does not exist.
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
	}

	desc := home.Table(name)
	if desc == nil {
		return nil, Revision{}, nil
	}
	return &Table{desc: desc}, Revision{database: visible, table: desc}, nil
}

// TakesRowsAsGiven reports whether the table's editor alone does all that an INSERT must: the table has no CHECK, no
// foreign key, no trigger, and no generated or hidden column.
func (r Revision) TakesRowsAsGiven() bool {
	if len(r.table.Checks) > 0 || len(r.table.ForeignKeys) > 0 {
		return false
	}

	// Triggers are not parsed here. Any that contains the table's name, or might contain it with escapes, counts.
	name := strings.ToLower(r.table.Name)
	mayFire := func(trigger schema.Routine) bool {
		return strings.ContainsAny(name, "`\"\\") || strings.Contains(strings.ToLower(trigger.Statement), name)
	}
	isSpecial := func(c schema.Column) bool { return c.Generated != nil || c.Invisible || c.System }
	return !slices.ContainsFunc(r.database.Routines(schema.TriggerKind), mayFire) &&
		!slices.ContainsFunc(r.table.Columns, isSpecial)
}

// Path is an access path: an index, and how many of its leading columns a lookup fixes.
type Path struct {
	key   *schema.Key
	fixed int
	// Next is the position of the index's next column, by which the rows that are found are ordered. It is -1 if the
	// lookup fixes all columns.
	Next int
	// Start is -1, unless the committed periods of the rows that are found never overlap. It is then the position of
	// the period's start, and Next that of its end.
	Start int
}

// PathBy returns the best path for a lookup that fixes the columns at some positions. That is a whole unique key, or
// else the index of which it fixes the most columns. There is none unless an index begins with one of the columns.
func (t *Table) PathBy(positions []int) (best Path, exists bool) {
	for _, key := range t.desc.Keys {
		path := Path{key: key, Next: -1, Start: -1}
		for path.fixed < len(key.Parts) && !key.Spatial && slices.Contains(positions, key.Parts[path.fixed].Position) {
			path.fixed++
		}
		if path.fixed == len(key.Parts) && key.Unique {
			return path, true
		}

		if path.fixed < len(key.Parts) {
			path.Next = key.Parts[path.fixed].Position
		}
		if forbidsAllOverlaps(key) && len(key.Timeline.Equal) == path.fixed {
			path.Start = t.desc.Start
		}
		if path.fixed > best.fixed || path.fixed == best.fixed && path.Start > best.Start {
			best = path
		}
	}
	return best, best.fixed > 0
}

// forbidsAllOverlaps reports whether an index is an enforced temporal key that lets no two rows of a group overlap.
func forbidsAllOverlaps(key *schema.Key) bool {
	timeline := key.Timeline
	return timeline != nil && !key.Temporal.NotEnforced && timeline.Filter == nil && timeline.Disjoint()
}

// Follow visits the rows that agree with probe on the columns that a path fixes, until visit returns false. from and
// to, unless they are nil, are inclusive bounds on the next column. None of these cells may be a TIMESTAMP. Follow may
// also visit some other rows, so the caller must test each.
func (t *Table) Follow(
	ctx *sql.Context, path Path, probe sql.Row, from, to any, visit func(sql.Row) (bool, error),
) error {
	point, err := t.point.resolve(ctx)
	if err != nil {
		return err
	}
	parts := path.key.Parts
	prefix, err := parts[:path.fixed].Append(ctx, t.desc.EntriesOf(path.key).Key(), probe)
	if err != nil {
		return err
	}

	first, last := prefix, prefix
	if from != nil {
		first, err = parts[path.fixed].AppendBound(ctx, slices.Clip(prefix), from, false)
	}
	if to != nil && err == nil {
		last, err = parts[path.fixed].AppendBound(ctx, slices.Clip(prefix), to, true)
	}
	if err != nil {
		return err
	}

	rows := point.openCursor(t.desc, scanOf(path.key, storage.Span{Start: first, End: storage.PrefixEnd(last)}))
	rows.zone = t.desc.Zone(ctx)
	return rows.each(ctx, visit)
}

// ReadsCommitted reports whether the session's transaction has written nothing, so that it reads only committed rows.
func ReadsCommitted(ctx *sql.Context) (bool, error) {
	tx, err := currentTx(ctx)
	return err == nil && !tx.Wrote(), err
}
