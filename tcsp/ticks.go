package tcsp

import (
	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Shifted is the instant a fixed distance after a point. After [Origin], it is a date.
type Shifted struct {
	Point Point
	By    int64
}

// InTick holds if an instant lies in a tick of a granularity.
func InTick(g *granularity.Granularity, at Shifted) Condition {
	if at.Point == Origin {
		return Constant(g.Contains(at.By))
	}
	if _, before := g.Previous(0, false); !before {
		if _, after := g.Next(0, false); !after {
			return Constant(true)
		}
	}
	return ofTick(logic.Tick{Granularity: g, Kind: logic.Inside, A: logic.Point(at.Point), B: logic.Point(at.Point), ShiftA: at.By, ShiftB: at.By})
}

// TicksApart holds if both instants lie in ticks of a granularity, and the number of to's tick, minus that of from's, is one
// of some counts. This is Bettini, Wang and Jajodia's constraint with a granularity. Finite counts must lie within
// [MaxConstant].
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

// ticksAtMost bounds the tick number of a, minus that of b. Where it can, it is a bound on their distance.
func ticksAtMost(g *granularity.Granularity, a, b Shifted, count int64) Condition {
	tick := logic.Tick{Granularity: g, A: logic.Point(a.Point), B: logic.Point(b.Point), ShiftA: a.By, ShiftB: b.By, Max: count}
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
	return ofTick(tick)
}

func ofTick(tick logic.Tick) Condition {
	return Condition{form: periodic, atom: tick.Relaxed(), tick: &tick}
}
