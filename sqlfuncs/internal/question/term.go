package question

import (
	"errors"
	"math/big"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// interpreter turns a skeleton, with the values that its leaves have in one row, into a condition or a term.
// A term is a time, an amount, or a sum or difference of those.
type interpreter struct {
	ctx    *sql.Context
	values sql.Row
	unit   timepoint.Unit
	// database is where granularities are looked up.
	database string
	// unknowns lists the unknowns met so far, perhaps with repeats.
	unknowns []string
}

// errNull stops the interpreter when it meets a NULL. The result of the whole function is then NULL.
var errNull = errors.New("a term is NULL")

// value evaluates a part of the skeleton as ordinary SQL.
func (in *interpreter) value(e sql.Expression) (any, error) {
	value, err := e.Eval(in.ctx, in.values)
	if value == nil && err == nil {
		err = errNull
	}
	return value, err
}

// text evaluates a part of the skeleton as ordinary SQL, and converts the result to text.
func (in *interpreter) text(e sql.Expression) (string, error) {
	value, err := in.value(e)
	if err != nil {
		return "", err
	}
	text, _, err := types.ConvertToCollatedString(in.ctx, value, e.Type(in.ctx))
	return text, err
}

func (in *interpreter) term(e sql.Expression) (timefact.Term, error) {
	if call, isTicks := asCallOf(TicksName, e); isTicks {
		return in.ticks(call)
	}
	if expr.IsInterval(e) {
		// An INTERVAL on its own is the amount by which it shifts zero.
		e = expression.NewPlus(expression.NewLiteral(int8(0), types.Int8), e)
	}
	if sum, isSum := e.(*expression.Arithmetic); isSum {
		return in.sum(sum)
	}
	return in.leaf(e)
}

// sum interprets a + b or a - b.
func (in *interpreter) sum(sum *expression.Arithmetic) (timefact.Term, error) {
	subtracts := sum.Op == ast.MinusStr
	first, second := sum.Left(), sum.Right()
	if expr.IsInterval(first) {
		first, second = second, first
	}
	left, err := in.term(first)
	if err != nil {
		return left, err
	}

	if interval, isInterval := second.(*expression.Interval); isInterval {
		length, err := in.interval(interval)
		if err != nil {
			return left, err
		}
		return left.Shifted(length, subtracts)
	}

	right, err := in.term(second)
	if err != nil {
		return right, err
	}
	if subtracts {
		return left.Minus(right)
	}
	return left.Plus(right)
}

// leaf interprets a value as an amount if it is a number whose type is not a time, and as a time otherwise.
func (in *interpreter) leaf(e sql.Expression) (timefact.Term, error) {
	raw, err := in.value(e)
	if err != nil {
		return timefact.Term{}, err
	}
	_, isDate := raw.(time.Time)
	_, isTimepoint := expr.TimepointType(in.ctx, e)
	if !isDate && !isTimepoint {
		if number, err := expr.ReadNumber(in.ctx, raw); err == nil {
			return timefact.Amount(in.unit, number), nil
		}
	}
	return in.time(raw)
}

// time interprets a value as a time, and records it if it is an unknown.
func (in *interpreter) time(raw any) (timefact.Term, error) {
	value, err := in.unit.Read(in.ctx, raw)
	if err != nil {
		return timefact.Term{}, err
	}
	if value.Kind == timepoint.Unknown {
		in.unknowns = append(in.unknowns, value.Name)
	}
	return timefact.Time(in.unit, value)
}

// instant interprets a term that must be a time.
func (in *interpreter) instant(e sql.Expression) (timefact.Term, error) {
	term, err := in.term(e)
	if err != nil {
		return term, err
	}
	if term.IsDifference() {
		return term, unsupportedInCondition(e)
	}
	return in.asInstant(term, e)
}

// asInstant reads an amount again as a date, as MySQL reads 20260112, unless the unit is INTEGER.
// The term is what e was interpreted as.
func (in *interpreter) asInstant(term timefact.Term, e sql.Expression) (timefact.Term, error) {
	if !term.IsAmount() || in.unit == timepoint.Integer {
		return term, nil
	}
	raw, err := in.value(e)
	if err != nil {
		return term, err
	}
	return in.time(raw)
}

// interval returns the length of an INTERVAL. One with a simple unit, such as DAY, is read exactly.
func (in *interpreter) interval(interval *expression.Interval) (timefact.Interval, error) {
	raw, err := in.value(interval.Child)
	if err != nil {
		return timefact.Interval{}, err
	}
	if _, isSimple := timefact.IntervalOf(new(big.Rat), interval.Unit); !isSimple {
		return in.compoundInterval(interval)
	}

	count, err := expr.ReadNumber(in.ctx, raw)
	if err != nil {
		return timefact.Interval{}, err
	}
	length, _ := timefact.IntervalOf(count, interval.Unit)
	return length, nil
}

// compoundInterval returns the length of an INTERVAL with a unit such as DAY_HOUR, which the SQL engine parses.
func (in *interpreter) compoundInterval(interval *expression.Interval) (timefact.Interval, error) {
	delta, err := interval.EvalDelta(in.ctx, in.values)
	if err != nil {
		return timefact.Interval{}, err
	}
	if max(delta.Years, delta.Months, -delta.Years, -delta.Months) > timefact.MaxMonths {
		return timefact.Interval{}, expr.OutOfRange(interval)
	}

	micros := big.NewRat(delta.Microseconds, 1)
	counts := map[string]int64{"DAY": delta.Days, "HOUR": delta.Hours, "MINUTE": delta.Minutes, "SECOND": delta.Seconds}
	for unit, count := range counts {
		field, _ := timefact.IntervalOf(big.NewRat(count, 1), unit)
		micros.Add(micros, field.Micros)
	}
	return timefact.Interval{Micros: micros, Months: 12*delta.Years + delta.Months}, nil
}
