package search

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// guardedTick is a tick constraint that must hold whenever its guard is true.
type guardedTick struct {
	logic.Tick
	guard Lit
}

// AddTick requires a tick constraint to hold whenever a literal is true.
func (s *Solver) AddTick(tick logic.Tick, guard Lit) {
	s.ticks = append(s.ticks, guardedTick{tick, guard})
}

// TickCost returns how far the hints are from satisfying a tick constraint.
func (s *Solver) TickCost(tick logic.Tick) int64 {
	least, exists := tick.LeastB(s.graph.hints[tick.A])
	if !exists {
		return maxValue
	}
	return max(0, min(least, maxValue)-s.graph.hints[tick.B])
}

// checkTicks solves the tick constraints whose guards are true, together with the graph. If there is no solution, it
// returns a conflict clause. Otherwise it adds bounds to the graph, at a new level, so that every solution of the graph
// satisfies the tick constraints too.
func (s *Solver) checkTicks(ctx context.Context) (conflict *clause, err error) {
	var active []*guardedTick
	for i, tick := range s.ticks {
		if s.values[tick.guard] == isTrue {
			active = append(active, &s.ticks[i])
		}
	}
	if active == nil {
		return nil, nil
	}
	if err := s.graph.recentre(); err != nil {
		return nil, err
	}

	world := s.graph.potential
	violated := func(tick *guardedTick) bool { return !tick.Holds(world[tick.A], world[tick.B]) }
	if slices.ContainsFunc(active, violated) {
		var core []Lit
		world, core, err = newTickSolver(ctx, &s.graph, active).solve()
		if err != nil {
			return nil, err
		}
		if world == nil {
			conflict = new(clause)
			for _, lit := range core {
				conflict.lits = append(conflict.lits, lit.Not())
			}
			return conflict, nil
		}
	}

	s.graph.potential = world
	s.newLevel()
	for _, tick := range active {
		for _, bound := range tick.SufficientBounds(world[tick.A], world[tick.B]) {
			if max(bound.Max, -bound.Max) > maxValue {
				return nil, ErrRange
			}
			if _, err := s.graph.push(bound, NoLit); err != nil {
				return nil, err
			}
		}
	}
	return nil, nil
}

// tickSolver solves a conjunction of atoms and tick constraints.
//
// Each of them bounds one point by a non-decreasing function of another. The pointwise minimum and maximum of two
// solutions are therefore solutions too, and it is enough to move bounds until they violate no constraint. This is the
// arc consistency of Bettini, Wang and Jajodia, applied only to the ends of the domains.
type tickSolver struct {
	*graph
	ctx context.Context
	// ticks lists, for each direction and point, the constraints that pass the point's bound on to another point.
	ticks [2][][]*guardedTick
}

func newTickSolver(ctx context.Context, g *graph, active []*guardedTick) *tickSolver {
	t := &tickSolver{graph: g, ctx: ctx}
	t.ticks[down] = make([][]*guardedTick, len(g.potential))
	t.ticks[up] = make([][]*guardedTick, len(g.potential))
	for _, tick := range active {
		t.ticks[down][tick.B] = append(t.ticks[down][tick.B], tick)
		t.ticks[up][tick.A] = append(t.ticks[up][tick.A], tick)
	}
	return t
}

// solve returns a solution near the potential. If there is none, it returns true literals that cannot hold together.
func (t *tickSolver) solve() (world []int64, core []Lit, err error) {
	// Try to move points only later, and then only earlier. Prefer the result that moves fewer firm points.
	var best []int64
	for _, dir := range []direction{up, down} {
		bounds, failure, err := t.descend(dir, signed(dir, t.potential), nil)
		if err != nil {
			return nil, nil, err
		}
		if failure != nil {
			continue
		}
		if values := signed(dir, bounds); best == nil || t.countFirmMoved(values) < t.countFirmMoved(best) {
			best = values
			if t.countFirmMoved(best) == 0 {
				break
			}
		}
	}
	if best != nil {
		return best, nil, nil
	}
	return t.solveFromLowerBounds()
}

// solveFromLowerBounds is the complete method, which may move some points later and others earlier. It first finds the
// lower bounds that follow from the origin. It then starts each point at its potential or its lower bound, whichever
// is greater, and lowers the points as needed. That can fail only at a point without a lower bound. The failure proves
// a lower bound for that point, and the method starts again with it.
func (t *tickSolver) solveFromLowerBounds() (world []int64, core []Lit, err error) {
	negatedLower := t.initialBounds(logic.Origin)
	derivations := make([]*derivation, len(t.potential))
	for {
		var failure *descentFailure
		negatedLower, failure, err = t.descend(up, negatedLower, derivations)
		if failure != nil || err != nil {
			return nil, failure.core(), err
		}

		start := slices.Clone(t.potential)
		for point, negated := range negatedLower {
			start[point] = max(start[point], -negated)
		}
		world, failure, err = t.descend(down, start, nil)
		if failure == nil || err != nil {
			return world, nil, err
		}

		negatedLower[failure.point] = -failure.bound - 1
		derivations[failure.point] = &derivation{lits: failure.lits}
	}
}

// signed converts values to bounds in a direction, or such bounds back to values.
func signed(dir direction, values []int64) []int64 {
	converted := make([]int64, len(values))
	for point, value := range values {
		converted[point] = dir.sign() * value
	}
	return converted
}

// countFirmMoved counts the firm points whose values differ from the potential.
func (t *tickSolver) countFirmMoved(world []int64) (count int) {
	for point, value := range world {
		if t.firm[point] && value != t.potential[point] {
			count++
		}
	}
	return count
}
