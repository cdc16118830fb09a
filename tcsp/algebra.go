package tcsp

import (
	"cmp"
	"sync"
)

// Shape says whether an operand of a relation is an instant or a period.
type Shape uint8

// An Instant has one endpoint. A Period has two, and starts before it ends.
const (
	Instant Shape = iota
	Period
)

func (s Shape) String() string { return [...]string{"a point", "a period"}[s] }

// Algebra defines the relations of an operand x to an operand y, given whether each is an instant or a period. It is
// the point algebra, Allen's interval algebra, or one of the two algebras that mix points and intervals.
type Algebra struct{ X, Y Shape }

// All returns the relations that can hold.
func (a Algebra) All() Relations { return tables().all[a.X][a.Y] }

// Compose returns the possible relations of x to a third operand z, if x has one of xy to y, and y one of yz to z.
func (a Algebra) Compose(xy, yz Relations, z Shape) (xz Relations) {
	table := &tables().composed[a.X][a.Y][z]
	low, high := yz%halfSize, yz&everyRelation/halfSize
	for left := xy & everyRelation; left != 0; left &= left - 1 {
		row := &table[left.position()]
		xz |= row[0][low] | row[1][high]
	}
	return xz
}

// Relates holds if x and y, each given by its endpoints, have one of the relations. It is false in a world
// where a period does not start before it ends.
func Relates(x Extent, r Relations, y Extent) Condition {
	points := [...]Point{x.start, x.end, y.start, y.end}
	precedes := func(a, b Endpoint) Condition { return AtMost(points[a], points[b], -1) }
	return Algebra{x.shape, y.shape}.Condition(r, precedes)
}

// Extent is an instant given by one point, or a period given by two.
type Extent struct {
	shape      Shape
	start, end Point
}

// At returns the instant p.
func At(p Point) Extent { return Extent{Instant, p, p} }

// Between returns the period from start to end.
func Between(start, end Point) Extent { return Extent{Period, start, end} }

// Endpoint is one end of an operand. An instant is its own start and end.
type Endpoint uint8

// The endpoints.
const (
	StartOfX Endpoint = iota
	EndOfX
	StartOfY
	EndOfY
)

// Condition is like [Relates], for endpoints that are not plain points, such as a point plus an amount. precedes
// returns the condition that one endpoint is strictly before another.
//
// The result first limits the order of each pair of endpoints to what r allows. It then adds a few short clauses that
// exclude the unwanted relations within those limits. A convex set of relations needs no such clause.
func (a Algebra) Condition(r Relations, precedes func(a, b Endpoint) Condition) Condition {
	var buffer [16]Condition
	parts := buffer[:0]
	if a.X == Period {
		parts = append(parts, precedes(StartOfX, EndOfX))
	}
	if a.Y == Period {
		parts = append(parts, precedes(StartOfY, EndOfY))
	}

	hull := a.hull(r)
	parts = hull.appendConditions(parts, precedes)
	for left := a.within(hull) &^ r; left != 0; {
		next := a.bestClause(left, r)
		parts = append(parts, next.condition(precedes))
		left &^= next.excluded
	}
	return All(parts...)
}

// hull returns, for each pair of endpoints, every order that it has in one of the relations.
func (a Algebra) hull(r Relations) (hull ordering) {
	for member := range (r & a.All()).Each() {
		hull = hull.union(tables().orders[a.X][a.Y][member.position()])
	}
	return hull
}

// within returns the relations that an ordering allows.
func (a Algebra) within(o ordering) (r Relations) {
	orders := &tables().orders[a.X][a.Y]
	for member := range a.All().Each() {
		if o.union(orders[member.position()]) == o {
			r |= member
		}
	}
	return r
}

// relationsByEndpoints returns the relations of x to y that the orders of their endpoints allow.
func relationsByEndpoints(x, y Extent, order func(a, b Point) Relations) Relations {
	return Algebra{x.shape, y.shape}.within(ordering{
		{order(x.start, y.start), order(x.start, y.end)},
		{order(x.end, y.start), order(x.end, y.end)},
	})
}

