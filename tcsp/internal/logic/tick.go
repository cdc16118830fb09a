package logic

import "github.com/meanwhiledb/meanwhile/tcsp/granularity"

// TickKind is what a [Tick] states.
type TickKind uint8

// The kinds of tick constraint.
const (
	// Ordered states that the tick number of A + ShiftA, minus that of B + ShiftB, is at most Max.
	Ordered TickKind = iota
	// Inside and Outside state whether A + ShiftA lies in a tick. For these, B is the same point as A.
	Inside
	Outside
)

// Tick is a tick constraint: a constraint in terms of a granularity's ticks, such as months or business days. Like an
// [Atom], it bounds A from above by a non-decreasing function of B, and so bounds B from below by one of A.
type Tick struct {
	Granularity         *granularity.Granularity
	Kind                TickKind
	A, B                Point
	ShiftA, ShiftB, Max int64
}

// Negated returns the constraint that holds exactly when t does not.
func (t Tick) Negated() Tick {
	if t.Kind != Ordered {
		t.Kind = Inside + Outside - t.Kind
		return t
	}
	return Tick{t.Granularity, Ordered, t.B, t.A, t.ShiftB, t.ShiftA, -t.Max - 1}
}

// Holds reports whether t is true when A is a and B is b.
func (t Tick) Holds(a, b int64) bool {
	if t.Kind != Ordered {
		return t.Granularity.Contains(a+t.ShiftA) == (t.Kind == Inside)
	}
	return t.Granularity.Tick(a+t.ShiftA)-t.Granularity.Tick(b+t.ShiftB) <= t.Max
}

// GreatestA returns the greatest value of A that t allows when B is at most b, if there is one.
func (t Tick) GreatestA(b int64) (a int64, exists bool) {
	if t.Kind != Ordered {
		a, exists = t.Granularity.Previous(b+t.ShiftA, t.Kind == Inside)
		return a - t.ShiftA, exists
	}
	return t.Granularity.Start(t.Granularity.Tick(b+t.ShiftB)+t.Max+1) - 1 - t.ShiftA, true
}

// LeastB returns the least value of B that t allows when A is at least a, if there is one.
func (t Tick) LeastB(a int64) (b int64, exists bool) {
	if t.Kind != Ordered {
		b, exists = t.Granularity.Next(a+t.ShiftA, t.Kind == Inside)
		return b - t.ShiftA, exists
	}
	return t.Granularity.Start(t.Granularity.Tick(a+t.ShiftA)-t.Max) - t.ShiftB, true
}

// Relaxed returns an atom that t implies. Unless t is Ordered, that is the trivial atom A - A <= 0.
func (t Tick) Relaxed() Atom {
	if t.Kind != Ordered {
		return Atom{A: t.A, B: t.A}
	}
	return Atom{A: t.A, B: t.B, Max: t.Granularity.MaxGap(t.Max) - t.ShiftA + t.ShiftB}
}

// SufficientBounds takes values of A and B that satisfy t. It returns bounds against the origin that those values
// respect, and that together imply t.
func (t Tick) SufficientBounds(a, b int64) (bounds []Atom) {
	if t.Kind == Ordered {
		number := t.Granularity.Tick(a + t.ShiftA)
		greatestA := t.Granularity.Start(number+1) - 1 - t.ShiftA
		leastB := t.Granularity.Start(number-t.Max) - t.ShiftB
		return []Atom{{t.A, Origin, greatestA}, {Origin, t.B, -leastB}}
	}

	// Keep the point between the nearest instants on either side that violate t.
	if after, exists := t.Negated().LeastB(a); exists {
		bounds = append(bounds, Atom{t.A, Origin, after - 1})
	}
	if before, exists := t.Negated().GreatestA(b); exists {
		bounds = append(bounds, Atom{Origin, t.A, -before - 1})
	}
	return bounds
}
