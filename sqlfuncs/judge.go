package sqlfuncs

import (
	"math/big"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// judge reports whether the portion overlaps a row, and notes on which sides it splits it. It fails unless all worlds agree.
func (p *portion) judge(ctx *sql.Context, row sql.Row) (overlaps bool, err error) {
	if len(p.cuts) == 0 || p.cuts[0].Value == p.cuts[1].Value {
		return false, nil
	}
	from, to := p.cuts[0], p.cuts[1]
	start, end := cut{Value: p.valueOf(row[p.ends[0]])}, cut{Value: p.valueOf(row[p.ends[1]])}
	var needed []order
	for _, each := range []order{{from, to}, {start, to}, {from, end}} {
		if !each.earlier.fresh && !each.later.fresh {
			needed = append(needed, each)
		}
	}
	if overlaps, err = p.decide(ctx, row, needed...); err != nil {
		return false, err
	} else if !overlaps && (from.fresh || to.fresh) {
		return false, sqlerr.Violation.New("A new cut lies inside each row that WHERE matches, and the portion from %s to %s cannot overlap %s: narrow the WHERE",
			p.unit.Format(from.Value), p.unit.Format(to.Value), p.table.Describe(ctx, row))
	}
	if err := p.requireRoom(ctx, row, start, end); err != nil {
		return false, err
	}
	for side, beyond := range []order{{start, from}, {to, end}} {
		splits := p.cuts[side].fresh
		if !splits && overlaps && err == nil {
			splits, err = p.decide(ctx, row, beyond)
		}
		if splits {
			p.outside[side][[...]cut{start, end}[side].Value] = true
		}
	}
	return overlaps, err
}

// requireRoom refuses new cuts in a row that is too short for them in every world. The pieces of an UPDATE state that they
// lie inside it, but those that a DELETE leaves may not, and then it warns.
func (p *portion) requireRoom(ctx *sql.Context, row sql.Row, start, end cut) error {
	from, to := p.cuts[0], p.cuts[1]
	if !p.deletes || !from.fresh && !to.fresh {
		return nil
	}
	// They lie between the row's endpoints, and on their own side of the other cut.
	stretches, room := []order{{start, end}}, int64(1)
	switch {
	case from.fresh && to.fresh:
		room = 2
	case from.fresh:
		stretches = append(stretches, order{start, to})
	default:
		stretches = append(stretches, order{from, end})
	}
	all, r, err := p.conjunction(ctx, room, stretches)
	if err != nil {
		return err
	} else if possible, err := p.possible(r, all...); err != nil {
		return err
	} else if !possible {
		return sqlerr.Violation.New("A new cut lies strictly inside each row that WHERE matches, and %s has no room for it", p.table.Describe(ctx, row))
	}
	if open := from.fresh && to.Kind == timepoint.Infinity && end.Kind == timepoint.Infinity || to.fresh && from.Kind == timepoint.MinusInfinity && start.Kind == timepoint.MinusInfinity; !open {
		ctx.Warn(sqlerr.Warning, "What is left of %s does not say that the new cut lay inside it: state that as a fact", p.table.Describe(ctx, row))
	}
	return nil
}

// order states that one time precedes another.
type order struct{ earlier, later cut }

// conjunction returns the conditions that each order holds with so many units to spare, and their unknowns. It leaves out
// what is true without a solver, which needs no world even where it names an unknown.
func (p *portion) conjunction(ctx *sql.Context, spare int64, orders []order) (parts []timefact.Condition, r *reading, _ error) {
	r = &reading{ctx: ctx, unit: p.unit}
	for _, o := range orders {
		precedes, err := o.condition(p.unit, spare)
		if err != nil {
			return nil, nil, err
		} else if holds, decided := precedes.Over(o.point).Decided(); !decided {
			parts, r.names = append(parts, precedes), append(r.names, o.earlier.Name, o.later.Name)
		} else if !holds {
			return []timefact.Condition{timefact.Truth(false)}, &reading{}, nil
		}
	}
	r.names = slices.DeleteFunc(r.names, func(name string) bool { return name == "" })
	return parts, r, nil
}

func (p *portion) possible(r *reading, parts ...timefact.Condition) (bool, error) {
	all, err := timefact.Join(timefact.And, append(parts, timefact.Truth(true))...)
	if err != nil {
		return false, err
	}
	return (&question{database: p.database(), point: p.point}).possible(r, all)
}

// decide reports whether all the orders hold, if that is the same in every world.
func (p *portion) decide(ctx *sql.Context, row sql.Row, orders ...order) (bool, error) {
	parts, r, err := p.conjunction(ctx, 0, orders)
	if err != nil {
		return false, err
	} else if possible, err := p.possible(r, parts...); !possible || err != nil {
		return false, err
	}
	for _, part := range parts {
		if doubtful, err := p.possible(r, timefact.Not(part)); err != nil {
			return false, err
		} else if doubtful {
			return false, sqlerr.Violation.New("The pieces of %s depend on whether %s, which is uncertain: state that as a fact, RESOLVE the unknown, or cut elsewhere",
				p.table.Describe(ctx, row), part)
		}
	}
	return true, nil
}

func (o order) condition(unit timepoint.Unit, spare int64) (none timefact.Condition, _ error) {
	earlier, err := timefact.Time(unit, o.earlier.Value)
	if spare != 0 && err == nil {
		earlier, err = earlier.Plus(timefact.Amount(unit, big.NewRat(spare, 1)))
	}
	if err != nil {
		return none, err
	}
	later, err := timefact.Time(unit, o.later.Value)
	if err != nil {
		return none, err
	}
	return timefact.Compare(earlier, timefact.Less, later)
}

func (o order) point(name string) tcsp.Point {
	if name == o.earlier.Name {
		return 1
	}
	return 2
}
