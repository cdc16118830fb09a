package sqlfuncs

import (
	"io"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

const unknownsName = "unknowns"

var nameType = types.MustCreateString(sqltypes.VarChar, 1+timepoint.MaxNameLength, sql.Collation_utf8mb4_0900_ai_ci)

// unknowns is the table function UNKNOWNS().
type unknowns struct {
	database sql.Database
	unit     timepoint.Unit
	point    catalog.ReadPoint
}

var _ interface {
	sql.TableFunction
	sql.ExecSourceRel
} = (*unknowns)(nil)

func (*unknowns) NewInstance(ctx *sql.Context, database sql.Database, args []sql.Expression) (_ sql.Node, err error) {
	if len(args) > 0 {
		return nil, wrongArity(unknownsName, 0)
	}
	u := &unknowns{database: database}
	if u.unit, err = catalog.UnitOf(ctx, database.Name()); err != nil {
		return nil, err
	}
	u.point, err = catalog.Now(ctx)
	return u, err
}

func (*unknowns) Name() string                  { return unknownsName }
func (*unknowns) String() string                { return "UNKNOWNS()" }
func (*unknowns) Resolved() bool                { return true }
func (*unknowns) IsReadOnly() bool              { return true }
func (*unknowns) Children() []sql.Node          { return nil }
func (*unknowns) Expressions() []sql.Expression { return nil }
func (u *unknowns) Database() sql.Database      { return u.database }

func (u *unknowns) WithChildren(*sql.Context, ...sql.Node) (sql.Node, error) { return u, nil }

func (u *unknowns) WithExpressions(*sql.Context, ...sql.Expression) (sql.Node, error) { return u, nil }

func (u *unknowns) WithDatabase(database sql.Database) (sql.Node, error) {
	changed := *u
	changed.database = database
	return &changed, nil
}

func (u *unknowns) Schema(*sql.Context) sql.Schema {
	return sql.Schema{
		{Name: "name", Source: unknownsName, Type: nameType},
		{Name: "earliest", Source: unknownsName, Type: plainType(u.unit), Nullable: true},
		{Name: "latest", Source: unknownsName, Type: plainType(u.unit), Nullable: true},
	}
}

func (u *unknowns) RowIter(ctx *sql.Context, _ sql.Row) (sql.RowIter, error) {
	if u.unit == timepoint.Unstated {
		return sql.RowsToRowIter(), nil
	}
	worlds, err := u.point.Worlds(ctx, u.database.Name())
	return &windows{worlds: worlds, unit: u.unit, last: timepoint.Fresh}, err
}

// windows streams each unknown with its earliest and latest value.
type windows struct {
	worlds *catalog.Worlds
	unit   timepoint.Unit
	last   string
}

func (w *windows) Next(ctx *sql.Context) (sql.Row, error) {
	name, err := w.worlds.NextUnknown(ctx, w.last)
	if err != nil {
		return nil, err
	} else if name == "" {
		return nil, io.EOF
	}
	w.last = name
	asked, err := w.worlds.Ask(ctx, []string{name})
	if err != nil {
		return nil, err
	}
	row := sql.Row{name, nil, nil}
	for i, greatest := range []bool{false, true} {
		units, bounded, err := bound(asked, asked.Point(name), tcsp.Origin, greatest, w.worlds.Budget(ctx))
		if err != nil {
			return nil, err
		} else if !bounded {
			continue
		}
		if instant, inRange := w.unit.Instant(units); inRange {
			row[1+i] = instant.Time()
		} else if w.unit != timepoint.Integer {
			return nil, sqlerr.OutOfRange.New("A bound of '%s' is out of range: it lies outside the years 0 to 9999", name)
		}
		if w.unit == timepoint.Integer {
			row[1+i] = units
		}
	}
	return row, nil
}

func (*windows) Close(*sql.Context) error { return nil }
