package tcsp

import (
	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Shifted is the instant that lies a fixed distance after a point. If the point is [Origin], it is a known instant.
type Shifted struct {
	Point Point
	By    int64
}

// InTick holds if an instant lies in a tick of a granularity.
func InTick(g *granularity.Granularity, at Shifted) Condition {
	if at.Point == Origin {
		return Constant(g.Contains(at.By))
	}
	// If no instant on either side of 0 lies outside the ticks, the ticks cover all of time.
	if _, gapBefore := g.Previous(0, false); !gapBefore {
		if _, gapAfter := g.Next(0, false); !gapAfter {
			return Constant(true)
		}
	}
	point := logic.Point(at.Point)
	tick := logic.Tick{Granularity: g, Kind: logic.Inside, A: point, B: point, ShiftA: at.By, ShiftB: at.By}
	return tickCondition(tick)
}

// TicksApart holds if both instants lie in ticks of a granularity, and the number of to's tick minus the number of
// from's tick is in counts. This is the constraint "[m, n] G" of Bettini, Wang and Jajodia. Finite counts must lie
// within [MaxConstant].
func TicksApart(g *granularity.Granularity, from, to Shifted, counts ranges.Set) Condition {
	options := make([]Condition, len(counts))
	for i, run := range counts {
		var bounds []Condition
		if run.High != ranges.Infinity {
			bounds = append(bounds, ticksAtMost(g, to, from, run.High))
		}
		if run.Low != -ranges.Infinity {
			bounds = append(bounds, ticksAtMost(g, from, to, -run.Low))
		}
		options[i] = All(bounds...)
	}
	return All(InTick(g, from), InTick(g, to), Any(options...))
}

// ticksAtMost holds if the tick number of a minus that of b is at most count. It returns a plain bound on the gap where
// that is equivalent: if one of the instants is known, or if every tick is a single instant.
func ticksAtMost(g *granularity.Granularity, a, b Shifted, count int64) Condition {
	tick := logic.Tick{
		Granularity: g, A: logic.Point(a.Point), B: logic.Point(b.Point), ShiftA: a.By, ShiftB: b.By, Max: count,
	}
	length, ticks := g.Period()
	_, irregular := g.Irregular()
	switch {
	case a == b:
		return Constant(count >= 0)
	case b.Point == Origin:
		greatest, _ := tick.GreatestA(0)
		return AtMost(a.Point, Origin, greatest)
	case a.Point == Origin:
		least, _ := tick.LeastB(0)
		return AtMost(Origin, b.Point, -least)
	case length == ticks && !irregular:
		return AtMost(a.Point, b.Point, count-a.By+b.By)
	}
	return tickCondition(tick)
}

func tickCondition(tick logic.Tick) Condition {
	return Condition{form: tickConstraint, atom: tick.Relaxed(), tick: &tick}
}
