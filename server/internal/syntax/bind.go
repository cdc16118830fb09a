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

// Binder is a [catalog.Binder].
type Binder struct{}

// Expression turns the text of an expression into one over rows of the given columns.
func (Binder) Expression(ctx *sql.Context, columns sql.Schema, text string) (sql.Expression, error) {
	return bind(ctx, Parser{}, columns, "("+text+")")
}

// parsed is a parser that has its expression already.
type parsed struct {
	Parser
	tree ast.Expr
}

func (p parsed) ParseSimple(string) (ast.Statement, error) {
	return &ast.Select{SelectExprs: ast.SelectExprs{&ast.AliasedExpr{Expr: p.tree}}}, nil
}

func bindTree(ctx *sql.Context, columns sql.Schema, tree ast.Expr) (sql.Expression, error) {
	return bind(ctx, parsed{tree: tree}, columns, "tree")
}

// bind has the engine resolve the text as one more, generated, column.
func bind(ctx *sql.Context, parser sql.Parser, columns sql.Schema, text string) (sql.Expression, error) {
	job := binding{
		builder: planbuilder.NewBuilderForColumnDefaultResolution(ctx, sql.EngineOverrides{Builder: sql.BuilderOverrides{Parser: parser}}),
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
