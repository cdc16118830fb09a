// Package search decides clauses over difference constraints, by clause learning.
//
// A true literal puts its atom into a graph, whose potential function is repaired for each one; a
// negative cycle is the explanation of a conflict. Only literals that occur in a given clause go into
// the graph, and a search ends once every given clause is satisfied, so a world is constrained no more
// than it must be. Until conflicts teach it better, the search follows the points' hints.
//
// A search that meets more than a few conflicts sets up inferences, which assign literals before a choice runs into them:
// an order for atoms without distances, and windows for points that the origin bounds. The graph still judges every world.
//
// Statements about the ticks of granularities are judged once the clauses are satisfied. If they cannot hold, the
// literals to blame are a conflict like any other.
//
// The solver rests at the root, where all that is assigned follows from the clauses. Clauses are added
// there. Root assignments and learned clauses carry proofs, from which a refutation names its premises.
package search

import (
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// Lit is a variable's number times two, plus one if it is negated.
type Lit int32

// NoLit stands for no literal.
const NoLit Lit = -1

// Not returns the opposite literal.
func (l Lit) Not() Lit { return l ^ 1 }

func (l Lit) variable() int32 { return int32(l >> 1) }

type truth int8

const (
	open truth = iota
	holds
	fails
)

// variable is what each assignment touches. It is small, so that the variables of a search stay in the cache.
type variable struct {
	reason *clause
	level  int32
	// position is the variable's index on the trail.
	position int32
	// impliedBy gives the reason, while that is unexplained.
	impliedBy source
	mark      mark
	// wasTrue is the last value.
	wasTrue bool
}

type literal struct {
	// cost is how far the hints are from making the literal true.
	cost int64
	// uses counts the given clauses that hold the literal.
	uses int32
}

// clause is a disjunction. Its first two literals are watched, and the first is the one that it implies.
type clause struct {
	lits  []Lit
	proof *logic.Proof
	// glue is the number of decision levels in a learned clause.
	glue    int32
	deleted bool
}

type watch struct {
	clause *clause
	// blocker is another literal of the clause. While it holds, the clause need not be read.
	blocker Lit
	// binary says that the clause has no third literal.
	binary bool
}

// level is the state at a decision.
type level struct {
	trail, graphHead, atoms, goal int
}

// Solver is a growing set of clauses.
type Solver struct {
	Plan Plan

	graph     graph
	variables []variable
	// atoms holds that of each variable's positive literal, or zero for a switch.
	atoms []logic.Atom
	// proofs holds one for each variable that was assigned at the root.
	proofs   []*logic.Proof
	literals []literal
	watches  [][]watch
	values   []truth
	byAtom   map[logic.Atom]Lit

	// goals are the given clauses. Those before nextGoal are satisfied.
	goals    []*clause
	nextGoal int
	learned  []*clause
	ticks    []guardedTick

	trail  []Lit
	levels []level
	// The literals of the trail before these indexes have been through the clauses, and the graph.
	clauseHead, graphHead int
	// late are literals that held at the root before any clause used them.
	late []Lit
	inferrer
	analysis analysis

	// activity holds negated scores of the variables that took part in conflicts.
	activity  heap[float64]
	bump      float64
	conflicts int
	proofSize int

	refuted    bool
	refutation *logic.Proof
}

// New returns a solver that has the origin and no clauses.
func New() *Solver {
	s := &Solver{byAtom: map[logic.Atom]Lit{}, bump: 1}
	s.Plan = Plan{
		Patience: defaultPatience.Value(), OrdinalsPerMetric: defaultOrdinalsPerMetric.Value(),
		Order: true, Windows: true, Resources: true, MaxHistory: 32 << 20,
	}
	s.graph.addPoint(0, true)
	return s
}

// AddPoint adds a point that worlds keep near hint. A firm point yields only to other firm ones.
func (s *Solver) AddPoint(hint int64, firm bool) logic.Point { return s.graph.addPoint(hint, firm) }

// Cost returns how far the hints are from satisfying an atom.
func (s *Solver) Cost(atom logic.Atom) int64 {
	return max(0, s.graph.hints[atom.A]-s.graph.hints[atom.B]-atom.Max)
}

// Literal returns the literal of an atom over two different points.
func (s *Solver) Literal(atom logic.Atom) Lit {
	if atom.A < atom.B {
		return s.Literal(atom.Negated()).Not()
	}
	lit, exists := s.byAtom[atom]
	if !exists {
		lit = s.AddSwitch(s.Cost(atom))
		s.literals[lit.Not()].cost = s.Cost(atom.Negated())
		s.atoms[lit.variable()], s.byAtom[atom] = atom, lit
	}
	return lit
}

// Open reports whether a literal is unassigned.
func (s *Solver) Open(lit Lit) bool { return s.values[lit] == open }

// AddSwitch returns a new literal without an atom. Of a clause's literals, the cheapest is tried first.
func (s *Solver) AddSwitch(cost int64) Lit {
	if count := len(s.variables); count == cap(s.variables) { // Append would grow these by a quarter at a time.
		s.variables, s.atoms, s.proofs = slices.Grow(s.variables, count), slices.Grow(s.atoms, count), slices.Grow(s.proofs, count)
		s.literals, s.watches = slices.Grow(s.literals, 2*count), slices.Grow(s.watches, 2*count)
	}
	s.variables, s.atoms, s.proofs = append(s.variables, variable{}), append(s.atoms, logic.Atom{}), append(s.proofs, nil)
	s.literals, s.watches = append(s.literals, literal{cost: cost}, literal{}), append(s.watches, nil, nil)
	s.values = append(s.values, open, open)
	s.activity.grow()
	return Lit(len(s.literals) - 2)
}

// Atom returns what a literal states, unless it is a switch.
func (s *Solver) Atom(lit Lit) (atom logic.Atom, exists bool) {
	atom = s.atoms[lit.variable()]
	if lit&1 == 1 {
		atom = atom.Negated()
	}
	return atom, atom.A != atom.B
}

// AddClause requires one of the literals to hold.
func (s *Solver) AddClause(lits []Lit, proof *logic.Proof) {
	for _, lit := range lits {
		s.literals[lit].uses++
		if s.literals[lit].uses == 1 && s.values[lit] == holds && int(s.variables[lit.variable()].position) < s.graphHead {
			s.late = append(s.late, lit)
		}
	}
	remaining, proofs := make([]Lit, 0, 8), append(make([]*logic.Proof, 0, 4), proof)
	for _, lit := range lits {
		switch s.values[lit] {
		case holds:
			return
		case fails:
			proofs = append(proofs, s.proofs[lit.variable()])
		case open:
			remaining = append(remaining, lit)
		}
	}
	slices.Sort(remaining)
	remaining, proof = slices.Compact(remaining), logic.Join(proofs...)
	switch len(remaining) {
	case 0:
		s.Refute(proof)
	case 1:
		s.Conclude(remaining[0], proof)
	default:
		goal := &clause{lits: slices.Clone(remaining), proof: proof}
		s.goals = append(s.goals, goal)
		s.attach(goal)
	}
}

// Retire switches off for good the clauses that a switch guards. lits are all their literals.
func (s *Solver) Retire(guard Lit, lits []Lit) {
	for _, lit := range lits {
		s.literals[lit].uses--
	}
	s.Conclude(guard.Not(), nil)
	s.goals, s.nextGoal = s.discard(s.goals, func(lit Lit) bool { return lit == guard.Not() }), 0
	s.ticks = slices.DeleteFunc(s.ticks, func(tick guardedTick) bool { return !s.inUse(tick.guard) })
	s.learned = s.discard(s.learned, func(lit Lit) bool { return !s.inUse(lit) })
}

// inUse reports whether a given clause holds a literal or its opposite.
func (s *Solver) inUse(lit Lit) bool { return s.literals[lit].uses+s.literals[lit.Not()].uses > 0 }

// discard deletes the clauses that have an obsolete literal, and returns the others.
func (s *Solver) discard(clauses []*clause, obsolete func(Lit) bool) []*clause {
	var watched []Lit
	clauses = slices.DeleteFunc(clauses, func(c *clause) bool {
		if c.deleted = slices.ContainsFunc(c.lits, obsolete); c.deleted {
			watched = append(watched, c.lits[:2]...)
		}
		return c.deleted
	})
	slices.Sort(watched)
	for _, lit := range slices.Compact(watched) {
		s.watches[lit] = slices.DeleteFunc(s.watches[lit], func(w watch) bool { return w.clause.deleted })
	}
	return clauses
}

// Conclude records that a literal follows from the clauses.
func (s *Solver) Conclude(lit Lit, proof *logic.Proof) {
	switch s.values[lit] {
	case open:
		s.assign(lit, &clause{lits: []Lit{lit}, proof: proof})
	case fails:
		s.Refute(logic.Join(proof, s.proofs[lit.variable()]))
	case holds:
	}
}

// Refute records that the clauses have no solution.
func (s *Solver) Refute(proof *logic.Proof) {
	if !s.refuted {
		s.refuted, s.refutation = true, proof
	}
}

// Refutation reports whether the clauses are known to have no solution, and why.
func (s *Solver) Refutation() (proof *logic.Proof, refuted bool) { return s.refutation, s.refuted }

// Conclusions returns the literals that hold at the root, in the order in which they were found.
func (s *Solver) Conclusions() []Lit { return s.trail }

// Proof returns why a conclusion holds.
func (s *Solver) Proof(lit Lit) *logic.Proof { return s.proofs[lit.variable()] }

// Conflicts counts the dead ends that searches have met.
func (s *Solver) Conflicts() int { return s.conflicts }

func (s *Solver) attach(c *clause) {
	for i := range 2 {
		watches := &s.watches[c.lits[i]]
		*watches = append(*watches, watch{c, c.lits[1-i], len(c.lits) == 2})
	}
}
