package sqlfuncs

import (
	"io"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

func scenariosColumns(unit timepoint.Unit) sql.Schema {
	return sql.Schema{{Name: "scenario", Type: types.Int64}, {Name: "name", Type: nameType}, {Name: "value", Type: plainType(unit)}}
}

func scenariosRows(ctx *sql.Context, t *tableCall) (sql.RowIter, error) {
	count, err := readNumber(ctx, t.values[0])
	if err != nil || !count.IsInt() || count.Sign() < 0 || !count.Num().IsInt64() {
		return nil, sqlerr.BadArgument.New("Incorrect argument to SCENARIOS: give the most that you want, as in SCENARIOS(10)")
	} else if t.unit == timepoint.Unstated {
		return sql.RowsToRowIter(), nil
	}
	rows := &scenarioRows{unit: t.unit, wanted: count.Num().Int64()}
	if rows.worlds, err = t.point.Worlds(ctx, t.database.Name()); err != nil {
		return nil, err
	}
	rows.source, err = rows.worlds.Scenarios(ctx)
	return rowSource(rows.next), err
}

// scenarioRows streams each unknown of each scenario.
type scenarioRows struct {
	worlds         *catalog.Worlds
	source         *check.Scenarios
	unit           timepoint.Unit
	wanted, number int64
	// left holds the values of the current scenario that are not yet sent.
	left []int64
}

func (s *scenarioRows) next(ctx *sql.Context) (_ sql.Row, err error) {
	if len(s.left) == 0 && s.number < s.wanted {
		s.number++
		if s.left, err = s.source.Next(ctx, s.worlds.Budget(ctx)); err != nil {
			return nil, err
		}
	}
	if len(s.left) == 0 {
		return nil, io.EOF
	}
	name := s.source.Names[len(s.source.Names)-len(s.left)]
	value, err := valueOf(name, s.left[0], s.unit)
	s.left = s.left[1:]
	return sql.Row{s.number, name, value}, err
}
