package mend

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// RefuseWrongTriggers refuses a write for which the SQL engine would fire the wrong triggers. For REPLACE and ON
// DUPLICATE KEY UPDATE it fires those of an INSERT, whatever becomes of the row, and for LOAD DATA it fires none.
//
// A LOAD DATA is refused at once. The other two fail only if they come to overwrite a row of the table.
func RefuseWrongTriggers(ctx *sql.Context, parser sql.Parser, insert *plan.InsertInto, table *catalog.Table) error {
	isLoad := transform.InspectUp(ctx, insert.Source, func(_ *sql.Context, node sql.Node) bool {
		_, isLoad := node.(*plan.LoadData)
		return isLoad
	})
	if !isLoad && !insert.IsReplace && !insert.OnDupExprs.HasUpdates() {
		return nil
	}

	triggers, err := catalog.Named(insert.Database().Name()).GetTriggers(ctx)
	if err != nil {
		return err
	}
	for _, trigger := range triggers {
		options := sql.NewSqlModeFromString(trigger.SqlMode).ParserOptions()
		tree, _, _, err := parser.ParseWithOptions(ctx, trigger.CreateStatement, ';', false, options)
		if err != nil {
			return err
		}
		definition := tree.(*ast.DDL)
		if !strings.EqualFold(definition.Table.Name.String(), table.Name()) {
			continue
		}

		if isLoad && definition.TriggerSpec.Event == ast.InsertStr {
			return sqlerr.Unsupported.New(
				"LOAD DATA cannot fire trigger '%s': load a temporary table, and INSERT ... SELECT from it",
				trigger.Name)
		}
		if misfiresOnOverwrite(insert, definition.TriggerSpec) {
			table.RefuseOverwrites(sqlerr.Unsupported.New(
				"REPLACE and ON DUPLICATE KEY UPDATE cannot change a row of table '%s' because of trigger '%s': "+
					"use UPDATE or DELETE", table.Name(), trigger.Name))
		}
	}
	return nil
}

// misfiresOnOverwrite reports whether the SQL engine would wrongly fire or skip a trigger when an INSERT overwrites a
// row.
func misfiresOnOverwrite(insert *plan.InsertInto, trigger *ast.TriggerSpec) bool {
	if insert.IsReplace {
		return trigger.Event == ast.DeleteStr
	}
	return trigger.Event == ast.UpdateStr || trigger.Event == ast.InsertStr && trigger.Time == ast.AfterStr
}
