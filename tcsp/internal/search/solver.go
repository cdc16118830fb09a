package search

import (
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// Lit is a literal, encoded as its variable's number times two, plus one if it is negated.
type Lit int32

// NoLit stands for no literal.
const NoLit Lit = -1

// Not returns the opposite literal.
func (l Lit) Not() Lit { return l ^ 1 }

func (l Lit) variable() int32 { return int32(l >> 1) }

// truth is the current value of a literal.
type truth int8

const (
	unassigned truth = iota
	isTrue
	isFalse
)

// variable holds the state that every assignment touches. It is kept small so that it stays in the CPU cache.
type variable struct {
	// reason is the clause that implied the variable's value. It is nil for a decision, and lazyReason until the
	// propagator impliedBy is asked for it.
	reason *clause
	level  int32
	// position is the variable's index on the trail.
	position  int32
	impliedBy propagatorID
	mark      mark
	// savedPhase is the value that the variable had when it was last unassigned.
	savedPhase bool
}

// literal holds what differs between the two literals of a variable.
type literal struct {
	// cost is how far the hints are from making the literal true.
	cost int64
	// occurrences counts the input clauses that contain the literal.
	occurrences int32
}

// clause is a disjunction of literals. The first two are the watched literals.
type clause struct {
	lits  []Lit
	proof *logic.Proof
	// lbd is a learned clause's literal block distance: the number of decision levels in it, not counting the last.
	// Clauses with a low one tend to be the most useful.
	lbd     int32
	deleted bool
}

// watch is an entry in the list of clauses to visit when a literal becomes false.
type watch struct {
	clause *clause
	// blocker is another literal of the clause. While it is true, the clause need not be read.
	blocker Lit
	// binary is set if the clause has only two literals.
	binary bool
}

// level records the solver's state just before a decision, so that backtracking can restore it.
type level struct {
	trailSize, graphHead, graphSize, nextInput int
}

// Solver holds a growing set of clauses, and searches for assignments that satisfy them.
type Solver struct {
	Options Options

	graph     graph
	variables []variable
	// atoms holds the atom of each variable's positive literal. It is zero for an auxiliary variable.
	atoms []logic.Atom
	// proofs holds the proof of each variable that is assigned at the root.
	proofs []*logic.Proof
	// literals, watches and values are indexed by literal.
	literals []literal
	watches  [][]watch
	values   []truth
	byAtom   map[logic.Atom]Lit

	// inputs are the input clauses. Those before nextInput are satisfied.
	inputs    []*clause
	nextInput int
	learned   []*clause
	ticks     []guardedTick

	trail  []Lit
	levels []level
	// clauseHead is the first trail position that unit propagation has not processed, and graphHead the first that
	// the graph has not processed.
	clauseHead, graphHead int
	// missedByGraph lists true root literals that the graph skipped because no input clause contained them yet.
	missedByGraph []Lit
	propagatorState
	analysis analysis

	// activity orders the variables by how often they took part in recent conflicts. The heap returns its least key
	// first, so the scores are negated. bump is what the next conflict adds to a score.
	activity  heap[float64]
	bump      float64
	conflicts int
	// proofSize counts the parts of all learned clauses' proofs.
	proofSize int

	refuted    bool
	refutation *logic.Proof
}

// New returns a solver that has the origin and no clauses.
func New() *Solver {
	s := &Solver{Options: defaultOptions(), byAtom: map[logic.Atom]Lit{}, bump: 1}
	s.graph.addPoint(0, true)
	return s
}

// AddPoint adds a point whose value should stay near hint. When points must move, those that are not firm move first.
func (s *Solver) AddPoint(hint int64, firm bool) logic.Point { return s.graph.addPoint(hint, firm) }

// Cost returns how far the hints are from satisfying an atom.
func (s *Solver) Cost(atom logic.Atom) int64 {
	return max(0, s.graph.hints[atom.A]-s.graph.hints[atom.B]-atom.Max)
}

// Literal returns the literal of an atom over two different points. An atom and its negation share one variable,
// whose positive literal has A > B.
func (s *Solver) Literal(atom logic.Atom) Lit {
	if atom.A < atom.B {
		return s.Literal(atom.Negated()).Not()
	}
	lit, exists := s.byAtom[atom]
	if !exists {
		lit = s.AddVariable(s.Cost(atom))
		s.literals[lit.Not()].cost = s.Cost(atom.Negated())
		s.atoms[lit.variable()] = atom
		s.byAtom[atom] = lit
	}
	return lit
}

// Unassigned reports whether a literal is neither true nor false.
func (s *Solver) Unassigned(lit Lit) bool { return s.values[lit] == unassigned }

// AddVariable adds an auxiliary variable, and returns its positive literal. Among the literals of a clause, the search
// tries the one with the least cost first.
func (s *Solver) AddVariable(cost int64) Lit {
	// Double the capacity, because append would grow large slices by only a quarter at a time.
	if count := len(s.variables); count == cap(s.variables) {
		s.variables = slices.Grow(s.variables, count)
		s.atoms = slices.Grow(s.atoms, count)
		s.proofs = slices.Grow(s.proofs, count)
		s.literals = slices.Grow(s.literals, 2*count)
		s.watches = slices.Grow(s.watches, 2*count)
	}

	s.variables = append(s.variables, variable{})
	s.atoms = append(s.atoms, logic.Atom{})
	s.proofs = append(s.proofs, nil)
	s.literals = append(s.literals, literal{cost: cost}, literal{})
	s.watches = append(s.watches, nil, nil)
	s.values = append(s.values, unassigned, unassigned)
	s.activity.grow()
	return Lit(len(s.literals) - 2)
}

// Atom returns the atom that a literal states. A literal of an auxiliary variable has none.
func (s *Solver) Atom(lit Lit) (atom logic.Atom, exists bool) {
	atom = s.atoms[lit.variable()]
	if lit&1 == 1 {
		atom = atom.Negated()
	}
	return atom, atom.A != atom.B
}

// AddClause adds an input clause, which requires at least one of the literals to be true.
func (s *Solver) AddClause(lits []Lit, proof *logic.Proof) {
	for _, lit := range lits {
		s.literals[lit].occurrences++
		firstOccurrence := s.literals[lit].occurrences == 1
		if firstOccurrence && s.values[lit] == isTrue && int(s.variables[lit.variable()].position) < s.graphHead {
			s.missedByGraph = append(s.missedByGraph, lit)
		}
	}

	// Simplify the clause by the root assignments. A false literal is dropped, and its proof joins the clause's.
	remaining := make([]Lit, 0, 8)
	proofs := append(make([]*logic.Proof, 0, 4), proof)
	for _, lit := range lits {
		switch s.values[lit] {
		case isTrue:
			return
		case isFalse:
			proofs = append(proofs, s.proofs[lit.variable()])
		case unassigned:
			remaining = append(remaining, lit)
		}
	}
	slices.Sort(remaining)
	remaining = slices.Compact(remaining)
	proof = logic.Join(proofs...)

	switch len(remaining) {
	case 0:
		s.Refute(proof)
	case 1:
		s.Conclude(remaining[0], proof)
	default:
		input := &clause{lits: slices.Clone(remaining), proof: proof}
		s.inputs = append(s.inputs, input)
		s.attach(input)
	}
}

// Retire removes the clauses that depend on a guard, which is an auxiliary literal that searches have assumed. lits
// lists every literal of those clauses, once for each occurrence.
func (s *Solver) Retire(guard Lit, lits []Lit) {
	for _, lit := range lits {
		s.literals[lit].occurrences--
	}
	s.Conclude(guard.Not(), nil)

	s.inputs = s.deleteClauses(s.inputs, func(lit Lit) bool { return lit == guard.Not() })
	s.nextInput = 0
	s.ticks = slices.DeleteFunc(s.ticks, func(tick guardedTick) bool { return !s.inUse(tick.guard) })
	s.learned = s.deleteClauses(s.learned, func(lit Lit) bool { return !s.inUse(lit) })
}

// inUse reports whether an input clause contains a literal or its opposite.
func (s *Solver) inUse(lit Lit) bool {
	return s.literals[lit].occurrences+s.literals[lit.Not()].occurrences > 0
}

// deleteClauses deletes the clauses that contain an obsolete literal, with their watches. It returns the others.
func (s *Solver) deleteClauses(clauses []*clause, obsolete func(Lit) bool) []*clause {
	var watched []Lit
	clauses = slices.DeleteFunc(clauses, func(c *clause) bool {
		c.deleted = slices.ContainsFunc(c.lits, obsolete)
		if c.deleted {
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

// Conclude assigns at the root a literal that is known to follow from the clauses.
func (s *Solver) Conclude(lit Lit, proof *logic.Proof) {
	switch s.values[lit] {
	case unassigned:
		s.assign(lit, &clause{lits: []Lit{lit}, proof: proof})
	case isFalse:
		s.Refute(logic.Join(proof, s.proofs[lit.variable()]))
	case isTrue:
	}
}

// Refute records that the clauses are unsatisfiable. The first proof is kept.
func (s *Solver) Refute(proof *logic.Proof) {
	if !s.refuted {
		s.refuted, s.refutation = true, proof
	}
}

// Refutation reports whether the clauses are known to be unsatisfiable, and returns the proof.
func (s *Solver) Refutation() (proof *logic.Proof, refuted bool) { return s.refutation, s.refuted }

// Conclusions returns the true literals in the order of their assignment. The solver must be at the root.
func (s *Solver) Conclusions() []Lit { return s.trail }

// Proof returns the proof of a literal that is assigned at the root.
func (s *Solver) Proof(lit Lit) *logic.Proof { return s.proofs[lit.variable()] }

// Conflicts returns the number of conflicts in all searches so far.
func (s *Solver) Conflicts() int { return s.conflicts }

// attach starts to watch the first two literals of a clause.
func (s *Solver) attach(c *clause) {
	for i := range 2 {
		watches := &s.watches[c.lits[i]]
		*watches = append(*watches, watch{clause: c, blocker: c.lits[1-i], binary: len(c.lits) == 2})
	}
}
