package mend

import (
	"context"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// A Relay passes a resolved expression from one place in a statement's syntax tree to a place that the plan builder
// reaches later. It has two uses:
//
//   - In HAVING, the SQL engine resolves no variable of a procedure, and only the first column of each name. Such an
//     expression is resolved in WHERE, and received in HAVING.
//   - The columns on the right side of a set operation need the collations of those on the left. See [Relay.Unite].
type Relay struct {
	// written is the expression in the syntax tree, and resolved is what the plan builder made of it.
	written  ast.Expr
	resolved sql.Expression
}

// Send returns the node that replaces an expression at the first place.
func (r *Relay) Send(e ast.Expr) ast.Expr {
	r.written = e
	record := func(_ *sql.Context, operand sql.Expression) sql.Expression {
		r.resolved = operand
		return operand
	}
	return injectCallback(e, record, e)
}

// Receive returns the node that stands for the sent expression at the later place.
func (r *Relay) Receive() ast.Expr {
	return injectCallback(r.written, func(*sql.Context, sql.Expression) sql.Expression { return r.resolved })
}

// Unite returns the node that replaces a column on the right side of a set operation, once the matching column on the
// left has been sent. The SQL engine gives the result the collation of the last of the longest text types. So the right
// column is converted to LONGTEXT with the collation that MySQL would choose.
func (r *Relay) Unite(e ast.Expr) ast.Expr {
	convert := func(ctx *sql.Context, right sql.Expression) sql.Expression {
		left := r.resolved
		common, known := commonType(collatedTypeOf(ctx, left), collatedTypeOf(ctx, right))
		if !known || classOf(common.typ) != text {
			return right
		}
		leftType, rightType := left.Type(ctx), right.Type(ctx)
		if leftType.Equals(rightType) && classesOf(ctx, right) == text {
			return right
		}

		if classesOf(ctx, left, right).hasAny(enumOrSet) ||
			collationOf(common.typ) != sql.Collation_Default || collationOf(leftType) != collationOf(rightType) {
			return convertTo(ctx, right, common)
		}
		return right
	}
	return injectCallback(e, convert, e)
}

// buildCallback is a node of the syntax tree that calls a function when the plan builder reaches it.
type buildCallback struct {
	// printed is the expression that the node prints as.
	printed ast.Expr
	// build is given the node's resolved operand, or nil if it has none.
	build func(ctx *sql.Context, operand sql.Expression) sql.Expression
}

func injectCallback(
	printed ast.Expr, build func(*sql.Context, sql.Expression) sql.Expression, operands ...ast.Expr,
) ast.Expr {
	return ast.InjectedExpr{
		Auth:       ast.AuthInformation{AuthType: ast.AuthType_IGNORE},
		Expression: &buildCallback{printed, build},
		Children:   operands,
	}
}

func (c *buildCallback) String() string { return ast.String(c.printed) }

func (c *buildCallback) WithResolvedChildren(ctx context.Context, children []any) (any, error) {
	var operand sql.Expression
	if len(children) > 0 {
		operand = children[0].(sql.Expression)
	}
	return c.build(ctx.(*sql.Context), operand), nil
}
