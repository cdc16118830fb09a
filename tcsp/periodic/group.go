package periodic

import (
	"maps"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// group is points that are connected other than through the origin, and what is stated about them.
type group struct {
	points []tcsp.Point
	tcsp.Conjuncts
}

func split(all tcsp.Conjuncts) (groups []*group) {
	neighbours := map[tcsp.Point][]tcsp.Point{}
	connect := func(a, b tcsp.Point) {
		if b == tcsp.Origin {
			b = a
		}
		neighbours[a], neighbours[b] = append(neighbours[a], b), append(neighbours[b], a)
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
	groupOf := map[tcsp.Point]*group{}
	for _, first := range slices.Sorted(maps.Keys(neighbours)) {
		if groupOf[first] != nil {
			continue
		}
		g := &group{points: []tcsp.Point{first}}
		groups, groupOf[first] = append(groups, g), g
		for i := 0; i < len(g.points); i++ {
			for _, p := range neighbours[g.points[i]] {
				if groupOf[p] == nil {
					groupOf[p], g.points = g, append(g.points, p)
				}
			}
		}
	}
	for _, pair := range all.Pairs {
		groupOf[pair.A].Pairs = append(groupOf[pair.A].Pairs, pair)
	}
	for _, bound := range all.Bounds {
		groupOf[bound.A.Point].Bounds = append(groupOf[bound.A.Point].Bounds, bound)
	}
	for _, membership := range all.Memberships {
		groupOf[membership.At.Point].Memberships = append(groupOf[membership.At.Point].Memberships, membership)
	}
	return groups
}
