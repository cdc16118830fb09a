package search

import (
	"cmp"
	"context"
	"errors"
	"math/bits"
	"slices"

	"github.com/meanwhiledb/meanwhile/internal/threshold"
)

var (
	// restartUnit scales the number of conflicts between restarts.
	restartUnit = threshold.Threshold{Usual: 100, Lowered: 2}
	// keptClauses is how many learned clauses are kept at first. More are as conflicts add up.
	keptClauses = threshold.Threshold{Usual: 4000, Lowered: 2}
)

const (
	activityDecay = 0.95
	// patienceUnit is how many variables it takes to wait once more before setting up inferences, which visit them all.
	patienceUnit = 4096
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
	defer func() { s.inferrer = inferrer{} }()
	restarts, nextRestart := uint(1), s.conflicts+s.Plan.Patience*(1+len(s.variables)/patienceUnit)
	for steps := 0; !s.refuted; steps++ {
		if steps%64 == 63 && ctx.Err() != nil {
			return false, ctx.Err()
		}
		broken, err := s.propagate(ctx)
		switch {
		case err != nil:
			return false, err
		case broken != nil:
			s.recover(broken)
		case assumption != NoLit && s.values[assumption] == fails:
			return false, nil
		case s.conflicts >= maxConflicts:
			return false, ErrGaveUp
		case s.conflicts >= nextRestart:
			restarts++
			nextRestart = s.conflicts + restartUnit.Value()*luby(restarts)
			if s.Reset(); restarts == 2 {
				s.startInferring()
			}
			s.forgetWeakClauses()
		default:
			if choice := s.choose(assumption); choice != NoLit {
				s.openLevel()
				s.assign(choice, nil)
			} else if broken, err := s.complete(ctx); broken == nil {
				return err == nil, err
			} else {
				s.recover(broken)
			}
		}
	}
	return false, nil
}

// complete turns an assignment that satisfies the clauses into a graph whose solutions are worlds, or returns a clause
// whose literals all fail.
func (s *Solver) complete(ctx context.Context) (*clause, error) {
	if broken, err := s.updateGraph(ctx); broken != nil || err != nil {
		return broken, err
	}
	return s.settleTicks(ctx)
}

// recover learns from a clause, which may have been broken since some earlier level. At the root it is a refutation.
func (s *Solver) recover(broken *clause) {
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
	if atom, exists := s.Atom(lit); exists && !s.decisive {
		likely = s.graph.satisfies(atom)
	}
	if likely {
		return lit
	}
	return lit.Not()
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
	if len(s.learned) < keptClauses.Value()+s.conflicts/16 {
		return
	}
	slices.SortStableFunc(s.learned, func(a, b *clause) int { return cmp.Compare(a.glue, b.glue) })
	half := len(s.learned) / 2
	for _, weak := range s.learned[half:] {
		weak.deleted = len(weak.lits) > 2
	}
	s.learned = slices.DeleteFunc(s.learned, func(c *clause) bool { return c.deleted })
}
