package sqlfuncs

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// Ordinary SQL makes NULL of an unknown that it orders or computes with. A question must not read such a result, so in
// its subqueries and aggregates each operand that may be an unknown gets a guard. Only the expressions that are known
// to pass a cell on, or to compare cells for equality, go without: a new function is refused until it is listed here.

// guard is an operand that fails if its value is an unknown. It prints as the operand, and has its type.
type guard struct {
	sql.Expression
	// user is what the error names.
	user sql.Expression
}

func (g *guard) Children() []sql.Expression { return []sql.Expression{g.Expression} }

func (g *guard) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	return &guard{Expression: children[0], user: g.user}, nil
}

func (g *guard) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	return sql.GetCoercibility(ctx, g.Expression)
}

func (g *guard) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	value, err := g.Expression.Eval(ctx, row)
	if err == nil && holdsUnknown(value) {
		return nil, meetsUnknown(g.user)
	}
	return value, err
}

func isGuard(e sql.Expression) bool {
	_, is := e.(*guard)
	return is
}

// holdsUnknown reports whether a value is the name of an unknown, or a row that has one.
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

func meetsUnknown(user sql.Expression) error {
	return sqlerr.Unsupported.New("%s meets an unknown, which a subquery or an aggregate inside a question cannot "+
		"order or compute with: ask about each row, as in WHERE POSSIBLY(t <= ...) or MAX(LATEST(t)), "+
		"or leave unknowns out with IS_KNOWN(t)", excerpt(user))
}

// guarding puts guards into the expressions of one subquery or aggregate.
type guarding struct {
	ctx *sql.Context
	// distrustsText is set where a TIMEPOINT may have become text, which then counts as one.
	distrustsText bool
}

// expression returns e with its guards, and reports whether it needed any.
func (g guarding) expression(e sql.Expression) (_ sql.Expression, changed bool, err error) {
	switch e := e.(type) {
	case *guard:
		return e, false, nil
	case *plan.Subquery:
		query, changed, err := g.query(e.Query)
		return e.WithQuery(query), changed, err
	case *question:
		return g.question(e)
	}
	operands, changed, err := g.each(e.Children())
	if err != nil {
		return nil, false, err
	}
	for i, operand := range operands {
		guarded, needed := g.operand(e, operand)
		operands[i] = guarded
		changed = changed || needed
	}
	if !changed {
		return e, false, nil
	}
	rebuilt, err := withOperands(g.ctx, e, operands)
	return rebuilt, true, err
}

// each returns a new slice.
func (g guarding) each(expressions []sql.Expression) (_ []sql.Expression, changed bool, _ error) {
	results := make([]sql.Expression, len(expressions))
	for i, e := range expressions {
		result, needed, err := g.expression(e)
		if err != nil {
			return nil, false, err
		}
		results[i] = result
		changed = changed || needed
	}
	return results, changed, nil
}

// question leaves a nested question as it is. It guards an OVERLAP, RELATES, TICKS or IN_TICK outside one.
func (g guarding) question(q *question) (sql.Expression, bool, error) {
	if !q.isOfKnown() {
		return q, false, nil
	}
	leaves, _, err := g.each(q.leaves)
	if err != nil {
		return nil, false, err
	}
	refusing := *q
	refusing.refusal = meetsUnknown(q)
	guarded, err := refusing.WithChildren(g.ctx, leaves...)
	return guarded, true, err
}

// withOperands is WithChildren that keeps what the engine forgets of an alias.
func withOperands(ctx *sql.Context, e sql.Expression, operands []sql.Expression) (sql.Expression, error) {
	if alias, is := e.(*expression.Alias); is {
		changed := *alias
		changed.Child = operands[0]
		return &changed, nil
	}
	return e.WithChildren(ctx, operands...)
}

// operand guards one operand of user, if user would misread an unknown there.
func (g guarding) operand(user, operand sql.Expression) (_ sql.Expression, needed bool) {
	if row, isRow := operand.(expression.Tuple); isRow {
		members := slices.Clone(row)
		for i, member := range members {
			guarded, memberNeeded := g.operand(user, member)
			members[i] = guarded
			needed = needed || memberNeeded
		}
		return members, needed
	}
	if isGuard(operand) || !g.mayBeUnknown(user, operand) || !misreads(g.ctx, user, operand) {
		return operand, false
	}
	return &guard{Expression: operand, user: user}, true
}

