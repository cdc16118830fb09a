package sqlfuncs

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// guardUpsert refuses a write that would fire the wrong triggers. The engine fires those of an INSERT, whatever
// becomes of the row, and none for LOAD DATA.
func guardUpsert(ctx *sql.Context, parser sql.Parser, insert *plan.InsertInto, table *catalog.Table) error {
	loads := transform.InspectUp(ctx, insert.Source, func(_ *sql.Context, node sql.Node) bool {
		_, is := node.(*plan.LoadData)
		return is
	})
	if !loads && !insert.IsReplace && !insert.OnDupExprs.HasUpdates() {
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
		if !strings.EqualFold(ddl.Table.Name.String(), table.Name()) {
			continue
		} else if loads && event == ast.InsertStr {
			return sqlerr.Unsupported.New("LOAD DATA cannot fire trigger '%s': load a temporary table, and INSERT ... SELECT from it", trigger.Name)
		}
		misfires := event == ast.UpdateStr || event == ast.InsertStr && ddl.TriggerSpec.Time == ast.AfterStr
		if insert.IsReplace {
			misfires = event == ast.DeleteStr
		}
		if misfires {
			table.RefuseOverwrites(sqlerr.Unsupported.New(
				"REPLACE and ON DUPLICATE KEY UPDATE cannot change a row of table '%s' because of trigger '%s': use UPDATE or DELETE", table.Name(), trigger.Name))
		}
	}
	return err
}
