package syntax

import (
	"context"
	"errors"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// Binder implements [catalog.Binder]. It turns the stored text of a filter or a rule into expressions that the catalog
// can evaluate.
type Binder struct{}

// Expression binds the text of an expression to rows of the given columns.
func (Binder) Expression(ctx *sql.Context, columns sql.Schema, text string) (sql.Expression, error) {
	return bind(ctx, Parser{}, columns, "("+text+")")
}

// bindTree is like [Binder.Expression], for an expression that is already parsed.
func bindTree(ctx *sql.Context, columns sql.Schema, tree ast.Expr) (sql.Expression, error) {
	return bind(ctx, fixedParser{tree: tree}, columns, "tree")
}

// fixedParser returns the same expression whatever the text is.
type fixedParser struct {
	Parser
	tree ast.Expr
}

func (p fixedParser) ParseSimple(string) (ast.Statement, error) {
	return &ast.Select{SelectExprs: ast.SelectExprs{&ast.AliasedExpr{Expr: p.tree}}}, nil
}

// bind has the SQL engine resolve an expression as if it defined one more generated column. That is its only way to
// resolve an expression without a table.
func bind(ctx *sql.Context, parser sql.Parser, columns sql.Schema, text string) (sql.Expression, error) {
	overrides := sql.EngineOverrides{Builder: sql.BuilderOverrides{Parser: parser}}
	resolver := columnResolver{
		builder: planbuilder.NewBuilderForColumnDefaultResolution(ctx, overrides),
		columns: withGeneratedColumn(columns, text),
	}
	_, _, err := resolver.builder.BindOnly(ast.InjectedStatement{Statement: &resolver}, "", nil)
	if !errors.Is(err, errResolved) {
		return nil, err
	}

	setIndex := func(_ *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		if field, isField := e.(*expression.GetField); isField {
			return field.WithIndex(columns.IndexOfColName(field.Name())), transform.NewTree, nil
		}
		return e, transform.SameTree, nil
	}
	bound, _, err := transform.Expr(ctx, resolver.columns[len(columns)].Generated.Expr, setIndex)
	return bound, err
}

// withGeneratedColumn returns a copy of some columns without their own expressions, followed by a column that the text
// generates.
func withGeneratedColumn(columns sql.Schema, text string) sql.Schema {
	bare := columns.Copy()
	for _, column := range bare {
		column.Source, column.DatabaseSource = "", ""
		column.Default, column.OnUpdate, column.Generated = nil, nil, nil
	}
	return append(bare, &sql.Column{
		Type: types.Boolean, HiddenSystem: true, Generated: sql.NewUnresolvedColumnDefaultValue(text),
	})
}

// columnResolver resolves generated columns while it poses as a statement. The plan builder reports errors by
// panicking, and only BindOnly recovers from that.
type columnResolver struct {
	builder *planbuilder.Builder
	columns sql.Schema
}

// errResolved ends BindOnly once the columns are resolved.
var errResolved = errors.New("bound")

func (r *columnResolver) WithResolvedChildren(context.Context, []any) (any, error) {
	r.columns = r.builder.ResolveSchemaDefaults("", "", r.columns)
	return nil, errResolved
}
