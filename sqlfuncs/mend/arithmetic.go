package mend

import (
	"math"
	"slices"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// MySQL computes a quotient to more decimal places than its type shows. These guard digits are rounded away only when
// the value is shown or stored, so 1 / 3 is 0.3333 but 1 / 3 * 3 is 1.0000.
const (
	// divPrecisionIncrement is how many more places the type of a quotient has than that of its dividend.
	divPrecisionIncrement = 4
	// digitsPerWord is the size of the groups in which MySQL stores digits. A quotient fills its last group.
	digitsPerWord = 9
	// maxInternalScale is the most places, guard digits included, that an intermediate result has.
	maxInternalScale = 8 * digitsPerWord
)

// Arithmetic corrects an operator on integers and decimals, and the sum or difference of a time and an INTERVAL.
func Arithmetic(ctx *sql.Context, e expression.ArithmeticOp) (sql.Expression, error) {
	left, right := e.Left(), e.Right()
	if _, isInterval := left.(*expression.Interval); isInterval {
		left, right = right, left
	}
	if _, isInterval := right.(*expression.Interval); isInterval && typeOf(ctx, left) != nil {
		return addInterval(ctx, e.Operator(), left, right)
	}
	if all := classesOf(ctx, left, right); all.hasAny(float) && all.within(number) {
		return finiteOperation{e}, nil
	}
	if !classesOf(ctx, left, right).within(exact) {
		return e, nil
	}

	operation := &exactOperation{stock: e}
	return operation.WithChildren(ctx, withGuardDigits(ctx, left), withGuardDigits(ctx, right))
}

// finiteOperation is arithmetic on DOUBLEs that fails where the stock operator returns an infinity.
type finiteOperation struct{ expression.ArithmeticOp }

func (o finiteOperation) Stock() sql.Expression { return o.ArithmeticOp }

func (finiteOperation) CollationCoercibility(*sql.Context) (sql.CollationID, byte) {
	return sql.Collation_binary, numberCoercibility
}

func (o finiteOperation) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	stock, err := o.ArithmeticOp.WithChildren(ctx, children...)
	if err != nil {
		return nil, err
	}
	return finiteOperation{stock.(expression.ArithmeticOp)}, nil
}

func (o finiteOperation) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	value, err := o.ArithmeticOp.Eval(ctx, row)
	if result, isDouble := value.(float64); isDouble && math.IsInf(result, 0) {
		return nil, outOfRange("DOUBLE", o)
	}
	return value, err
}

// exactOperation is arithmetic on integers and decimals. The stock operators overflow without an error, and have types
// that are too narrow for their results.
type exactOperation struct {
	stock expression.ArithmeticOp
	typ   sql.Type
	// hasQuotient says that this operation or one below it divides, so that the result may have guard digits.
	hasQuotient bool
	// keepsGuardDigits says that the result is passed on with its guard digits, and not rounded to the type.
	keepsGuardDigits bool
}

// Operator lets the SQL engine tell a + b from a - b when it looks for an index on an expression.
func (o *exactOperation) Operator() string { return o.stock.Operator() }

// withGuardDigits makes a quotient keep its guard digits, for an expression that computes further with it. It also
// reaches a quotient within a sign, an ABS, or a choice such as COALESCE.
func withGuardDigits(ctx *sql.Context, e sql.Expression) sql.Expression {
	switch e := e.(type) {
	case *exactOperation:
		if e.hasQuotient && !e.keepsGuardDigits {
			changed := *e
			changed.keepsGuardDigits = true
			return &changed
		}
	case tagged:
		return tagged{withGuardDigits(ctx, e.Expression), e.tag}
	case *expression.UnaryMinus, *function.AbsVal,
		*function.Coalesce, *function.IfNull, *function.If, *function.NullIf, *expression.Case:
		return withGuardDigitsInOperands(ctx, e)
	}
	return e
}

// withGuardDigitsInOperands applies [withGuardDigits] to the operands whose values an expression passes on.
func withGuardDigitsInOperands(ctx *sql.Context, e sql.Expression) sql.Expression {
	_, isNullIf := e.(*function.NullIf)
	operands := slices.Clone(e.Children())
	changed := false
	for i, operand := range operands {
		if cast, isCast := operand.(*conversion); isCast && classOf(cast.typ) == decimal {
			inner := withGuardDigits(ctx, cast.operand)
			operands[i] = &conversion{inner, uncollated(types.InternalDecimalType), cast.convert}
			changed = changed || hasGuardDigits(ctx, inner)
		} else if len(operands) == 1 || isNullIf && i == 0 {
			operands[i] = withGuardDigits(ctx, operand)
			changed = hasGuardDigits(ctx, operands[i])
		}
	}
	if !changed {
		return e
	}

	rebuilt, err := e.WithChildren(ctx, operands...)
	if err != nil {
		return e
	}
	return convertTo(ctx, rebuilt, collatedTypeOf(ctx, e))
}

