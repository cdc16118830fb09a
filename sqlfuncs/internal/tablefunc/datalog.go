package tablefunc

import (
	"io"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/tcsp/datalog"
)

// datalogFunction is DATALOG(program, goal). It has a column for each variable of the goal, and a row for each answer.
var datalogFunction = definition{name: "datalog", arity: 2, columnsFromValues: datalogColumns}

// datalogColumns also sets the call's rows function, so that the program is parsed only once.
func datalogColumns(_ *sql.Context, c *call) (sql.Schema, error) {
	query, err := parseDatalog(c.values)
	if err != nil {
		return nil, err
	}
	c.rows = func(ctx *sql.Context, running *call) (sql.RowIter, error) { return datalogRows(ctx, running, query) }

	var columns sql.Schema
	for _, name := range query.Variables() {
		if columns.IndexOfColName(name) >= 0 {
			return nil, sqlerr.DuplicateColumn.New(
				"Duplicate column name '%s': the variables of a goal must differ in more than case", name)
		}
		columns = append(columns, &sql.Column{Name: name, Type: types.LongText, Nullable: true})
	}
	if columns == nil {
		// A goal without variables gives the row '1' if it holds.
		columns = sql.Schema{{Name: "holds", Type: types.LongText}}
	}
	return columns, nil
}

func parseDatalog(arguments sql.Row) (*datalog.Query, error) {
	source, sourceIsText := arguments[0].(string)
	goal, goalIsText := arguments[1].(string)
	if !sourceIsText || !goalIsText {
		return nil, sqlerr.BadArgument.New("Incorrect arguments to DATALOG: give a program and a goal, both as text")
	}
	program, err := datalog.Parse(source)
	if err != nil {
		return nil, catalog.DatalogError(err)
	}
	query, err := program.Ask(goal)
	return query, catalog.DatalogError(err)
}

func datalogRows(ctx *sql.Context, c *call, query *datalog.Query) (sql.RowIter, error) {
	answers, err := c.readPoint.Datalog(ctx, c.database.Name(), query)
	next := func(*sql.Context) (sql.Row, error) {
		if len(answers) == 0 {
			return nil, io.EOF
		}
		answer := answers[0]
		answers = answers[1:]
		if len(answer) == 0 {
			return sql.Row{"1"}, nil
		}

		row := make(sql.Row, len(answer))
		for i, datum := range answer {
			if !datum.Null {
				row[i] = datum.Text
			}
		}
		return row, nil
	}
	return rowFunc(next), err
}
