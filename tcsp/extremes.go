package tcsp

import "github.com/meanwhiledb/meanwhile/tcsp/internal/logic"

// extremes records the least and the greatest value of each point in the accepted worlds. One world often reaches the
// bounds of many points, as along a chain, and [Solver.Least] then needs no search for those.
type extremes struct {
	least, greatest []int64
	// constantSum adds up the absolute values of the requirements' constants, and saturates at farthest. No finite
	// bound on a gap can exceed it.
	constantSum int64
}

func (r *extremes) clear() { r.least, r.greatest = nil, nil }

func (r *extremes) addConstants(c Condition) {
	c.everyAtom(func(atom logic.Atom) bool {
		r.constantSum = min(farthest, r.constantSum+max(atom.Max, -atom.Max))
		return true
	})
}

func (r *extremes) record(world []int64) {
	known := len(r.least)
	r.least = append(r.least, world[known:]...)
	r.greatest = append(r.greatest, world[known:]...)
	for point, value := range world[:known] {
		r.least[point] = min(r.least[point], value)
		r.greatest[point] = max(r.greatest[point], value)
	}
}

// gap returns the least value of a - b in the recorded worlds. It knows that only if a or b is the origin.
func (r *extremes) gap(a, b Point) (gap int64, seen bool) {
	if int(max(a, b)) >= len(r.least) || a != Origin && b != Origin {
		return 0, false
	}
	return r.least[a] - r.greatest[b], true
}
