package tcsp

import (
	"cmp"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
	"github.com/meanwhiledb/meanwhile/tcsp/internal/pathcons"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// variables holds the points and periods of a [Network] or a [Dynamic], and the labels between them.
type variables struct {
	calculus *calculus
	graph    pathcons.Graph[label]
	nodes    map[Extent]pathcons.Node
	// last is the highest-numbered point that was added or used in a constraint.
	last Point
	// owners maps each endpoint of a period from AddPeriod to that period.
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

// AddPoint returns a point with a higher number than any that was added or used so far. It is optional: a constraint
// may use any point, such as one from a [Solver].
func (v *variables) AddPoint() Point {
	v.last++
	return v.last
}

// AddPeriod returns a period for use in qualitative constraints. It costs one variable, whereas a period [Between] two
// points costs three.
func (v *variables) AddPeriod() Extent {
	period := Between(v.AddPoint(), v.AddPoint())
	v.owners[period.start], v.owners[period.end] = period, period
	v.node(period)
	return period
}

// node returns the node of a variable, and assigns one if the variable is new.
func (v *variables) node(x Extent) pathcons.Node {
	node, known := v.nodes[x]
	if !known {
		node = pathcons.Node(len(v.nodes))
		v.nodes[x] = node
		v.calculus.extents = append(v.calculus.extents, x)
	}
	return node
}

// notePoints records that the points of a condition are in use, and reports whether its constants are in range.
func (v *variables) notePoints(c Condition) bool {
	return c.everyAtom(func(atom logic.Atom) bool {
		v.last = max(v.last, Point(atom.A), Point(atom.B))
		return inRange(atom.Max)
	})
}

// withEndpointConstraints returns the constraints that link the periods in c to their endpoints, followed by c itself.
// These links let path consistency translate between relations and gaps. A period from AddPeriod is linked to an
// endpoint only when c uses that endpoint separately. If c relates a variable to itself, it is left out.
func (v *variables) withEndpointConstraints(c constraint) (list []constraint) {
	link := func(p Point, r Relations, period Extent) { list = append(list, relationConstraint(At(p), r, period)) }
	for _, x := range [...]Extent{c.x, c.y} {
		v.last = max(v.last, x.start, x.end)
		if x.shape == Period {
			if v.owners[x.start] == x {
				continue
			}
			link(x.start, Starts, x)
			link(x.end, Finishes, x)
		}
		for _, p := range slices.Compact([]Point{x.start, x.end}) {
			if owner, owned := v.owners[p]; owned && p == owner.start {
				link(p, Starts, owner)
			} else if owned {
				link(p, Finishes, owner)
			}
		}
	}

	if c.x == c.y {
		return list
	}
	return append(list, c)
}

// storedLabel returns the label of x to y. If they have no edge, it returns the universal label and false.
func (v *variables) storedLabel(x, y Extent) (l label, exists bool) {
	from, hasX := v.nodes[x]
	to, hasY := v.nodes[y]
	if arc := v.graph.Find(from, to); hasX && hasY && arc != pathcons.NoArc {
		return v.graph.Label(arc), true
	}
	return v.calculus.universal(x, y), false
}

// bestLabel returns the stored label of x to y or, if there is none, what their labels to the origin imply.
func (v *variables) bestLabel(x, y Extent) label {
	if v.refuted {
		return v.calculus.labelOf(x, 0, y)
	}
	if x == y {
		return v.calculus.labelOf(x, Equals, y)
	}

	direct, exists := v.storedLabel(x, y)
	if !exists {
		first, _ := v.storedLabel(x, At(Origin))
		second, _ := v.storedLabel(At(Origin), y)
		// The error can be ignored. A composition that passes a limit leaves the label unchanged, which is sound.
		if implied, change, _ := v.calculus.Revise(&direct, &first, &second, 0); change != pathcons.Unchanged {
			return implied
		}
	}
	return direct
}

// Gaps returns the values of a - b that have not been ruled out. It is empty if there is known to be no world.
func (v *variables) Gaps(a, b Point) ranges.Set { return v.bestLabel(At(a), At(b)).gaps }

// Relations returns the relations of x to y that neither their own label nor the labels of their endpoints rule out.
func (v *variables) Relations(x, y Extent) Relations {
	direct := v.bestLabel(x, y)
	return direct.order() & relationsByEndpoints(x, y, func(a, b Point) Relations {
		gaps := v.bestLabel(At(a), At(b))
		return gaps.order()
	})
}

// Pair holds the possible values of A - B, where A is the higher-numbered point.
type Pair struct {
	A, B Point
	Gaps ranges.Set
}

// Pairs lists the pairs of points whose label rules out some value, sorted by B and then by A. A point's window is its
// pair with [Origin].
func (v *variables) Pairs() []Pair {
	var pairs []Pair
	for edge := range v.graph.Edges() {
		if l := v.graph.Label(edge.Arc()); l.metric && !l.gaps.IsAll() {
			from, to := v.graph.Ends(edge.Arc())
			p, q := v.calculus.extents[from].start, v.calculus.extents[to].start
			a, b := max(p, q), min(p, q)
			pairs = append(pairs, Pair{a, b, v.Gaps(a, b)})
		}
	}
	slices.SortFunc(pairs, func(p, q Pair) int { return cmp.Or(cmp.Compare(p.B, q.B), cmp.Compare(p.A, q.A)) })
	return pairs
}
