package mend

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
)

// typeClass is a bit set of families of SQL types. One type has one bit, and a list of operands has the union of
// theirs.
type typeClass uint16

const (
	null typeClass = 1 << iota
	integer
	decimal
	float
	text
	enumOrSet
	date
	datetime
	// other is every remaining type, such as JSON or a binary string, and an expression that has no type.
	other

	exact    = integer | decimal
	number   = exact | float
	temporal = date | datetime
)

// within reports whether every family in c is in the set.
func (c typeClass) within(set typeClass) bool { return c&^set == 0 }

// hasAny reports whether some family in c is in the set.
func (c typeClass) hasAny(set typeClass) bool { return c&set != 0 }

func classOf(typ sql.Type) typeClass {
	switch typ.(type) {
	case types.NumberTypeImpl_:
		if types.IsFloat(typ) {
			return float
		}
		return integer
	case types.DecimalType_:
		return decimal
	case types.StringType:
		if types.IsTextOnly(typ) {
			return text
		}
	case types.EnumType, types.SetType:
		return enumOrSet
	case sql.DatetimeType:
		if types.IsDateType(typ) {
			return date
		}
		return datetime
	case sql.NullType:
		return null
	}
	return other
}

// typeOf returns the type of an expression. It returns nil for an INTERVAL, which is not a value, and for an expression
// that is not resolved yet.
func typeOf(ctx *sql.Context, e sql.Expression) sql.Type {
	if _, isInterval := e.(*expression.Interval); isInterval || !e.Resolved() {
		return nil
	}
	return e.Type(ctx)
}

// classesOf returns the union of the operands' type classes.
func classesOf(ctx *sql.Context, operands ...sql.Expression) (all typeClass) {
	for _, operand := range operands {
		all |= classOf(typeOf(ctx, operand))
	}
	return all
}

// These are MySQL's coercibility values. When two collations meet, the one with the lower value is used.
const (
	explicitCoercibility byte = 0
	columnCoercibility   byte = 2
	literalCoercibility  byte = 4
	numberCoercibility   byte = 5
)

// collatedType is a SQL type together with the coercibility of its collation.
type collatedType struct {
	typ          sql.Type
	coercibility byte
}

// uncollated returns the collatedType of a type that is not text, such as a number or a date.
func uncollated(typ sql.Type) collatedType { return collatedType{typ, numberCoercibility} }

func collatedTypeOf(ctx *sql.Context, e sql.Expression) collatedType {
	result := uncollated(typeOf(ctx, e))
	switch e.(type) {
	case *plan.Subquery, *expression.EnumToString:
		result.coercibility = columnCoercibility
	default:
		if classOf(result.typ).hasAny(text | enumOrSet) {
			_, result.coercibility = sql.GetCoercibility(ctx, e)
		}
	}
	return result
}

func collatedTypesOf(ctx *sql.Context, operands []sql.Expression) []collatedType {
	result := make([]collatedType, len(operands))
	for i, operand := range operands {
		result[i] = collatedTypeOf(ctx, operand)
	}
	return result
}

// collationOf returns the default collation for a type that has none.
func collationOf(typ sql.Type) sql.CollationID {
	if collated, hasCollation := typ.(sql.TypeWithCollation); hasCollation {
		return collated.Collation()
	}
	return sql.Collation_Default
}

// commonText returns the text type in which values of the given types are combined, by MySQL's rules of coercibility.
func commonText(operands ...collatedType) collatedType {
	collation, coercibility := sql.Collation_Default, numberCoercibility
	for _, operand := range operands {
		if classOf(operand.typ).hasAny(text | enumOrSet) {
			collation, coercibility = sql.ResolveCoercibility(
				collation, coercibility, collationOf(operand.typ), min(operand.coercibility, literalCoercibility))
		}
	}

	if collation == sql.Collation_binary {
		collation, coercibility = sql.Collation_Default, columnCoercibility
	}
	return collatedType{types.CreateLongText(collation), coercibility}
}

// scaleOf returns the number of decimal places of a DECIMAL, and 0 for any other type.
func scaleOf(typ sql.Type) int {
	if typ, isDecimal := typ.(sql.DecimalType); isDecimal {
		return int(typ.Scale())
	}
	return 0
}

// decimalOf returns the widest DECIMAL of a scale. Unlike the type of a column, it does not round the values that are
// compared with it.
func decimalOf(scale int) sql.Type {
	scale = min(max(scale, 0), types.DecimalTypeMaxScale)
	return types.MustCreateDecimalType(types.DecimalTypeMaxPrecision, uint8(scale))
}

// commonType returns a type that can hold the values of all the given types. It knows none if one is of class other.
func commonType(operands ...collatedType) (_ collatedType, known bool) {
	var all typeClass
	var general sql.Type = types.Null
	scale, precision := 0, 0
	for _, operand := range operands {
		all |= classOf(operand.typ)
		if all.hasAny(other) {
			return collatedType{}, false
		}
		if timeType, isTime := operand.typ.(sql.DatetimeType); isTime {
			precision = max(precision, timeType.Precision())
		}
		general = types.GeneralizeTypes(general, operand.typ)
		scale = max(scale, scaleOf(operand.typ))
	}

	switch {
	case all.within(null|exact) && all.hasAny(decimal):
		return uncollated(decimalOf(scale)), true
	case all.within(null | number), all.within(null | date):
		return uncollated(general), true
	case all.within(null | temporal):
		return uncollated(types.MustCreateDatetimeType(sqltypes.Datetime, precision)), true
	}
	return commonText(operands...), true
}

// literalValue returns the value of a literal. It returns nil for NULL and for any other expression.
func literalValue(e sql.Expression) any {
	if literal, isLiteral := e.(*expression.Literal); isLiteral {
		return literal.Value()
	}
	return nil
}
