package search

import (
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// mark is what conflict analysis has found out about a variable.
type mark uint8

const (
	unmarked mark = iota
	// covered means that the variable is in the learned clause, or that its value follows from those that are.
	covered
	// notCovered means that minimization has already failed to show that.
	notCovered
)

// analysis holds the buffers of conflict analysis, which are reused from one conflict to the next.
type analysis struct {
	// lits is the clause being learned, and proofs holds the proofs of everything that it was derived from.
	lits   []Lit
	proofs []*logic.Proof
	// marked lists the variables whose marks must be cleared at the end.
	marked []int32
	// hasLevel says for each decision level whether the clause has a literal of that level.
	hasLevel []bool
}

// learn derives from a conflict a clause that has exactly one literal of the current level. It then backjumps to the
// lowest level at which the clause implies that literal, and assigns it.
func (s *Solver) learn(conflict *clause) {
	s.conflicts++
	s.resolveToFirstUIP(conflict)
	lbd := s.minimizeClause()

	a := &s.analysis
	lits := slices.Clone(a.lits)
	learned := &clause{lits: lits, lbd: lbd, proof: logic.Everything}
	s.proofSize += len(a.proofs)
	if s.proofSize < maxProofSize {
		learned.proof = logic.Join(a.proofs...)
	}

	// The second watched literal must be the one of the highest level among the rest.
	backjumpLevel := int32(0)
	for i := 1; i < len(lits); i++ {
		if level := s.variables[lits[i].variable()].level; level > backjumpLevel {
			backjumpLevel = level
			lits[1], lits[i] = lits[i], lits[1]
		}
	}
	if len(lits) > 1 {
		s.learned = append(s.learned, learned)
		s.attach(learned)
	}

	s.backtrack(int(backjumpLevel))
	s.assign(lits[0], learned)
	s.bump /= activityDecay
}

// addProof records that the learned clause depends on a proof.
func (a *analysis) addProof(proof *logic.Proof) {
	if proof != nil && (len(a.proofs) == 0 || a.proofs[len(a.proofs)-1] != proof) {
		a.proofs = append(a.proofs, proof)
	}
}

func (s *Solver) setMark(v int32, m mark) {
	s.variables[v].mark = m
	s.analysis.marked = append(s.analysis.marked, v)
}

// resolveToFirstUIP resolves a conflict with the reasons of its literals, latest first, until only one literal of the
// current level is left: the first unique implication point. That literal comes first in the resulting clause.
func (s *Solver) resolveToFirstUIP(conflict *clause) {
	a := &s.analysis
	a.lits = append(a.lits[:0], NoLit)
	a.proofs = a.proofs[:0]

	pending := 0 // This counts the marked literals of the current level that are not yet resolved.
	position := len(s.trail)
	for c := conflict; ; c = s.reasonOf(s.trail[position]) {
		a.addProof(c.proof)
		for _, lit := range c.lits {
			v := &s.variables[lit.variable()]
			if v.mark != unmarked {
				continue
			}
			s.setMark(lit.variable(), covered)
			if v.level == 0 {
				a.addProof(s.Proof(lit))
				continue
			}
			s.bumpActivity(lit.variable())
			if int(v.level) == len(s.levels) {
				pending++
			} else {
				a.lits = append(a.lits, lit)
			}
		}

		position--
		for s.variables[s.trail[position].variable()].mark == unmarked {
			position--
		}
		pending--
		if pending == 0 {
			a.lits[0] = s.trail[position].Not()
			return
		}
	}
}

// minimizeClause drops the redundant literals of the learned clause, and clears all marks. It returns the clause's LBD.
func (s *Solver) minimizeClause() (lbd int32) {
	a := &s.analysis
	a.hasLevel = append(a.hasLevel[:0], make([]bool, len(s.levels))...)
	for _, lit := range a.lits[1:] {
		if level := s.variables[lit.variable()].level; !a.hasLevel[level] {
			a.hasLevel[level] = true
			lbd++
		}
	}

	kept := a.lits[:1]
	for _, lit := range a.lits[1:] {
		if !s.isRedundant(lit.Not(), 0) {
			kept = append(kept, lit)
		}
	}
	a.lits = kept

	for _, v := range a.marked {
		s.variables[v].mark = unmarked
	}
	a.marked = a.marked[:0]
	return lbd
}

// maxMinimizeDepth bounds the recursion of isRedundant.
const maxMinimizeDepth = 20

// isRedundant reports whether a true literal follows from covered literals alone, by a chain of reasons. It adds the
// proofs of the reasons that it uses to those of the learned clause.
func (s *Solver) isRedundant(lit Lit, depth int) bool {
	reason := s.reasonOf(lit)
	if reason == nil {
		return false
	}
	for _, cause := range reason.lits {
		v := &s.variables[cause.variable()]
		switch {
		case cause == lit || v.mark == covered:
		case v.level == 0:
			s.analysis.addProof(s.Proof(cause))
			s.setMark(cause.variable(), covered)
		case v.mark == notCovered || depth == maxMinimizeDepth || !s.analysis.hasLevel[v.level]:
			return false
		case s.isRedundant(cause.Not(), depth+1):
			s.setMark(cause.variable(), covered)
		default:
			s.setMark(cause.variable(), notCovered)
			return false
		}
	}
	s.analysis.addProof(reason.proof)
	return true
}
