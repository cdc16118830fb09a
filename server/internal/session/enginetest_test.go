package session

import (
	"testing"

	"github.com/dolthub/go-mysql-server/enginetest"
)

// suites lists the SQL engine's own test suites that we run. They share global variables, so they run one at a time.
// harness_test.go connects them to our sessions, and skips_test.go lists the cases that are left out.
var suites = []struct {
	name string
	run  func(*testing.T, enginetest.Harness)
}{
	{"Queries", enginetest.TestQueries},
	{"JoinQueries", enginetest.TestJoinQueries},
	{"OrderByGroupBy", enginetest.TestOrderByGroupBy},
	{"ColumnAliases", enginetest.TestColumnAliases},
	{"QueryErrors", enginetest.TestQueryErrors},
	{"ComplexIndexQueries", enginetest.TestComplexIndexQueries},
	{"NullRanges", enginetest.TestNullRanges},
	{"Indexes", enginetest.TestIndexes},
	{"IndexPrefix", enginetest.TestIndexPrefix},
	{"WindowFunctions", enginetest.TestWindowFunctions},
	{"Views", enginetest.TestViews},
	{"JsonScripts", func(t *testing.T, h enginetest.Harness) { enginetest.TestJsonScripts(t, h, nil) }},
	{"Blobs", enginetest.TestBlobs},
	{"CharsetCollationEngine", enginetest.TestCharsetCollationEngine},
	{"InsertInto", enginetest.TestInsertInto},
	{"InsertIgnoreInto", enginetest.TestInsertIgnoreInto},
	{"InsertIntoErrors", enginetest.TestInsertIntoErrors},
	{"InsertDuplicateKeyKeyless", enginetest.TestInsertDuplicateKeyKeyless},
	{"IgnoreIntoWithDuplicateUniqueKeyKeyless", enginetest.TestIgnoreIntoWithDuplicateUniqueKeyKeyless},
	{"ReplaceInto", enginetest.TestReplaceInto},
	{"ReplaceIntoErrors", enginetest.TestReplaceIntoErrors},
	{"Update", enginetest.TestUpdate},
	{"UpdateIgnore", enginetest.TestUpdateIgnore},
	{"UpdateErrors", enginetest.TestUpdateErrors},
	{"Delete", enginetest.TestDelete},
	{"DeleteErrors", enginetest.TestDeleteErrors},
	{"SpatialInsertInto", enginetest.TestSpatialInsertInto},
	{"SpatialUpdate", enginetest.TestSpatialUpdate},
	{"SpatialDelete", enginetest.TestSpatialDelete},
	{"Scripts", enginetest.TestScripts},
	{"GeneratedColumns", enginetest.TestGeneratedColumns},
	{"ColumnDefaults", enginetest.TestColumnDefaults},
	{"CreateTable", enginetest.TestCreateTable},
	{"DropTable", enginetest.TestDropTable},
	{"RenameTable", enginetest.TestRenameTable},
	{"RenameColumn", enginetest.TestRenameColumn},
	{"AddColumn", enginetest.TestAddColumn},
	{"ModifyColumn", enginetest.TestModifyColumn},
	{"DropColumn", enginetest.TestDropColumn},
	{"DropColumnKeylessTables", enginetest.TestDropColumnKeylessTables},
	{"AlterTable", enginetest.TestAlterTable},
	{"AddDropPks", enginetest.TestAddDropPks},
	{"PkOrdinalsDML", enginetest.TestPkOrdinalsDML},
	{"CreateCheckConstraints", enginetest.TestCreateCheckConstraints},
	{"ChecksOnInsert", enginetest.TestChecksOnInsert},
	{"ChecksOnUpdate", enginetest.TestChecksOnUpdate},
	{"DropCheckConstraints", enginetest.TestDropCheckConstraints},
	{"TransactionScripts", enginetest.TestTransactionScripts},
	{"Triggers", enginetest.TestTriggers},
	{"RollbackTriggers", enginetest.TestRollbackTriggers},
	{"ShowTriggers", enginetest.TestShowTriggers},
	{"TriggerErrors", enginetest.TestTriggerErrors},
	{"StoredProcedures", enginetest.TestStoredProcedures},
	{"CreateForeignKeys", enginetest.TestCreateForeignKeys},
	{"DropForeignKeys", enginetest.TestDropForeignKeys},
	{"ForeignKeys", enginetest.TestForeignKeys},
	{"PreparedStatements", enginetest.TestPreparedStatements},
	{"PreparedInsert", enginetest.TestPreparedInsert},
	{"QueriesPrepared", enginetest.TestQueriesPrepared},
	{"ScriptsPrepared", enginetest.TestScriptsPrepared},
	{"InsertScriptsPrepared", enginetest.TestInsertScriptsPrepared},
	{"UpdateQueriesPrepared", enginetest.TestUpdateQueriesPrepared},
	{"DeleteQueriesPrepared", enginetest.TestDeleteQueriesPrepared},
}

func TestSQLEngineSuites(t *testing.T) {
	for _, suite := range suites {
		t.Run(suite.name, func(t *testing.T) { suite.run(t, newHarness(t)) })
	}
}
