package search

import (
	"math"
	"math/bits"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// maxOrderPoints bounds the number of points, because the closure's size is its square.
const maxOrderPoints = 1024

// orderPropagator keeps the transitive closure of the ordinal atoms, which are those that say only a <= b or a < b.
// Each of their literals corresponds to one bit of the closure, and is implied when that bit is set. The propagator is
// complete if there are no other atoms, as in a network of Allen's relations.
//
// It numbers the points of the ordinal atoms afresh, from 0.
type orderPropagator struct {
	solver *Solver
	closure
	// hasLiteral is laid out like the closure's rows of successors, and marks the bits that correspond to literals.
	// lits holds those literals in the order of their bits, and firstLiteral the index in lits where each word begins.
	hasLiteral   []cell
	firstLiteral [][2]int32
	lits         []Lit
	// precedences is indexed by literal. For a literal that is not ordinal, from is -1.
	precedences []precedence
	// outgoing lists, for each point, the precedences from it that changed the closure, in the order of the trail.
	outgoing [][]precedence
	// asserted is the undo log of outgoing.
	asserted []assertedPrecedence

	// These are the buffers of explainByPath.
	path      []pathStep
	unvisited []cell
	conflict  clause
}

// precedence says that from < to if strict is 1, or that from <= to if strict is 0.
type precedence struct {
	from, to, strict int32
	lit              Lit
	// position is the literal's trail position. It is set only in outgoing.
	position int32
}

// assertedPrecedence records which list of outgoing grew, and the size of the closure's undo log before that.
type assertedPrecedence struct {
	from, position int32
	undoSize       int
}

// pathStep is an entry in a breadth-first search, which reached a point by a literal from the entry at index parent.
// needsStrict is 1 while the path must still pass through a strict precedence.
type pathStep struct {
	point, needsStrict int32
	lit                Lit
	parent             int32
}

// newOrderPropagator returns nil if there are too many points, or too many atoms that state distances.
func newOrderPropagator(s *Solver, atoms []atomLit) (_ *orderPropagator, complete bool) {
	o := &orderPropagator{solver: s, precedences: slices.Repeat([]precedence{{from: -1}}, len(s.literals))}
	numbers := make([]int32, len(s.graph.hints)) // This holds each point's new number plus one, or 0.
	var points int32
	var ordinal, metric int
	for _, atom := range atoms {
		if atom.Max != 0 && atom.Max != -1 {
			if atom.B != logic.Origin {
				metric++
			}
			continue
		}
		for _, point := range [...]logic.Point{atom.A, atom.B} {
			if numbers[point] == 0 {
				points++
				numbers[point] = points
			}
		}
		a, b := numbers[atom.A]-1, numbers[atom.B]-1
		strict := int32(-atom.Max)
		o.precedences[atom.lit] = precedence{from: a, to: b, strict: strict, lit: atom.lit}
		o.precedences[atom.lit.Not()] = precedence{from: b, to: a, strict: 1 - strict, lit: atom.lit.Not()}
		ordinal++
	}

	if points > maxOrderPoints || ordinal <= s.Options.OrdinalsPerMetric*metric {
		return nil, false
	}
	o.closure = newClosure(points)
	o.outgoing = make([][]precedence, points)
	o.indexLiterals()
	return o, ordinal == len(atoms)
}

// indexLiterals builds the index from the closure's bits to their literals.
func (o *orderPropagator) indexLiterals() {
	o.hasLiteral = make([]cell, o.points*o.width)
	for _, p := range o.precedences {
		if p.from >= 0 {
			index, bit := o.locate(p.from, p.to)
			o.hasLiteral[index][p.strict] |= bit
		}
	}

	o.firstLiteral = make([][2]int32, o.points*o.width)
	var count int32
	for index, words := range o.hasLiteral {
		for strict, word := range words {
			o.firstLiteral[index][strict] = count
			count += int32(bits.OnesCount64(word))
		}
	}

	o.lits = make([]Lit, count)
	for _, p := range o.precedences {
		if p.from >= 0 {
			index, bit := o.locate(p.from, p.to)
			*o.literalAt(index, int(p.strict), bit) = p.lit
		}
	}
}

// literalAt returns the entry of lits for one bit of the closure.
func (o *orderPropagator) literalAt(index int32, strict int, bit uint64) *Lit {
	rank := bits.OnesCount64(o.hasLiteral[index][strict] & (bit - 1))
	return &o.lits[int(o.firstLiteral[index][strict])+rank]
}

func (o *orderPropagator) assert(position int32) *clause {
	s := o.solver
	lit := s.trail[position]
	if v := &s.variables[lit.variable()]; v.reason == lazyReason && v.impliedBy == byOrder {
		return nil // The literal came from the closure.
	}
	p := o.precedences[lit]
	if p.from < 0 || o.has(p) || s.literals[lit].occurrences == 0 {
		return nil
	}

	if len(s.levels) == 0 { // Nothing at the root is ever undone, so its logs can go.
		o.undo = o.undo[:0]
		o.asserted = o.asserted[:0]
	}
	p.position = position
	o.asserted = append(o.asserted, assertedPrecedence{p.from, position, len(o.undo)})
	o.outgoing[p.from] = append(o.outgoing[p.from], p)

	for _, old := range o.add(p) {
		now, hasLiteral := &o.cells[old.index], &o.hasLiteral[old.index]
		newWeak := now[0] &^ old.cell[0] & hasLiteral[0]
		newStrict := now[1] &^ old.cell[1] & hasLiteral[1]
		if newWeak|newStrict == 0 {
			continue
		}
		falseWeak := o.implyBits(old.index, 0, newWeak)
		falseStrict := o.implyBits(old.index, 1, newStrict)
		if falseLit := max(falseWeak, falseStrict); falseLit != NoLit {
			o.conflict.lits = append(o.conflict.lits[:0], falseLit)
			o.explainByPath(&o.conflict, math.MaxInt32)
			return &o.conflict
		}
	}
	return nil
}

// implyBits implies the literals of newly set bits. If any of them is already false, it returns one, or else NoLit.
func (o *orderPropagator) implyBits(index int32, strict int, newBits uint64) Lit {
	falseLit := NoLit
	for ; newBits != 0; newBits &= newBits - 1 {
		lit := *o.literalAt(index, strict, newBits&-newBits)
		switch o.solver.values[lit] {
		case unassigned:
			o.solver.imply(lit, byOrder)
		case isFalse:
			falseLit = lit
		case isTrue:
		}
	}
	return falseLit
}

func (o *orderPropagator) explain(reason *clause) {
	o.explainByPath(reason, o.solver.variables[reason.lits[0].variable()].position)
}

// explainByPath finds a shortest path of precedences that implies a clause's only literal, and adds their negated
// literals to the clause. It uses only precedences that were asserted before a trail position.
func (o *orderPropagator) explainByPath(c *clause, before int32) {
	goal := o.precedences[c.lits[0]]
	// Only the predecessors of the goal can be on the path, so all other points count as visited.
	o.unvisited = append(o.unvisited[:0], o.predecessors(goal.to)...)
	o.path = append(o.path[:0], pathStep{point: goal.from, needsStrict: goal.strict})

	for at := int32(0); ; at++ {
		here := o.path[at]
		for _, p := range o.outgoing[here.point] {
			needsStrict := here.needsStrict &^ p.strict
			word := &o.unvisited[p.to>>6][needsStrict&1]
			bit := uint64(1) << (p.to & 63)
			if *word&bit == 0 {
				continue
			}
			if p.position >= before {
				break
			}
			if p.to == goal.to && needsStrict == 0 {
				c.lits = append(c.lits, p.lit.Not())
				for ; at > 0; at = o.path[at].parent {
					c.lits = append(c.lits, o.path[at].lit.Not())
				}
				return
			}
			*word &^= bit
			o.path = append(o.path, pathStep{p.to, needsStrict, p.lit, at})
		}
	}
}

func (o *orderPropagator) undoBytes() int {
	const bytesPerCell = 24
	return bytesPerCell * len(o.undo)
}

func (o *orderPropagator) backtrack(position int32) {
	undoSize := len(o.undo)
	for last := len(o.asserted) - 1; last >= 0 && o.asserted[last].position >= position; last-- {
		undone := o.asserted[last]
		o.outgoing[undone.from] = o.outgoing[undone.from][:len(o.outgoing[undone.from])-1]
		o.asserted = o.asserted[:last]
		undoSize = undone.undoSize
	}
	o.revert(undoSize)
}
