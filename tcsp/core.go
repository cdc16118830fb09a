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

// engine states conditions to path consistency and to the search, and lets each learn from the other.
type engine struct {
	paths  pathcons.Network
	search *search.Solver
	// literals lists, by edge, the comparisons that its label may settle.
	literals map[pathcons.Edge]*watched
	// shared counts the search's conclusions that path consistency has been told.
	shared int
	// unsettled are the edges with a new label or new literals.
	unsettled []pathcons.Edge
	// untold and unwatched wait for path consistency: disjunctions, and the literals of new clauses.
	untold    []requirement[*logic.Proof]
	unwatched []search.Lit
	// crowd is how many of those literals, coming at once and still open, make it leave them to the search.
	crowd int
}

// defaultCrowd is about where the triangles cost more than the dead ends that they save.
var defaultCrowd = threshold.Threshold{Usual: 200, Lowered: 3}

// watched holds the open literals that bound a - b from above, by that bound.
type watched struct {
	a, b     logic.Point
	bounds   []bound
	unsorted bool
}

type bound struct {
	max int64
	lit search.Lit
}

func newEngine() *engine {
	return &engine{search: search.New(), literals: map[pathcons.Edge]*watched{}, crowd: defaultCrowd.Value()}
}

// require makes c hold in every world.
func (n *engine) require(c Condition, proof *logic.Proof) {
	if c.form == conjunction {
		for _, part := range c.parts {
			n.require(part, proof)
		}
		return
	}
	if _, _, only := c.pair(); only && c.form == disjunction {
		n.untold = append(n.untold, requirement[*logic.Proof]{c, proof})
	}
	n.encode(c, search.NoLit, func(clause []search.Lit) {
		n.search.AddClause(clause, proof)
		n.unwatched = append(n.unwatched, clause...)
	})
}

// tell hands path consistency the new requirements, unless they are a crowd. The search alone is complete.
func (n *engine) tell() {
	n.unwatched = slices.DeleteFunc(n.unwatched, func(lit search.Lit) bool { return !n.search.Unassigned(lit) })
	if len(n.unwatched) >= n.crowd {
		n.untold, n.unwatched, n.shared = nil, nil, len(n.search.Conclusions())
	}
	for _, next := range n.untold {
		a, b, _ := next.condition.pair()
		n.paths.Restrict(a, b, next.condition.gaps(a), next.reason)
	}
	for _, lit := range n.unwatched {
		n.watch(lit)
	}
	n.untold, n.unwatched = n.untold[:0], n.unwatched[:0]
}

// assume makes c hold in searches that assume the returned guard, until retire is called.
func (n *engine) assume(c Condition) (guard search.Lit, retire func()) {
	if holds, _ := c.Decided(); holds {
		return search.NoLit, func() {}
	}
	guard = n.search.AddVariable(0)
	var used []search.Lit
	n.encode(c, guard, func(clause []search.Lit) {
		n.search.AddClause(clause, nil)
		used = append(used, clause...)
	})
	return guard, func() { n.search.Retire(guard, used) }
}

// encode emits clauses that make c hold if guard does. A clause comes before those that define its
// switches, which is the order in which the search should choose.
func (n *engine) encode(c Condition, guard search.Lit, emit func([]search.Lit)) {
	if c.form == conjunction {
		for _, part := range c.parts {
			n.encode(part, guard, emit)
		}
		return
	}
	if c.form == periodic && guard != search.NoLit {
		n.search.AddTick(*c.tick, guard)
		n.encode(AtMost(Point(c.atom.A), Point(c.atom.B), c.atom.Max), guard, emit)
		return
	}
	options := c.parts
	if c.isLeaf() {
		options = []Condition{c}
	}
	clause := make([]search.Lit, len(options), len(options)+1)
	for i, option := range options {
		if option.form == comparison {
			clause[i] = n.search.Literal(option.atom)
		} else {
			clause[i] = n.search.AddVariable(n.cost(option))
		}
	}
	if guard != search.NoLit {
		clause = append(clause, guard.Not())
	}
	emit(clause)
	for i, option := range options {
		if option.form != comparison {
			n.encode(option, clause[i], emit)
		}
	}
}

// cost estimates how far the hints are from satisfying c, which is not constant.
func (n *engine) cost(c Condition) int64 {
	switch c.form {
	case comparison:
		return n.search.Cost(c.atom)
	case periodic:
		return n.search.TickCost(*c.tick)
	}
	cost := n.cost(c.parts[0])
	for _, part := range c.parts[1:] {
		if c.form == conjunction {
			cost = max(cost, n.cost(part))
		} else {
			cost = min(cost, n.cost(part))
		}
	}
	return cost
}

// watch has path consistency settle a literal when it can.
func (n *engine) watch(lit search.Lit) {
	atom, exists := n.search.Atom(lit)
	if !exists {
		return
	}
	if atom.A < atom.B {
		atom, lit = atom.Negated(), lit.Not()
	}
	edge := n.paths.Connect(atom.A, atom.B)
	on := n.literals[edge]
	if on == nil {
		on = &watched{a: atom.A, b: atom.B}
		n.literals[edge] = on
	}
	if on.bounds = append(on.bounds, bound{atom.Max, lit}); !on.unsorted {
		on.unsorted, n.unsettled = true, append(n.unsettled, edge)
	}
}

// settle concludes the literals that an edge's label decides.
func (n *engine) settle(edge pathcons.Edge) {
	on := n.literals[edge]
	if on == nil {
		return
	}
	if on.unsorted {
		slices.SortFunc(on.bounds, func(x, y bound) int { return cmp.Compare(x.max, y.max) })
		on.unsorted = false
	}
	label, proof := n.paths.Label(on.a, on.b)
	for len(on.bounds) > 0 && on.bounds[0].max < label.Hull().Low {
		n.search.Conclude(on.bounds[0].lit.Not(), proof)
		on.bounds = on.bounds[1:]
	}
	for last := len(on.bounds) - 1; last >= 0 && on.bounds[last].max >= label.Hull().High; last-- {
		n.search.Conclude(on.bounds[last].lit, proof)
		on.bounds = on.bounds[:last]
	}
}

// propagate alternates unit propagation and path consistency until neither concludes more.
func (n *engine) propagate(ctx context.Context) error {
	for {
		if err := n.search.Propagate(ctx); err != nil {
			return err
		}
		if _, refuted := n.search.Refutation(); refuted {
			return nil
		}
		n.tell()
		for _, lit := range n.search.Conclusions()[n.shared:] {
			if atom, exists := n.search.Atom(lit); exists {
				n.paths.Restrict(atom.A, atom.B, ranges.AtMost(atom.Max), n.search.Proof(lit))
			}
			n.shared++
		}
		narrowed, err := n.paths.Propagate(ctx)
		if proof, refuted := n.paths.Refutation(); refuted {
			n.search.Refute(proof)
			return nil
		}
		if n.unsettled = append(n.unsettled, narrowed...); err != nil || len(n.unsettled) == 0 {
			return err
		}
		for _, edge := range n.unsettled {
			n.settle(edge)
		}
		n.unsettled = n.unsettled[:0]
	}
}
