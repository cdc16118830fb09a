package periodic

import (
	"maps"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// subproblem is a set of points that are connected without passing through the origin, with the constraints on them.
type subproblem struct {
	points []tcsp.Point
	tcsp.Conjuncts
}

// splitIntoSubproblems divides constraints into connected components, which can be solved independently.
func splitIntoSubproblems(all tcsp.Conjuncts) (parts []*subproblem) {
	neighbours := map[tcsp.Point][]tcsp.Point{}
	connect := func(a, b tcsp.Point) {
		if b == tcsp.Origin {
			b = a
		}
		neighbours[a] = append(neighbours[a], b)
		neighbours[b] = append(neighbours[b], a)
	}
	for _, pair := range all.Pairs {
		connect(pair.A, pair.B)
	}
	for _, bound := range all.Bounds {
		connect(bound.A.Point, bound.B.Point)
	}
	for _, membership := range all.Memberships {
		connect(membership.At.Point, tcsp.Origin)
	}

	partOf := map[tcsp.Point]*subproblem{}
	for _, first := range slices.Sorted(maps.Keys(neighbours)) {
		if partOf[first] != nil {
			continue
		}
		sub := &subproblem{points: []tcsp.Point{first}}
		parts = append(parts, sub)
		partOf[first] = sub
		for i := 0; i < len(sub.points); i++ {
			for _, p := range neighbours[sub.points[i]] {
				if partOf[p] == nil {
					partOf[p] = sub
					sub.points = append(sub.points, p)
				}
			}
		}
	}

	for _, pair := range all.Pairs {
		partOf[pair.A].Pairs = append(partOf[pair.A].Pairs, pair)
	}
	for _, bound := range all.Bounds {
		partOf[bound.A.Point].Bounds = append(partOf[bound.A.Point].Bounds, bound)
	}
	for _, membership := range all.Memberships {
		partOf[membership.At.Point].Memberships = append(partOf[membership.At.Point].Memberships, membership)
	}
	return parts
}
