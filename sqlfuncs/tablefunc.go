package sqlfuncs

import (
	"errors"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

var tableFunctions = []sql.TableFunction{
	&tableCall{name: "unknowns", columns: unknownsColumns, rows: unknownsRows},
	&tableCall{name: "meanwhile_backup", columns: backupColumns, rows: backupRows},
}

// tableCall is a table function without arguments, and a call of it.
type tableCall struct {
	name    string
	columns func(timepoint.Unit) sql.Schema
	rows    func(*sql.Context, *tableCall) (sql.RowIter, error)

	database sql.Database
	unit     timepoint.Unit
	point    catalog.ReadPoint
}

var _ sql.ExecSourceRel = (*tableCall)(nil)

func (t *tableCall) NewInstance(ctx *sql.Context, database sql.Database, args []sql.Expression) (sql.Node, error) {
	if len(args) > 0 {
		return nil, wrongArity(t.name, 0)
	}
	unit, unitErr := catalog.UnitOf(ctx, database.Name())
	point, err := catalog.Now(ctx)
	return &tableCall{name: t.name, columns: t.columns, rows: t.rows, database: database, unit: unit, point: point}, errors.Join(unitErr, err)
}

func (t *tableCall) Name() string                { return t.name }
func (t *tableCall) String() string              { return strings.ToUpper(t.name) + "()" }
func (*tableCall) Resolved() bool                { return true }
func (*tableCall) IsReadOnly() bool              { return true }
func (*tableCall) Children() []sql.Node          { return nil }
func (*tableCall) Expressions() []sql.Expression { return nil }
func (t *tableCall) Database() sql.Database      { return t.database }

func (t *tableCall) WithChildren(*sql.Context, ...sql.Node) (sql.Node, error) { return t, nil }

func (t *tableCall) WithExpressions(*sql.Context, ...sql.Expression) (sql.Node, error) { return t, nil }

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

func (t *tableCall) RowIter(ctx *sql.Context, _ sql.Row) (sql.RowIter, error) { return t.rows(ctx, t) }

// rowSource is an iterator that has nothing to close.
type rowSource func(*sql.Context) (sql.Row, error)

func (next rowSource) Next(ctx *sql.Context) (sql.Row, error) { return next(ctx) }
func (rowSource) Close(*sql.Context) error                    { return nil }
