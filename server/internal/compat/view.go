package compat

import (
	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// PlanWithoutDatabase calls plan, and lets a query read a view while no database is selected. The SQL engine demands a
// current database then, although it does not use it. So a query that fails for that reason is planned again with
// information_schema selected.
func PlanWithoutDatabase(ctx *sql.Context, tree ast.Statement, plan func() error) error {
	err := plan()
	if _, isQuery := tree.(ast.SelectStatement); !isQuery || !sql.ErrNoDatabaseSelected.Is(err) {
		return err
	}

	ctx.SetCurrentDatabase(sql.InformationSchemaDatabaseName)
	defer ctx.SetCurrentDatabase("")
	if plan() == nil {
		return nil
	}
	return err
}
