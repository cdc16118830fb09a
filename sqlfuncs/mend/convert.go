package mend

import (
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// The numbers of the MySQL warnings that corrections raise.
const (
	warnGroupConcatCut   = 1260
	warnOutOfRange       = 1264
	warnDataTruncated    = 1265
	warnTruncatedValue   = 1292
	warnIncorrectValue   = 1366
	warnWrongFunctionArg = 1411
)

// Substitute is an expression that replaces a stock expression in a plan. Stock returns the one that it replaces.
type Substitute interface {
	sql.Expression
	Stock() sql.Expression
}

// convertValue converts a value that is not NULL to a type that is wide enough to hold it.
func convertValue(ctx *sql.Context, value any, from, to sql.Type) (any, error) {
	switch classOf(to) {
	case text:
		return textOf(ctx, value, from)
	case decimal:
		amount, err := decimalValue(ctx, value)
		// Pad the value to the type's scale. The SQL engine uses the largest scale to mean that it knows none.
		scale := int32(scaleOf(to))
		if err == nil && scale < types.DecimalTypeMaxScale && -amount.Exponent < scale {
			return roundToScale(amount, scale, apd.RoundHalfUp)
		}
		return amount, err
	}

	converted, _, err := to.Convert(ctx, value)
	return converted, warnIfTruncated(ctx, err)
}

// warnIfTruncated turns the error for text that is only partly a number into a warning. It returns any other error.
func warnIfTruncated(ctx *sql.Context, err error) error {
	if sql.ErrTruncatedIncorrect.Is(err) {
		ctx.Warn(warnTruncatedValue, "%s", err)
		return nil
	}
	return err
}

func decimalValue(ctx *sql.Context, value any) (*apd.Decimal, error) {
	if amount, isDecimal := value.(*apd.Decimal); isDecimal {
		return amount, nil
	}
	amount, err := types.InternalDecimalType.ConvertToDecimal(shortenNumber(value))
	return amount, warnIfTruncated(ctx, err)
}

// textOf formats a value as MySQL does. The SQL engine adds a time of day to a DATE, and writes a DOUBLE of moderate
// size with an exponent.
func textOf(ctx *sql.Context, value any, typ sql.Type) (string, error) {
	switch value := value.(type) {
	case string:
		return value, nil
	case time.Time:
		if classOf(typ) != date {
			break
		}
		if value.Equal(types.ZeroTime) {
			return types.ZeroDateStr, nil
		}
		return value.Format(time.DateOnly), nil
	case types.Timespan:
		return value.String(), nil
	case float64:
		if size := math.Abs(value); size >= 1e-4 && size < 1e15 {
			return strconv.FormatFloat(value, 'f', -1, 64), nil
		}
	}

	formatted, _, err := types.ConvertToCollatedString(ctx, value, typ)
	return formatted, err
}

// AsText converts a number, an ENUM, a SET or a time to the text that MySQL gives it. Where text is expected, the SQL
// engine uses the position of an ENUM's member, adds a time of day to a DATE, and cannot convert a TIME.
func AsText(ctx *sql.Context, e sql.Expression) sql.Expression {
	if !classesOf(ctx, e).hasAny(number|enumOrSet|temporal) && !types.IsTimespan(typeOf(ctx, e)) {
		return e
	}
	return convertTo(ctx, e, commonText(collatedTypeOf(ctx, e)))
}

// conversion is an implicit cast. It prints as its operand does.
type conversion struct {
	operand sql.Expression
	collatedType
	// convert is not called for NULL.
	convert func(ctx *sql.Context, value any) (any, error)
}

// convertTo casts an expression with [convertValue].
func convertTo(ctx *sql.Context, e sql.Expression, to collatedType) sql.Expression {
	from := e.Type(ctx)
	return &conversion{e, to, func(ctx *sql.Context, value any) (any, error) {
		return convertValue(ctx, value, from, to.typ)
	}}
}

func convertAllTo(ctx *sql.Context, operands []sql.Expression, to collatedType) []sql.Expression {
	operands = slices.Clone(operands)
	for i, operand := range operands {
		operands[i] = convertTo(ctx, operand, to)
	}
	return operands
}

// keepValue is the convert function of a conversion that changes no value.
func keepValue(_ *sql.Context, value any) (any, error) { return value, nil }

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
	return &conversion{children[0], c.collatedType, c.convert}, nil
}

func (c *conversion) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	value, err := c.operand.Eval(ctx, row)
	if value == nil || err != nil {
		return nil, err
	}
	return c.convert(ctx, value)
}

// override keeps the operands and the printed text of a stock expression, but has its own type and evaluation.
type override struct {
	sql.Expression
	collatedType
	// apply computes the result from the operands' values. It is not called if one is NULL; the result is then NULL.
	apply func(ctx *sql.Context, operands sql.Row) (any, error)
}

func (o *override) Stock() sql.Expression      { return o.Expression }
func (o *override) Type(*sql.Context) sql.Type { return o.typ }
func (*override) IsNullable(*sql.Context) bool { return true }

func (o *override) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	collation, _ := o.typ.CollationCoercibility(ctx)
	return collation, o.coercibility
}

func (o *override) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	stock, err := o.Expression.WithChildren(ctx, children...)
	return &override{stock, o.collatedType, o.apply}, err
}

func (o *override) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	var operands sql.Row
	for _, child := range o.Children() {
		operand, err := child.Eval(ctx, row)
		if operand == nil || err != nil {
			return nil, err
		}
		operands = append(operands, operand)
	}
	return o.apply(ctx, operands)
}
