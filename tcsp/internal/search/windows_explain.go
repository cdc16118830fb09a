package search

import "github.com/meanwhiledb/meanwhile/tcsp/internal/logic"

func (w *windowPropagator) explain(reason *clause) {
	excluded := reason.lits[0].Not()
	w.explainExclusion(reason, excluded, w.causes[excluded.variable()])
}

// conflictClause returns the conflict clause for a literal that is true although a cause excludes it.
func (w *windowPropagator) conflictClause(lit Lit, cause exclusionCause) *clause {
	w.conflict = clause{lits: append(w.conflict.lits[:0], lit.Not())}
	w.explainExclusion(&w.conflict, lit, cause)
	return &w.conflict
}

// explainExclusion adds to a clause the negations of the true literals that exclude another literal. If the bounds are
// tighter than they need to be for that, it uses earlier bounds, which depend on fewer literals.
func (w *windowPropagator) explainExclusion(c *clause, excluded Lit, cause exclusionCause) {
	w.addRootProofs(c, excluded)
	if cause.incompatible != NoLit {
		w.addAntecedent(c, cause.incompatible)
		return
	}
	slack := -1 - w.updates[cause.updates[0]].bound - w.edges[excluded].weight - w.updates[cause.updates[1]].bound
	for _, update := range cause.updates {
		slack = w.explainBound(c, update, slack)
	}
}

// explainBound adds to a clause the negations of literals that imply the bound of an update, or a bound that is looser
// by at most slack. It returns the slack that is left.
func (w *windowPropagator) explainBound(c *clause, update int32, slack int64) int64 {
	for u := &w.updates[update]; u.lit != NoLit; {
		if u.previous != noUpdate && w.updates[u.previous].bound-u.bound <= slack {
			slack -= w.updates[u.previous].bound - u.bound
			u = &w.updates[u.previous]
		} else {
			w.addAntecedent(c, u.lit)
			u = &w.updates[u.parent]
		}
	}
	return slack
}

// cycleClause returns the conflict clause for a negative cycle that begins with the added edge and ends with closing.
func (w *windowPropagator) cycleClause(closing, added edge) *clause {
	c := &w.conflict
	*c = clause{lits: c.lits[:0]}
	w.addAntecedent(c, closing.lit)
	for u := &w.updates[w.lastUpdate[closing.from]]; ; u = &w.updates[u.parent] {
		w.addAntecedent(c, u.lit)
		if u.lit == added.lit {
			return c
		}
	}
}

// addAntecedent makes a clause depend on a true literal, by adding its negation. Above the root, a root literal is left
// out of the clause, and only its proof is added.
func (w *windowPropagator) addAntecedent(c *clause, lit Lit) {
	if w.solver.variables[lit.variable()].level > 0 || len(w.solver.levels) == 0 {
		c.lits = append(c.lits, lit.Not())
	}
	w.addRootProofs(c, lit)
}

// addRootProofs extends a clause's proof by the proofs of the groups of a literal's two points. Above the root, it also
// adds the proof of a root literal itself.
func (w *windowPropagator) addRootProofs(c *clause, lit Lit) {
	s, v := w.solver, lit.variable()
	atom := s.atoms[v]
	if len(s.levels) == 0 {
		c.proof = logic.Join(c.proof, w.groups[atom.A].proof, w.groups[atom.B].proof)
		return
	}

	if !w.hasGroupProofs[v] {
		w.hasGroupProofs[v] = true
		w.sharedProof = logic.Join(w.sharedProof, w.groups[atom.A].proof, w.groups[atom.B].proof)
	}
	if s.variables[v].level == 0 && !w.hasRootProof[v] {
		w.hasRootProof[v] = true
		w.sharedProof = logic.Join(w.sharedProof, s.Proof(lit))
	}
	c.proof = w.sharedProof
}