// ordering holds, for each endpoint of x and each of y, which of Before, Equals and After may hold.
type ordering [2][2]Relations

func (o ordering) union(other ordering) ordering {
	for i := range 4 {
		o[i/2][i%2] |= other[i/2][i%2]
	}
	return o
}

// appendConditions appends the conditions that restrict each pair of endpoints to its allowed orders.
func (o ordering) appendConditions(parts []Condition, precedes func(a, b Endpoint) Condition) []Condition {
	for i := range Endpoint(4) {
		x, y := StartOfX+i/2, StartOfY+i%2
		switch o[i/2][i%2] {
		case 0:
			parts = append(parts, Constant(false))
		case Before:
			parts = append(parts, precedes(x, y))
		case After:
			parts = append(parts, precedes(y, x))
		case Before | After:
			parts = append(parts, Any(precedes(x, y), precedes(y, x)))
		case Before | Equals:
			parts = append(parts, Not(precedes(y, x)))
		case Equals | After:
			parts = append(parts, Not(precedes(x, y)))
		case Equals:
			parts = append(parts, Not(precedes(x, y)), Not(precedes(y, x)))
		}
	}
	return parts
}

// halfSize splits a set of relations into its low seven bits and its high six, each small enough to index a table.
const halfSize = StartedBy

// algebraTables holds the tables of all four algebras. Each table is indexed first by the operands' Shape values.
type algebraTables struct {
	all [2][2]Relations
	// orders holds the order of the endpoints in each relation.
	orders [2][2][13]ordering
	// composed holds the composition of each relation with every low half of a set, and with every high half.
	composed [2][2][2][13][2][halfSize]Relations
}

// tables computes the tables from the definitions, by placing three operands on six instants in every possible way.
var tables = sync.OnceValue(func() *algebraTables {
	var placed []placement
	for end := range 6 {
		for start := range end + 1 {
			placed = append(placed, placement{start, end})
		}
	}

	t := new(algebraTables)
	for _, x := range placed {
		for _, y := range placed {
			xy := x.relationTo(y)
			t.all[x.shape()][y.shape()] |= xy
			t.orders[x.shape()][y.shape()][xy.position()] = x.orderTo(y)
			for _, z := range placed {
				row := &t.composed[x.shape()][y.shape()][z.shape()][xy.position()]
				yz, xz := y.relationTo(z), x.relationTo(z)
				for half := range halfSize {
					if half&yz != 0 {
						row[0][half] |= xz
					} else if half*halfSize&yz != 0 {
						row[1][half] |= xz
					}
				}
			}
		}
	}
	return t
})

// placement is the start and end of an operand, which are equal for an instant.
type placement [2]int

func (x placement) shape() Shape { return Shape(min(1, x[1]-x[0])) }

func (x placement) orderTo(y placement) (o ordering) {
	for i := range 4 {
		o[i/2][i%2] = orderOf(x[i/2], y[i%2])
	}
	return o
}

// orderOf returns Before, Equals or After.
func orderOf[T cmp.Ordered](a, b T) Relations {
	return [...]Relations{Before, Equals, After}[1+cmp.Compare(a, b)]
}

func (x placement) relationTo(y placement) Relations {
	periods := x.shape() == Period && y.shape() == Period
	switch {
	case x[1] < y[0]:
		return Before
	case x[0] > y[1]:
		return After
	case periods && x[1] == y[0]:
		return Meets
	case periods && x[0] == y[1]:
		return MetBy
	}

	// The other nine relations depend on how the starts compare, and how the ends compare.
	return [3][3]Relations{
		{Overlaps, FinishedBy, Contains},
		{Starts, Equals, StartedBy},
		{During, Finishes, OverlappedBy},
	}[1+cmp.Compare(x[0], y[0])][1+cmp.Compare(x[1], y[1])]
}
