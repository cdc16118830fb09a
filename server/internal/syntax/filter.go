package syntax

import (
	"slices"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs"
)

// volatileFunctions can return different values for the same arguments. The SQL engine does not mark them all as such.
var volatileFunctions = strings.Fields(`connection_id curdate current_date current_time current_timestamp current_user
	curtime database found_rows last_insert_id last_insert_uuid localtime localtimestamp now rand random_bytes row_count
	schema session_user sleep sysdate system_user unix_timestamp user utc_date utc_time utc_timestamp uuid uuid_short
	version`)

// checkFilter refuses the filter of an EXCLUDE if it depends on anything but its row.
func checkFilter(text string) error {
	tree, err := Parser{}.ParseSimple("SELECT (" + text + ")")
	if err != nil {
		return err
	}
	return ast.Walk(func(node ast.SQLNode) (bool, error) {
		if allowedInFilter(node) {
			return true, nil
		}
		return false, sqlerr.Unsupported.New(
			"%s is not supported in a key's filter: use the row's own columns, by their bare names, and constants",
			sqlerr.Excerpt(ast.String(node)))
	}, tree)
}

func allowedInFilter(node ast.SQLNode) bool {
	if column, isColumn := node.(*ast.ColName); isColumn && !column.Qualifier.IsEmpty() {
		return false
	}
	if call, isCall := node.(*ast.FuncExpr); isCall && sqlfuncs.UsesGranularity(call.Name.Lowered()) {
		return false
	}
	return dependsOnlyOnRow(node)
}

// dependsOnlyOnRow reports whether a node depends on nothing but its children and the columns of a row.
func dependsOnlyOnRow(node ast.SQLNode) bool {
	switch node := node.(type) {
	case *ast.Subquery, *ast.GroupConcatExpr, *ast.ValuesFuncExpr, *ast.Default, *ast.MatchExpr:
		return false
	case *ast.SQLVal:
		return node == nil || node.Type != ast.ValArg
	case *ast.ColName:
		return !strings.HasPrefix(node.Name.String(), "@")
	case *ast.FuncExpr:
		name := node.Name.Lowered()
		return !node.IsAggregate() && node.Over == nil && !sqlfuncs.IsQuestion(name) &&
			!slices.Contains(volatileFunctions, name)
	}
	return true
}
