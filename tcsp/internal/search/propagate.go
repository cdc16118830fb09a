package search

import (
	"context"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// Propagate runs unit propagation at the root, and checks the resulting atoms in the graph. It may refute the clauses.
func (s *Solver) Propagate(ctx context.Context) error {
	for len(s.missedByGraph) > 0 && !s.refuted {
		conflict, err := s.pushAtom(s.missedByGraph[0])
		if err != nil {
			return err
		}
		s.missedByGraph = s.missedByGraph[1:]
		if conflict != nil {
			s.Refute(s.rootProof(conflict))
		}
	}
	if s.refuted {
		return nil
	}

	conflict, err := s.propagate(ctx)
	if conflict != nil {
		s.Refute(s.rootProof(conflict))
	}
	return err
}

// propagate runs unit propagation, the graph and the propagators until nothing more follows, or until one of them
// returns a conflict clause.
func (s *Solver) propagate(ctx context.Context) (*clause, error) {
	for {
		for ; s.clauseHead < len(s.trail); s.clauseHead++ {
			if conflict := s.visitWatches(s.trail[s.clauseHead].Not()); conflict != nil {
				return conflict, nil
			}
		}

		if !s.deferGraph || len(s.levels) == 0 {
			if conflict, err := s.updateGraph(ctx); conflict != nil || err != nil {
				return conflict, err
			}
		}

		if s.propagators == nil || s.propagatorHead == len(s.trail) {
			return nil, nil
		}
		if s.propagatorHead%256 == 255 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if conflict := s.runPropagators(); conflict != nil {
			return conflict, nil
		}
	}
}

// updateGraph adds the atoms of newly assigned literals to the graph. A negative cycle gives a conflict clause.
func (s *Solver) updateGraph(ctx context.Context) (*clause, error) {
	for ; s.graphHead < len(s.trail); s.graphHead++ {
		if s.graphHead%256 == 255 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if conflict, err := s.pushAtom(s.trail[s.graphHead]); conflict != nil || err != nil {
			return conflict, err
		}
	}
	return nil, nil
}

// pushAtom adds the atom of a true literal to the graph, if an input clause contains the literal.
func (s *Solver) pushAtom(lit Lit) (*clause, error) {
	atom, exists := s.Atom(lit)
	if !exists || s.literals[lit].occurrences == 0 {
		return nil, nil
	}
	conflict, err := s.graph.push(atom, lit)
	if conflict == nil {
		return nil, err
	}
	return &clause{lits: conflict}, nil
}

// visitWatches visits the clauses that watch a literal which has become false. Each clause watches another literal if
// it can. Otherwise its other watched literal is implied or, if that is false too, the clause is a conflict.
func (s *Solver) visitWatches(falsified Lit) (conflict *clause) {
	watches, values := s.watches[falsified], s.values
	kept := 0
	for i, w := range watches {
		if values[w.blocker] != isTrue && !w.binary {
			c := w.clause
			if c.deleted {
				continue
			}
			// Put the other watched literal first. XOR finds it without a branch.
			other := c.lits[0] ^ c.lits[1] ^ falsified
			c.lits[0], c.lits[1] = other, falsified
			w.blocker = other
			if values[other] != isTrue && s.moveWatch(c) {
				continue
			}
		}

		watches[kept] = w
		kept++
		if values[w.blocker] == unassigned {
			s.assign(w.blocker, w.clause)
		} else if values[w.blocker] == isFalse {
			conflict = w.clause
			kept += copy(watches[kept:], watches[i+1:])
			break
		}
	}
	s.watches[falsified] = watches[:kept]
	return conflict
}

// moveWatch replaces a clause's second watched literal by one that is not false, and reports whether there was one.
func (s *Solver) moveWatch(c *clause) bool {
	lits, values := c.lits, s.values
	for i := 2; i < len(lits); i++ {
		if lit := lits[i]; values[lit] != isFalse {
			lits[1], lits[i] = lit, lits[1]
			s.watches[lit] = append(s.watches[lit], watch{clause: c, blocker: lits[0]})
			return true
		}
	}
	return false
}

// assign makes a literal true at the current level, and appends it to the trail.
func (s *Solver) assign(lit Lit, reason *clause) {
	s.values[lit], s.values[lit.Not()] = isTrue, isFalse

	v := &s.variables[lit.variable()]
	v.reason = reason
	v.level = int32(len(s.levels))
	v.position = int32(len(s.trail))
	if v.level == 0 {
		s.proofs[lit.variable()] = s.rootProof(reason)
	}
	s.trail = append(s.trail, lit)
}

// rootProof joins the proof of a clause with the proofs of its false literals. The solver must be at the root.
func (s *Solver) rootProof(c *clause) *logic.Proof {
	proofs := append(make([]*logic.Proof, 0, 4), c.proof)
	for _, lit := range c.lits {
		if s.values[lit] == isFalse {
			proofs = append(proofs, s.proofs[lit.variable()])
		}
	}
	return logic.Join(proofs...)
}

// newLevel begins a decision level.
func (s *Solver) newLevel() {
	s.levels = append(s.levels, level{
		trailSize: len(s.trail),
		graphHead: s.graphHead,
		graphSize: len(s.graph.stack),
		nextInput: s.nextInput,
	})
}

// Reset backtracks to the root.
func (s *Solver) Reset() { s.backtrack(0) }

// backtrack undoes all decision levels above the target level.
func (s *Solver) backtrack(target int) {
	if target >= len(s.levels) {
		return
	}
	saved := s.levels[target]
	for _, lit := range s.trail[saved.trailSize:] {
		s.values[lit], s.values[lit.Not()] = unassigned, unassigned
		v := lit.variable()
		s.variables[v].savedPhase = lit&1 == 0
		// A variable that has been in a conflict becomes a candidate for decisions again.
		if score := s.activity.keys[v]; score < 0 && !s.activity.contains(v) {
			s.activity.decreaseKey(v, score)
		}
	}

	s.graph.truncate(saved.graphSize)
	s.trail = s.trail[:saved.trailSize]
	s.levels = s.levels[:target]
	s.clauseHead = saved.trailSize
	s.propagatorHead = saved.trailSize
	s.graphHead = saved.graphHead
	s.nextInput = saved.nextInput
	for _, p := range s.propagators {
		p.backtrack(int32(saved.trailSize))
	}
}
