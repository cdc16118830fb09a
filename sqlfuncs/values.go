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
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// chooseGrain makes the answer a number of units, or a time as fine as the unit and the term's other parts.
func (q *question) chooseGrain(ctx *sql.Context) {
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
		} else if length, fixed := timefact.FixedLength(unit[strings.LastIndex(unit, "_")+1:]); fixed && length < 24*time.Hour {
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

// subject reads the term that a question is about.
func (q *question) subject(r *reading) (timefact.Term, error) {
	if q.grain != timepoint.Unstated {
		return r.instant(q.skeleton)
	}
	term, err := r.term(q.skeleton)
	if err == nil && (term.CountsTicks() || !term.IsTimeMinusTime() && r.unit != timepoint.Integer) {
		err = unsupportedIn(q.skeleton)
	}
	return term, err
}

// askAbout prepares a question about the unknowns of a term.
func (q *question) askAbout(r *reading, term timefact.Term) (*distance, error) {
	if len(r.names) == 0 {
		return new(distance), nil
	}
	asked, budget, err := q.ask(r)
	if err != nil {
		return nil, err
	}
	added, subtracted := term.Unknowns()
	points := timefact.Points(asked.Point)
	return &distance{asked, budget, points.Of(added), points.Of(subtracted)}, nil
}

// distance is a question about a - b. It needs no solver if they are the same.
type distance struct {
	asked  *check.Question
	budget *check.Budget
	a, b   tcsp.Point
}

// extreme answers with the least or the greatest value of the term.
func (q *question) extreme(r *reading, greatest bool) (any, error) {
	term, err := q.subject(r)
	if err != nil {
		return nil, err
	}
	gap, err := q.askAbout(r, term)
	if err != nil || !term.IsFinite() {
		return nil, err
	}
	units, bounded, err := gap.bound(greatest)
	if !bounded || err != nil {
		return nil, err
	}
	return q.express(term.At(units))
}

// possibleTimes answers with all the values of the term.
func (q *question) possibleTimes(r *reading) (any, error) {
	term, err := q.subject(r)
	if err != nil {
		return nil, err
	}
	gap, err := q.askAbout(r, term)
	if err != nil || !term.IsFinite() {
		return nil, err
	}
	values := ranges.Set{{}}
	if gap.a != gap.b {
		if values, err = gap.asked.Gaps(gap.a, gap.b, gap.budget); err != nil {
			return nil, err
		}
	}
	return runsAsJSON(values, func(units int64) (any, error) {
		value, err := q.express(term.At(units))
		if instant, isTime := value.(time.Time); isTime {
			return q.grain.Format(timepoint.FromTime(instant)), nil
		}
		return value, err
	})
}

// runsAsJSON lists runs as [low, high], with null for no bound.
func runsAsJSON(runs ranges.Set, express func(units int64) (any, error)) (_ any, err error) {
	list := make([]any, len(runs))
	for i, run := range runs {
		ends := make([]any, 2)
		for j, end := range [...]int64{run.Low, run.High} {
			if end == ranges.Infinity || end == -ranges.Infinity {
				continue
			} else if ends[j], err = express(end); err != nil {
				return nil, err
			}
		}
		list[i] = ends
	}
	return types.JSONDocument{Val: list}, nil
}

// scenario answers with the value of the term in one world.
func (q *question) scenario(r *reading) (any, error) {
	term, err := q.subject(r)
	if err != nil {
		return nil, err
	}
	values := map[string]int64{}
	for _, name := range r.names {
		worlds, err := q.point.Worlds(r.ctx, q.database)
		if err != nil {
			return nil, err
		} else if values[name], err = worlds.ScenarioValue(r.ctx, name); err != nil {
			return nil, err
		}
	}
	if !term.IsFinite() {
		return nil, nil
	}
	added, subtracted := term.Unknowns()
	return q.express(term.At(values[added] - values[subtracted]))
}

// bound returns the least or the greatest value, if there is one.
func (d *distance) bound(greatest bool) (units int64, bounded bool, err error) {
	if d.a == d.b {
		return 0, true, nil
	} else if !greatest {
		return d.asked.Least(d.a, d.b, d.budget)
	}
	units, bounded, err = d.asked.Least(d.b, d.a, d.budget)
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
	case q.grain == timepoint.Unstated || q.grain == timepoint.Integer:
		return count.Num().Int64(), nil
	}
	if instant, inRange := unit.Instant(count.Num().Int64()); inRange {
		return instant.Time(), nil
	}
	return nil, outOfRange(q)
}
