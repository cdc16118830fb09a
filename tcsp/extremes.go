package tcsp

import "github.com/meanwhiledb/meanwhile/tcsp/internal/logic"

// reach is how far each point has gone in accepted worlds. One world often shows the bounds of many points,
// as along a chain, and then those need no search of their own.
type reach struct {
	least, greatest []int64
	// total sums the sizes of the requirements' constants, up to far. No bound can exceed it.
	total int64
}

func (r *reach) forget() { r.least, r.greatest = nil, nil }

func (r *reach) count(c Condition) {
	c.everyAtom(func(atom logic.Atom) bool {
		r.total = min(far, r.total+max(atom.Max, -atom.Max))
		return true
	})
}

func (r *reach) note(world []int64) {
	known := len(r.least)
	r.least, r.greatest = append(r.least, world[known:]...), append(r.greatest, world[known:]...)
	for point, value := range world[:known] {
		r.least[point], r.greatest[point] = min(r.least[point], value), max(r.greatest[point], value)
	}
}

// gap returns the least value of a - b that was seen, if one of them is the origin.
func (r *reach) gap(a, b Point) (gap int64, seen bool) {
	if int(max(a, b)) >= len(r.least) || a != Origin && b != Origin {
		return 0, false
	}
	return r.least[a] - r.greatest[b], true
}
