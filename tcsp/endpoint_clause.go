package tcsp

import (
	"slices"
	"sync"
)

// endpointClause is a disjunction of orders between the endpoints of two operands. [Algebra.Condition] uses such
// clauses to exclude unwanted relations.
type endpointClause struct {
	orders []endpointOrder
	// excluded holds the relations in which the clause is false.
	excluded Relations
}

// endpointOrder says that one endpoint precedes another, or that it does not.
type endpointOrder struct {
	a, b    Endpoint
	negated bool
}

func (e endpointClause) condition(precedes func(a, b Endpoint) Condition) Condition {
	var buffer [4]Condition
	options := buffer[:0]
	for _, option := range e.orders {
		if holds := precedes(option.a, option.b); option.negated {
			options = append(options, Not(holds))
		} else {
			options = append(options, holds)
		}
	}
	return Any(options...)
}

// bestClause returns a clause that excludes none of the kept relations, and as many unwanted ones as possible. Among
// those it prefers the one that excludes the most relations overall.
func (a Algebra) bestClause(unwanted, kept Relations) (best endpointClause) {
	bestScore := 0
	for _, next := range endpointClauses()[a.X][a.Y] {
		if next.excluded&kept != 0 {
			continue
		}
		// The weight 16 exceeds the number of relations, so the second term only breaks ties.
		if score := 16*(next.excluded&unwanted).count() + next.excluded.count(); score > bestScore {
			best, bestScore = next, score
		}
	}
	return best
}

// endpointClauses holds, for each algebra, the shortest clause for each set of relations that one clause can exclude.
// It finds them breadth first, by adding one order at a time.
var endpointClauses = sync.OnceValue(func() (all [2][2][]endpointClause) {
	for shapes := range Shape(4) {
		a := Algebra{shapes / 2, shapes % 2}
		found := []endpointClause{{excluded: a.All()}}
		units := a.unitClauses()
		for next := 0; next != len(found); next++ { // The list grows during the loop.
			for _, unit := range units {
				excluded := found[next].excluded & unit.excluded
				isSame := func(other endpointClause) bool { return other.excluded == excluded }
				if excluded != 0 && !slices.ContainsFunc(found, isSame) {
					found = append(found, endpointClause{slices.Concat(found[next].orders, unit.orders), excluded})
				}
			}
		}
		all[a.X][a.Y] = found
	}
	return all
})

// unitClauses returns every clause that consists of one order between an endpoint of x and an endpoint of y.
func (a Algebra) unitClauses() (units []endpointClause) {
	for i := range Endpoint(4) {
		x, y := StartOfX+i/2, StartOfY+i%2
		for _, order := range []Relations{Before, After} {
			var where Relations
			for member := range a.All().Each() {
				if a.hull(member)[i/2][i%2] == order {
					where |= member
				}
			}
			precedes := endpointClause{[]endpointOrder{{x, y, false}}, a.All() &^ where}
			doesNotPrecede := endpointClause{[]endpointOrder{{x, y, true}}, where}
			units = append(units, precedes, doesNotPrecede)
			x, y = y, x
		}
	}
	return units
}
