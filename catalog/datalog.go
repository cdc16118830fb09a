package catalog

import (
	"errors"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/tcsp/datalog"
)

const datalogDepth = "meanwhile_datalog_depth"

// predicates is a database as a Datalog program sees it.
type predicates struct {
	ctx      *sql.Context
	tx       *Tx
	database *schema.Database
	view     storage.Reader
	world    *check.World
}

// Datalog answers a query over a database.
func (p ReadPoint) Datalog(ctx *sql.Context, database string, query *datalog.Query) ([][]datalog.Datum, error) {
	p, err := p.resolve(ctx)
	if err != nil {
		return nil, err
	}
	change, err := p.state.Change(database)
	if err != nil {
		return nil, err
	}
	worlds, err := p.Worlds(ctx, database)
	if err != nil {
		return nil, err
	}
	source := &predicates{ctx, p.tx, change.After, storage.Overlay{Base: change.Base, Writes: change.Writes}, worlds.world}
	setting, _ := ctx.GetSessionVariable(ctx, datalogDepth) // Without the variable, the default stands.
	depth, _ := setting.(int64)
	answers, err := query.Run(ctx, datalog.Options{Depth: int(depth), Database: source, Calendar: change.After.Unit.Calendar})
	return answers, DatalogError(err)
}

// DatalogError gives an error of the language its number.
func DatalogError(err error) error {
	for kind, code := range map[error]sqlerr.Code{
		datalog.ErrSyntax: sqlerr.Syntax, datalog.ErrNoPredicate: sqlerr.NoSuchTable, datalog.ErrNoUnknown: sqlerr.BadArgument,
		datalog.ErrValue: sqlerr.BadValue, datalog.ErrContradiction: sqlerr.Violation,
	} {
		if errors.Is(err, kind) {
			return code.New("%s", err)
		}
	}
	if errors.Is(err, datalog.ErrLimit) {
		return sqlerr.RecursionLimit.New("%s (see %s)", err, datalogDepth)
	}
	return err
}

func (s *predicates) mayRead(table *schema.Table) bool {
	return s.tx.core.Readable(s.ctx)(table)
}

func (s *predicates) Table(name string) (*datalog.Table, error) {
	table := s.database.Table(name)
	if table == nil {
		return nil, nil
	} else if err := s.tx.core.RequireSelect(s.ctx, table.Database, table.Name); err != nil {
		return nil, err
	}
	return s.predicate(table), nil
}

func (s *predicates) Tables() (tables []*datalog.Table) {
	for _, table := range s.database.Tables() {
		if s.mayRead(table) {
			tables = append(tables, s.predicate(table))
		}
	}
	return tables
}

func (s *predicates) Mentions(name string) (bool, error) {
	return s.world.Mentions(name, s.mayRead)
}

func (s *predicates) Solver() datalog.Solver {
	return s.world.Suppose(s.ctx, s.tx.core.SolverBudget(s.ctx))
}
