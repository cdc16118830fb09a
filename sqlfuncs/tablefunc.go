package sqlfuncs

import (
	"errors"
	"io"
	"iter"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

var tableFunctions = []sql.TableFunction{
	&tableCall{name: "unknowns", columns: unknownsColumns, rows: unknownsRows},
	&tableCall{name: "scenarios", arity: 1, columns: scenariosColumns, rows: scenariosRows},
	&tableCall{name: "tightened", arity: 1, columns: tightenedColumns, rows: tightenedRows},
	&tableCall{name: whyName, arity: 1, columns: whyColumns, rows: whyRows},
	&tableCall{name: "violations", arity: 1, optional: true, columns: violationsColumns, rows: violationsRows},
	&tableCall{name: "repairs", arity: 1, optional: true, columns: repairsColumns, rows: repairsRows},
	&tableCall{name: "fuse", arity: 2, optional: true, shape: fuseShape, rows: fuseRows},
	&tableCall{name: packName, arity: 2, optional: true, shape: packShape, rows: packRows},
	&tableCall{name: "meanwhile_backup", columns: backupColumns, rows: backupRows},
	&tableCall{name: "datalog", arity: 2, shape: datalogShape},
}

// tableCall is a table function, and a call of it.
type tableCall struct {
	name  string
	arity int
	// optional says that the last argument may be left out.
	optional bool
	columns  func(timepoint.Unit) sql.Schema
	// shape, in place of columns, finds them from the values of the arguments, which must then be constant.
	shape func(*sql.Context, *tableCall) (sql.Schema, error)
	rows  func(*sql.Context, *tableCall) (sql.RowIter, error)

	args []sql.Expression
	// values are those of the arguments, while rows runs.
	values   sql.Row
	database sql.Database
	unit     timepoint.Unit
	point    catalog.ReadPoint
}

var _ sql.ExecSourceRel = (*tableCall)(nil)

func (t *tableCall) NewInstance(ctx *sql.Context, database sql.Database, args []sql.Expression) (sql.Node, error) {
	if len(args) != t.arity && (len(args) != t.arity-1 || !t.optional) {
		return nil, wrongArity(t.name, t.arity)
	} else if t.name == whyName {
		why, err := newQuestion(ctx, explanation, whyName, database.Name(), args)
		if args = []sql.Expression{why}; err != nil {
			return nil, err
		}
	}
	unit, unitErr := catalog.UnitOf(ctx, database.Name())
	point, err := catalog.Now(ctx)
	instance := *t
	instance.args, instance.database, instance.unit, instance.point = args, database, unit, point
	if err = errors.Join(unitErr, err); err == nil && t.shape != nil {
		err = instance.takeShape(ctx)
	}
	return &instance, err
}

func (t *tableCall) takeShape(ctx *sql.Context) (err error) {
	for _, arg := range t.args {
		if transform.InspectExpr(ctx, arg, func(_ *sql.Context, e sql.Expression) bool {
			switch e.(type) {
			case *expression.GetField, *expression.BindVar, *plan.Subquery:
				return true
			}
			return !e.Resolved()
		}) {
			return sqlerr.Unsupported.New("The arguments of %s decide its columns, so they must be literals or user variables", strings.ToUpper(t.name))
		}
	}
	if t.values, err = evalAll(ctx, t.args, nil); err != nil {
		return err
	}
	shaped, err := t.shape(ctx, t)
	t.columns = func(timepoint.Unit) sql.Schema { return shaped.Copy() }
	return err
}

func (t *tableCall) Name() string { return t.name }
func (t *tableCall) String() string {
	return (&call{name: strings.ToUpper(t.name), args: t.args}).String()
}
func (t *tableCall) Resolved() bool                { return allResolved(t.args) }
func (*tableCall) IsReadOnly() bool                { return true }
func (*tableCall) Children() []sql.Node            { return nil }
func (t *tableCall) Expressions() []sql.Expression { return t.args }
func (t *tableCall) Database() sql.Database        { return t.database }

func (t *tableCall) WithChildren(*sql.Context, ...sql.Node) (sql.Node, error) { return t, nil }

func (t *tableCall) WithExpressions(_ *sql.Context, args ...sql.Expression) (sql.Node, error) {
	changed := *t
	changed.args = args
	return &changed, nil
}

func (t *tableCall) WithDatabase(database sql.Database) (sql.Node, error) {
	changed := *t
	changed.database = database
	return &changed, nil
}

func (t *tableCall) Schema(*sql.Context) sql.Schema {
	columns := t.columns(t.unit)
	for _, column := range columns {
		column.Source = t.name
	}
	return columns
}

func (t *tableCall) RowIter(ctx *sql.Context, outer sql.Row) (_ sql.RowIter, err error) {
	running := *t
	if t.shape == nil {
		if running.values, err = evalAll(ctx, t.args, outer); err != nil {
			return nil, err
		}
	}
	return t.rows(ctx, &running)
}

// rowSource is an iterator that has nothing to close.
type rowSource func(*sql.Context) (sql.Row, error)

func (next rowSource) Next(ctx *sql.Context) (sql.Row, error) { return next(ctx) }
func (rowSource) Close(*sql.Context) error                    { return nil }

// pulled streams a sequence of rows. The engine does not always close an iterator, so the statement's end stops it.
func pulled(ctx *sql.Context, rows iter.Seq2[sql.Row, error]) (sql.RowIter, error) {
	next, stop := iter.Pull2(rows)
	return rowSource(func(*sql.Context) (sql.Row, error) {
		row, err, more := next()
		if !more {
			return nil, io.EOF
		}
		return row, err
	}), catalog.AtStatementEnd(ctx, stop)
}
