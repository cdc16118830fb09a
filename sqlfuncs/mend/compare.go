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

// The engine converts what it compares with a column to that column's type: always for a DECIMAL, and for any type
// on the way to an index. Where that could change a value, the column is converted instead, which no index serves.

// heldLiteral keeps a literal from being rounded to a column's type while its comparison is built.
type heldLiteral struct{ *expression.Literal }

// Hold protects the operand of a comparison until [Release].
func Hold(ctx *sql.Context, e sql.Expression) sql.Expression {
	if literal, is := e.(*expression.Literal); is && classes(ctx, e).meets(decimal|float) {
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
			if held, is := operand.(heldLiteral); is {
				operands[i] = held.Literal
			}
		}
		return e.WithChildren(ctx, operands...)
	}
	return e, nil
}

// role is what a comparison asks of a value, against another.
type role uint8

const (
	equality role = iota
	inequality
	// upTo is <= and its negation >, and from is >= and <.
	upTo
	from
)

func (r role) mirrored() role { return [...]role{equality, inequality, from, upTo}[r] }

func comparison(ctx *sql.Context, e sql.Expression) (sql.Expression, error) {
	operands := slices.Clone(e.Children())
	switch e.(type) {
	case *expression.Between:
		operands[0], operands[1] = paired(ctx, operands[0], operands[1], from)
		operands[0], operands[2] = paired(ctx, operands[0], operands[2], upTo)
	case *expression.LessThanOrEqual, *expression.GreaterThan:
		operands[0], operands[1] = paired(ctx, operands[0], operands[1], upTo)
	case *expression.GreaterThanOrEqual, *expression.LessThan:
		operands[0], operands[1] = paired(ctx, operands[0], operands[1], from)
	default:
		operands[0], operands[1] = paired(ctx, operands[0], operands[1], equality)
	}
	return e.WithChildren(ctx, operands...)
}

// negatedTest mends <>, NOT IN, NOT BETWEEN and NOT LIKE.
func negatedTest(ctx *sql.Context, e *expression.Not) (sql.Expression, error) {
	positive, err := Operator(ctx, e.Child)
	switch test := positive.(type) {
	case *expression.Equals:
		return expression.NewNot(expression.NewEquals(paired(ctx, test.Left(), test.Right(), inequality))), nil
	case *expression.InTuple:
		if row, isRow := test.Left().(expression.Tuple); isRow && len(row) > 1 {
			// The engine's hashed list does not see a NULL within a row.
			var matches []sql.Expression
			for _, member := range test.Right().Children() {
				matches = append(matches, expression.NewEquals(row, member))
			}
			if len(matches) > maxTests {
				return hidden(ctx, expression.NewNot(expression.JoinOr(matches...))), nil
			}
			return expression.NewNot(expression.JoinOr(matches...)), nil
		}
	}
	return expression.NewNot(positive), err
}

func inList(ctx *sql.Context, in *expression.InTuple) sql.Expression {
	sought, members := in.Left(), slices.Clone(in.Right().Children())
	hasMembers := classes(ctx, sought) == member
	for i := range members {
		sought, members[i] = paired(ctx, sought, members[i], equality)
	}
	// The engine hashes a list by the collations of both sides, or else by none.
	for i, listed := range members {
		if spelled, is := literalValue(listed).(string); is && hasMembers && classes(ctx, sought, listed) == text {
			members[i] = expression.NewLiteral(spelled, sought.Type(ctx))
		}
	}
	return expression.NewInTuple(sought, expression.NewTuple(members...))
}

// paired returns two operands that the engine compares rightly.
func paired(ctx *sql.Context, a, b sql.Expression, asked role) (_, _ sql.Expression) {
	left, leftIsRow := a.(expression.Tuple)
	right, rightIsRow := b.(expression.Tuple)
	if leftIsRow && rightIsRow && len(left) == len(right) {
		left, right = slices.Clone(left), slices.Clone(right)
		for i := range left {
			left[i], right[i] = paired(ctx, left[i], right[i], min(asked, inequality))
		}
		return left, right
	}
	a, b = safeToCompare(ctx, a, b), safeToCompare(ctx, b, a)
	a, b = facing(ctx, unrounded(ctx, a), unrounded(ctx, b), asked)
	b, a = facing(ctx, b, a, asked.mirrored())
	return a, b
}

