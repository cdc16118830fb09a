package syntax

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs"
)

// unsteady lists functions that read the clock or the connection, and do not say so to the engine.
var unsteady = strings.Fields(`connection_id curdate current_date current_time current_timestamp current_user curtime database
	found_rows last_insert_id last_insert_uuid localtime localtimestamp now rand random_bytes row_count schema session_user sleep sysdate
	system_user unix_timestamp user utc_date utc_time utc_timestamp uuid uuid_short version`)

// checkFilter refuses a key's filter that depends on anything but its row.
func checkFilter(text string) error {
	tree, err := Parser{}.ParseSimple("SELECT (" + text + ")")
	if err != nil {
		return err
	}
	return ast.Walk(requireSteady, tree)
}

// Bind turns the text of an expression into one over rows of the given columns.
func Bind(ctx *sql.Context, columns sql.Schema, text string) (sql.Expression, error) {
	text = "(" + text + ")"
	job := binding{
		builder: planbuilder.NewBuilderForColumnDefaultResolution(ctx, sql.EngineOverrides{Builder: sql.BuilderOverrides{Parser: Parser{}}}),
		columns: append(columns.Copy(), &sql.Column{Type: types.Boolean, HiddenSystem: true, Generated: sql.NewUnresolvedColumnDefaultValue(text)}),
	}
	for i, column := range job.columns {
		if column.Source, column.DatabaseSource, column.Default, column.OnUpdate = "", "", nil, nil; i < len(columns) {
			column.Generated = nil
		}
	}
	if _, _, err := job.builder.BindOnly(ast.InjectedStatement{Statement: &job}, "", nil); !errors.Is(err, errBound) {
		return nil, err
	}
	bound, _, err := transform.Expr(ctx, job.columns[len(columns)].Generated.Expr, func(_ *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		if field, is := e.(*expression.GetField); is {
			return field.WithIndex(columns.IndexOfColName(field.Name())), transform.NewTree, nil
		}
		return e, transform.SameTree, nil
	})
	return bound, err
}

func requireSteady(node ast.SQLNode) (bool, error) {
	steady := true
	switch node := node.(type) {
	case *ast.Subquery, *ast.GroupConcatExpr, *ast.ValuesFuncExpr, *ast.Default, *ast.MatchExpr:
		steady = false
	case *ast.SQLVal:
		steady = node == nil || node.Type != ast.ValArg
	case *ast.ColName:
		steady = node.Qualifier.IsEmpty() && !strings.HasPrefix(node.Name.String(), "@")
	case *ast.FuncExpr:
		name := node.Name.Lowered()
		steady = !node.IsAggregate() && node.Over == nil && !sqlfuncs.IsQuestion(name) && !slices.Contains(unsteady, name)
	}
	if !steady {
		return false, sqlerr.Unsupported.New("%s is not supported in a key's filter: use the row's own columns, by their bare names, and constants",
			sqlerr.Excerpt(ast.String(node)))
	}
	return true, nil
}

// binding resolves generated columns from within BindOnly, which alone turns the builder's panics into errors.
type binding struct {
	builder *planbuilder.Builder
	columns sql.Schema
}

var errBound = errors.New("bound")

func (b *binding) WithResolvedChildren(context.Context, []any) (any, error) {
	b.columns = b.builder.ResolveSchemaDefaults("", "", b.columns)
	return nil, errBound
}
