package sqlfuncs

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// guardUpsert refuses to overwrite a row where that would fire the wrong triggers: the engine fires
// those of an INSERT, whatever becomes of the row.
func guardUpsert(ctx *sql.Context, parser sql.Parser, insert *plan.InsertInto, table *catalog.Table) error {
	if !insert.IsReplace && !insert.OnDupExprs.HasUpdates() {
		return nil
	}
	triggers, err := catalog.Named(insert.Database().Name()).GetTriggers(ctx)
	for _, trigger := range triggers {
		tree, _, _, err := parser.ParseWithOptions(ctx, trigger.CreateStatement, ';', false, sql.NewSqlModeFromString(trigger.SqlMode).ParserOptions())
		if err != nil {
			return err
		}
		ddl := tree.(*ast.DDL)
		event := ddl.TriggerSpec.Event
		misfires := event == ast.UpdateStr || event == ast.InsertStr && ddl.TriggerSpec.Time == ast.AfterStr
		if insert.IsReplace {
			misfires = event == ast.DeleteStr
		}
		if misfires && strings.EqualFold(ddl.Table.Name.String(), table.Name()) {
			table.RefuseOverwrites(sqlerr.Unsupported.New(
				"REPLACE and ON DUPLICATE KEY UPDATE cannot change a row of table '%s' because of trigger '%s': use UPDATE or DELETE", table.Name(), trigger.Name))
		}
	}
	return err
}
