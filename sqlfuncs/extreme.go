package sqlfuncs

import (
	"cmp"
	"math/big"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// chooseType makes the answer a number of units, or a time as fine as the unit and the term's other parts.
func (q *question) chooseType(ctx *sql.Context) {
	if q.typ = types.Int64; subtractsTime(ctx, q.skeleton, false) {
		return
	}
	q.grain = q.unit
	sql.Inspect(ctx, q.skeleton, func(ctx *sql.Context, part sql.Expression) bool {
		q.grain = max(q.grain, grainOf(ctx, part))
		return true
	})
	if q.grain != timepoint.Day {
		q.grain = max(q.grain, timepoint.Second)
	}
	q.typ = plainType(q.grain)
}

func subtractsTime(ctx *sql.Context, e sql.Expression, negated bool) bool {
	switch e := e.(type) {
	case *expression.Arithmetic:
		return subtractsTime(ctx, e.Left(), negated) || subtractsTime(ctx, e.Right(), negated != (e.Op == minus))
	case slot:
		return negated && looksLikeTime(ctx, e.leaf)
	}
	return false
}

func grainOf(ctx *sql.Context, part sql.Expression) timepoint.Unit {
	switch part := part.(type) {
	case *expression.Interval:
		unit := strings.ToUpper(part.Unit)
		if strings.HasSuffix(unit, "MICROSECOND") {
			return timepoint.Microsecond
		} else if length, fixed := fixedLengths[unit[strings.LastIndex(unit, "_")+1:]]; fixed && length < 24*time.Hour {
			return timepoint.Second
		}
	case slot:
		switch typ, isTime := part.Type(ctx).(sql.DatetimeType); {
		case isTime && types.IsDateType(typ):
			return timepoint.Day
		case isTime && typ.Precision() == 0:
			return timepoint.Second
		case isTime:
			return timepoint.Microsecond
		}
	}
	return timepoint.Unstated
}

// extreme answers with the least or the greatest value of the term.
func (q *question) extreme(r *reading, greatest bool) (any, error) {
	read := r.instant
	if q.grain == timepoint.Unstated {
		read = r.term
	}
	term, err := read(q.skeleton)
	if err != nil {
		return nil, err
	} else if q.grain == timepoint.Unstated && !term.isDifference() && r.unit != timepoint.Integer {
		return nil, unsupportedIn(q.skeleton)
	}
	var units int64
	bounded := infiniteSide(term.added) == 0 && infiniteSide(term.subtracted) == 0
	if len(r.names) > 0 {
		asked, budget, err := q.ask(r)
		if !bounded || err != nil {
			return nil, err
		}
		if units, bounded, err = bound(asked, pointOf(term.added, asked.Point), pointOf(term.subtracted, asked.Point), greatest, budget); err != nil {
			return nil, err
		}
	}
	if !bounded {
		return nil, nil
	}
	value := new(big.Rat).Mul(big.NewRat(units, 1), big.NewRat(r.unit.Step(), 1))
	return q.express(value.Add(value, term.offset))
}

// bound returns the least or the greatest value of a - b, if it has one.
func bound(asked *check.Question, a, b tcsp.Point, greatest bool, budget *check.Budget) (units int64, bounded bool, err error) {
	if a == b {
		return 0, true, nil
	} else if !greatest {
		return asked.Least(a, b, budget)
	}
	units, bounded, err = asked.Least(b, a, budget)
	return -units, bounded, err
}

// express gives a value, counted as [timepoint.Value.At] is, the type of the answer.
func (q *question) express(value *big.Rat) (any, error) {
	unit := cmp.Or(q.grain, q.unit)
	count := value.Quo(value, big.NewRat(unit.Step(), 1))
	switch {
	case !count.IsInt():
		return nil, notWhole(q, unit)
	case !count.Num().IsInt64():
		return nil, outOfRange(q)
	case q.typ == types.Int64:
		return count.Num().Int64(), nil
	}
	if instant, inRange := unit.Instant(count.Num().Int64()); inRange {
		return instant.Time(), nil
	}
	return nil, outOfRange(q)
}