func (g guarding) mayBeUnknown(user, operand sql.Expression) bool {
	if _, isLiteral := operand.(*expression.Literal); isLiteral {
		value, _ := symbolOf(operand)
		return value.Kind == timepoint.Unknown && computes(user)
	}
	typ := valueType(g.ctx, operand)
	if row, isRow := typ.(types.TupleType); isRow {
		return slices.ContainsFunc(row, isTimepointType)
	}
	if !isTextType(typ) {
		return isTimepointType(typ)
	}
	// Text names an unknown where it is taken for a time, as a variable beside a DATE is.
	return g.distrustsText || isConversion(user) || computes(user) && !comparesText(g.ctx, user)
}

// valueType is nil for what cannot be an unknown, and must not be asked for its type.
func valueType(ctx *sql.Context, e sql.Expression) sql.Type {
	switch e.(type) {
	case expression.ArithmeticOp, *expression.Interval, *expression.Star, *expression.BindVar:
		return nil
	}
	if !e.Resolved() {
		return nil
	}
	return e.Type(ctx)
}

func isTimepointType(typ sql.Type) bool {
	_, is := typ.(timepoint.Type)
	return is
}

func isTextType(typ sql.Type) bool { return typ != nil && !isTimepointType(typ) && types.IsText(typ) }

// comparesText reports whether e puts texts in order.
func comparesText(ctx *sql.Context, e sql.Expression) bool {
	_, isOrder := orderOf(e)
	_, isBetween := e.(*expression.Between)
	isOther := func(operand sql.Expression) bool { return !isTextType(valueType(ctx, operand)) }
	return (isOrder || isBetween) && !slices.ContainsFunc(e.Children(), isOther)
}

// misreads reports whether user does more with an operand than pass it on, or compare it for equality.
func misreads(ctx *sql.Context, user, operand sql.Expression) bool {
	switch user := user.(type) {
	case *operation:
		return true
	case *cast:
		return user.drops
	case *call:
		return user.name == "greatest" || user.name == "least"
	case sql.WindowAdaptableExpression:
		return aggregateMisreads(user, operand)
	case *expression.Equals, *expression.NullSafeEquals, *expression.InTuple, *plan.InSubquery, *plan.ExistsSubquery,
		sql.IsNullExpression, sql.IsNotNullExpression, expression.Tuple:
		return false
	}
	return !passesOn(ctx, user)
}

// aggregateMisreads covers window functions too. Their operands include the keys of their windows.
func aggregateMisreads(aggregate sql.WindowAdaptableExpression, operand sql.Expression) bool {
	if window := aggregate.Window(); window != nil {
		isOperand := func(key sql.Expression) bool { return key.String() == operand.String() }
		if slices.ContainsFunc(window.PartitionBy, isOperand) {
			return false
		}
		if slices.ContainsFunc(window.OrderBy.ToExpressions(), isOperand) {
			return true
		}
	}
	// The engine prints the name first, and then either parentheses or a tree.
	printed := strings.ToLower(aggregate.String())
	name := printed[:max(0, strings.IndexAny(printed, "(\n"))]
	return name == "min" || name == "max" || argumentHooks[name] != ""
}

// passesOn reports whether the value of e is that of one of its operands, perhaps as text.
func passesOn(ctx *sql.Context, e sql.Expression) bool {
	switch e := e.(type) {
	case *expression.Alias, *expression.DistinctExpression, *expression.Case,
		*function.Coalesce, *function.If, *function.IfNull, *function.NullIf:
		return true
	case *expression.Convert:
		return isTextType(e.Type(ctx))
	}
	if isConversion(e) && isTextType(e.Type(ctx)) {
		return true
	}
	// A hook's wrapper prints as its operand. The type alone would not tell, as SUBSTRING has that of its argument.
	operands := e.Children()
	isWrapper := len(operands) == 1 && strings.HasPrefix(e.String(), operands[0].String())
	return isWrapper && isTimepointType(valueType(ctx, e))
}

// isConversion reports whether e only gives its operand another type.
func isConversion(e sql.Expression) bool {
	_, isSubstitute := e.(mend.Substitute)
	operands := e.Children()
	return isSubstitute && len(operands) == 1 && operands[0].String() == e.String()
}

// makesText reports whether e may pass an unknown on as text.
func makesText(ctx *sql.Context, e sql.Expression) bool {
	isTimepoint := func(operand sql.Expression) bool { return isTimepointType(valueType(ctx, operand)) }
	return slices.ContainsFunc(e.Children(), isTimepoint) && isTextType(valueType(ctx, e))
}
