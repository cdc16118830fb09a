package tablefunc

import (
	"io"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// scenariosFunction is SCENARIOS(n). It lists the value of each unknown in each of up to n worlds.
var scenariosFunction = definition{name: "scenarios", arity: 1, columns: scenariosColumns, rows: scenariosRows}

func scenariosColumns(unit timepoint.Unit) sql.Schema {
	return sql.Schema{
		{Name: "scenario", Type: types.Int64},
		{Name: "name", Type: nameType},
		{Name: "value", Type: expr.PlainType(unit)},
	}
}

func scenariosRows(ctx *sql.Context, c *call) (sql.RowIter, error) {
	limit, err := expr.ReadNumber(ctx, c.values[0])
	if err != nil || !limit.IsInt() || limit.Sign() < 0 || !limit.Num().IsInt64() {
		return nil, sqlerr.BadArgument.New(
			"Incorrect argument to SCENARIOS: give the most that you want, as in SCENARIOS(10)")
	}
	if c.unit == timepoint.Unstated {
		return sql.RowsToRowIter(), nil
	}

	worlds, err := c.readPoint.Worlds(ctx, c.database.Name())
	if err != nil {
		return nil, err
	}
	scenarios, err := worlds.Scenarios(ctx)
	cursor := &scenarioCursor{worlds: worlds, scenarios: scenarios, unit: c.unit, limit: limit.Num().Int64()}
	return rowFunc(cursor.next), err
}

// scenarioCursor returns a row for each unknown of each scenario. It searches for a scenario only when it is needed.
type scenarioCursor struct {
	worlds    *catalog.Worlds
	scenarios *check.Scenarios
	unit      timepoint.Unit
	// number is that of the current scenario, counted from 1 up to limit.
	number, limit int64
	// unsent holds the values of the current scenario that have not been returned.
	unsent []int64
}

func (s *scenarioCursor) next(ctx *sql.Context) (_ sql.Row, err error) {
	if len(s.unsent) == 0 && s.number < s.limit {
		s.number++
		s.unsent, err = s.scenarios.Next(ctx, s.worlds.Budget(ctx))
		if err != nil {
			return nil, err
		}
	}
	if len(s.unsent) == 0 {
		return nil, io.EOF
	}

	name := s.scenarios.Names[len(s.scenarios.Names)-len(s.unsent)]
	value, err := plainValue(name, s.unsent[0], s.unit)
	s.unsent = s.unsent[1:]
	return sql.Row{s.number, name, value}, err
}
