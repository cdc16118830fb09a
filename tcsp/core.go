package tcsp

import (
	"cmp"
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/internal/threshold"
	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
	"github.com/meanwhiledb/meanwhile/tcsp/internal/pathcons"
	"github.com/meanwhiledb/meanwhile/tcsp/internal/search"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// solverCore encodes conditions as clauses for the search, and uses path consistency to simplify them before the search
// starts. Literals that the search proves narrow the labels, and narrower labels decide more literals. The search is
// complete by itself, so path consistency may skip any requirement.
type solverCore struct {
	paths  pathcons.Network
	search *search.Solver

	// literals lists, for each edge of paths, the literals that its label may decide.
	literals map[pathcons.Edge]*edgeLiterals
	// sharedConclusions counts the search's conclusions that have been passed to path consistency, or skipped.
	sharedConclusions int
	// dirtyEdges lists the edges that have a new label or new literals.
	dirtyEdges []pathcons.Edge

	// newDisjunctions and newLiterals have not yet been passed to path consistency. The first holds disjunctions over a
	// single pair of points, and the second the literals of new clauses.
	newDisjunctions []requirement[*logic.Proof]
	newLiterals     []search.Lit
	// maxOpenLiterals is the number of unassigned new literals from which path consistency is skipped.
	maxOpenLiterals int
}

// defaultMaxOpenLiterals is about the size at which path consistency starts to cost more than it saves.
var defaultMaxOpenLiterals = threshold.Threshold{Usual: 200, Lowered: 3}

// edgeLiterals holds the undecided literals that state an upper bound on a - b.
type edgeLiterals struct {
	a, b logic.Point
	// bounds is in ascending order, unless unsorted is set.
	bounds   []boundLiteral
	unsorted bool
}

// boundLiteral is the literal for a - b <= max.
type boundLiteral struct {
	max int64
	lit search.Lit
}

func newSolverCore() *solverCore {
	return &solverCore{
		search:          search.New(),
		literals:        map[pathcons.Edge]*edgeLiterals{},
		maxOpenLiterals: defaultMaxOpenLiterals.Value(),
	}
}

// require makes c hold in every world.
func (s *solverCore) require(c Condition, proof *logic.Proof) {
	if c.form == conjunction {
		for _, part := range c.parts {
			s.require(part, proof)
		}
		return
	}

	if _, _, onePair := c.onlyPair(); onePair && c.form == disjunction {
		s.newDisjunctions = append(s.newDisjunctions, requirement[*logic.Proof]{c, proof})
	}
	s.encode(c, search.NoLit, func(clause []search.Lit) {
		s.search.AddClause(clause, proof)
		s.newLiterals = append(s.newLiterals, clause...)
	})
}

// shareRequirements passes the new requirements to path consistency. It skips them, and the conclusions so far, if too
// many of their literals are still unassigned.
func (s *solverCore) shareRequirements() {
	s.newLiterals = slices.DeleteFunc(s.newLiterals, func(lit search.Lit) bool { return !s.search.Unassigned(lit) })
	if len(s.newLiterals) >= s.maxOpenLiterals {
		s.newDisjunctions, s.newLiterals = nil, nil
		s.sharedConclusions = len(s.search.Conclusions())
		return
	}

	for _, next := range s.newDisjunctions {
		a, b, _ := next.condition.onlyPair()
		s.paths.Restrict(a, b, next.condition.gaps(a), next.reason)
	}
	for _, lit := range s.newLiterals {
		s.addToEdge(lit)
	}
	s.newDisjunctions = s.newDisjunctions[:0]
	s.newLiterals = s.newLiterals[:0]
}

// assume adds c temporarily. It holds in searches that assume the returned guard, and retire removes it.
func (s *solverCore) assume(c Condition) (guard search.Lit, retire func()) {
	if holds, _ := c.Decided(); holds {
		return search.NoLit, func() {}
	}
	guard = s.search.AddVariable(0)
	var used []search.Lit
	s.encode(c, guard, func(clause []search.Lit) {
		s.search.AddClause(clause, nil)
		used = append(used, clause...)
	})
	return guard, func() { s.search.Retire(guard, used) }
}

// encode emits clauses that make c hold whenever guard is true, or always if guard is NoLit. This is a one-sided
// Tseitin encoding: each alternative of a disjunction that is not a plain comparison gets an auxiliary variable, which
// implies it. A clause is emitted before those of its alternatives, so that the search decides from the outside in.
func (s *solverCore) encode(c Condition, guard search.Lit, emit func([]search.Lit)) {
	if c.form == conjunction {
		for _, part := range c.parts {
			s.encode(part, guard, emit)
		}
		return
	}
	if c.form == tickConstraint && guard != search.NoLit {
		// The search checks tick constraints last, so it also gets the plain bound that this one implies.
		s.search.AddTick(*c.tick, guard)
		s.encode(AtMost(Point(c.atom.A), Point(c.atom.B), c.atom.Max), guard, emit)
		return
	}

	alternatives := c.parts
	if c.isLeaf() {
		alternatives = []Condition{c}
	}
	clause := make([]search.Lit, len(alternatives), len(alternatives)+1)
	for i, alternative := range alternatives {
		if alternative.form == comparison {
			clause[i] = s.search.Literal(alternative.atom)
		} else {
			clause[i] = s.search.AddVariable(s.cost(alternative))
		}
	}
	if guard != search.NoLit {
		clause = append(clause, guard.Not())
	}
	emit(clause)

	for i, alternative := range alternatives {
		if alternative.form != comparison {
			s.encode(alternative, clause[i], emit)
		}
	}
}

// cost estimates how far the hints are from satisfying c, which must not be constant.
func (s *solverCore) cost(c Condition) int64 {
	switch c.form {
	case comparison:
		return s.search.Cost(c.atom)
	case tickConstraint:
		return s.search.TickCost(*c.tick)
	}

	cost := s.cost(c.parts[0])
	for _, part := range c.parts[1:] {
		if c.form == conjunction {
			cost = max(cost, s.cost(part))
		} else {
			cost = min(cost, s.cost(part))
		}
	}
	return cost
}

// addToEdge lists a literal under the edge between its two points, so that the edge's label can decide it.
func (s *solverCore) addToEdge(lit search.Lit) {
	atom, exists := s.search.Atom(lit)
	if !exists {
		return
	}
	if atom.A < atom.B {
		atom, lit = atom.Negated(), lit.Not()
	}

	edge := s.paths.Connect(atom.A, atom.B)
	list := s.literals[edge]
	if list == nil {
		list = &edgeLiterals{a: atom.A, b: atom.B}
		s.literals[edge] = list
	}
	list.bounds = append(list.bounds, boundLiteral{atom.Max, lit})
	if !list.unsorted {
		list.unsorted = true
		s.dirtyEdges = append(s.dirtyEdges, edge)
	}
}

// decideLiterals assigns the literals that an edge's label decides. A bound below the whole label is false, and one
// that the whole label respects is true.
func (s *solverCore) decideLiterals(edge pathcons.Edge) {
	list := s.literals[edge]
	if list == nil {
		return
	}
	if list.unsorted {
		slices.SortFunc(list.bounds, func(x, y boundLiteral) int { return cmp.Compare(x.max, y.max) })
		list.unsorted = false
	}

	label, proof := s.paths.Label(list.a, list.b)
	for len(list.bounds) > 0 && list.bounds[0].max < label.Hull().Low {
		s.search.Conclude(list.bounds[0].lit.Not(), proof)
		list.bounds = list.bounds[1:]
	}
	for last := len(list.bounds) - 1; last >= 0 && list.bounds[last].max >= label.Hull().High; last-- {
		s.search.Conclude(list.bounds[last].lit, proof)
		list.bounds = list.bounds[:last]
	}
}

// propagate alternates between unit propagation and path consistency until neither derives anything new.
func (s *solverCore) propagate(ctx context.Context) error {
	for {
		if err := s.search.Propagate(ctx); err != nil {
			return err
		}
		if _, refuted := s.search.Refutation(); refuted {
			return nil
		}

		s.shareRequirements()
		for _, lit := range s.search.Conclusions()[s.sharedConclusions:] {
			if atom, exists := s.search.Atom(lit); exists {
				s.paths.Restrict(atom.A, atom.B, ranges.AtMost(atom.Max), s.search.Proof(lit))
			}
			s.sharedConclusions++
		}

		narrowed, err := s.paths.Propagate(ctx)
		if proof, refuted := s.paths.Refutation(); refuted {
			s.search.Refute(proof)
			return nil
		}
		s.dirtyEdges = append(s.dirtyEdges, narrowed...)
		if err != nil || len(s.dirtyEdges) == 0 {
			return err
		}

		for _, edge := range s.dirtyEdges {
			s.decideLiterals(edge)
		}
		s.dirtyEdges = s.dirtyEdges[:0]
	}
}