// facing mends what the type of the first operand would do to the second.
func facing(ctx *sql.Context, own, opposite sql.Expression, asked role) (_, _ sql.Expression) {
	if types.IsTimestampType(typeOf(ctx, own)) {
		opposite = inSessionZone(opposite)
	}
	typ, theirs := typeOf(ctx, own), typeOf(ctx, opposite)
	_, isColumn := own.(*expression.GetField)
	switch ours, met := classOf(typ), classOf(theirs); {
	case ours == decimal && met.meets(number|text) && literalValue(own) == nil && !holds(ctx, typ, opposite):
		return unindexed(ctx, own), opposite
	case ours == integer && isColumn && met.meets(decimal|float) && !isConstant(ctx, opposite):
		return unindexed(ctx, own), opposite
	case ours == member && met.meets(text|member) && (asked > inequality || !holds(ctx, typ, opposite)):
		return AsText(ctx, own), opposite
	case ours == text && met.meets(text|member):
		both := commonText(shapeOf(ctx, own), shapeOf(ctx, opposite))
		_, isSubquery := own.(*plan.Subquery)
		if wanted := collationOf(both.typ); isColumn && wanted != collationOf(typ) || isSubquery && wanted != sql.Collation_Default {
			return converted(ctx, own, both), opposite
		}
	case ours.meets(temporal) && met == integer && literalValue(opposite) != nil:
		if _, _, err := typ.Convert(ctx, opposite.String()); err == nil {
			return own, AsText(ctx, opposite)
		}
	case ours.meets(temporal) && isColumn && met.meets(datetime|text):
		return facingTime(ctx, own, opposite, asked)
	}
	return own, opposite
}

// holds reports whether all values of an expression are values of a DECIMAL, ENUM or SET.
func holds(ctx *sql.Context, typ sql.Type, e sql.Expression) bool {
	value := literalValue(e)
	if value == nil {
		return typ.Equals(e.Type(ctx))
	}
	stored, _, err := typ.Convert(ctx, value)
	if err != nil {
		return false
	} else if classOf(typ) == member {
		spelled, err := textOf(ctx, stored, typ)
		order, _ := types.CreateLongText(collationOf(typ)).Compare(ctx, spelled, value) // Both are text.
		return err == nil && order == 0
	}
	order, err := types.InternalDecimalType.Compare(ctx, stored, value)
	return err == nil && order == 0
}

// unindexed makes a number a decimal that does not round what it is compared with.
func unindexed(ctx *sql.Context, e sql.Expression) sql.Expression {
	switch e.(type) {
	case *exactOperation, *conversion:
		return e
	}
	return converted(ctx, e, shape{decimalOf(scaleOf(e.Type(ctx))), ofNumber})
}

func isConstant(ctx *sql.Context, e sql.Expression) bool {
	return !transform.InspectExpr(ctx, e, func(_ *sql.Context, part sql.Expression) bool {
		switch part.(type) {
		case *expression.GetField, *plan.Subquery:
			return true
		}
		return false
	})
}

// facingTime mends the comparison of a column with a time that may be finer. A bound moves to the column's next value.
func facingTime(ctx *sql.Context, column, opposite sql.Expression, asked role) (_, _ sql.Expression) {
	step, finest := stepOf(column.Type(ctx)), shape{types.DatetimeMaxPrecision, ofNumber}
	between := func(ctx *sql.Context, value any) (instant time.Time, is bool) {
		read, _, err := finest.typ.Convert(ctx, value)
		instant, is = read.(time.Time)
		return instant, is && err == nil && !instant.Truncate(step).Equal(instant)
	}
	if value := literalValue(opposite); value != nil {
		if _, is := between(ctx, value); !is {
			return column, opposite
		}
		asked = max(asked, inequality)
	} else if stepOf(opposite.Type(ctx)) >= step {
		return column, opposite
	}
	switch constant := isConstant(ctx, opposite); {
	case asked == equality && constant, asked > inequality && !constant:
		return column, opposite
	case asked <= inequality:
		return converted(ctx, column, finest), opposite
	}
	return column, &conversion{opposite, finest, func(ctx *sql.Context, value any) (any, error) {
		if instant, is := between(ctx, value); !is {
			return value, nil
		} else if asked == from {
			return instant.Truncate(step).Add(step), nil
		} else {
			return instant.Truncate(step), nil
		}
	}}
}

// stepOf is the least distance between two times of a type.
func stepOf(typ sql.Type) time.Duration {
	switch classOf(typ) {
	case date:
		return 24 * time.Hour
	case datetime:
		step := time.Second
		for range typ.(sql.DatetimeType).Precision() {
			step /= 10
		}
		return step
	}
	return time.Microsecond
}
