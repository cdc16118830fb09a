package tablefunc

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/question"
)

var (
	// whyFunction is WHY(condition). It lists the rows that make a condition certain.
	whyFunction = definition{
		name: "why", arity: 1, wrapArgument: question.NewWhy, columns: findingColumns, rows: whyRows,
	}
	// violationsFunction is VIOLATIONS([table]). It lists the rows of each violation that an audit finds.
	violationsFunction = definition{
		name: "violations", arity: 1, lastIsOptional: true, columns: violationsColumns, rows: violationsRows,
	}
	// repairsFunction is REPAIRS([table]). It proposes statements that would remove the violations.
	repairsFunction = definition{
		name: "repairs", arity: 1, lastIsOptional: true, columns: repairsColumns, rows: repairsRows,
	}
)

// findingColumns describes a row that takes part in a violation or an explanation.
func findingColumns(timepoint.Unit) sql.Schema {
	return sql.Schema{
		{Name: "constraint_name", Type: nameType},
		{Name: "table_name", Type: nameType, Nullable: true},
		{Name: "row_data", Type: types.JSON, Nullable: true},
		{Name: "detail", Type: types.Text, Nullable: true},
	}
}

func findingRow(finding catalog.Finding) sql.Row {
	if finding.Row == nil {
		return sql.Row{finding.Constraint, nil, nil, nil}
	}
	return sql.Row{finding.Constraint, finding.Table, finding.Row, finding.Detail}
}

func whyRows(_ *sql.Context, c *call) (sql.RowIter, error) {
	findings, _ := c.values[0].([]catalog.Finding)
	rows := make([]sql.Row, len(findings))
	for i, finding := range findings {
		rows[i] = findingRow(finding)
	}
	return sql.RowsToRowIter(rows...), nil
}

// startAudit prepares an audit of the table that the argument names, or of the whole database if there is no argument.
func startAudit(ctx *sql.Context, c *call) (*catalog.Audit, error) {
	table := ""
	if len(c.values) > 0 {
		table, _ = c.values[0].(string)
		if table == "" {
			return nil, sqlerr.BadArgument.New(
				"Incorrect argument to %s: give the name of a table in quotes, or nothing for all", c)
		}
	}
	return c.readPoint.Audit(ctx, c.database.Name(), table)
}

func violationsColumns(unit timepoint.Unit) sql.Schema {
	return append(sql.Schema{{Name: "violation", Type: types.Int64}}, findingColumns(unit)...)
}

func violationsRows(ctx *sql.Context, c *call) (sql.RowIter, error) {
	audit, err := startAudit(ctx, c)
	if err != nil {
		return nil, err
	}
	return iterate(ctx, func(yield func(sql.Row, error) bool) {
		number := int64(0)
		for findings, err := range audit.Violations(ctx) {
			if err != nil {
				yield(nil, err)
				return
			}
			number++
			for _, finding := range findings {
				if !yield(append(sql.Row{number}, findingRow(finding)...), nil) {
					return
				}
			}
		}
	})
}

func repairsColumns(timepoint.Unit) sql.Schema {
	return sql.Schema{
		{Name: "table_name", Type: nameType, Nullable: true},
		{Name: "column_name", Type: nameType, Nullable: true},
		{Name: "row_data", Type: types.JSON, Nullable: true},
		{Name: "statement", Type: types.LongText, Nullable: true},
	}
}

func repairsRows(ctx *sql.Context, c *call) (sql.RowIter, error) {
	audit, err := startAudit(ctx, c)
	if err != nil {
		return nil, err
	}
	repairs, err := audit.Repairs(ctx)

	rows := make([]sql.Row, len(repairs))
	for i, repair := range repairs {
		switch {
		case repair.Row == nil:
			rows[i] = sql.Row{nil, nil, nil, nil}
		case repair.Column == "":
			rows[i] = sql.Row{repair.Table, nil, repair.Row, repair.Statement}
		default:
			rows[i] = sql.Row{repair.Table, repair.Column, repair.Row, repair.Statement}
		}
	}
	return sql.RowsToRowIter(rows...), err
}