// hasGuardDigits reports whether the values of an expression may have more decimal places than its type.
func hasGuardDigits(ctx *sql.Context, e sql.Expression) bool {
	return transform.InspectExpr(ctx, e, func(_ *sql.Context, part sql.Expression) bool {
		operation, isOperation := part.(*exactOperation)
		return isOperation && operation.keepsGuardDigits
	})
}

func (o *exactOperation) Stock() sql.Expression      { return o.stock }
func (o *exactOperation) Children() []sql.Expression { return o.stock.Children() }
func (o *exactOperation) String() string             { return "(" + o.format() + ")" }
func (o *exactOperation) Resolved() bool             { return o.stock.Resolved() }
func (o *exactOperation) Type(*sql.Context) sql.Type { return o.typ }

func (o *exactOperation) format() string {
	return o.stock.Left().String() + " " + o.stock.Operator() + " " + o.stock.Right().String()
}

func (o *exactOperation) IsNullable(ctx *sql.Context) bool {
	return o.hasQuotient || o.stock.Operator() == "%" || o.stock.Operator() == "div" || o.stock.IsNullable(ctx)
}

func (*exactOperation) CollationCoercibility(*sql.Context) (sql.CollationID, byte) {
	return sql.Collation_binary, numberCoercibility
}

func (o *exactOperation) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	stock, err := o.stock.WithChildren(ctx, children...)
	if err != nil {
		return nil, err
	}

	operator := o.stock.Operator()
	hasQuotient := o.hasQuotient || operator == "/"
	for _, child := range children {
		inner, isOperation := child.(*exactOperation)
		if isOperation && inner.hasQuotient || !isOperation && hasGuardDigits(ctx, child) {
			hasQuotient = true
		}
	}

	return &exactOperation{
		stock:            stock.(expression.ArithmeticOp),
		typ:              arithmeticType(operator, typeOf(ctx, children[0]), typeOf(ctx, children[1])),
		hasQuotient:      hasQuotient && operator != "div",
		keepsGuardDigits: o.keepsGuardDigits,
	}, nil
}

// arithmeticType returns the type of an operator's result.
func arithmeticType(operator string, left, right sql.Type) sql.Type {
	onIntegers := classOf(left)|classOf(right) == integer
	switch {
	case operator == "div" && left == types.Uint64:
		return types.Uint64
	case operator == "div":
		return types.Int64
	case operator == "/":
		return decimalOf(scaleOf(left) + divPrecisionIncrement)
	case !onIntegers && operator == "*":
		return decimalOf(scaleOf(left) + scaleOf(right))
	case !onIntegers || operator == "%":
		return decimalOf(max(scaleOf(left), scaleOf(right)))
	case left == types.Uint64 || right == types.Uint64:
		return types.Uint64
	}
	// The SQL engine gives a literal such as 200 an unsigned type, so a narrower unsigned operand proves nothing.
	return types.Int64
}

func (o *exactOperation) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	var operands [2]*apd.Decimal
	for i, child := range [...]sql.Expression{o.stock.Left(), o.stock.Right()} {
		value, err := child.Eval(ctx, row)
		if value == nil || err != nil {
			return nil, err
		}
		operands[i], err = decimalValue(ctx, value)
		if err != nil {
			return nil, err
		}
	}

	result, err := applyOperator(o.stock.Operator(), operands[0], operands[1])
	switch {
	case err != nil:
		return nil, err
	case result == nil:
		ctx.Warn(expression.ERDivisionByZero, "Division by 0")
		return nil, nil
	case classOf(o.typ) == integer:
		return o.toInteger(result)
	case result.NumDigits()+int64(result.Exponent) > types.DecimalTypeMaxPrecision:
		return nil, o.outOfRange("DECIMAL")
	case o.keepsGuardDigits && -result.Exponent > maxInternalScale:
		return roundToScale(result, maxInternalScale, apd.RoundDown)
	case !o.keepsGuardDigits && (o.hasQuotient || -result.Exponent > types.DecimalTypeMaxScale):
		return roundToScale(result, int32(scaleOf(o.typ)), apd.RoundHalfUp)
	}
	return result, nil
}

