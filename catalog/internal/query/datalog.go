package query

import (
	"errors"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/tcsp/datalog"
)

// DatalogDepthVariable names the system variable that limits the depth of a Datalog derivation.
const DatalogDepthVariable = "meanwhile_datalog_depth"

// Datalog runs a Datalog program over a database, and returns the answers to its query.
func (s Source) Datalog(ctx *sql.Context, database string, program *datalog.Query) ([][]datalog.Datum, error) {
	change, err := s.point.Change(database)
	if err != nil {
		return nil, err
	}
	worlds, err := s.Worlds(ctx, database)
	if err != nil {
		return nil, err
	}
	tables := &datalogDatabase{
		ctx: ctx, tx: s.point.Tx(), database: change.After, view: s.point.View(), world: worlds.world,
	}

	setting, _ := ctx.GetSessionVariable(ctx, DatalogDepthVariable) // Without the variable, the default stands.
	depth, _ := setting.(int64)
	options := datalog.Options{Depth: int(depth), Database: tables, Calendar: change.After.Unit.Calendar}
	answers, err := program.Run(ctx, options)
	return answers, DatalogError(err)
}

// datalogErrorCodes gives each error of package datalog its MySQL error number.
var datalogErrorCodes = map[error]sqlerr.Code{
	datalog.ErrSyntax:        sqlerr.Syntax,
	datalog.ErrNoPredicate:   sqlerr.NoSuchTable,
	datalog.ErrNoUnknown:     sqlerr.BadArgument,
	datalog.ErrValue:         sqlerr.BadValue,
	datalog.ErrContradiction: sqlerr.Violation,
}

// DatalogError gives an error of package datalog its MySQL error number, and returns any other error as it is.
func DatalogError(err error) error {
	for kind, code := range datalogErrorCodes {
		if errors.Is(err, kind) {
			return code.New("%s", err)
		}
	}
	if errors.Is(err, datalog.ErrLimit) {
		return sqlerr.RecursionLimit.New("%s (see %s)", err, DatalogDepthVariable)
	}
	return err
}

// datalogDatabase implements [datalog.Database]. Each table that the user may read is a predicate.
type datalogDatabase struct {
	ctx      *sql.Context
	tx       *txn.Tx
	database *schema.Database
	view     storage.Reader
	world    *check.World
}

func (d *datalogDatabase) Table(name string) (*datalog.Table, error) {
	table := d.database.Table(name)
	if table == nil {
		return nil, nil
	}
	if err := d.tx.RequireSelect(d.ctx, table.Database, table.Name); err != nil {
		return nil, err
	}
	return d.predicate(table), nil
}

func (d *datalogDatabase) Tables() (tables []*datalog.Table) {
	mayRead := d.tx.Readable(d.ctx)
	for _, table := range d.database.Tables() {
		if mayRead(table) {
			tables = append(tables, d.predicate(table))
		}
	}
	return tables
}

func (d *datalogDatabase) Mentions(name string) (bool, error) {
	return d.world.Mentions(name, d.tx.Readable(d.ctx))
}

func (d *datalogDatabase) Solver() datalog.Solver {
	return d.world.Suppose(d.ctx, d.tx.SolverBudget(d.ctx))
}
