package catalog

import (
	"bytes"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/query"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/tcsp/datalog"
)

// This file passes the reads over possible worlds on to package query.

type (
	// Worlds is the possible worlds of one database, at one read point.
	Worlds = query.Worlds
	// Grouping divides the rows of a table with a period into groups, for PACK and FUSE.
	Grouping = query.Grouping
	// Audit searches the rows of one database for violations of its constraints, enforced or not.
	Audit = query.Audit
	// Finding is one row of a conflict or of an explanation.
	Finding = query.Finding
	// Repair is one proposed change to a row.
	Repair = query.Repair
)

// source returns what package query reads. The point must have been resolved.
func (p ReadPoint) source() query.Source { return query.At(p.state, &p.tx.worlds) }

// Worlds returns the possible worlds of a database. It fails, as a commit would, if the transaction's writes leave
// none.
func (p ReadPoint) Worlds(ctx *sql.Context, database string) (*Worlds, error) {
	p, err := p.resolve(ctx)
	if err != nil {
		return nil, err
	}
	return p.source().Worlds(ctx, database)
}

// Grouping puts all rows of a table in one group. The user must be allowed to read the table.
func (p ReadPoint) Grouping(ctx *sql.Context, database, name string) (*Grouping, error) {
	p, err := p.resolve(ctx)
	if err != nil {
		return nil, err
	}
	if database == "" {
		return nil, sqlerr.NoDatabase.New("No database selected")
	}
	if err := p.tx.core.RequireSelect(ctx, database, name); err != nil {
		return nil, err
	}

	visible, err := p.tx.core.ExistingDatabase(database)
	if err != nil {
		return nil, err
	}
	home, err := p.tx.homeOf(name, visible)
	if err != nil {
		return nil, err
	}
	return p.source().Grouping(home, name)
}

// Audit prepares the audit of one table, or of the whole database if table is "".
func (p ReadPoint) Audit(ctx *sql.Context, database, table string) (*Audit, error) {
	p, err := p.resolve(ctx)
	if err != nil {
		return nil, err
	}
	return p.source().Audit(database, table)
}

// Datalog runs a Datalog program over a database, and returns the answers to its query.
func (p ReadPoint) Datalog(ctx *sql.Context, database string, program *datalog.Query) ([][]datalog.Datum, error) {
	p, err := p.resolve(ctx)
	if err != nil {
		return nil, err
	}
	return p.source().Datalog(ctx, database, program)
}

// DatalogError gives an error of package datalog its MySQL error number, and returns any other error as it is.
func DatalogError(err error) error { return query.DatalogError(err) }

// UnitOf returns the unit of a database's TIMEPOINT and TIMEFACT columns. It is Unstated if there are none.
func UnitOf(ctx *sql.Context, database string) (timepoint.Unit, error) {
	if _, ours := ctx.Session.(Session); !ours || database == "" {
		return timepoint.Unstated, nil
	}
	tx, err := currentTx(ctx)
	if err != nil {
		return timepoint.Unstated, err
	}
	found, err := tx.core.Database(database)
	if found == nil {
		return timepoint.Unstated, err
	}
	return found.Unit, nil
}

// TablesMentioning names the tables of a database whose rows mention an unknown, as the transaction sees them now. It
// fails unless the user may read or update one of them, and if a rule names the unknown. The commit will fail if other
// transactions have added or removed a mention of it meanwhile.
func TablesMentioning(ctx *sql.Context, databaseName, unknown string) (names []string, err error) {
	tx, database, err := Named(databaseName).open(ctx)
	if err != nil {
		return nil, err
	}
	return query.TablesToResolve(ctx, tx.core, database, unknown)
}

// IsMentioned reports whether any row mentions an unknown, as the transaction sees the rows now. The commit will fail
// if other transactions have added or removed a mention of it meanwhile.
func IsMentioned(ctx *sql.Context, databaseName, unknown string) (bool, error) {
	tx, database, err := Named(databaseName).open(ctx)
	if err != nil {
		return false, err
	}
	tables, err := query.TablesMentioning(ctx, tx.core, database, unknown)
	return tables != nil, err
}

// KeepMentioning makes scans of this use of the table visit only the rows that now mention an unknown.
func (t *Table) KeepMentioning(ctx *sql.Context, unknown string) error {
	tx, err := currentTx(ctx)
	if err != nil {
		return err
	}
	t.onlyRows, err = query.RowsMentioning(ctx, tx.core, t.desc, unknown)
	return err
}

// StillMentions reports whether one of the rows that KeepMentioning kept mentions the unknown now.
func (t *Table) StillMentions(ctx *sql.Context, unknown string) (bool, error) {
	tx, err := currentTx(ctx)
	if err != nil {
		return false, err
	}
	keys, err := query.RowsMentioning(ctx, tx.core, t.desc, unknown)
	wasKept := func(key []byte) bool {
		_, kept := slices.BinarySearchFunc(t.onlyRows, key, bytes.Compare)
		return kept
	}
	return slices.ContainsFunc(keys, wasKept), err
}
