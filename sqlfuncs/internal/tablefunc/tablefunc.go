// Package tablefunc implements Meanwhile's table functions, such as UNKNOWNS(), VIOLATIONS() and FUSE().
//
// Each function is a definition, in a file of its own, that gives its arguments, its columns and its rows. The rows are
// computed by package catalog; this package checks the arguments and converts the results. One plan node, call, runs
// every function. To add a function, write its definition and list it in [All].
//
// Invariants:
//
//  1. The columns of a call are fixed while the plan is built. If they depend on the arguments, those must be constant.
//  2. A call reads its transaction as it was when the statement was planned. In the body of a trigger it reads the
//     latest state instead.
package tablefunc

import (
	"errors"
	"io"
	"iter"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// All lists the table functions.
var All = []sql.TableFunction{
	&call{definition: unknownsFunction},
	&call{definition: scenariosFunction},
	&call{definition: tightenedFunction},
	&call{definition: whyFunction},
	&call{definition: violationsFunction},
	&call{definition: repairsFunction},
	&call{definition: fuseFunction},
	&call{definition: packFunction},
	&call{definition: backupFunction},
	&call{definition: datalogFunction},
}

// definition describes a table function.
type definition struct {
	name  string
	arity int
	// lastIsOptional says that the last argument may be left out.
	lastIsOptional bool
	// wrapArgument, if set, replaces the only argument while the plan is built.
	wrapArgument func(ctx *sql.Context, database string, argument sql.Expression) (sql.Expression, error)

	// Exactly one of these two is set. columns is given the unit of the database. columnsFromValues is given the call,
	// with the values of its arguments, and may also set the call's rows function.
	columns           func(timepoint.Unit) sql.Schema
	columnsFromValues func(*sql.Context, *call) (sql.Schema, error)

	rows func(*sql.Context, *call) (sql.RowIter, error)
}

// nameType is the type of a column that holds the name of an unknown, a table or a constraint.
var nameType = types.MustCreateString(sqltypes.VarChar, 1+timepoint.MaxNameLength, sql.Collation_utf8mb4_0900_ai_ci)

// call is the plan node for a call of a table function. The SQL engine uses one without arguments as the prototype.
type call struct {
	definition

	args []sql.Expression
	// values holds the values of the arguments. It is set when rows or columnsFromValues is called.
	values   sql.Row
	database sql.Database
	// unit is that of the database's TIMEPOINTs. It is Unstated if there are none.
	unit      timepoint.Unit
	readPoint catalog.ReadPoint
}

var _ sql.ExecSourceRel = (*call)(nil)

func (c *call) NewInstance(ctx *sql.Context, database sql.Database, args []sql.Expression) (sql.Node, error) {
	omitsLast := c.lastIsOptional && len(args) == c.arity-1
	if len(args) != c.arity && !omitsLast {
		return nil, expr.WrongArity(c.name, c.arity)
	}
	if c.wrapArgument != nil {
		wrapped, err := c.wrapArgument(ctx, database.Name(), args[0])
		if err != nil {
			return nil, err
		}
		args = []sql.Expression{wrapped}
	}

	unit, unitErr := catalog.UnitOf(ctx, database.Name())
	readPoint, err := catalog.Now(ctx)
	instance := &call{definition: c.definition, args: args, database: database, unit: unit, readPoint: readPoint}
	err = errors.Join(unitErr, err)
	if err == nil && c.columnsFromValues != nil {
		err = instance.findColumns(ctx)
	}
	return instance, err
}

// findColumns evaluates the arguments, and fixes the columns that they decide.
func (c *call) findColumns(ctx *sql.Context) (err error) {
	for _, arg := range c.args {
		if transform.InspectExpr(ctx, arg, needsExecution) {
			return sqlerr.Unsupported.New(
				"The arguments of %s decide its columns, so they must be literals or user variables",
				strings.ToUpper(c.name))
		}
	}
	c.values, err = expr.EvalAll(ctx, c.args, nil)
	if err != nil {
		return err
	}

	columns, err := c.columnsFromValues(ctx, c)
	c.columns = func(timepoint.Unit) sql.Schema { return columns.Copy() }
	return err
}

// needsExecution reports whether an expression has no value until the statement runs.
func needsExecution(_ *sql.Context, e sql.Expression) bool {
	switch e.(type) {
	case *expression.GetField, *expression.BindVar, *plan.Subquery:
		return true
	}
	return !e.Resolved()
}

func (c *call) Name() string                  { return c.name }
func (c *call) Resolved() bool                { return expr.AllResolved(c.args) }
func (*call) IsReadOnly() bool                { return true }
func (*call) Children() []sql.Node            { return nil }
func (c *call) Expressions() []sql.Expression { return c.args }
func (c *call) Database() sql.Database        { return c.database }

func (c *call) String() string {
	return (&expr.Call{Name: strings.ToUpper(c.name), Args: c.args}).String()
}

func (c *call) WithChildren(*sql.Context, ...sql.Node) (sql.Node, error) { return c, nil }

func (c *call) WithExpressions(_ *sql.Context, args ...sql.Expression) (sql.Node, error) {
	changed := *c
	changed.args = args
	return &changed, nil
}

func (c *call) WithDatabase(database sql.Database) (sql.Node, error) {
	changed := *c
	changed.database = database
	return &changed, nil
}

func (c *call) Schema(*sql.Context) sql.Schema {
	columns := c.columns(c.unit)
	for _, column := range columns {
		column.Source = c.name
	}
	return columns
}

func (c *call) RowIter(ctx *sql.Context, outer sql.Row) (_ sql.RowIter, err error) {
	running := *c
	if c.columnsFromValues == nil {
		running.values, err = expr.EvalAll(ctx, c.args, outer)
		if err != nil {
			return nil, err
		}
	}
	return c.rows(ctx, &running)
}

// SeeAllWrites makes each execution read all that was written before it, as it must in the body of a trigger.
func (c *call) SeeAllWrites() { c.readPoint = catalog.ReadPoint{} }

// rowFunc makes an iterator of a function that returns the next row.
type rowFunc func(*sql.Context) (sql.Row, error)

func (next rowFunc) Next(ctx *sql.Context) (sql.Row, error) { return next(ctx) }
func (rowFunc) Close(*sql.Context) error                    { return nil }

// iterate makes an iterator of a sequence of rows. The SQL engine does not always close an iterator, so the sequence is
// stopped when the statement ends.
func iterate(ctx *sql.Context, rows iter.Seq2[sql.Row, error]) (sql.RowIter, error) {
	pull, stop := iter.Pull2(rows)
	next := func(*sql.Context) (sql.Row, error) {
		row, err, more := pull()
		if !more {
			return nil, io.EOF
		}
		return row, err
	}
	return rowFunc(next), catalog.AtStatementEnd(ctx, stop)
}
