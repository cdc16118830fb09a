package search

import (
	"github.com/meanwhiledb/meanwhile/internal/threshold"
	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// propagator does theory propagation: it assigns literals whose atoms follow from the atoms of the true literals. It
// is built at the root for the atoms then in use, and lasts until the search ends.
type propagator interface {
	// assert processes the literal at a trail position. It may imply other literals, or return a conflict clause.
	assert(position int32) (conflict *clause)
	// explain completes the reason for a literal that the propagator implied. The clause holds only that literal so
	// far.
	explain(reason *clause)
	// backtrack undoes the effects of the literals from a trail position onward.
	backtrack(position int32)
	// undoBytes estimates the memory that the propagator holds in order to backtrack.
	undoBytes() int
}

// Options says which propagators a search uses, and when. They affect the speed and which world is found, but never
// whether one is found.
type Options struct {
	// PropagatorDelay is the number of conflicts after which a search of a small problem starts its propagators.
	PropagatorDelay int
	// Order and Windows enable those two propagators. Overload enables the overload check of the window propagator.
	Order, Windows, Overload bool
	// The order propagator is used only if there are more than OrdinalsPerMetric atoms that state just an order for
	// each atom that states a distance.
	OrdinalsPerMetric int
	// MaxUndoBytes bounds the memory of a propagator. Past it, the search drops them all and relies on the graph.
	MaxUndoBytes int
}

var (
	defaultPropagatorDelay   = threshold.Threshold{Usual: 8, Lowered: 0}
	defaultOrdinalsPerMetric = threshold.Threshold{Usual: 20, Lowered: 0}
)

func defaultOptions() Options {
	return Options{
		PropagatorDelay:   defaultPropagatorDelay.Value(),
		Order:             true,
		Windows:           true,
		Overload:          true,
		OrdinalsPerMetric: defaultOrdinalsPerMetric.Value(),
		MaxUndoBytes:      32 << 20,
	}
}

// propagatorID identifies the propagator that implied a literal.
type propagatorID uint8

const (
	byOrder propagatorID = iota
	byWindows
)

// propagatorState is what the solver keeps about its propagators during one search.
type propagatorState struct {
	// propagators lists those that are running.
	propagators []propagator
	// byID also keeps those that were dropped, because they may still have to explain literals on the trail.
	byID [2]propagator
	// propagatorHead is the first trail position that the propagators have not processed.
	propagatorHead int
	// deferGraph is set if a propagator is complete, which means that it finds every negative cycle. The graph then
	// need not be updated until all clauses are satisfied.
	deferGraph bool
	// explanations holds a reusable reason clause for each variable.
	explanations []clause
}

// atomLit is an atom with its literal.
type atomLit struct {
	logic.Atom
	lit Lit
}

// startPropagators builds the propagators that suit the atoms in use. The solver must be at the root, with nothing
// left to propagate.
func (s *Solver) startPropagators() {
	var atoms []atomLit
	for lit := Lit(0); int(lit) < len(s.literals); lit += 2 {
		if atom, exists := s.Atom(lit); exists && s.inUse(lit) {
			atoms = append(atoms, atomLit{atom, lit})
		}
	}

	s.propagatorState = propagatorState{explanations: make([]clause, len(s.variables))}
	if s.Options.Order {
		if order, complete := newOrderPropagator(s, atoms); order != nil {
			s.addPropagator(byOrder, order, complete)
		}
	}
	if s.Options.Windows && !s.deferGraph {
		if windows, complete := newWindowPropagator(s, atoms); windows != nil {
			s.addPropagator(byWindows, windows, complete)
		}
	}
}

func (s *Solver) addPropagator(id propagatorID, p propagator, complete bool) {
	s.propagators = append(s.propagators, p)
	s.byID[id] = p
	s.deferGraph = complete
}

// runPropagators passes the next literal of the trail to each propagator.
func (s *Solver) runPropagators() *clause {
	position := int32(s.propagatorHead)
	s.propagatorHead++
	for _, p := range s.propagators {
		if conflict := p.assert(position); conflict != nil {
			return conflict
		}
		if p.undoBytes() > s.Options.MaxUndoBytes {
			s.propagators = nil
			s.deferGraph = false
			break
		}
	}
	return nil
}

// imply assigns a literal for a propagator. The reason is computed only when conflict analysis needs it, except at the
// root, where the literal's proof needs it at once.
func (s *Solver) imply(lit Lit, by propagatorID) {
	s.variables[lit.variable()].impliedBy = by
	if len(s.levels) > 0 {
		s.assign(lit, lazyReason)
		return
	}
	s.variables[lit.variable()].position = int32(len(s.trail)) // The explanation reads this.
	s.assign(lit, s.explain(lit))
}

// lazyReason is the placeholder for a reason that a propagator has not yet computed.
var lazyReason = new(clause)

// explain asks the propagator that implied a literal for its reason.
func (s *Solver) explain(lit Lit) *clause {
	reason := &s.explanations[lit.variable()]
	reason.lits = append(reason.lits[:0], lit)
	reason.proof = nil
	s.byID[s.variables[lit.variable()].impliedBy].explain(reason)
	return reason
}

// reasonOf returns the clause that implied a true literal, or nil if the literal is a decision.
func (s *Solver) reasonOf(lit Lit) *clause {
	v := &s.variables[lit.variable()]
	if v.reason == lazyReason {
		v.reason = s.explain(lit)
	}
	return v.reason
}
