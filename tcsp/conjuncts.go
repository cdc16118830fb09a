package tcsp

import (
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// Conjuncts lists constraints on one or two points that all follow from a condition.
type Conjuncts struct {
	// Pairs is sorted by A and then by B. A contradiction may appear as a pair of the origin with itself, with no gaps.
	Pairs       []Pair
	Bounds      []TickBound
	Memberships []TickMembership
	// Whole is set if the constraints together are equivalent to the condition.
	Whole bool
}

// TickBound states that [granularity.Granularity.Tick] of A, minus that of B, is at most Max. It does not state that
// either lies in a tick.
type TickBound struct {
	Granularity *granularity.Granularity
	A, B        Shifted
	Max         int64
}

// Condition returns the condition that holds exactly where b does.
func (b TickBound) Condition() Condition { return ticksAtMost(b.Granularity, b.A, b.B, b.Max) }

// TickMembership states that an instant lies in a tick, or that it lies in none.
type TickMembership struct {
	Granularity *granularity.Granularity
	At          Shifted
	Inside      bool
}

// Conjuncts splits c into simple constraints. From a disjunction it keeps only what all alternatives imply about the
// same instants.
func (c Condition) Conjuncts() Conjuncts {
	result := Conjuncts{Whole: c.isConjunctive()}
	constraints, _ := c.constraints()
	for _, implied := range constraints {
		result.Pairs = append(result.Pairs, Pair{implied.x.start, implied.y.start, implied.label.gaps})
	}

	for _, tick := range c.impliedTicks() {
		a, b := Shifted{Point(tick.A), tick.ShiftA}, Shifted{Point(tick.B), tick.ShiftB}
		if tick.Kind == logic.Ordered {
			result.Bounds = append(result.Bounds, TickBound{tick.Granularity, a, b, tick.Max})
		} else {
			membership := TickMembership{tick.Granularity, a, tick.Kind == logic.Inside}
			result.Memberships = append(result.Memberships, membership)
		}
	}
	return result
}

// isConjunctive reports whether each disjunction in c is equivalent to a set of gaps for one pair of points.
func (c Condition) isConjunctive() bool {
	if c.form == disjunction {
		return !c.implied().lossy
	}
	return !slices.ContainsFunc(c.parts, func(part Condition) bool { return !part.isConjunctive() })
}

// impliedTicks returns tick constraints that follow from c. Those that differ only in Max are merged: a conjunction
// keeps the tightest, and a disjunction keeps the loosest if every alternative has one.
func (c Condition) impliedTicks() []logic.Tick {
	if c.form == tickConstraint {
		return []logic.Tick{*c.tick}
	}
	var ticks []logic.Tick
	var counts []int
	indexes := map[logic.Tick]int{}
	for _, part := range c.parts {
		for _, tick := range part.impliedTicks() {
			key := tick
			key.Max = 0
			at, seen := indexes[key]
			if !seen {
				indexes[key] = len(ticks)
				ticks = append(ticks, tick)
				counts = append(counts, 1)
				continue
			}
			counts[at]++
			if c.form == conjunction {
				ticks[at].Max = min(ticks[at].Max, tick.Max)
			} else {
				ticks[at].Max = max(ticks[at].Max, tick.Max)
			}
		}
	}

	implied := ticks[:0]
	for at, tick := range ticks {
		if c.form == conjunction || counts[at] == len(c.parts) {
			implied = append(implied, tick)
		}
	}
	return implied
}
