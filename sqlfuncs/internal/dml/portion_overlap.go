package dml

import (
	"math/big"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/question"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// examine reports whether the portion overlaps a row, and records which of the row's endpoints lie outside it.
// It fails unless the answers are the same in every world.
func (p *portion) examine(ctx *sql.Context, row sql.Row) (overlaps bool, err error) {
	if len(p.cuts) == 0 || p.cuts[startSide].Value == p.cuts[endSide].Value {
		return false, nil
	}
	start := cut{Value: p.readEndpoint(row[p.endpoints[startSide]])}
	end := cut{Value: p.readEndpoint(row[p.endpoints[endSide]])}

	overlaps, err = p.overlaps(ctx, row, start, end)
	if !overlaps || err != nil {
		return false, err
	}
	if err := p.requireRoomForNewCuts(ctx, row, start, end); err != nil {
		return false, err
	}
	return true, p.recordOutside(ctx, row, start, end)
}

// overlaps reports whether the portion is not empty and overlaps the row's period, which runs from start to end.
func (p *portion) overlaps(ctx *sql.Context, row sql.Row, start, end cut) (bool, error) {
	from, to := p.cuts[startSide], p.cuts[endSide]
	var needed []precedence
	for _, order := range []precedence{{from, to}, {start, to}, {from, end}} {
		// A new cut can be placed wherever it is needed.
		if !order.earlier.isNew && !order.later.isNew {
			needed = append(needed, order)
		}
	}

	overlaps, err := p.decide(ctx, row, needed...)
	if err != nil {
		return false, err
	}
	if !overlaps && (from.isNew || to.isNew) {
		return false, sqlerr.Violation.New("A new cut lies inside each row that WHERE matches, "+
			"and the portion from %s to %s cannot overlap %s: narrow the WHERE",
			p.unit.Format(from.Value), p.unit.Format(to.Value), p.table.Describe(ctx, row))
	}
	return overlaps, nil
}

// recordOutside records each endpoint of an overlapped row that lies beyond the cut on its side.
func (p *portion) recordOutside(ctx *sql.Context, row sql.Row, start, end cut) (err error) {
	endpoints := [...]cut{start, end}
	for side, beyondCut := range [...]precedence{{start, p.cuts[startSide]}, {p.cuts[endSide], end}} {
		isOutside := p.cuts[side].isNew
		if !isOutside {
			isOutside, err = p.decide(ctx, row, beyondCut)
			if err != nil {
				return err
			}
		}
		if isOutside {
			p.outside[side][endpoints[side].Value] = true
		}
	}
	return nil
}

// requireRoomForNewCuts refuses a DELETE if the row is too short, in every world, to hold its new cuts.
//
// An UPDATE needs no such test: its pieces cover the row, so their periods state that the cuts lie inside it. The
// pieces that a DELETE leaves may not state that, and then the user is warned.
func (p *portion) requireRoomForNewCuts(ctx *sql.Context, row sql.Row, start, end cut) error {
	from, to := p.cuts[startSide], p.cuts[endSide]
	if !p.isDelete || !from.isNew && !to.isNew {
		return nil
	}

	// A new cut lies between the row's endpoints, and on its own side of the other cut.
	spans := []precedence{{start, end}}
	newCuts := int64(1)
	switch {
	case from.isNew && to.isNew:
		newCuts = 2
	case from.isNew:
		spans = append(spans, precedence{start, to})
	default:
		spans = append(spans, precedence{from, end})
	}
	conditions, unknowns, err := p.openConditions(spans, newCuts)
	if err != nil {
		return err
	}
	hasRoom, err := p.isPossible(ctx, unknowns, conditions...)
	if err != nil {
		return err
	}
	if !hasRoom {
		return sqlerr.Violation.New(
			"A new cut lies strictly inside each row that WHERE matches, and %s has no room for it",
			p.table.Describe(ctx, row))
	}

	// Nothing is lost if the deleted part runs from the new cut to an infinity.
	deletesToInfinity := from.isNew && to.Kind == timepoint.Infinity && end.Kind == timepoint.Infinity
	deletesFromInfinity := to.isNew && from.Kind == timepoint.MinusInfinity && start.Kind == timepoint.MinusInfinity
	if !deletesToInfinity && !deletesFromInfinity {
		ctx.Warn(sqlerr.Warning, "What is left of %s does not say that the new cut lay inside it: state that as a fact",
			p.table.Describe(ctx, row))
	}
	return nil
}

// decide returns true if the orders all hold in every world, and false if they hold together in none.
// In any other case it fails, because the pieces of the row would depend on the world.
func (p *portion) decide(ctx *sql.Context, row sql.Row, orders ...precedence) (bool, error) {
	conditions, unknowns, err := p.openConditions(orders, 0)
	if err != nil {
		return false, err
	}
	possible, err := p.isPossible(ctx, unknowns, conditions...)
	if !possible || err != nil {
		return false, err
	}

	for _, condition := range conditions {
		canFail, err := p.isPossible(ctx, unknowns, timefact.Not(condition))
		if err != nil {
			return false, err
		}
		if canFail {
			return false, sqlerr.Violation.New("The pieces of %s depend on whether %s, which is uncertain: "+
				"state that as a fact, RESOLVE the unknown, or cut elsewhere", p.table.Describe(ctx, row), condition)
		}
	}
	return true, nil
}

// openConditions returns the conditions that each order holds with a margin of so many units, and their unknowns.
// It leaves out those that are true in any world, such as '?a' < 'infinity', so that they need no solver. If one is
// false in any world, the result is just FALSE.
func (p *portion) openConditions(
	orders []precedence, margin int64,
) (conditions []timefact.Condition, unknowns []string, _ error) {
	for _, order := range orders {
		condition, err := order.condition(p.unit, margin)
		if err != nil {
			return nil, nil, err
		}
		holds, decided := condition.Over(order.point).Decided()
		if decided && !holds {
			return []timefact.Condition{timefact.Truth(false)}, nil, nil
		}
		if !decided {
			conditions = append(conditions, condition)
			unknowns = append(unknowns, order.earlier.Name, order.later.Name)
		}
	}
	// A known time has no name.
	return conditions, slices.DeleteFunc(unknowns, func(name string) bool { return name == "" }), nil
}

// isPossible reports whether the conditions hold together in some world.
func (p *portion) isPossible(ctx *sql.Context, unknowns []string, conditions ...timefact.Condition) (bool, error) {
	all, err := timefact.Join(timefact.And, append(conditions, timefact.Truth(true))...)
	if err != nil {
		return false, err
	}
	return question.IsPossible(ctx, p.readPoint, p.database(), all, unknowns)
}

// precedence states that one time is before another.
type precedence struct{ earlier, later cut }

// condition returns earlier + margin < later.
func (o precedence) condition(unit timepoint.Unit, margin int64) (timefact.Condition, error) {
	earlier, err := timefact.Time(unit, o.earlier.Value)
	if margin != 0 && err == nil {
		earlier, err = earlier.Plus(timefact.Amount(unit, big.NewRat(margin, 1)))
	}
	if err != nil {
		return timefact.Condition{}, err
	}
	later, err := timefact.Time(unit, o.later.Value)
	if err != nil {
		return timefact.Condition{}, err
	}
	return timefact.Compare(earlier, timefact.Less, later)
}

// point numbers the unknowns of the two times, so that their condition can be simplified without a solver.
func (o precedence) point(name string) tcsp.Point {
	if name == o.earlier.Name {
		return 1
	}
	return 2
}
