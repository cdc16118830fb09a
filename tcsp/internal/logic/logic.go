// Package logic holds what propagation and search share: points, atoms and proofs.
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

// Proof records which premises something was derived from. The nil proof needs none.
type Proof struct {
	parts   []*Proof
	premise int
}

// Everything stands for all premises, where the exact ones would cost too much to keep.
var Everything = &Proof{premise: -1}

// Premise returns the proof that consists of one premise.
func Premise(number int) *Proof { return &Proof{premise: number} }

// Join returns a proof that needs all that its parts need.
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

// Premises marks, among count premises, those that p needs.
func (p *Proof) Premises(count int) []bool {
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
			needed[next.premise] = true
		default:
			stack = append(stack, next.parts...)
		}
		seen[next] = true
	}
	return needed
}
