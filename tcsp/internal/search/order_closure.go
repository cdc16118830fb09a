package search

import (
	"math/bits"
	"slices"
)

// cell has two bits for each of 64 points. The first says "at or before", and the second, which implies it, "before".
type cell [2]uint64

// closure is a transitive order of points, to which links are added and from which the latest are taken back.
type closure struct {
	// cells holds a row of width cells for each point, with those after it, and then one for each with those before it.
	cells         []cell
	width, points int32
	// undo lists the former values of the cells that changed, in order.
	undo []indexedCell
	// Scratch space of add.
	earlier, later []indexedCell
}

type indexedCell struct {
	cell
	index int32
}

func newClosure(points int32) closure {
	c := closure{width: (points + 63) / 64, points: points}
	c.cells = make([]cell, 2*points*c.width)
	for point := range points {
		c.after(point)[point/64][0], c.before(point)[point/64][0] = 1<<(point%64), 1<<(point%64)
	}
	return c
}

func (c *closure) after(point int32) []cell  { return c.cells[point*c.width:][:c.width] }
func (c *closure) before(point int32) []cell { return c.after(c.points + point) }

// place returns the cell that says whether one point comes before another, and the bit in it.
func (c *closure) place(from, to int32) (index int32, bit uint64) {
	return from*c.width + to>>6, 1 << (to & 63)
}

func (c *closure) has(l link) bool {
	index, bit := c.place(l.from, l.to)
	return c.cells[index][l.strict&1]&bit != 0
}

// add takes in a link whose opposite it lacks. Of the rows with later points, it returns the former value of each
// cell that changed.
func (c *closure) add(l link) []indexedCell {
	c.earlier = gained(c.earlier[:0], c.before(l.to), c.before(l.from), l.strict)
	c.later = gained(c.later[:0], c.after(l.from), c.after(l.to), l.strict)
	c.join(c.points, c.later, c.earlier)
	first := len(c.undo)
	c.join(0, c.earlier, c.later)
	return c.undo[first:]
}

// gained appends the cells of a source row that tell another row something new, across a link. They keep only the points
// that are new in either bit.
func gained(gains []indexedCell, row, source []cell, strict int32) []indexedCell {
	for i, offered := range source {
		offered[1] = offered[1-strict&1]
		if fresh := offered[0]&^row[i][0] | offered[1]&^row[i][1]; fresh != 0 {
			gains = append(gains, indexedCell{cell{offered[0] & fresh, offered[1] & fresh}, int32(i)})
		}
	}
	return gains
}

// join adds some points to the rows of some others, which count from a first row. A pair is strict if either point is.
// Each cell is logged, and kept in the log if it changed: a branch would be mispredicted too often.
func (c *closure) join(firstRow int32, owners, members []indexedCell) {
	for _, group := range owners {
		count := len(c.undo)
		room := count + len(members)*bits.OnesCount64(group.cell[0])
		undo, cells := slices.Grow(c.undo, room-count)[:room], c.cells
		for left := group.cell[0]; left != 0; left &= left - 1 {
			owner := bits.TrailingZeros64(left)
			start, strict := (firstRow+64*group.index+int32(owner))*c.width, -(group.cell[1] >> (owner & 63) & 1)
			for i := range members {
				added := &members[i]
				target, former := &cells[start+added.index], &undo[count]
				loose, tight := target[0], target[1]
				former.cell[0], former.cell[1], former.index = loose, tight, start+added.index
				newLoose, newTight := loose|added.cell[0], tight|added.cell[1]|added.cell[0]&strict
				target[0], target[1] = newLoose, newTight
				changed := (loose ^ newLoose) | (tight ^ newTight)
				count += int((changed | -changed) >> 63)
			}
		}
		c.undo = undo[:count]
	}
}

// revert takes back all but some changes.
func (c *closure) revert(kept int) {
	for _, former := range slices.Backward(c.undo[kept:]) {
		c.cells[former.index] = former.cell
	}
	c.undo = c.undo[:kept]
}
