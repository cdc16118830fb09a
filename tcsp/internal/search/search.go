package search

import (
	"cmp"
	"context"
	"errors"
	"math/bits"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

const (
	restartUnit   = 100
	activityDecay = 0.95
	// keptClauses is how many learned clauses are kept at first. More are as conflicts add up.
	keptClauses = 4000
	// maxProofSize bounds the links that the proofs of learned clauses may hold in all.
	maxProofSize = 4 << 20
)

// ErrGaveUp means that a search met as many conflicts as it was allowed.
var ErrGaveUp = errors.New("the search gave up")

// Search looks for an assignment that satisfies the clauses and the assumption, which may be NoLit. If
// it finds one it stays there until Reset. It gives up when the solver's conflicts reach maxConflicts.
func (s *Solver) Search(ctx context.Context, assumption Lit, maxConflicts int) (found bool, err error) {
	if err := s.Propagate(ctx); err != nil {
		return false, err
	}
	restarts, nextRestart := uint(1), s.conflicts+restartUnit
	for steps := 0; !s.refuted; steps++ {
		if steps%64 == 63 && ctx.Err() != nil {
			return false, ctx.Err()
		}
		broken, err := s.propagate(ctx)
		switch {
		case err != nil:
			return false, err
		case broken != nil && len(s.levels) == 0:
			s.Refute(s.rootProof(broken))
		case broken != nil:
			s.learn(broken)
		case assumption != NoLit && s.values[assumption] == fails:
			return false, nil
		case s.conflicts >= maxConflicts:
			return false, ErrGaveUp
		case s.conflicts >= nextRestart:
			restarts++
			nextRestart = s.conflicts + restartUnit*luby(restarts)
			s.Reset()
			s.forgetWeakClauses()
		default:
			if choice := s.choose(assumption); choice != NoLit {
				s.openLevel()
				s.assign(choice, nil)
			} else if broken, err := s.settleTicks(ctx); broken == nil {
				return err == nil, err
			} else {
				s.learnLate(broken)
			}
		}
	}
	return false, nil
}

// learnLate learns from a clause that has been broken since some earlier level.
func (s *Solver) learnLate(broken *clause) {
	depth := 0
	for _, lit := range broken.lits {
		depth = max(depth, int(s.variables[lit.variable()].level))
	}
	if s.backtrack(depth); depth == 0 {
		s.Refute(s.rootProof(broken))
	} else {
		s.learn(broken)
	}
}

// luby returns the nth of 1, 1, 2, 1, 1, 2, 4, ...
func luby(n uint) int {
	half := uint(1) << (bits.Len(n) - 1)
	if n == 2*half-1 {
		return int(half)
	}
	return luby(n - half + 1)
}

// choose returns the next decision, or NoLit if every given clause is satisfied.
func (s *Solver) choose(assumption Lit) Lit {
	if assumption != NoLit && s.values[assumption] == open {
		return assumption
	}
	cheapest := NoLit
	for ; s.nextGoal < len(s.goals); s.nextGoal++ {
		if cheapest = s.cheapestChoice(s.goals[s.nextGoal]); cheapest != NoLit {
			break
		}
	}
	for cheapest != NoLit && !s.activity.empty() {
		if lit := Lit(2 * s.activity.pop()); s.values[lit] == open && s.inUse(lit) {
			return s.likelierSign(lit)
		}
	}
	return cheapest
}

// cheapestChoice returns the open literal of a clause that is nearest to the hints, or NoLit if the
// clause is satisfied.
func (s *Solver) cheapestChoice(c *clause) Lit {
	cheapest := NoLit
	for _, lit := range c.lits {
		if s.values[lit] == holds {
			return NoLit
		}
		if s.values[lit] == open && (cheapest == NoLit || s.literals[lit].cost < s.literals[cheapest].cost) {
			cheapest = lit
		}
	}
	return cheapest
}

func (s *Solver) likelierSign(lit Lit) Lit {
	likely := s.variables[lit.variable()].wasTrue
	if atom, exists := s.Atom(lit); exists {
		likely = s.graph.satisfies(atom)
	}
	if likely {
		return lit
	}
	return lit.Not()
}

// learn derives from a broken clause one with a single literal of the last level, and jumps back to
// where that literal is implied.
func (s *Solver) learn(broken *clause) {
	s.conflicts++
	lits, proofs := s.resolve(broken)
	lits, proofs = s.shorten(lits, proofs)
	learned := &clause{lits: lits, proof: logic.Everything}
	if s.proofSize += len(proofs); s.proofSize < maxProofSize {
		learned.proof = logic.Join(proofs...)
	}
	levelOf := func(lit Lit) int32 { return s.variables[lit.variable()].level }
	slices.SortFunc(lits, func(a, b Lit) int { return cmp.Compare(levelOf(b), levelOf(a)) })
	depth := 0
	if len(lits) > 1 {
		depth = int(levelOf(lits[1]))
		for i, lit := range lits[1:] {
			if levelOf(lit) != levelOf(lits[i]) {
				learned.glue++
			}
		}
		s.learned = append(s.learned, learned)
		s.attach(learned)
	}
	s.backtrack(depth)
	s.assign(lits[0], learned)
	s.bump /= activityDecay
}

// resolve returns the clause at the first unique implication point, which comes first in it. The
// variables of the other literals are left marked as seen.
func (s *Solver) resolve(broken *clause) (lits []Lit, proofs []*logic.Proof) {
	lits = []Lit{NoLit}
	pending, position, pivot := 0, len(s.trail), NoLit
	for c := broken; ; c = s.variables[pivot.variable()].reason {
		proofs = append(proofs, c.proof)
		for _, lit := range c.lits {
			switch v := &s.variables[lit.variable()]; {
			case lit == pivot || v.seen:
			case v.level == 0:
				proofs = append(proofs, v.proof)
			default:
				v.seen = true
				s.raiseActivity(lit.variable())
				if int(v.level) == len(s.levels) {
					pending++
				} else {
					lits = append(lits, lit)
				}
			}
		}
		for position--; !s.variables[s.trail[position].variable()].seen; {
			position--
		}
		pivot = s.trail[position]
		s.variables[pivot.variable()].seen = false
		if pending--; pending == 0 {
			lits[0] = pivot.Not()
			return lits, proofs
		}
	}
}

// shorten drops the literals that the others imply, and clears the marks that resolve left.
func (s *Solver) shorten(lits []Lit, proofs []*logic.Proof) ([]Lit, []*logic.Proof) {
	kept := append(make([]Lit, 0, len(lits)), lits[0])
	for _, lit := range lits[1:] {
		reason := s.variables[lit.variable()].reason
		if reason == nil || slices.ContainsFunc(reason.lits, func(cause Lit) bool {
			v := &s.variables[cause.variable()]
			return !v.seen && v.level > 0
		}) {
			kept = append(kept, lit)
		} else {
			proofs = append(proofs, s.rootProof(reason))
		}
	}
	for _, lit := range lits {
		s.variables[lit.variable()].seen = false
	}
	return kept, proofs
}

func (s *Solver) raiseActivity(v int32) {
	const ceiling = 1e100
	if s.bump > ceiling {
		s.bump /= ceiling
		for i := range s.activity.keys {
			s.activity.keys[i] /= ceiling
		}
	}
	s.activity.lower(v, s.activity.keys[v]-s.bump)
}

// forgetWeakClauses deletes the half of the learned clauses that spans most levels, once there are many.
func (s *Solver) forgetWeakClauses() {
	if len(s.learned) < keptClauses+s.conflicts/16 {
		return
	}
	slices.SortStableFunc(s.learned, func(a, b *clause) int { return cmp.Compare(a.glue, b.glue) })
	half := len(s.learned) / 2
	for _, weak := range s.learned[half:] {
		weak.deleted = true
	}
	s.learned = slices.Delete(s.learned, half, len(s.learned))
}
