package search

import (
	"math/bits"
	"slices"
)

// cell relates one point to 64 others, with a bit for each in two words. Word 0 says that the pair is ordered by <=,
// and word 1 that it is ordered by <. A bit in word 1 implies the same bit in word 0.
type cell [2]uint64

// closure is the transitive closure of a set of precedences, as a matrix of bits. The latest additions can be undone.
type closure struct {
	// cells holds two rows of width cells for each point. The first half of the rows holds the points' successors, and
	// the second half their predecessors.
	cells         []cell
	width, points int32
	// undo logs the old value of each cell that changed.
	undo []indexedCell
	// These are the buffers of add.
	earlier, later []indexedCell
}

// indexedCell is a cell with its index, either in the matrix or in one row.
type indexedCell struct {
	cell
	index int32
}

// newClosure returns a closure in which each point is related only to itself.
func newClosure(points int32) closure {
	c := closure{width: (points + 63) / 64, points: points}
	c.cells = make([]cell, 2*points*c.width)
	for point := range points {
		c.successors(point)[point/64][0] = 1 << (point % 64)
		c.predecessors(point)[point/64][0] = 1 << (point % 64)
	}
	return c
}

func (c *closure) successors(point int32) []cell   { return c.cells[point*c.width:][:c.width] }
func (c *closure) predecessors(point int32) []cell { return c.successors(c.points + point) }

// locate returns the cell and the bit that say whether one point precedes another.
func (c *closure) locate(from, to int32) (index int32, bit uint64) {
	return from*c.width + to>>6, 1 << (to & 63)
}

func (c *closure) has(p precedence) bool {
	index, bit := c.locate(p.from, p.to)
	return c.cells[index][p.strict&1]&bit != 0
}

// add adds a precedence that does not contradict the closure. Everything up to p.from then precedes everything from
// p.to on. It returns the old values of the cells that changed in the rows of successors.
func (c *closure) add(p precedence) []indexedCell {
	c.earlier = appendGains(c.earlier[:0], c.predecessors(p.to), c.predecessors(p.from), p.strict)
	c.later = appendGains(c.later[:0], c.successors(p.from), c.successors(p.to), p.strict)

	c.addToRows(c.points, c.later, c.earlier)
	first := len(c.undo)
	c.addToRows(0, c.earlier, c.later)
	return c.undo[first:]
}

// appendGains appends the points that a row gains from a source row through a new precedence. A point counts if either
// of its two bits is new. If the precedence is strict, so is every order that passes through it.
func appendGains(gains []indexedCell, row, source []cell, strict int32) []indexedCell {
	for i, offered := range source {
		offered[1] = offered[1-strict&1]
		if fresh := offered[0]&^row[i][0] | offered[1]&^row[i][1]; fresh != 0 {
			gains = append(gains, indexedCell{cell{offered[0] & fresh, offered[1] & fresh}, int32(i)})
		}
	}
	return gains
}

// addToRows adds the points in members to the row of each point in owners. Point 0 has the row firstRow. A pair is
// strictly ordered if either of its points has its strict bit set.
//
// This is the innermost loop of the order propagator, and it avoids branches that would often be mispredicted. It
// writes every cell to the undo log, but advances the end of the log only if the cell changed.
func (c *closure) addToRows(firstRow int32, owners, members []indexedCell) {
	for _, group := range owners {
		count := len(c.undo)
		capacity := count + len(members)*bits.OnesCount64(group.cell[0])
		undo := slices.Grow(c.undo, capacity-count)[:capacity]
		cells := c.cells

		for left := group.cell[0]; left != 0; left &= left - 1 {
			owner := bits.TrailingZeros64(left)
			rowStart := (firstRow + 64*group.index + int32(owner)) * c.width
			strictMask := -(group.cell[1] >> (owner & 63) & 1) // All ones if the owner is strict, or else zero.

			for i := range members {
				added := &members[i]
				target, logged := &cells[rowStart+added.index], &undo[count]
				weak, strict := target[0], target[1]
				logged.cell[0], logged.cell[1] = weak, strict
				logged.index = rowStart + added.index

				newWeak := weak | added.cell[0]
				newStrict := strict | added.cell[1] | added.cell[0]&strictMask
				target[0], target[1] = newWeak, newStrict

				changed := (weak ^ newWeak) | (strict ^ newStrict)
				count += int((changed | -changed) >> 63) // This adds 1 unless changed is zero.
			}
		}
		c.undo = undo[:count]
	}
}

// revert undoes changes until the undo log has the given size.
func (c *closure) revert(size int) {
	for _, logged := range slices.Backward(c.undo[size:]) {
		c.cells[logged.index] = logged.cell
	}
	c.undo = c.undo[:size]
}
