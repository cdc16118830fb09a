package rewrite

import (
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
)

// ShowPattern removes the backslash from \_ in the LIKE of a SHOW, because the SQL engine knows no escapes there.
func ShowPattern(show *ast.Show) {
	sqltree.Walk(reflect.ValueOf(show), func(_ reflect.Value, node ast.SQLNode) bool {
		if filter, isFilter := node.(*ast.ShowFilter); isFilter {
			filter.Like = strings.ReplaceAll(filter.Like, `\_`, "_")
		}
		return true
	})
}

// Explain turns EXPLAIN into EXPLAIN PLAN. For the plain form the SQL engine shows a row of placeholders.
func Explain(explain *ast.Explain) { explain.Plan = true }

// LoadPrivileges makes LOAD DATA require the privileges of an INSERT or a REPLACE on its table. The stock parser asks
// only for FILE.
func LoadPrivileges(load *ast.Load) {
	load.Auth = ast.AuthInformation{
		AuthType: ast.AuthType_INSERT, TargetType: ast.AuthTargetType_SingleTableIdentifier,
		TargetNames: []string{load.Table.DbQualifier.String(), load.Table.Name.String()},
	}
	if load.IgnoreOrReplace == ast.ReplaceStr {
		load.Auth.AuthType = ast.AuthType_REPLACE
	}
}

// TriggerBody puts a body that may insert rows into BEGIN ... END. The SQL engine lets a trigger change
// LAST_INSERT_ID(), and the executor's correction for that applies only to such a block.
func TriggerBody(trigger *ast.TriggerSpec) {
	switch trigger.Body.(type) {
	case *ast.Insert, *ast.Call, *ast.IfStatement, *ast.CaseStatement:
		trigger.Body = &ast.BeginEndBlock{Statements: ast.Statements{trigger.Body}}
	}
}

var convertToCharset = regexp.MustCompile(`(?i)\bconvert\s+to\s+char`)

// CheckConvertTo refuses ALTER TABLE ... CONVERT TO CHARACTER SET, whose text is also given. The stock parser reads it
// as a change of only the table's default.
func CheckConvertTo(alter *ast.AlterTable, text string) error {
	changesCollation := func(part *ast.DDL) bool { return part.AlterCollationSpec != nil }
	if slices.ContainsFunc(alter.Statements, changesCollation) && convertToCharset.MatchString(text) {
		return sqlerr.Unsupported.New("CONVERT TO CHARACTER SET is not supported: use MODIFY on each column")
	}
	return nil
}

// Upsert lets VALUES() in ON DUPLICATE KEY UPDATE read the rows of a SELECT. The SQL engine looks for them only in a
// table of a special name, so the SELECT becomes a derived table of that name. A subquery in the assignments is
// refused, because the SQL engine gets it wrong.
func Upsert(insert *ast.Insert) (err error) {
	if len(insert.OnDup) == 0 {
		return nil
	}
	assignments := ast.AssignmentExprs(insert.OnDup)
	if sqltree.Contains(sqltree.IsA[*ast.Subquery], assignments) {
		err = sqlerr.Unsupported.New(
			"ON DUPLICATE KEY UPDATE cannot have a subquery: insert its value, and read that with VALUES()")
	}

	query, isSelect := insert.Rows.(ast.SelectStatement)
	if !isSelect || !sqltree.Contains(sqltree.IsA[*ast.ValuesFuncExpr], assignments) {
		return err
	}
	if len(insert.Columns) == 0 {
		return sqlerr.Unsupported.New("VALUES() can read the rows of a SELECT only if the INSERT lists its columns")
	}
	insert.Rows = selectAll(derivedTable(query, planbuilder.OnDupValuesPrefix, insert.Columns))
	return err
}
