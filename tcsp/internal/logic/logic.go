// Package logic defines the terms that path consistency and the search share.
//
// A [Point] is an integer variable. An [Atom] bounds the difference of two points, and a [Tick] does the same in the
// ticks of a granularity. A [Proof] records which of the caller's requirements a conclusion depends on.
//
// # Invariants
//
//  1. Time is integer, so the negation of an atom is an atom, and the negation of a tick constraint is one too.
//  2. A proof never changes once it is made, so proofs can share their parts. It may name more requirements than are
//     needed, but never too few.
package logic

// Point is an integer variable.
type Point int32

// Origin is the point whose value is 0.
const Origin Point = 0

// Atom states A - B <= Max.
type Atom struct {
	A, B Point
	Max  int64
}

// Negated returns the atom that holds exactly when a does not.
func (a Atom) Negated() Atom { return Atom{A: a.B, B: a.A, Max: -a.Max - 1} }

// Proof records which requirements a conclusion was derived from. It is either one requirement or the union of its
// parts. The nil proof depends on no requirement.
type Proof struct {
	parts       []*Proof
	requirement int
}

// Everything depends on all requirements. It replaces an exact proof that would take too much memory.
var Everything = &Proof{requirement: -1}

// Requirement returns the proof that depends only on the requirement with the given number.
func Requirement(number int) *Proof { return &Proof{requirement: number} }

// Join returns a proof that depends on everything that its parts depend on.
func Join(parts ...*Proof) *Proof {
	var last *Proof
	count := 0
	for _, part := range parts {
		if part != nil && part != last {
			last = part
			count++
		}
	}
	if count <= 1 {
		return last
	}

	joined := &Proof{parts: make([]*Proof, 0, count)}
	for _, part := range parts {
		if part != nil {
			joined.parts = append(joined.parts, part)
		}
	}
	return joined
}

// Requirements reports, for each of count requirements, whether p depends on it.
func (p *Proof) Requirements(count int) []bool {
	needed := make([]bool, count)
	seen := map[*Proof]bool{nil: true}
	for stack := []*Proof{p}; len(stack) > 0; {
		next := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		switch {
		case seen[next]:
		case next == Everything:
			for i := range needed {
				needed[i] = true
			}
		case next.parts == nil:
			needed[next.requirement] = true
		default:
			stack = append(stack, next.parts...)
		}
		seen[next] = true
	}
	return needed
}
