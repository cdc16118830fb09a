package question

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/operator"
)

// Ordinary SQL gives NULL when it orders an unknown or computes with one, so MAX(t) and WHERE t < x silently skip
// unknowns. A question that read such a result would give a wrong answer. So in the subqueries and aggregates that a
// question reads, each operand that may be an unknown is wrapped in a guard, which fails if it is one.
//
// An operand goes without a guard only if its parent is known to pass it through or to compare it for equality
// (guard_analysis.go). A function that is added to the SQL engine is therefore guarded until it is listed there.
// A test of equality has a guard of its own (guard_equality.go).

// guard is an operand that fails if its value is an unknown. It prints as the operand, and has its type.
type guard struct {
	sql.Expression
	// parent is the expression that uses the operand. The error message names it.
	parent sql.Expression
}

var _ operator.Guard = (*guard)(nil)

func (g *guard) Unguarded() sql.Expression  { return g.Expression }
func (g *guard) Children() []sql.Expression { return []sql.Expression{g.Expression} }

func (g *guard) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	return &guard{Expression: children[0], parent: g.parent}, nil
}

func (g *guard) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	return sql.GetCoercibility(ctx, g.Expression)
}

func (g *guard) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	value, err := g.Expression.Eval(ctx, row)
	if err == nil && holdsUnknown(value) {
		return nil, guardError(g.parent)
	}
	return value, err
}

// holdsUnknown reports whether a value is a valid name of an unknown, or a row that contains one.
func holdsUnknown(value any) bool {
	switch value := value.(type) {
	case string:
		if !timepoint.IsUnknown(value) {
			return false
		}
		_, _, err := timepoint.ParseSymbol(value)
		return err == nil
	case []byte:
		return holdsUnknown(string(value))
	case []any:
		return slices.ContainsFunc(value, holdsUnknown)
	}
	return false
}

func guardError(parent sql.Expression) error {
	return sqlerr.Unsupported.New("%s meets an unknown, which a subquery or an aggregate inside a question cannot "+
		"order or compute with: ask about each row, as in WHERE POSSIBLY(t <= ...) or MAX(LATEST(t)), "+
		"or leave unknowns out with IS_KNOWN(t)", expr.Excerpt(parent))
}

// guardInserter inserts guards into the expressions of one subquery or aggregate.
type guardInserter struct {
	ctx *sql.Context
	// textMayBeUnknown is set if a TIMEPOINT may have been converted to text. All text is then guarded like one.
	textMayBeUnknown bool
}

// newGuardInserter returns the inserter for a subquery or an aggregate.
func newGuardInserter(ctx *sql.Context, e sql.Expression) guardInserter {
	return guardInserter{ctx: ctx, textMayBeUnknown: mayConvertToText(ctx, e)}
}

// expression returns e with its guards, and reports whether it needed any.
func (g guardInserter) expression(e sql.Expression) (_ sql.Expression, changed bool, err error) {
	switch e := e.(type) {
	case *guard, equalityGuard, indexRange:
		return e, false, nil
	case *plan.Subquery:
		query, changed, err := g.query(e.Query)
		return e.WithQuery(query), changed, err
	case *question:
		return g.question(e)
	}

	operands, changed, err := g.expressions(e.Children())
	if err != nil {
		return nil, false, err
	}
	for i, operand := range operands {
		guarded, needed := g.operand(e, operand)
		operands[i] = guarded
		changed = changed || needed
	}
	if changed {
		e, err = withOperands(g.ctx, e, operands)
	}
	if err == nil && g.needsEqualityGuard(e) {
		return equalityGuard{e}, true, nil
	}
	return e, changed, err
}

// expressions returns a new slice in which each expression has its guards.
func (g guardInserter) expressions(list []sql.Expression) (_ []sql.Expression, changed bool, _ error) {
	results := make([]sql.Expression, len(list))
	for i, e := range list {
		result, needed, err := g.expression(e)
		if err != nil {
			return nil, false, err
		}
		results[i] = result
		changed = changed || needed
	}
	return results, changed, nil
}

// question makes a standalone function fail on an unknown. A nested question handles unknowns, and is left as it is.
func (g guardInserter) question(q *question) (_ sql.Expression, changed bool, _ error) {
	if !q.isStandalone() {
		return q, false, nil
	}
	leaves, _, err := g.expressions(q.leaves)
	if err != nil {
		return nil, false, err
	}
	strict := *q
	strict.onUnknown = guardError(q)
	guarded, err := strict.WithChildren(g.ctx, leaves...)
	return guarded, true, err
}

// operand guards one operand, if it may be an unknown and its parent would mishandle that.
func (g guardInserter) operand(parent, operand sql.Expression) (_ sql.Expression, needed bool) {
	if row, isRow := operand.(expression.Tuple); isRow {
		columns := slices.Clone(row)
		for i, column := range columns {
			guarded, columnNeeded := g.operand(parent, column)
			columns[i] = guarded
			needed = needed || columnNeeded
		}
		return columns, needed
	}
	if operator.IsGuard(operand) || !g.mayBeUnknown(parent, operand) || !mishandlesUnknown(g.ctx, parent, operand) {
		return operand, false
	}
	return &guard{Expression: operand, parent: parent}, true
}

// withOperands is like WithChildren, but keeps the fields of an alias that the SQL engine's method drops.
func withOperands(ctx *sql.Context, e sql.Expression, operands []sql.Expression) (sql.Expression, error) {
	if alias, isAlias := e.(*expression.Alias); isAlias {
		changed := *alias
		changed.Child = operands[0]
		return &changed, nil
	}
	return e.WithChildren(ctx, operands...)
}
