package sqlfuncs

import (
	"io"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/tcsp/datalog"
)

func (t *tableCall) datalogQuery() (*datalog.Query, error) {
	text, isProgram := t.values[0].(string)
	goal, isGoal := t.values[1].(string)
	if !isProgram || !isGoal {
		return nil, sqlerr.BadArgument.New("Incorrect arguments to DATALOG: give a program and a goal, both as text")
	}
	program, err := datalog.Parse(text)
	if err != nil {
		return nil, catalog.DatalogError(err)
	}
	query, err := program.Ask(goal)
	return query, catalog.DatalogError(err)
}

// datalogShape also leaves the parsed query for the rows.
func datalogShape(_ *sql.Context, t *tableCall) (columns sql.Schema, _ error) {
	query, err := t.datalogQuery()
	if err != nil {
		return nil, err
	}
	t.rows = func(ctx *sql.Context, running *tableCall) (sql.RowIter, error) {
		return datalogRows(ctx, running, query)
	}
	for _, name := range query.Variables() {
		if columns.IndexOfColName(name) >= 0 {
			return nil, sqlerr.DuplicateColumn.New("Duplicate column name '%s': the variables of a goal must differ in more than case", name)
		}
		columns = append(columns, &sql.Column{Name: name, Type: types.LongText, Nullable: true})
	}
	if columns == nil {
		columns = sql.Schema{{Name: "holds", Type: types.LongText}}
	}
	return columns, nil
}

func datalogRows(ctx *sql.Context, t *tableCall, query *datalog.Query) (sql.RowIter, error) {
	answers, err := t.point.Datalog(ctx, t.database.Name(), query)
	return rowSource(func(*sql.Context) (sql.Row, error) {
		if len(answers) == 0 {
			return nil, io.EOF
		}
		answer := answers[0]
		if answers = answers[1:]; len(answer) == 0 {
			return sql.Row{"1"}, nil
		}
		row := make(sql.Row, len(answer))
		for i, datum := range answer {
			if !datum.Null {
				row[i] = datum.Text
			}
		}
		return row, nil
	}), err
}
