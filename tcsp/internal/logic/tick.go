package logic

import "github.com/meanwhiledb/meanwhile/tcsp/granularity"

// TickKind is what a [Tick] states.
type TickKind uint8

// The kinds.
const (
	// Ordered states that the tick number of A + ShiftA, minus that of B + ShiftB, is at most Max.
	Ordered TickKind = iota
	// Inside and Outside state whether A + ShiftA lies in a tick. B is A.
	Inside
	Outside
)

// Tick is a statement in the terms of a granularity. Like an [Atom], it bounds A from above by a function of B that never
// falls, and so B from below by one of A.
type Tick struct {
	Granularity         *granularity.Granularity
	Kind                TickKind
	A, B                Point
	ShiftA, ShiftB, Max int64
}

// Negated returns the statement that holds exactly when t does not.
func (t Tick) Negated() Tick {
	if t.Kind != Ordered {
		t.Kind = Inside + Outside - t.Kind
		return t
	}
	return Tick{t.Granularity, Ordered, t.B, t.A, t.ShiftB, t.ShiftA, -t.Max - 1}
}

// Holds reports whether t is true of some values.
func (t Tick) Holds(a, b int64) bool {
	if t.Kind != Ordered {
		return t.Granularity.Contains(a+t.ShiftA) == (t.Kind == Inside)
	}
	return t.Granularity.Tick(a+t.ShiftA)-t.Granularity.Tick(b+t.ShiftB) <= t.Max
}

// GreatestA returns the greatest value of A where B is at most b, unless there is none.
func (t Tick) GreatestA(b int64) (a int64, exists bool) {
	if t.Kind != Ordered {
		a, exists = t.Granularity.Previous(b+t.ShiftA, t.Kind == Inside)
		return a - t.ShiftA, exists
	}
	return t.Granularity.Start(t.Granularity.Tick(b+t.ShiftB)+t.Max+1) - 1 - t.ShiftA, true
}

// LeastB returns the least value of B where A is at least a, unless there is none.
func (t Tick) LeastB(a int64) (b int64, exists bool) {
	if t.Kind != Ordered {
		b, exists = t.Granularity.Next(a+t.ShiftA, t.Kind == Inside)
		return b - t.ShiftA, exists
	}
	return t.Granularity.Start(t.Granularity.Tick(a+t.ShiftA)-t.Max) - t.ShiftB, true
}

// Relaxed returns an atom that an Ordered statement implies. For the others its two points are the same.
func (t Tick) Relaxed() Atom {
	if t.Kind != Ordered {
		return Atom{A: t.A, B: t.A}
	}
	return Atom{A: t.A, B: t.B, Max: t.Granularity.MaxGap(t.Max) - t.ShiftA + t.ShiftB}
}

// Pins returns bounds against the origin that hold of some values of which t does, and that imply t.
func (t Tick) Pins(a, b int64) (pins []Atom) {
	if t.Kind == Ordered {
		number := t.Granularity.Tick(a + t.ShiftA)
		return []Atom{{t.A, Origin, t.Granularity.Start(number+1) - 1 - t.ShiftA}, {Origin, t.B, t.ShiftB - t.Granularity.Start(number-t.Max)}}
	}
	if after, exists := t.Negated().LeastB(a); exists {
		pins = append(pins, Atom{t.A, Origin, after - 1})
	}
	if before, exists := t.Negated().GreatestA(b); exists {
		pins = append(pins, Atom{Origin, t.A, -before - 1})
	}
	return pins
}
