package search

import (
	"github.com/meanwhiledb/meanwhile/internal/threshold"
	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// inference finds literals that the true ones imply by their atoms, before a choice runs into them. One is made for the
// literals in use at the root, and serves until the search ends.
type inference interface {
	// assert takes in the literal at a place on the trail. It may imply others, or return a clause whose literals all fail.
	assert(position int32) (broken *clause)
	// explain completes the reason of a literal that it implied, which is the only one in the clause so far.
	explain(reason *clause)
	// retreat forgets the literals from a place on the trail onward.
	retreat(position int32)
	// history estimates the bytes that it holds in order to retreat.
	history() int
}

// Plan says when a search draws inferences. It bears on speed and on which world is found, never on whether one is.
type Plan struct {
	// Patience is how many conflicts a search of a small network meets before it sets them up.
	Patience int
	// Order and Windows allow those inferences, and Resources lets windows find overloads.
	Order, Windows, Resources bool
	// OrdinalsPerMetric is how many atoms about order alone there must be for each about a distance, for an order to pay.
	OrdinalsPerMetric int
	// MaxHistory is the bytes at which inferences are dropped, and the graph goes on alone.
	MaxHistory int
}

var (
	defaultPatience          = threshold.Threshold{Usual: 8, Lowered: 0}
	defaultOrdinalsPerMetric = threshold.Threshold{Usual: 20, Lowered: 0}
)

// source names an inference.
type source uint8

const (
	byOrder source = iota
	byWindows
)

// inferrer is the solver's side of its inferences.
type inferrer struct {
	inferences []inference
	// sources holds them too, and keeps those that were dropped, as they may still have to explain.
	sources [2]inference
	// inferHead is the place on the trail of the first literal that they have not seen.
	inferHead int
	// decisive says that one of them finds every negative cycle, so the graph can wait for a full assignment.
	decisive bool
	// explanations is indexed by variable. Each is overwritten when its variable is explained again.
	explanations []clause
}

// stated is an atom in use, and its literal.
type stated struct {
	logic.Atom
	lit Lit
}

// startInferring picks the inferences that suit the atoms in use. The solver must be at the root, with all propagated.
func (s *Solver) startInferring() {
	var atoms []stated
	for lit := Lit(0); int(lit) < len(s.literals); lit += 2 {
		if atom, exists := s.Atom(lit); exists && s.inUse(lit) {
			atoms = append(atoms, stated{atom, lit})
		}
	}
	s.inferrer = inferrer{explanations: make([]clause, len(s.variables))}
	if s.Plan.Order {
		if o, decisive := newOrder(s, atoms); o != nil {
			s.inferences, s.sources[byOrder], s.decisive = append(s.inferences, o), o, decisive
		}
	}
	if s.Plan.Windows && !s.decisive {
		if w, decisive := newWindows(s, atoms); w != nil {
			s.inferences, s.sources[byWindows], s.decisive = append(s.inferences, w), w, decisive
		}
	}
}

// infer shows the next literal of the trail to each inference.
func (s *Solver) infer() (broken *clause) {
	position := int32(s.inferHead)
	s.inferHead++
	for _, each := range s.inferences {
		if broken = each.assert(position); broken != nil {
			break
		} else if each.history() > s.Plan.MaxHistory {
			s.inferences, s.decisive = nil, false
			break
		}
	}
	return broken
}

// imply assigns an open literal. Its reason is worked out only if a conflict or a proof needs it.
func (s *Solver) imply(lit Lit, by source) {
	s.variables[lit.variable()].impliedBy = by
	if len(s.levels) == 0 {
		s.variables[lit.variable()].position = int32(len(s.trail))
		s.assign(lit, s.explained(lit))
	} else {
		s.assign(lit, unexplained)
	}
}

// unexplained stands for a reason that an inference has yet to give.
var unexplained = new(clause)

func (s *Solver) explained(lit Lit) *clause {
	reason := &s.explanations[lit.variable()]
	reason.lits, reason.proof = append(reason.lits[:0], lit), nil
	s.sources[s.variables[lit.variable()].impliedBy].explain(reason)
	return reason
}

// reasonOf returns the clause that made a literal hold, or nil for a choice.
func (s *Solver) reasonOf(lit Lit) *clause {
	v := &s.variables[lit.variable()]
	if v.reason == unexplained {
		v.reason = s.explained(lit)
	}
	return v.reason
}
