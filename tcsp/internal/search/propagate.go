package search

import (
	"context"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// Propagate draws the conclusions at the root that need no choice. It may refute the clauses.
func (s *Solver) Propagate(ctx context.Context) error {
	for len(s.late) > 0 && !s.refuted {
		broken, err := s.pushAtom(s.late[0])
		if err != nil {
			return err
		}
		if s.late = s.late[1:]; broken != nil {
			s.Refute(s.rootProof(broken))
		}
	}
	if s.refuted {
		return nil
	}
	broken, err := s.propagate(ctx)
	if broken != nil {
		s.Refute(s.rootProof(broken))
	}
	return err
}

// propagate runs to a fixed point, or returns a clause whose literals all fail.
func (s *Solver) propagate(ctx context.Context) (*clause, error) {
	for ; s.clauseHead < len(s.trail); s.clauseHead++ {
		if broken := s.visitWatches(s.trail[s.clauseHead].Not()); broken != nil {
			return broken, nil
		}
	}
	for ; s.graphHead < len(s.trail); s.graphHead++ {
		if s.graphHead%256 == 255 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if broken, err := s.pushAtom(s.trail[s.graphHead]); broken != nil || err != nil {
			return broken, err
		}
	}
	return nil, nil
}

func (s *Solver) pushAtom(lit Lit) (*clause, error) {
	atom, exists := s.Atom(lit)
	if !exists || s.literals[lit].uses == 0 {
		return nil, nil
	}
	cycle, err := s.graph.push(atom, lit)
	if cycle == nil {
		return nil, err
	}
	return &clause{lits: cycle}, nil
}

// visitWatches finds another literal to watch in each clause that watched one that now fails.
func (s *Solver) visitWatches(failed Lit) (broken *clause) {
	watches := s.literals[failed].watches
	kept := watches[:0]
	for _, w := range watches {
		if broken != nil || s.values[w.blocker] == holds {
			kept = append(kept, w)
			continue
		}
		c := w.clause
		if c.deleted {
			continue
		}
		if c.lits[0] == failed {
			c.lits[0], c.lits[1] = c.lits[1], failed
		}
		other := c.lits[0]
		if s.values[other] != holds && s.moveWatch(c) {
			continue
		}
		kept = append(kept, watch{c, other})
		switch s.values[other] {
		case open:
			s.assign(other, c)
		case fails:
			broken = c
		case holds:
		}
	}
	s.literals[failed].watches = kept
	return broken
}

func (s *Solver) moveWatch(c *clause) bool {
	for i := 2; i < len(c.lits); i++ {
		if lit := c.lits[i]; s.values[lit] != fails {
			c.lits[1], c.lits[i] = lit, c.lits[1]
			s.literals[lit].watches = append(s.literals[lit].watches, watch{c, c.lits[0]})
			return true
		}
	}
	return false
}

func (s *Solver) assign(lit Lit, reason *clause) {
	s.values[lit], s.values[lit.Not()] = holds, fails
	v := &s.variables[lit.variable()]
	v.reason, v.level, v.position = reason, int32(len(s.levels)), int32(len(s.trail))
	if v.level == 0 {
		v.proof = s.rootProof(reason)
	}
	s.trail = append(s.trail, lit)
}

// rootProof joins the proof of a clause with those of its literals that fail at the root.
func (s *Solver) rootProof(c *clause) *logic.Proof {
	proofs := append(make([]*logic.Proof, 0, 4), c.proof)
	for _, lit := range c.lits {
		if s.values[lit] == fails {
			proofs = append(proofs, s.variables[lit.variable()].proof)
		}
	}
	return logic.Join(proofs...)
}

func (s *Solver) openLevel() {
	s.levels = append(s.levels, level{trail: len(s.trail), atoms: len(s.graph.stack), goal: s.nextGoal})
}

// Reset returns to the root.
func (s *Solver) Reset() { s.backtrack(0) }

func (s *Solver) backtrack(depth int) {
	if depth >= len(s.levels) {
		return
	}
	back := s.levels[depth]
	for _, lit := range s.trail[back.trail:] {
		s.values[lit], s.values[lit.Not()] = open, open
		v := lit.variable()
		s.variables[v].wasTrue = lit&1 == 0
		if score := s.activity.keys[v]; score < 0 {
			s.activity.lower(v, score)
		}
	}
	s.graph.truncate(back.atoms)
	s.trail, s.levels = s.trail[:back.trail], s.levels[:depth]
	s.clauseHead, s.graphHead, s.nextGoal = back.trail, back.trail, back.goal
}
