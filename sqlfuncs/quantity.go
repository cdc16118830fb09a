package sqlfuncs

import (
	"errors"
	"math/big"
	"slices"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// reading interprets a skeleton over the values of its leaves.
type reading struct {
	ctx    *sql.Context
	values sql.Row
	// unit is Unstated where the database has none. Instants are then microseconds.
	unit timepoint.Unit
	// names are the unknowns met so far.
	names []string
}

// errNull ends a reading whose result is NULL.
var errNull = errors.New("a term is NULL")

// quantity is the value of a term: a time, minus a time, plus an offset. Known instants are part of the
// offset, which counts as [timepoint.Value.At] does.
type quantity struct {
	added, subtracted *timepoint.Value
	offset            *big.Rat
}

func (q quantity) negated() quantity {
	return quantity{added: q.subtracted, subtracted: q.added, offset: new(big.Rat).Neg(q.offset)}
}

func (q quantity) plus(other quantity) (quantity, error) {
	if q.added != nil && other.added != nil || q.subtracted != nil && other.subtracted != nil {
		return quantity{}, errSumOfTimes
	}
	if q.offset = new(big.Rat).Add(q.offset, other.offset); q.added == nil {
		q.added = other.added
	}
	if q.subtracted == nil {
		q.subtracted = other.subtracted
	}
	return q, nil
}

func (q quantity) isAmount() bool     { return q.added == nil && q.subtracted == nil }
func (q quantity) isDifference() bool { return q.added != nil && q.subtracted != nil }

func (r *reading) term(e sql.Expression) (quantity, error) {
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
		return quantity{}, err
	} else if interval, is := second.(*expression.Interval); is {
		return r.later(left, interval, sum.Op == minus)
	}
	right, err := r.term(second)
	if err != nil {
		return quantity{}, err
	} else if r.unit == timepoint.Unstated && (left.isAmount() != right.isAmount() || !left.isAmount() && sum.Op == minus) {
		return quantity{}, sqlerr.Unsupported.New("%s counts units, and the database has no TIMEPOINT column to take one from: add an INTERVAL instead",
			excerpt(e))
	} else if sum.Op == minus {
		right = right.negated()
	}
	return left.plus(right)
}

func (r *reading) leaf(e sql.Expression) (quantity, error) {
	raw, err := e.Eval(r.ctx, r.values)
	if err != nil {
		return quantity{}, err
	} else if raw == nil {
		return quantity{}, errNull
	}
	_, isTime := raw.(time.Time)
	if _, isTimepoint := timepointOf(r.ctx, e); !isTime && !isTimepoint {
		if number, err := readNumber(r.ctx, raw); err == nil {
			return quantity{offset: number.Mul(number, big.NewRat(r.unit.Step(), 1))}, nil
		}
	}
	return r.time(raw)
}

func (r *reading) time(raw any) (quantity, error) {
	value, err := r.unit.Read(r.ctx, raw)
	switch {
	case err != nil:
		return quantity{}, err
	case value.Name == timepoint.Fresh:
		return quantity{}, timepoint.ErrFresh
	case value.Kind == timepoint.Unknown && !slices.Contains(r.names, value.Name):
		r.names = append(r.names, value.Name)
	}
	offset := big.NewRat(value.At, 1)
	if value.Past {
		offset.Add(offset, big.NewRat(1, 2))
	}
	return quantity{added: &value, offset: offset}, nil
}

// instant reads a term that must be a time. A bare number is one under INTEGER, and else spells a date.
func (r *reading) instant(e sql.Expression) (quantity, error) {
	q, err := r.term(e)
	if err != nil {
		return q, err
	} else if q.subtracted != nil {
		return q, unsupportedIn(e)
	}
	return r.asInstant(q, e)
}

func (r *reading) asInstant(q quantity, e sql.Expression) (quantity, error) {
	if !q.isAmount() {
		return q, nil
	} else if r.unit == timepoint.Integer {
		return quantity{added: new(timepoint.Value), offset: q.offset}, nil
	}
	raw, err := e.Eval(r.ctx, r.values)
	if err != nil {
		return q, err
	}
	return r.time(raw)
}

var fixedLengths = map[string]time.Duration{
	"MICROSECOND": time.Microsecond, "SECOND": time.Second, "MINUTE": time.Minute, "HOUR": time.Hour,
	"DAY": 24 * time.Hour, "WEEK": 7 * 24 * time.Hour,
}

// later adds or subtracts an INTERVAL.
func (r *reading) later(q quantity, interval *expression.Interval, backward bool) (quantity, error) {
	if r.unit == timepoint.Integer {
		return q, errIntervalOnIntegers
	}
	micros, months, err := r.length(interval)
	if err != nil {
		return q, err
	} else if backward {
		micros, months = micros.Neg(micros), -months
	}
	if months != 0 {
		if q, err = addMonths(q, months, interval); err != nil {
			return q, err
		}
	}
	return q.plus(quantity{offset: micros})
}

func (r *reading) length(interval *expression.Interval) (micros *big.Rat, months int64, err error) {
	raw, err := interval.Child.Eval(r.ctx, r.values)
	if err != nil {
		return nil, 0, err
	} else if raw == nil {
		return nil, 0, errNull
	}
	if length, fixed := fixedLengths[strings.ToUpper(interval.Unit)]; fixed {
		count, err := readNumber(r.ctx, raw)
		if err != nil {
			return nil, 0, err
		} else if length != time.Second {
			count.SetString(count.FloatString(0)) // As in MySQL, only seconds keep a fraction.
		}
		return count.Mul(count, big.NewRat(length.Microseconds(), 1)), 0, nil
	}
	delta, err := interval.EvalDelta(r.ctx, r.values)
	if err != nil {
		return nil, 0, err
	}
	micros = big.NewRat(delta.Microseconds, 1)
	for unit, count := range map[string]int64{"DAY": delta.Days, "HOUR": delta.Hours, "MINUTE": delta.Minutes, "SECOND": delta.Seconds} {
		micros.Add(micros, new(big.Rat).Mul(big.NewRat(count, 1), big.NewRat(fixedLengths[unit].Microseconds(), 1)))
	}
	if max(delta.Years, delta.Months) > maxMonths || min(delta.Years, delta.Months) < -maxMonths {
		return nil, 0, outOfRange(interval)
	}
	return micros, 12*delta.Years + delta.Months, nil
}

// maxMonths is more than lie between any two dates.
const maxMonths = 12 * 10_000

func addMonths(q quantity, months int64, interval sql.Expression) (quantity, error) {
	switch {
	case q.added == nil || q.subtracted != nil || q.added.Kind == timepoint.Unknown:
		return q, sqlerr.Unsupported.New("%s has no fixed length, so it can be added only to a known time: count days instead", interval)
	case q.added.Kind != timepoint.Known:
		return q, nil
	}
	floor := timepoint.Floor(q.offset)
	start, inRange := timepoint.Microsecond.Instant(floor.Int64())
	if !inRange || !floor.IsInt64() {
		return q, outOfRange(interval)
	}
	end := expression.TimeDelta{Months: months}.Add(start.Time())
	return q.plus(quantity{offset: big.NewRat(end.UnixMicro()-start.At, 1)})
}
