package question

import (
	"cmp"
	"math/big"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/operator"
)

// This file answers the questions about the values of a term: EARLIEST, LATEST, POSSIBLE_TIMES and SCENARIO.

// chooseTermType sets the type of the answer. A difference of times is a number of units. A time is a date that is as
// precise as the database's unit and every part of the term.
func (q *question) chooseTermType(ctx *sql.Context) {
	if subtractsTime(ctx, q.skeleton, false) {
		q.resultType = types.Int64
		return
	}

	q.answerUnit = q.unit
	sql.Inspect(ctx, q.skeleton, func(ctx *sql.Context, part sql.Expression) bool {
		q.answerUnit = max(q.answerUnit, unitNeededBy(ctx, part))
		return true
	})
	if q.answerUnit != timepoint.Day {
		q.answerUnit = max(q.answerUnit, timepoint.Second)
	}
	q.resultType = expr.PlainType(q.answerUnit)
}

// subtractsTime reports whether a time appears in a term with a minus sign. The sign of e itself is given by negated.
func subtractsTime(ctx *sql.Context, e sql.Expression, negated bool) bool {
	switch e := e.(type) {
	case *expression.Arithmetic:
		rightNegated := negated != (e.Op == ast.MinusStr)
		return subtractsTime(ctx, e.Left(), negated) || subtractsTime(ctx, e.Right(), rightNegated)
	case slot:
		return negated && operator.LooksLikeTime(ctx, e.leaf)
	}
	return false
}

// unitNeededBy returns the unit that an answer needs in order to hold a part of a term exactly, or Unstated.
func unitNeededBy(ctx *sql.Context, part sql.Expression) timepoint.Unit {
	switch part := part.(type) {
	case *expression.Interval:
		unit := strings.ToUpper(part.Unit)
		if strings.HasSuffix(unit, "MICROSECOND") {
			return timepoint.Microsecond
		}
		finestField := unit[strings.LastIndex(unit, "_")+1:]
		if length, isFixed := timefact.FixedLength(finestField); isFixed && length < 24*time.Hour {
			return timepoint.Second
		}
	case slot:
		typ, isTime := part.Type(ctx).(sql.DatetimeType)
		switch {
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

func (q *question) earliest(in *interpreter) (any, error) { return q.bound(in, (*Distance).Least) }
func (q *question) latest(in *interpreter) (any, error)   { return q.bound(in, (*Distance).Greatest) }

// bound returns the least or the greatest value of the term. It is NULL if the term is unbounded or infinite.
func (q *question) bound(in *interpreter, find func(*Distance) (int64, bool, error)) (any, error) {
	term, distance, err := q.termAndDistance(in)
	if err != nil || !term.IsFinite() {
		return nil, err
	}
	units, bounded, err := find(distance)
	if !bounded || err != nil {
		return nil, err
	}
	return q.toResult(term.At(units))
}

// possibleTimes returns all the values of the term, as ranges in JSON.
func (q *question) possibleTimes(in *interpreter) (any, error) {
	term, distance, err := q.termAndDistance(in)
	if err != nil || !term.IsFinite() {
		return nil, err
	}
	values, err := distance.all()
	if err != nil {
		return nil, err
	}
	return RangesAsJSON(values, func(units int64) (any, error) {
		value, err := q.toResult(term.At(units))
		if instant, isTime := value.(time.Time); isTime {
			return q.answerUnit.Format(timepoint.FromTime(instant)), nil
		}
		return value, err
	})
}

// scenario returns the value of the term in one world, which is the same for every call.
func (q *question) scenario(in *interpreter) (any, error) {
	term, err := q.term(in)
	if err != nil {
		return nil, err
	}

	values := map[string]int64{}
	for _, name := range in.unknowns {
		worlds, err := q.readPoint.Worlds(in.ctx, q.database)
		if err != nil {
			return nil, err
		}
		values[name], err = worlds.ScenarioValue(in.ctx, name)
		if err != nil {
			return nil, err
		}
	}

	if !term.IsFinite() {
		return nil, nil
	}
	added, subtracted := term.Unknowns()
	return q.toResult(term.At(values[added] - values[subtracted]))
}

// term interprets the argument of the question, which must be a time or a difference of two times.
func (q *question) term(in *interpreter) (timefact.Term, error) {
	if q.answerUnit != timepoint.Unstated {
		return in.instant(q.skeleton)
	}
	term, err := in.term(q.skeleton)
	if err != nil {
		return term, err
	}
	if term.CountsTicks() || !term.IsTimeMinusTime() && in.unit != timepoint.Integer {
		return term, unsupportedInCondition(q.skeleton)
	}
	return term, nil
}

// termAndDistance interprets the argument of the question. Its value is a constant plus the returned distance, which
// is the unknown that it adds minus the unknown that it subtracts. The origin stands in for either that is missing.
func (q *question) termAndDistance(in *interpreter) (timefact.Term, *Distance, error) {
	term, err := q.term(in)
	if err != nil {
		return term, nil, err
	}
	if len(in.unknowns) == 0 {
		return term, new(Distance), nil
	}

	solver, budget, err := newSolver(in.ctx, q.readPoint, q.database, in.unknowns)
	if err != nil {
		return term, nil, err
	}
	added, subtracted := term.Unknowns()
	points := timefact.Points(solver.Point)
	return term, &Distance{Solver: solver, Budget: budget, A: points.Of(added), B: points.Of(subtracted)}, nil
}

// toResult converts a value to the type of the answer. The value is on the scale of [timepoint.Value.At].
func (q *question) toResult(value *big.Rat) (any, error) {
	unit := cmp.Or(q.answerUnit, q.unit)
	count := value.Quo(value, big.NewRat(unit.Step(), 1))
	switch {
	case !count.IsInt():
		return nil, expr.FinerThanUnit(q, unit)
	case !count.Num().IsInt64():
		return nil, expr.OutOfRange(q)
	case q.answerUnit == timepoint.Unstated || q.answerUnit == timepoint.Integer:
		return count.Num().Int64(), nil
	}

	instant, inRange := unit.Instant(count.Num().Int64())
	if !inRange {
		return nil, expr.OutOfRange(q)
	}
	return instant.Time(), nil
}
