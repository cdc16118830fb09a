package search

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// guardedTick is a statement that must hold while a literal does.
type guardedTick struct {
	logic.Tick
	guard Lit
}

// AddTick makes a statement hold whenever a literal does.
func (s *Solver) AddTick(tick logic.Tick, guard Lit) {
	s.ticks = append(s.ticks, guardedTick{tick, guard})
}

// TickCost returns how far the hints are from satisfying a statement.
func (s *Solver) TickCost(tick logic.Tick) int64 {
	least, exists := tick.LeastB(s.graph.hints[tick.A])
	if !exists {
		return maxValue
	}
	return max(0, min(least, maxValue)-s.graph.hints[tick.B])
}

// calendar is the atoms in the graph together with the statements about ticks that an assignment turns on. Each
// bounds one point by a function of another that never falls, so the least and the greatest of two solutions are
// solutions too, and moving bounds until all are respected decides it. This is Bettini, Wang and Jajodia's arc
// consistency, on the ends of domains alone.
type calendar struct {
	*graph
	ctx context.Context
	// ticks holds, for each side and point, the statements that bound another point by that one.
	ticks [2][][]*guardedTick
}

// settleTicks completes an assignment that satisfies the clauses. It pins points, at a new level, so that every solution
// of the graph meets the statements about ticks. If there is no way to, it returns a clause whose literals all fail.
func (s *Solver) settleTicks(ctx context.Context) (broken *clause, err error) {
	var active []*guardedTick
	for i, tick := range s.ticks {
		if s.values[tick.guard] == holds {
			active = append(active, &s.ticks[i])
		}
	}
	if active == nil {
		return nil, nil
	} else if err := s.graph.recentre(); err != nil {
		return nil, err
	}
	world := s.graph.potential
	if slices.ContainsFunc(active, func(t *guardedTick) bool { return !t.Holds(world[t.A], world[t.B]) }) {
		var blame []Lit
		if world, blame, err = newCalendar(ctx, &s.graph, active).solve(); err != nil {
			return nil, err
		} else if world == nil {
			broken = new(clause)
			for _, lit := range blame {
				broken.lits = append(broken.lits, lit.Not())
			}
			return broken, nil
		}
	}
	s.graph.potential = world
	s.openLevel()
	for _, tick := range active {
		for _, pin := range tick.Pins(world[tick.A], world[tick.B]) {
			if max(pin.Max, -pin.Max) > maxValue {
				return nil, ErrRange
			} else if _, err := s.graph.push(pin, NoLit); err != nil {
				return nil, err
			}
		}
	}
	return nil, nil
}

func newCalendar(ctx context.Context, g *graph, active []*guardedTick) *calendar {
	c := &calendar{graph: g, ctx: ctx, ticks: [2][][]*guardedTick{make([][]*guardedTick, len(g.potential)), make([][]*guardedTick, len(g.potential))}}
	for _, tick := range active {
		c.ticks[down][tick.B], c.ticks[up][tick.A] = append(c.ticks[down][tick.B], tick), append(c.ticks[up][tick.A], tick)
	}
	return c
}

// solve returns a solution near the potential, or else literals that leave none.
func (c *calendar) solve() (world []int64, blame []Lit, err error) {
	var best []int64
	for _, way := range []side{up, down} {
		if moved, stuck, err := c.descend(way, c.seenFrom(way, c.potential), nil); err != nil {
			return nil, nil, err
		} else if stuck == nil && (best == nil || c.firmMoves(c.seenFrom(way, moved)) < c.firmMoves(best)) {
			if best = c.seenFrom(way, moved); c.firmMoves(best) == 0 {
				break
			}
		}
	}
	if best != nil {
		return best, nil, nil
	}
	return c.solveFromBelow()
}

// solveFromBelow raises the points that the origin bounds to their least values, and then lowers all from there or from
// the potential, whichever is greater. Only a point without a least value can fall for ever. That shows that it has
// one after all, so the work begins again.
func (c *calendar) solveFromBelow() (world []int64, blame []Lit, err error) {
	negatedFloors, causes := c.boundsFrom(logic.Origin), make([]*cause, len(c.potential))
	for {
		var stuck *impasse
		if negatedFloors, stuck, err = c.descend(up, negatedFloors, causes); stuck != nil || err != nil {
			return nil, stuck.allLits(), err
		}
		start := slices.Clone(c.potential)
		for point, negated := range negatedFloors {
			start[point] = max(start[point], -negated)
		}
		if world, stuck, err = c.descend(down, start, nil); stuck == nil || err != nil {
			return world, nil, err
		}
		negatedFloors[stuck.point], causes[stuck.point] = -stuck.bound-1, &cause{lits: stuck.lits}
	}
}

// seenFrom turns values into bounds on one side, and back.
func (c *calendar) seenFrom(way side, values []int64) []int64 {
	signed := make([]int64, len(values))
	for point, value := range values {
		signed[point] = way.sign() * value
	}
	return signed
}

func (c *calendar) firmMoves(world []int64) (count int) {
	for point, value := range world {
		if c.firm[point] && value != c.potential[point] {
			count++
		}
	}
	return count
}
