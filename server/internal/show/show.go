// Package show answers the statements that describe the server and its schemas: SHOW, ANALYZE TABLE and queries of
// information_schema.
//
// The SQL engine produces most of each answer. This package adds what that does not know of, such as periods, temporal
// keys and rules. It changes nothing, and has three ways in:
//
//   - [Runner] takes whole statements from the session.
//   - [NodeBuilder] takes single plan nodes from the SQL engine's executor.
//   - [InformationSchema] wraps the SQL engine's database of that name.
package show

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/mysql_db"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/server/internal/access"
	"github.com/meanwhiledb/meanwhile/server/internal/lookup"
	"github.com/meanwhiledb/meanwhile/server/internal/reply"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// SQLEngine runs a query on behalf of the current statement.
type SQLEngine interface {
	// Collect returns the rows of the query instead of sending them to the client.
	Collect(ctx *sql.Context, query ast.Statement, bindings map[string]ast.Expr) (*reply.Rows, error)
}

// Runner runs one statement.
type Runner struct {
	Engine SQLEngine
	Access *access.Control
	// Bindings are the values of the statement's parameters.
	Bindings map[string]ast.Expr
	Result   reply.Result
}

// Create runs SHOW CREATE TABLE or SHOW CREATE VIEW. The SQL engine leaves out a view's list of columns.
func (r Runner) Create(ctx *sql.Context, tree *ast.Show) error {
	shown, err := r.Engine.Collect(ctx, tree, r.Bindings)
	if err != nil {
		return err
	}
	if shown.Columns[0].Name == "View" {
		if err := addViewColumns(ctx, tree.Table, shown.Rows[0]); err != nil {
			return err
		}
	}
	return reply.SendRows(ctx, r.Result, shown.Columns, shown.Rows)
}

// addViewColumns rewrites the row of SHOW CREATE VIEW, if the view was created with a list of columns.
func addViewColumns(ctx *sql.Context, name ast.TableName, row sql.Row) error {
	view, _, err := catalog.Named(lookup.Database(ctx, name)).GetViewDefinition(ctx, name.Name.String())
	if err != nil {
		return err
	}
	options := sql.NewSqlModeFromString(view.SqlMode).ParserOptions()
	tree, _, _, err := syntax.Parser{}.ParseWithOptions(ctx, view.CreateViewStatement, ';', false, options)
	if err != nil {
		return err
	}

	quote := Formatter{}.QuoteIdentifier
	var columns []string
	for _, column := range tree.(*ast.DDL).ViewSpec.Columns {
		columns = append(columns, quote(column.String()))
	}
	if columns != nil {
		row[1] = "CREATE VIEW " + quote(view.Name) + " (" + strings.Join(columns, ",") + ") AS " + view.TextDefinition
	}
	return nil
}

// OwnGrants runs SHOW GRANTS for the session's own account, which needs no privilege.
func (r Runner) OwnGrants(ctx *sql.Context, builder sql.NodeExecBuilder, accounts *mysql_db.MySQLDb) error {
	node := &plan.ShowGrants{CurrentUser: true, MySQLDb: accounts}
	rows, err := builder.Build(ctx, node, nil)
	if err != nil {
		return err
	}
	client := ctx.Client()
	columns := sql.Schema{{Name: "Grants for " + client.User + "@" + client.Address, Type: node.Schema(ctx)[0].Type}}
	return reply.Send(ctx, r.Result, columns, rows)
}

// Analyze answers ANALYZE TABLE with a note. The planner uses no statistics, and the SQL engine's store for them is not
// safe for concurrent use.
func (r Runner) Analyze(ctx *sql.Context, tree *ast.Analyze) error {
	if tree.Action != "" {
		return sql.ErrUnsupportedFeature.New("histograms")
	}

	r.Result.Start(ctx, textColumns("Table", "Op", "Msg_type", "Msg_text"))
	for _, name := range tree.Tables {
		table, err := r.Access.OpenTable(ctx, sql.PrivilegeType_Select, name)
		if err != nil {
			return err
		}
		fullName := lookup.Database(ctx, name) + "." + table.Name()
		if err := r.Result.Add(ctx, sql.Row{fullName, "analyze", "note", "Meanwhile keeps no statistics"}); err != nil {
			return err
		}
	}
	return nil
}

func textColumns(names ...string) (columns sql.Schema) {
	for _, name := range names {
		columns = append(columns, &sql.Column{Name: name, Type: types.LongText})
	}
	return columns
}

// sortByName sorts rows by the text in their first column.
func sortByName(rows []sql.Row) {
	slices.SortFunc(rows, func(a, b sql.Row) int { return cmp.Compare(a[0].(string), b[0].(string)) })
}

func yesOrNo(yes bool) string {
	if yes {
		return "YES"
	}
	return "NO"
}