// toInteger converts a result to the operation's integer type, and fails if it does not fit.
func (o *exactOperation) toInteger(result *apd.Decimal) (_ any, err error) {
	if result.Exponent != 0 {
		if result, err = roundToScale(result, 0, apd.RoundHalfUp); err != nil {
			return nil, err
		}
	}

	fits := result.Coeff.IsUint64()
	switch magnitude := result.Coeff.Uint64(); {
	case o.typ == types.Uint64 && fits && !result.Negative:
		return magnitude, nil
	case o.typ == types.Uint64:
		return nil, o.outOfRange("BIGINT UNSIGNED")
	case fits && result.Negative && magnitude <= -math.MinInt64:
		return -int64(magnitude), nil
	case fits && magnitude <= math.MaxInt64:
		return int64(magnitude), nil
	}
	return nil, o.outOfRange("BIGINT")
}

func (o *exactOperation) outOfRange(typeName string) error {
	if o.stock.Operator() == "div" {
		return expression.ErrIntDivDataOutOfRange.New(o.stock.Left(), o.stock.Right())
	}
	return sqlerr.OutOfRange.New("%s value is out of range in '%s'", typeName, sqlerr.Excerpt(o.format()))
}

// applyOperator computes with two decimals. The result is nil for a division by zero.
func applyOperator(operator string, a, b *apd.Decimal) (result *apd.Decimal, err error) {
	result = new(apd.Decimal)
	switch {
	case operator == "+":
		_, err = apd.BaseContext.Add(result, a, b)
	case operator == "-":
		_, err = apd.BaseContext.Sub(result, a, b)
	case operator == "*":
		_, err = apd.BaseContext.Mul(result, a, b)
	case b.IsZero():
		return nil, nil
	case operator == "%":
		_, err = apd.BaseContext.WithPrecision(4*types.DecimalTypeMaxPrecision).Rem(result, a, b)
	case operator == "div":
		return roundToScale(divide(a, b), 0, apd.RoundDown)
	default:
		result = divide(a, b)
	}

	result.Negative = result.Negative && !result.IsZero()
	return result, err
}

// divide returns a / b, truncated to the number of places that MySQL computes. The divisor must not be zero.
func divide(a, b *apd.Decimal) *apd.Decimal {
	words := func(places int32) int32 { return (places + digitsPerWord - 1) / digitsPerWord }
	scaleA, scaleB := max(0, -a.Exponent), max(0, -b.Exponent)
	places := digitsPerWord * max(words(scaleA+scaleB+divPrecisionIncrement), words(scaleA)+words(scaleB))

	// Shift one coefficient by a power of ten, so that an integer division gives that many places.
	result := &apd.Decimal{Exponent: -places, Negative: a.Negative != b.Negative}
	shift := int64(places + a.Exponent - b.Exponent)
	power := new(apd.BigInt).Exp(apd.NewBigInt(10), apd.NewBigInt(abs(shift)), nil)
	if shift >= 0 {
		result.Coeff.Quo(power.Mul(power, &a.Coeff), &b.Coeff)
	} else {
		result.Coeff.Quo(&a.Coeff, power.Mul(power, &b.Coeff))
	}
	return result
}

func abs(n int64) int64 { return max(n, -n) }

// roundToScale rounds or pads a number to some decimal places. A negative scale rounds to tens, hundreds and so on.
func roundToScale(amount *apd.Decimal, scale int32, rounding apd.Rounder) (*apd.Decimal, error) {
	settings := apd.BaseContext
	settings.Precision = uint32(amount.NumDigits() + int64(max(amount.Exponent, 0)+max(scale, 0)) + 1)
	settings.Rounding = rounding

	result := new(apd.Decimal)
	_, err := settings.Quantize(result, amount, -scale)
	result.Negative = result.Negative && !result.IsZero()
	if scale < 0 && err == nil {
		return roundToScale(result, 0, rounding)
	}
	return result, err
}

// correctNegation widens a small integer to BIGINT before it is negated. The SQL engine negates it within its own
// width, so the negation of a TINYINT UNSIGNED that holds 200 is 56.
func correctNegation(ctx *sql.Context, e *expression.UnaryMinus) sql.Expression {
	if typ := typeOf(ctx, e.Child); classOf(typ) == integer && typ != types.Uint64 && typ != types.Int64 {
		return expression.NewUnaryMinus(convertTo(ctx, e.Child, uncollated(types.Int64)))
	}
	return e
}
