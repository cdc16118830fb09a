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
	// restartUnit, times a term of the Luby sequence, is the number of conflicts between two restarts.
	restartUnit = threshold.Threshold{Usual: 100, Lowered: 2}
	// learnedClauseLimit is how many learned clauses are kept at first. The limit rises with the number of conflicts.
	learnedClauseLimit = threshold.Threshold{Usual: 4000, Lowered: 2}
)

const (
	// activityDecay is the weight of a conflict in a variable's activity, relative to the conflict after it.
	activityDecay = 0.95
	// Setting up the propagators visits every variable. So for each variablesPerDelay variables, a search waits for
	// another Options.PropagatorDelay conflicts.
	variablesPerDelay = 4096
	// maxProofSize bounds the memory for proofs. Past it, a learned clause is taken to depend on every requirement.
	maxProofSize = 4 << 20
)

// ErrGaveUp means that a search reached its limit of conflicts.
var ErrGaveUp = errors.New("the search gave up")

// Search looks for an assignment that satisfies the clauses and the assumption, which may be NoLit. The assignment
// stays in place until Reset. Search returns ErrGaveUp when [Solver.Conflicts] reaches maxConflicts.
func (s *Solver) Search(ctx context.Context, assumption Lit, maxConflicts int) (found bool, err error) {
	if err := s.Propagate(ctx); err != nil {
		return false, err
	}
	defer func() { s.propagatorState = propagatorState{} }()

	attempt := uint(1)
	nextRestart := s.conflicts + s.Options.PropagatorDelay*(1+len(s.variables)/variablesPerDelay)
	for steps := 0; !s.refuted; steps++ {
		if steps%64 == 63 && ctx.Err() != nil {
			return false, ctx.Err()
		}
		conflict, err := s.propagate(ctx)
		switch {
		case err != nil:
			return false, err
		case conflict != nil:
			s.handleConflict(conflict)
		case assumption != NoLit && s.values[assumption] == isFalse:
			return false, nil
		case s.conflicts >= maxConflicts:
			return false, ErrGaveUp
		case s.conflicts >= nextRestart:
			attempt++
			nextRestart = s.conflicts + restartUnit.Value()*luby(attempt)
			s.Reset()
			if attempt == 2 {
				s.startPropagators()
			}
			s.reduceLearnedClauses()
		default:
			if decision := s.pickDecision(assumption); decision != NoLit {
				s.newLevel()
				s.assign(decision, nil)
				continue
			}
			conflict, err = s.finalCheck(ctx)
			if conflict == nil {
				return err == nil, err
			}
			s.handleConflict(conflict)
		}
	}
	return false, nil
}

// finalCheck checks an assignment that satisfies the clauses against the graph and the tick constraints. If it returns
// no conflict clause, every solution of the graph is a world.
func (s *Solver) finalCheck(ctx context.Context) (*clause, error) {
	if conflict, err := s.updateGraph(ctx); conflict != nil || err != nil {
		return conflict, err
	}
	return s.checkTicks(ctx)
}

// handleConflict learns from a clause whose literals are all false. A late check can find a clause that was already
// false at an earlier level, so it first backtracks to that level. A conflict at the root refutes the clauses.
func (s *Solver) handleConflict(conflict *clause) {
	conflictLevel := 0
	for _, lit := range conflict.lits {
		conflictLevel = max(conflictLevel, int(s.variables[lit.variable()].level))
	}

	s.backtrack(conflictLevel)
	if conflictLevel == 0 {
		s.Refute(s.rootProof(conflict))
		return
	}
	s.learn(conflict)
}

// luby returns the nth term of the Luby sequence 1, 1, 2, 1, 1, 2, 4, ...
func luby(n uint) int {
	half := uint(1) << (bits.Len(n) - 1)
	if n == 2*half-1 {
		return int(half)
	}
	return luby(n - half + 1)
}

// pickDecision returns the next decision, or NoLit if every input clause is satisfied. It prefers the assumption, then
// the most active variable, and then the cheapest literal of the first clause that is not satisfied.
func (s *Solver) pickDecision(assumption Lit) Lit {
	if assumption != NoLit && s.values[assumption] == unassigned {
		return assumption
	}

	cheapest := NoLit
	for ; s.nextInput < len(s.inputs); s.nextInput++ {
		cheapest = s.cheapestLiteral(s.inputs[s.nextInput])
		if cheapest != NoLit {
			break
		}
	}
	if cheapest == NoLit {
		return NoLit
	}

	for !s.activity.empty() {
		lit := Lit(2 * s.activity.pop())
		if s.values[lit] == unassigned && s.inUse(lit) {
			return s.pickPhase(lit)
		}
	}
	return cheapest
}

// cheapestLiteral returns a clause's unassigned literal with the least cost, or NoLit if the clause is satisfied.
func (s *Solver) cheapestLiteral(c *clause) Lit {
	cheapest := NoLit
	for _, lit := range c.lits {
		if s.values[lit] == isTrue {
			return NoLit
		}
		if s.values[lit] == unassigned && (cheapest == NoLit || s.literals[lit].cost < s.literals[cheapest].cost) {
			cheapest = lit
		}
	}
	return cheapest
}

// pickPhase returns a positive literal or its opposite, whichever the graph's potential already satisfies. If the
// variable has no atom, or the graph is not being kept up to date, it repeats the variable's last value.
func (s *Solver) pickPhase(lit Lit) Lit {
	positive := s.variables[lit.variable()].savedPhase
	if atom, exists := s.Atom(lit); exists && !s.deferGraph {
		positive = s.graph.satisfies(atom)
	}
	if positive {
		return lit
	}
	return lit.Not()
}

// bumpActivity raises the score of a variable that takes part in a conflict.
func (s *Solver) bumpActivity(v int32) {
	// Scale all scores down before they overflow.
	const ceiling = 1e100
	if s.bump > ceiling {
		s.bump /= ceiling
		for i := range s.activity.keys {
			s.activity.keys[i] /= ceiling
		}
	}
	s.activity.decreaseKey(v, s.activity.keys[v]-s.bump)
}

// reduceLearnedClauses deletes the half of the learned clauses with the highest LBD, once there are too many. Binary
// clauses are always kept. visitWatches removes the watches of deleted clauses when it meets them.
func (s *Solver) reduceLearnedClauses() {
	if len(s.learned) < learnedClauseLimit.Value()+s.conflicts/16 {
		return
	}
	slices.SortStableFunc(s.learned, func(a, b *clause) int { return cmp.Compare(a.lbd, b.lbd) })
	half := len(s.learned) / 2
	for _, weak := range s.learned[half:] {
		weak.deleted = len(weak.lits) > 2
	}
	s.learned = slices.DeleteFunc(s.learned, func(c *clause) bool { return c.deleted })
}
