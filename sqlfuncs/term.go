package sqlfuncs

import (
	"errors"
	"math/big"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// reading interprets a skeleton over the values of its leaves.
type reading struct {
	ctx    *sql.Context
	values sql.Row
	unit   timepoint.Unit
	// database has the granularities.
	database string
	// names are the unknowns met so far, perhaps more than once.
	names []string
}

// errNull ends a reading whose result is NULL.
var errNull = errors.New("a term is NULL")

// value evaluates a part as ordinary SQL.
func (r *reading) value(e sql.Expression) (any, error) {
	value, err := e.Eval(r.ctx, r.values)
	if value == nil && err == nil {
		err = errNull
	}
	return value, err
}

func (r *reading) text(e sql.Expression) (string, error) {
	value, err := r.value(e)
	if err != nil {
		return "", err
	}
	text, _, err := types.ConvertToCollatedString(r.ctx, value, e.Type(r.ctx))
	return text, err
}

func (r *reading) term(e sql.Expression) (timefact.Term, error) {
	if count, is := e.(*call); is && count.name == ticksName {
		return r.ticks(count)
	} else if isInterval(e) {
		e = expression.NewPlus(expression.NewLiteral(int8(0), types.Int8), e)
	}
	sum, is := e.(*expression.Arithmetic)
	if !is {
		return r.leaf(e)
	}
	first, second := sum.Left(), sum.Right()
	if isInterval(first) {
		first, second = second, first
	}
	left, err := r.term(first)
	if err != nil {
		return left, err
	} else if interval, is := second.(*expression.Interval); is {
		length, err := r.length(interval)
		if err != nil {
			return left, err
		}
		return left.Shifted(length, sum.Op == minus)
	}
	right, err := r.term(second)
	if err != nil {
		return right, err
	} else if sum.Op == minus {
		return left.Minus(right)
	}
	return left.Plus(right)
}

func (r *reading) leaf(e sql.Expression) (timefact.Term, error) {
	raw, err := r.value(e)
	if err != nil {
		return timefact.Term{}, err
	}
	_, isTime := raw.(time.Time)
	if _, isTimepoint := timepointOf(r.ctx, e); !isTime && !isTimepoint {
		if number, err := readNumber(r.ctx, raw); err == nil {
			return timefact.Amount(r.unit, number), nil
		}
	}
	return r.time(raw)
}

func (r *reading) time(raw any) (timefact.Term, error) {
	value, err := r.unit.Read(r.ctx, raw)
	if err != nil {
		return timefact.Term{}, err
	} else if value.Kind == timepoint.Unknown {
		r.names = append(r.names, value.Name)
	}
	return timefact.Time(r.unit, value)
}

// instant reads a term that must be a time.
func (r *reading) instant(e sql.Expression) (timefact.Term, error) {
	term, err := r.term(e)
	if err != nil {
		return term, err
	} else if term.IsDifference() {
		return term, unsupportedIn(e)
	}
	return r.asInstant(term, e)
}

// asInstant takes a bare number as the spelling of a date, except under INTEGER.
func (r *reading) asInstant(term timefact.Term, e sql.Expression) (timefact.Term, error) {
	if !term.IsAmount() || r.unit == timepoint.Integer {
		return term, nil
	}
	raw, err := r.value(e)
	if err != nil {
		return term, err
	}
	return r.time(raw)
}

func (r *reading) length(interval *expression.Interval) (none timefact.Interval, _ error) {
	raw, err := r.value(interval.Child)
	if err != nil {
		return none, err
	} else if _, simple := timefact.IntervalOf(new(big.Rat), interval.Unit); simple {
		count, err := readNumber(r.ctx, raw)
		if err != nil {
			return none, err
		}
		length, _ := timefact.IntervalOf(count, interval.Unit)
		return length, nil
	}
	delta, err := interval.EvalDelta(r.ctx, r.values)
	if err != nil {
		return none, err
	} else if max(delta.Years, delta.Months, -delta.Years, -delta.Months) > timefact.MaxMonths {
		return none, outOfRange(interval)
	}
	micros := big.NewRat(delta.Microseconds, 1)
	for unit, count := range map[string]int64{"DAY": delta.Days, "HOUR": delta.Hours, "MINUTE": delta.Minutes, "SECOND": delta.Seconds} {
		field, _ := timefact.IntervalOf(big.NewRat(count, 1), unit)
		micros.Add(micros, field.Micros)
	}
	return timefact.Interval{Micros: micros, Months: 12*delta.Years + delta.Months}, nil
}
