package sqlfuncs

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

const whyName = "why"

func whyColumns(timepoint.Unit) sql.Schema {
	return sql.Schema{
		{Name: "constraint_name", Type: nameType},
		{Name: "table_name", Type: nameType, Nullable: true},
		{Name: "row_data", Type: types.JSON, Nullable: true},
		{Name: "detail", Type: types.Text, Nullable: true},
	}
}

func violationsColumns(unit timepoint.Unit) sql.Schema {
	return append(sql.Schema{{Name: "violation", Type: types.Int64}}, whyColumns(unit)...)
}

func repairsColumns(timepoint.Unit) sql.Schema {
	return sql.Schema{
		{Name: "table_name", Type: nameType, Nullable: true},
		{Name: "column_name", Type: nameType, Nullable: true},
		{Name: "row_data", Type: types.JSON, Nullable: true},
		{Name: "statement", Type: types.LongText, Nullable: true},
	}
}

func findingRow(f catalog.Finding) sql.Row {
	if f.Row == nil {
		return sql.Row{f.Constraint, nil, nil, nil}
	}
	return sql.Row{f.Constraint, f.Table, f.Row, f.Detail}
}

// explanation is the inquiry behind WHY. Its answer is the rows.
var explanation = &inquiry{aCondition, func(q *question, r *reading) (any, error) {
	condition, err := r.condition(q.skeleton)
	if len(r.names) == 0 || err != nil {
		return nil, err
	}
	worlds, err := q.point.Worlds(r.ctx, q.database)
	if err != nil {
		return nil, err
	}
	return worlds.Why(r.ctx, condition, r.names)
}}

func whyRows(_ *sql.Context, t *tableCall) (sql.RowIter, error) {
	findings, _ := t.values[0].([]catalog.Finding)
	rows := make([]sql.Row, len(findings))
	for i, finding := range findings {
		rows[i] = findingRow(finding)
	}
	return sql.RowsToRowIter(rows...), nil
}

func (t *tableCall) audit(ctx *sql.Context) (*catalog.Audit, error) {
	table := ""
	if len(t.values) > 0 {
		if table, _ = t.values[0].(string); table == "" {
			return nil, sqlerr.BadArgument.New("Incorrect argument to %s: give the name of a table in quotes, or nothing for all", t)
		}
	}
	return t.point.Audit(ctx, t.database.Name(), table)
}

func violationsRows(ctx *sql.Context, t *tableCall) (sql.RowIter, error) {
	audit, err := t.audit(ctx)
	if err != nil {
		return nil, err
	}
	return pulled(ctx, func(yield func(sql.Row, error) bool) {
		number := int64(0)
		for findings, err := range audit.Violations(ctx) {
			if number++; err != nil {
				yield(nil, err)
				return
			}
			for _, finding := range findings {
				if !yield(append(sql.Row{number}, findingRow(finding)...), nil) {
					return
				}
			}
		}
	})
}

func repairsRows(ctx *sql.Context, t *tableCall) (sql.RowIter, error) {
	audit, err := t.audit(ctx)
	if err != nil {
		return nil, err
	}
	repairs, err := audit.Repairs(ctx)
	rows := make([]sql.Row, len(repairs))
	for i, repair := range repairs {
		if rows[i] = make(sql.Row, 4); repair.Row != nil {
			if rows[i] = (sql.Row{repair.Table, nil, repair.Row, repair.Statement}); repair.Column != "" {
				rows[i][1] = repair.Column
			}
		}
	}
	return sql.RowsToRowIter(rows...), err
}
