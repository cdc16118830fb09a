package tcsp

import (
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// Conjuncts is statements about one or two points that all hold wherever a condition does.
type Conjuncts struct {
	// Pairs is ordered by A and then by B. A contradiction may show as the origin paired with itself, with no gaps.
	Pairs       []Pair
	Bounds      []TickBound
	Memberships []TickMembership
	// Whole is set if together they say all that the condition does.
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

// Conjuncts takes c apart. Of a disjunction it keeps what each alternative says about the same instants.
func (c Condition) Conjuncts() Conjuncts {
	parts := Conjuncts{Whole: c.isConjunctive()}
	constraints, _ := c.constraints()
	for _, implied := range constraints {
		parts.Pairs = append(parts.Pairs, Pair{implied.x.start, implied.y.start, implied.label.gaps})
	}
	for _, tick := range c.impliedTicks() {
		a, b := Shifted{Point(tick.A), tick.ShiftA}, Shifted{Point(tick.B), tick.ShiftB}
		if tick.Kind == logic.Ordered {
			parts.Bounds = append(parts.Bounds, TickBound{tick.Granularity, a, b, tick.Max})
		} else {
			parts.Memberships = append(parts.Memberships, TickMembership{tick.Granularity, a, tick.Kind == logic.Inside})
		}
	}
	return parts
}

// isConjunctive reports whether each disjunction in c is no more than a set of gaps for one pair.
func (c Condition) isConjunctive() bool {
	if c.form == disjunction {
		return !c.implied().lossy
	}
	return !slices.ContainsFunc(c.parts, func(part Condition) bool { return !part.isConjunctive() })
}

// impliedTicks returns statements about ticks that follow from c. No two differ in Max alone.
func (c Condition) impliedTicks() []logic.Tick {
	if c.form == periodic {
		return []logic.Tick{*c.tick}
	}
	var ticks []logic.Tick
	var mentions []int
	places := map[logic.Tick]int{}
	for _, part := range c.parts {
		for _, tick := range part.impliedTicks() {
			subject := tick
			subject.Max = 0
			at, seen := places[subject]
			if !seen {
				places[subject], ticks, mentions = len(ticks), append(ticks, tick), append(mentions, 1)
			} else if mentions[at]++; c.form == conjunction {
				ticks[at].Max = min(ticks[at].Max, tick.Max)
			} else {
				ticks[at].Max = max(ticks[at].Max, tick.Max)
			}
		}
	}
	implied := ticks[:0]
	for at, tick := range ticks {
		if c.form == conjunction || mentions[at] == len(c.parts) {
			implied = append(implied, tick)
		}
	}
	return implied
}
