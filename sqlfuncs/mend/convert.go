// Package mend gives ordinary SQL MySQL's answers where go-mysql-server gives others. It knows nothing of
// TIMEPOINT, and is not part of Meanwhile's Go API.
//
// Most of the engine's faults come from values of unlike types that meet. So operands are converted while the plan is
// built, and the stock operator then sees one type. What is put into a plan prints as the user wrote it, because
// defaults and checks are stored as they print. Other faults come from the optimiser, whose rules are kept from the
// plans that they would spoil; see [Optimisations].
package mend

import (
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
)

// Substitute is an expression that stands for a stock one.
type Substitute interface {
	sql.Expression
	Stock() sql.Expression
}

// class is a set of families of types.
type class uint16

const (
	null class = 1 << iota
	integer
	decimal
	float
	text
	// member is ENUM and SET.
	member
	date
	datetime
	other

	exact    = integer | decimal
	number   = exact | float
	temporal = date | datetime
)

func (c class) within(set class) bool { return c&^set == 0 }
func (c class) meets(set class) bool  { return c&set != 0 }

func classOf(typ sql.Type) class {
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
		return member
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

// typeOf is nil for what has no value of its own, or no type yet.
func typeOf(ctx *sql.Context, e sql.Expression) sql.Type {
	if _, isInterval := e.(*expression.Interval); isInterval || !e.Resolved() {
		return nil
	}
	return e.Type(ctx)
}

func classes(ctx *sql.Context, operands ...sql.Expression) (all class) {
	for _, operand := range operands {
		all |= classOf(typeOf(ctx, operand))
	}
	return all
}

// The coercibility of a collation: the lower one decides.
const (
	ofColumn  byte = 2
	ofLiteral byte = 4
	ofNumber  byte = 5
)

// shape is a type, and how firmly it holds to its collation.
type shape struct {
	typ          sql.Type
	coercibility byte
}

func shapeOf(ctx *sql.Context, e sql.Expression) shape {
	s := shape{typeOf(ctx, e), ofNumber}
	switch e.(type) {
	case *plan.Subquery, *expression.EnumToString:
		s.coercibility = ofColumn
	default:
		if classOf(s.typ).meets(text | member) {
			_, s.coercibility = sql.GetCoercibility(ctx, e)
		}
	}
	return s
}

func shapesOf(ctx *sql.Context, operands []sql.Expression) []shape {
	shapes := make([]shape, len(operands))
	for i, operand := range operands {
		shapes[i] = shapeOf(ctx, operand)
	}
	return shapes
}

func collationOf(typ sql.Type) sql.CollationID {
	if collated, is := typ.(sql.TypeWithCollation); is {
		return collated.Collation()
	}
	return sql.Collation_Default
}

// commonText is the text that values of any shapes make together.
func commonText(shapes ...shape) shape {
	collation, coercibility := sql.Collation_Default, ofNumber
	for _, s := range shapes {
		if classOf(s.typ).meets(text | member) {
			collation, coercibility = sql.ResolveCoercibility(collation, coercibility, collationOf(s.typ), min(s.coercibility, ofLiteral))
		}
	}
	if collation == sql.Collation_binary {
		collation, coercibility = sql.Collation_Default, ofColumn
	}
	return shape{types.CreateLongText(collation), coercibility}
}

func scaleOf(typ sql.Type) int {
	if typ, is := typ.(sql.DecimalType); is {
		return int(typ.Scale())
	}
	return 0
}

// decimalOf is the widest decimal of a scale. Unlike a column's type, it does not round what it is compared with.
func decimalOf(scale int) sql.Type {
	return types.MustCreateDecimalType(types.DecimalTypeMaxPrecision, uint8(min(max(scale, 0), types.DecimalTypeMaxScale)))
}

// common returns the shape that holds the values of all, and reports whether it knows one.
func common(shapes ...shape) (_ shape, known bool) {
	var all class
	var general sql.Type = types.Null
	scale, precision := 0, 0
	for _, s := range shapes {
		if all |= classOf(s.typ); all.meets(other) {
			return shape{}, false
		} else if timed, is := s.typ.(sql.DatetimeType); is {
			precision = max(precision, timed.Precision())
		}
		general, scale = types.GeneralizeTypes(general, s.typ), max(scale, scaleOf(s.typ))
	}
	switch {
	case all.within(null|exact) && all.meets(decimal):
		return shape{decimalOf(scale), ofNumber}, true
	case all.within(null | number), all.within(null | date):
		return shape{general, ofNumber}, true
	case all.within(null | temporal):
		return shape{types.MustCreateDatetimeType(sqltypes.Datetime, precision), ofNumber}, true
	}
	return commonText(shapes...), true
}

// convertValue turns a value that is not NULL into a type that holds it.
func convertValue(ctx *sql.Context, value any, from, to sql.Type) (any, error) {
	switch classOf(to) {
	case text:
		return textOf(ctx, value, from)
	case decimal:
		amount, err := decimalValue(ctx, value)
		// The largest scale is the engine's for one that it does not know.
		if scale := int32(scaleOf(to)); err == nil && scale < types.DecimalTypeMaxScale && -amount.Exponent < scale {
			return rounded(amount, scale, apd.RoundHalfUp)
		}
		return amount, err
	}
	converted, _, err := to.Convert(ctx, value)
	return converted, tolerated(ctx, err)
}

// tolerated turns the error of text that is only partly a number into a warning.
func tolerated(ctx *sql.Context, err error) error {
	if sql.ErrTruncatedIncorrect.Is(err) {
		ctx.Warn(1292, "%s", err)
		return nil
	}
	return err
}

func decimalValue(ctx *sql.Context, value any) (*apd.Decimal, error) {
	if amount, is := value.(*apd.Decimal); is {
		return amount, nil
	}
	amount, err := types.InternalDecimalType.ConvertToDecimal(tamedNumber(value))
	return amount, tolerated(ctx, err)
}

func textOf(ctx *sql.Context, value any, typ sql.Type) (string, error) {
	switch value := value.(type) {
	case string:
		return value, nil
	case time.Time:
		if classOf(typ) == date && value.Equal(types.ZeroTime) {
			return types.ZeroDateStr, nil
		} else if classOf(typ) == date {
			return value.Format(time.DateOnly), nil
		}
	case float64:
		if size := math.Abs(value); size >= 1e-4 && size < 1e15 {
			return strconv.FormatFloat(value, 'f', -1, 64), nil
		}
	}
	spelled, _, err := types.ConvertToCollatedString(ctx, value, typ)
	return spelled, err
}

// conversion gives its operand another shape.
type conversion struct {
	operand sql.Expression
	shape
	// convert is not called for NULL.
	convert func(ctx *sql.Context, value any) (any, error)
}

func converted(ctx *sql.Context, e sql.Expression, to shape) sql.Expression {
	from := e.Type(ctx)
	return &conversion{e, to, func(ctx *sql.Context, value any) (any, error) { return convertValue(ctx, value, from, to.typ) }}
}

func convertedAll(ctx *sql.Context, operands []sql.Expression, to shape) []sql.Expression {
	operands = slices.Clone(operands)
	for i, operand := range operands {
		operands[i] = converted(ctx, operand, to)
	}
	return operands
}

// AsText spells out a value that the engine would take for other text, or for none: it would give an ENUM's
// position, and a DATE a time of day.
func AsText(ctx *sql.Context, e sql.Expression) sql.Expression {
	if !classes(ctx, e).meets(number | member | temporal) {
		return e
	}
	return converted(ctx, e, commonText(shapeOf(ctx, e)))
}

func (c *conversion) Stock() sql.Expression            { return c.operand }
func (c *conversion) Children() []sql.Expression       { return []sql.Expression{c.operand} }
func (c *conversion) String() string                   { return c.operand.String() }
func (c *conversion) Resolved() bool                   { return c.operand.Resolved() }
func (c *conversion) IsNullable(ctx *sql.Context) bool { return c.operand.IsNullable(ctx) }
func (c *conversion) Type(*sql.Context) sql.Type       { return c.typ }

func (c *conversion) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	collation, _ := c.typ.CollationCoercibility(ctx)
	return collation, c.coercibility
}

func (c *conversion) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	return &conversion{children[0], c.shape, c.convert}, nil
}

func (c *conversion) Eval(ctx *sql.Context, row sql.Row) (value any, err error) {
	if value, err = c.operand.Eval(ctx, row); value != nil && err == nil {
		return c.convert(ctx, value)
	}
	return nil, err
}

// computed evaluates a stock expression in another way. Its result is NULL if an operand is.
type computed struct {
	sql.Expression
	shape
	apply func(ctx *sql.Context, operands sql.Row) (any, error)
}

func (c *computed) Stock() sql.Expression      { return c.Expression }
func (c *computed) Type(*sql.Context) sql.Type { return c.typ }
func (*computed) IsNullable(*sql.Context) bool { return true }

func (c *computed) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	return (&conversion{shape: c.shape}).CollationCoercibility(ctx)
}

func (c *computed) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	stock, err := c.Expression.WithChildren(ctx, children...)
	return &computed{stock, c.shape, c.apply}, err
}

func (c *computed) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	var operands sql.Row
	for _, child := range c.Children() {
		operand, err := child.Eval(ctx, row)
		if operand == nil || err != nil {
			return nil, err
		}
		operands = append(operands, operand)
	}
	return c.apply(ctx, operands)
}
