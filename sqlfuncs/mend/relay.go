package mend

import (
	"context"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// A Relay carries an expression from one place in a statement to a place that the engine builds later.
type Relay struct {
	sent    sql.Expression
	written ast.Expr
}

// step is a node of a statement whose expression a function builds.
type step struct {
	written ast.Expr
	build   func(ctx *sql.Context, operand sql.Expression) sql.Expression
}

func (s step) node(operands ...ast.Expr) ast.Expr {
	return ast.InjectedExpr{Auth: ast.AuthInformation{AuthType: ast.AuthType_IGNORE}, Expression: &s, Children: operands}
}

func (s *step) String() string { return ast.String(s.written) }

func (s *step) WithResolvedChildren(ctx context.Context, children []any) (any, error) {
	var operand sql.Expression
	if len(children) > 0 {
		operand = children[0].(sql.Expression)
	}
	return s.build(ctx.(*sql.Context), operand), nil
}

// Send returns what replaces an expression at the first place.
func (r *Relay) Send(e ast.Expr) ast.Expr {
	r.written = e
	return step{e, func(_ *sql.Context, operand sql.Expression) sql.Expression {
		r.sent = operand
		return operand
	}}.node(e)
}

// Receive returns what stands for that expression at the later place.
func (r *Relay) Receive() ast.Expr {
	return step{r.written, func(*sql.Context, sql.Expression) sql.Expression { return r.sent }}.node()
}

// Unite returns what replaces the column of a set operation that lies under the one sent. The engine takes the
// collation of the whole from the last of its longest texts, so that is made the right one.
func (r *Relay) Unite(e ast.Expr) ast.Expr {
	return step{e, func(ctx *sql.Context, operand sql.Expression) sql.Expression {
		both, known := common(shapeOf(ctx, r.sent), shapeOf(ctx, operand))
		if !known || classOf(both.typ) != text || r.sent.Type(ctx).Equals(operand.Type(ctx)) && classes(ctx, operand) == text {
			return operand
		} else if all := classes(ctx, r.sent, operand); all.meets(member) || collationOf(both.typ) != sql.Collation_Default || collationOf(r.sent.Type(ctx)) != collationOf(operand.Type(ctx)) {
			return converted(ctx, operand, both)
		}
		return operand
	}}.node(e)
}
