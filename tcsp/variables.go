package tcsp

import (
	"cmp"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
	"github.com/meanwhiledb/meanwhile/tcsp/internal/pathcons"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// variables is the points and periods of a [Network] or a [Dynamic], and the labels between them.
type variables struct {
	calculus *calculus
	graph    pathcons.Graph[label]
	nodes    map[Extent]pathcons.Node
	// last is the greatest point that was added or mentioned.
	last Point
	// owners holds the periods from AddPeriod, by endpoint.
	owners map[Point]Extent
	// refuted is set once it is known that there is no world.
	refuted bool
}

// originNode is the origin's node in the graph of all variables.
const originNode pathcons.Node = 0

func newVariables() variables {
	v := variables{calculus: new(calculus), nodes: map[Extent]pathcons.Node{}, owners: map[Point]Extent{}}
	v.graph.Calculus = v.calculus
	v.node(At(Origin))
	return v
}

// AddPoint returns a point greater than any that was added or mentioned. Points need no adding: those of a
// [Solver] serve as they are.
func (v *variables) AddPoint() Point {
	v.last++
	return v.last
}

// AddPeriod returns a period that takes part in relations only. It is one variable, where a period [Between]
// two points is three.
func (v *variables) AddPeriod() Extent {
	period := Between(v.AddPoint(), v.AddPoint())
	v.owners[period.start], v.owners[period.end] = period, period
	v.node(period)
	return period
}

func (v *variables) node(x Extent) pathcons.Node {
	node, known := v.nodes[x]
	if !known {
		node = pathcons.Node(len(v.nodes))
		v.nodes[x], v.calculus.extents = node, append(v.calculus.extents, x)
	}
	return node
}

// admit notes the points of a condition, and reports whether its constants are in range.
func (v *variables) admit(c Condition) bool {
	return c.everyAtom(func(atom logic.Atom) bool {
		v.last = max(v.last, Point(atom.A), Point(atom.B))
		return inRange(atom.Max)
	})
}

// withTies returns c, after the constraints that tie its periods to those of their endpoints that are variables.
// Paths along these translate between relations and gaps. A constraint of a variable on itself is left out.
func (v *variables) withTies(c constraint) (list []constraint) {
	tie := func(p Point, r Relations, period Extent) { list = append(list, relationConstraint(At(p), r, period)) }
	for _, x := range [...]Extent{c.x, c.y} {
		if v.last = max(v.last, x.start, x.end); x.shape == Period {
			if v.owners[x.start] == x {
				continue
			}
			tie(x.start, Starts, x)
			tie(x.end, Finishes, x)
		}
		for _, p := range slices.Compact([]Point{x.start, x.end}) {
			if owner, owned := v.owners[p]; owned && p == owner.start {
				tie(p, Starts, owner)
			} else if owned {
				tie(p, Finishes, owner)
			}
		}
	}
	if c.x == c.y {
		return list
	}
	return append(list, c)
}

// stored returns the label of x to y, if they have one.
func (v *variables) stored(x, y Extent) (l label, exists bool) {
	from, hasX := v.nodes[x]
	to, hasY := v.nodes[y]
	if arc := v.graph.Find(from, to); hasX && hasY && arc != pathcons.NoArc {
		return v.graph.Label(arc), true
	}
	return v.calculus.unknown(x, y), false
}

// known returns the label of x to y, or else what their labels to the origin imply.
func (v *variables) known(x, y Extent) label {
	if v.refuted {
		return v.calculus.related(x, 0, y)
	} else if x == y {
		return v.calculus.related(x, Equals, y)
	}
	direct, exists := v.stored(x, y)
	if !exists {
		first, _ := v.stored(x, At(Origin))
		second, _ := v.stored(At(Origin), y)
		// A composition past the limit leaves the label unchanged, which is sound.
		if implied, change, _ := v.calculus.Revise(&direct, &first, &second, 0); change != pathcons.Unchanged {
			return implied
		}
	}
	return direct
}

// Gaps returns the values of a - b that have not been ruled out. It is empty if there is known to be no world.
func (v *variables) Gaps(a, b Point) ranges.Set { return v.known(At(a), At(b)).gaps }

// Relations returns the relations of x to y that have not been ruled out, for them or for their endpoints.
func (v *variables) Relations(x, y Extent) Relations {
	direct := v.known(x, y)
	return direct.order() & relationsByEndpoints(x, y, func(a, b Point) Relations {
		gaps := v.known(At(a), At(b))
		return gaps.order()
	})
}

// Pair is two points, of which A is the greater, and the values of A - B.
type Pair struct {
	A, B Point
	Gaps ranges.Set
}

// Pairs lists the pairs of points whose label rules something out, by B and then by A. A point's window
// is its pair with [Origin].
func (v *variables) Pairs() []Pair {
	var pairs []Pair
	for edge := range v.graph.Edges() {
		if l := v.graph.Label(edge.Arc()); l.metric && !l.gaps.IsAll() {
			from, to := v.graph.Ends(edge.Arc())
			p, q := v.calculus.extents[from].start, v.calculus.extents[to].start
			pairs = append(pairs, Pair{max(p, q), min(p, q), v.Gaps(max(p, q), min(p, q))})
		}
	}
	slices.SortFunc(pairs, func(p, q Pair) int { return cmp.Or(cmp.Compare(p.B, q.B), cmp.Compare(p.A, q.A)) })
	return pairs
}
