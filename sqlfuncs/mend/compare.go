package mend

import (
	"slices"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// The SQL engine converts a value that is compared with a column to the column's type. It always does so for a DECIMAL,
// and for any type when it uses an index. So price = 9.994 finds the price 9.99. Wherever that conversion could change
// the value, this file converts the column instead. Such a comparison can no longer use an index.

// heldLiteral hides a literal from the plan builder, which would round it to the type of the column beside it.
type heldLiteral struct{ *expression.Literal }

// Hold protects a literal with a fraction from rounding while its comparison is built. [Release] must follow.
func Hold(ctx *sql.Context, e sql.Expression) sql.Expression {
	if literal, isLiteral := e.(*expression.Literal); isLiteral && classesOf(ctx, e).hasAny(decimal|float) {
		return heldLiteral{literal}
	}
	return e
}

// Release undoes [Hold] on the operands of a comparison.
func Release(ctx *sql.Context, e sql.Expression) (sql.Expression, error) {
	switch e := e.(type) {
	case *expression.Not:
		child, err := Release(ctx, e.Child)
		return expression.NewNot(child), err
	case *expression.Equals, *expression.NullSafeEquals,
		*expression.LessThan, *expression.LessThanOrEqual, *expression.GreaterThan, *expression.GreaterThanOrEqual:
		operands := e.Children()
		for i, operand := range operands {
			if held, isHeld := operand.(heldLiteral); isHeld {
				operands[i] = held.Literal
			}
		}
		return e.WithChildren(ctx, operands...)
	}
	return e, nil
}

// comparisonKind groups the comparison operators by what may be done to their right operand.
type comparisonKind uint8

const (
	equal comparisonKind = iota
	notEqual
	// atMost is <= and its negation >. Rounding the right operand down to the left one's type changes no result.
	atMost
	// atLeast is >= and its negation <. Rounding the right operand up changes no result.
	atLeast
)

// swapped returns the kind of the same comparison with its operands exchanged.
func (k comparisonKind) swapped() comparisonKind {
	return [...]comparisonKind{equal, notEqual, atLeast, atMost}[k]
}

func (k comparisonKind) isOrdering() bool { return k == atMost || k == atLeast }

func correctComparison(ctx *sql.Context, e sql.Expression) (sql.Expression, error) {
	operands := slices.Clone(e.Children())
	switch e.(type) {
	case *expression.Between:
		operands[0], operands[1] = makeComparable(ctx, operands[0], operands[1], atLeast)
		operands[0], operands[2] = makeComparable(ctx, operands[0], operands[2], atMost)
	case *expression.LessThanOrEqual, *expression.GreaterThan:
		operands[0], operands[1] = makeComparable(ctx, operands[0], operands[1], atMost)
	case *expression.GreaterThanOrEqual, *expression.LessThan:
		operands[0], operands[1] = makeComparable(ctx, operands[0], operands[1], atLeast)
	default:
		operands[0], operands[1] = makeComparable(ctx, operands[0], operands[1], equal)
	}
	return e.WithChildren(ctx, operands...)
}

// correctNot corrects <>, NOT IN, NOT BETWEEN and NOT LIKE, each of which is a NOT around the positive predicate.
func correctNot(ctx *sql.Context, e *expression.Not) (sql.Expression, error) {
	positive, err := Operator(ctx, e.Child)
	switch predicate := positive.(type) {
	case *expression.Equals:
		left, right := makeComparable(ctx, predicate.Left(), predicate.Right(), notEqual)
		return expression.NewNot(expression.NewEquals(left, right)), nil
	case *expression.InTuple:
		if row, isRow := predicate.Left().(expression.Tuple); isRow && len(row) > 1 {
			return rowNotInList(ctx, row, predicate.Right().Children()), nil
		}
	}
	return expression.NewNot(positive), err
}

// rowNotInList expands (a, b) NOT IN (...) into equalities. The SQL engine hashes the list, and so overlooks a NULL
// within a row.
func rowNotInList(ctx *sql.Context, row expression.Tuple, list []sql.Expression) sql.Expression {
	var equalities []sql.Expression
	for _, item := range list {
		equalities = append(equalities, expression.NewEquals(row, item))
	}

	expanded := expression.NewNot(expression.JoinOr(equalities...))
	if len(equalities) > maxConjuncts {
		return hideFromOptimizer(ctx, expanded)
	}
	return expanded
}

func correctInList(ctx *sql.Context, in *expression.InTuple) sql.Expression {
	sought := in.Left()
	list := slices.Clone(in.Right().Children())
	isEnumOrSet := classesOf(ctx, sought) == enumOrSet
	for i := range list {
		sought, list[i] = makeComparable(ctx, sought, list[i], equal)
	}
	list[0] = widenFirstItem(ctx, sought, list)

	// If an ENUM or a SET became text, the literals need its collation. The SQL engine ignores collations when it
	// hashes a list, unless both sides have the same.
	for i, item := range list {
		literal, isText := literalValue(item).(string)
		if isText && isEnumOrSet && classesOf(ctx, sought, item) == text {
			list[i] = expression.NewLiteral(literal, sought.Type(ctx))
		}
	}
	return expression.NewInTuple(sought, expression.NewTuple(list...))
}

// makeComparable converts two operands, which may be rows, so that the SQL engine compares them as MySQL does.
func makeComparable(ctx *sql.Context, a, b sql.Expression, kind comparisonKind) (_, _ sql.Expression) {
	left, leftIsRow := a.(expression.Tuple)
	right, rightIsRow := b.(expression.Tuple)
	if leftIsRow && rightIsRow && len(left) == len(right) {
		// An ordering of rows tests their leading members for equality too, so no member may be rounded.
		if kind.isOrdering() {
			kind = notEqual
		}
		left, right = slices.Clone(left), slices.Clone(right)
		for i := range left {
			left[i], right[i] = makeComparable(ctx, left[i], right[i], kind)
		}
		return left, right
	}

	a, b = comparedDate(ctx, a, b), comparedDate(ctx, b, a)
	a, b = safeToCompare(ctx, a, b), safeToCompare(ctx, b, a)
	a, b = preventCoercion(ctx, withGuardDigits(ctx, a), withGuardDigits(ctx, b), kind)
	b, a = preventCoercion(ctx, b, a, kind.swapped())
	return compareIntegersExactly(ctx, a, b)
}

// preventCoercion keeps the SQL engine from changing the right operand by converting it to the type of the left one.
func preventCoercion(ctx *sql.Context, left, right sql.Expression, kind comparisonKind) (_, _ sql.Expression) {
	if types.IsTimestampType(typeOf(ctx, left)) {
		right = inSessionZone(right)
	}
	leftType := typeOf(ctx, left)
	leftClass, rightClass := classOf(leftType), classOf(typeOf(ctx, right))
	_, isColumn := left.(*expression.GetField)

	switch {
	case leftClass == decimal && rightClass.hasAny(number|text):
		if literalValue(left) == nil && !fitsType(ctx, leftType, right) {
			return asWideDecimal(ctx, left), right
		}
	case leftClass == integer && isColumn && rightClass.hasAny(decimal|float):
		if !isConstant(ctx, right) {
			return asWideDecimal(ctx, left), right
		}
	case leftClass == enumOrSet && rightClass.hasAny(text|enumOrSet):
		if kind.isOrdering() || !fitsType(ctx, leftType, right) {
			return AsText(ctx, left), right
		}
	case leftClass == text && rightClass.hasAny(text|enumOrSet):
		common := commonText(collatedTypeOf(ctx, left), collatedTypeOf(ctx, right))
		collation := collationOf(common.typ)
		_, isSubquery := left.(*plan.Subquery)
		if isColumn && collation != collationOf(leftType) || isSubquery && collation != sql.Collation_Default {
			return convertTo(ctx, left, common), right
		}
	case leftClass.hasAny(temporal) && rightClass == integer && literalValue(right) != nil:
		// MySQL reads a number such as 20260131 as a date.
		if _, _, err := leftType.Convert(ctx, right.String()); err == nil {
			return left, AsText(ctx, right)
		}
	case leftClass.hasAny(temporal) && isColumn && rightClass.hasAny(datetime|text):
		return preventTimeRounding(ctx, left, right, kind)
	}
	return left, right
}

// fitsType reports whether every value of an expression converts to a DECIMAL, ENUM or SET type without change.
func fitsType(ctx *sql.Context, typ sql.Type, e sql.Expression) bool {
	value := literalValue(e)
	if value == nil {
		return typ.Equals(e.Type(ctx))
	}
	converted, _, err := typ.Convert(ctx, value)
	if err != nil {
		return false
	}

	if classOf(typ) == enumOrSet {
		label, err := textOf(ctx, converted, typ)
		order, _ := types.CreateLongText(collationOf(typ)).Compare(ctx, label, value) // Two texts always compare.
		return err == nil && order == 0
	}
	order, err := types.InternalDecimalType.Compare(ctx, converted, value)
	return err == nil && order == 0
}

// asWideDecimal casts a number to a DECIMAL that does not round the values compared with it. No index serves the cast.
func asWideDecimal(ctx *sql.Context, e sql.Expression) sql.Expression {
	switch e.(type) {
	case *exactOperation, *conversion:
		return e
	}
	return convertTo(ctx, e, uncollated(decimalOf(scaleOf(e.Type(ctx)))))
}

// isConstant reports whether an expression reads no column and has no subquery.
func isConstant(ctx *sql.Context, e sql.Expression) bool {
	return !transform.InspectExpr(ctx, e, func(_ *sql.Context, part sql.Expression) bool {
		switch part.(type) {
		case *expression.GetField, *plan.Subquery:
			return true
		}
		return false
	})
}

// preventTimeRounding corrects the comparison of a DATE or DATETIME column with a time that may be more precise. A
// constant bound is rounded in the direction that keeps the result, so that an index still serves it.
func preventTimeRounding(ctx *sql.Context, column, right sql.Expression, kind comparisonKind) (_, _ sql.Expression) {
	resolution := resolutionOf(column.Type(ctx))
	if value := literalValue(right); value != nil {
		if _, isTooPrecise := tooPreciseTime(ctx, value, resolution); !isTooPrecise {
			return column, right
		}
		if kind == equal {
			kind = notEqual // The literal is known to differ from every value, so it must not be rounded.
		}
	} else if resolutionOf(right.Type(ctx)) >= resolution {
		return column, right
	}

	mostPrecise := uncollated(types.DatetimeMaxPrecision)
	switch constant := isConstant(ctx, right); {
	case kind == equal && constant, kind.isOrdering() && !constant:
		return column, right
	case !kind.isOrdering():
		return convertTo(ctx, column, mostPrecise), right
	}

	return column, &conversion{right, mostPrecise, func(ctx *sql.Context, value any) (any, error) {
		instant, isTooPrecise := tooPreciseTime(ctx, value, resolution)
		if !isTooPrecise {
			return value, nil
		}
		if kind == atLeast {
			return instant.Truncate(resolution).Add(resolution), nil
		}
		return instant.Truncate(resolution), nil
	}}
}

// tooPreciseTime reads a value as a time, and reports whether it is one that lies between two multiples of a
// resolution.
func tooPreciseTime(ctx *sql.Context, value any, resolution time.Duration) (instant time.Time, isTooPrecise bool) {
	converted, _, err := types.DatetimeMaxPrecision.Convert(ctx, value)
	instant, isTime := converted.(time.Time)
	return instant, isTime && err == nil && !instant.Truncate(resolution).Equal(instant)
}

// resolutionOf returns the least distance between two times of a type. For text, that is a microsecond.
func resolutionOf(typ sql.Type) time.Duration {
	switch classOf(typ) {
	case date:
		return 24 * time.Hour
	case datetime:
		resolution := time.Second
		for range typ.(sql.DatetimeType).Precision() {
			resolution /= 10
		}
		return resolution
	}
	return time.Microsecond
}
