package check

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// A child's period is covered if some parent holds its start, and some parent holds each end of a parent that
// lies within it. A candidate world that leaves a gap breaks the clause for the instant where the gap begins.

// membership is a row's place in one timeline.
type membership struct {
	*row
	slot *slot
}

// vacancy is a stretch of a foreign key's parents that one of them has left.
type vacancy struct {
	key        *schema.Coverage
	group      []byte
	start, end int64
}

// piece is a parent with an unknown endpoint, or known ones that meet or overlap.
type piece struct{ start, end endpoint }

// coverageOf returns the foreign key of a child's timeline, or nil while it has no parent.
func (r *repair) coverageOf(children *schema.Timeline) *schema.Coverage {
	for _, key := range r.database.Coverages {
		if key.Children == children {
			return key
		}
	}
	return nil
}

// in returns the slot of the same group in another timeline.
func (s *slot) in(line *schema.Timeline) *slot {
	return &slot{line: line, group: slices.Clip(line.Space.Key(schema.Suffix(s.group)))}
}

// vacate notes that a parent no longer holds a stretch.
func (r *repair) vacate(s *slot, start, end int64) {
	for _, key := range r.database.Coverages {
		if key.Parents == s.line {
			r.vacancies = append(r.vacancies, vacancy{key, s.group, start, end})
		}
	}
}

// firstGap returns the first instant from start that none of a group's rows holds, or one at or after end. It also
// returns the key of the row that ends there, if that is after start.
func (s *slot) firstGap(view storage.Reader, start, end int64) (at int64, lastKey []byte, err error) {
	lanes, err := s.lanes(view)
	for at = start; at < end && err == nil; {
		from := at
		for _, in := range lanes {
			err = cmp.Or(err, in.visit(view, in.earliestHolding(from), from+1, storage.Descending, func(o occupant) (bool, error) {
				if o.end > at {
					at, lastKey = o.end, bytes.Clone(o.rowKey)
				}
				return at < end, nil
			}))
		}
		if at == from {
			break
		}
	}
	return at, lastKey, err
}

// nextStart returns the first start of a row in a group from an instant on, or else end.
func (s *slot) nextStart(view storage.Reader, from, end int64) (int64, error) {
	lanes, err := s.lanes(view)
	for _, in := range lanes {
		err = cmp.Or(err, in.visit(view, from, end, storage.Ascending, func(o occupant) (bool, error) {
			end = o.start
			return false, nil
		}))
	}
	return end, err
}

// tryChild notes a child that the parents placed so far leave uncovered.
func (r *repair) tryChild(child membership) error {
	key := r.coverageOf(child.slot.line)
	if key == nil {
		return nil
	}
	at, _, err := child.slot.in(key.Parents).firstGap(r.view, child.start.value(), child.end.value())
	if at < child.end.value() {
		r.uncovered = append(r.uncovered, child)
		r.keep(child.row)
	}
	return err
}

// tryCoverage tells the solver of the gaps that are left once all parents are placed.
func (r *repair) tryCoverage() error {
	vacancies := r.vacancies
	r.vacancies = nil
	for _, left := range vacancies {
		before := len(r.uncovered)
		if err := cmp.Or(r.findOrphans(left), r.ctx.Err()); err != nil {
			return err
		} else if len(r.uncovered) > before {
			r.vacancies = append(r.vacancies, left) // It may have more.
		}
	}
	uncovered := r.uncovered
	r.uncovered = nil
	for _, child := range uncovered {
		if err := r.fillGap(child); err != nil {
			return err
		}
	}
	return nil
}

// findOrphans notes some children in each gap of a vacancy: none only if there are none.
func (r *repair) findOrphans(left vacancy) error {
	parents := &slot{line: left.key.Parents, group: left.group}
	for from := left.start; ; {
		gapStart, _, err := parents.firstGap(r.view, from, left.end)
		if gapStart >= left.end || err != nil {
			return err
		} else if from, err = parents.nextStart(r.view, gapStart, left.end); err != nil {
			return err
		}
		orphans, err := r.childrenWithin(left.key, parents, gapStart, from, clashesShown+r.rounds*r.rounds)
		if r.uncovered = append(r.uncovered, orphans...); err != nil {
			return err
		}
	}
}

// childrenWithin loads the children of a group that overlap a stretch, up to about a limit.
func (r *repair) childrenWithin(key *schema.Coverage, parents *slot, start, end int64, limit int) ([]membership, error) {
	rowKeys, err := parents.in(key.Children).overlapping(r.view, start, end, limit)
	if err != nil {
		return nil, err
	}
	children := make([]membership, len(rowKeys))
	for i, rowKey := range rowKeys {
		child, err := r.load(key.Child, rowKey)
		if err != nil {
			return nil, err
		}
		place := child.slotIn(key.Children)
		if place == nil {
			return nil, fmt.Errorf("%w: a timeline of table %s has a stray entry", codec.ErrCorrupt, key.Child.Name)
		}
		children[i] = membership{child, place}
	}
	return children, nil
}

// fillGap states the clause for a child's first gap, and has the next review look at the child again.
func (r *repair) fillGap(child membership) error {
	if child.slot.entry == nil {
		return nil // It was lifted, so it will be tried again.
	}
	key := r.coverageOf(child.slot.line)
	parents := child.slot.in(key.Parents)
	at, lastKey, err := parents.firstGap(r.view, child.start.value(), child.end.value())
	if at >= child.end.value() || err != nil {
		return err
	}
	gap := child.start
	if lastKey != nil {
		last, err := r.load(key.Parent, lastKey)
		if err != nil {
			return err
		}
		gap = last.end
	}
	pieces, err := r.piecesOf(key, parents)
	if err != nil {
		return err
	}
	r.lift(child.row)
	return cmp.Or(r.require(r.held(child.row, gap, pieces), reason{coverage: key, a: child.row}), r.statePeriod(child.row))
}

// held is the condition that an instant lies in a piece, or outside a child's period.
func (r *repair) held(child *row, at endpoint, pieces []piece) tcsp.Condition {
	var options []tcsp.Condition
	if at != child.start {
		options = append(options, r.precedes(at, child.start, 1), r.precedes(child.end, at, 0))
	}
	for _, p := range pieces {
		options = append(options, tcsp.All(r.precedes(p.start, at, 0), r.precedes(at, p.end, 1)))
	}
	return tcsp.Any(options...)
}

// covered is the whole condition that a foreign key puts on a child. It is true while the key has no parent table.
func (r *repair) covered(child membership) (whole tcsp.Condition, key *schema.Coverage, err error) {
	if key = r.coverageOf(child.slot.line); key == nil {
		return whole, nil, nil
	}
	pieces, err := r.piecesOf(key, child.slot.in(key.Parents))
	if err == nil {
		whole, err = r.coveredBy(child.row, pieces)
	}
	return whole, key, err
}

func (r *repair) coveredBy(child *row, pieces []piece) (_ tcsp.Condition, err error) {
	clauses := []tcsp.Condition{r.held(child, child.start, pieces)}
	for i := 0; i < len(pieces) && err == nil; i++ {
		clauses, err = append(clauses, r.held(child, pieces[i].end, pieces)), r.ctx.Err()
	}
	return tcsp.All(clauses...), err
}

func (r *repair) stateCovered(child membership) error {
	if child.slot.stated {
		return nil
	}
	child.slot.stated = true
	whole, key, err := r.covered(child)
	if err != nil {
		return err
	}
	return r.require(whole, reason{coverage: key, a: child.row})
}

// piecesOf returns all the parents of a group.
func (r *repair) piecesOf(key *schema.Coverage, parents *slot) ([]piece, error) {
	if pieces, known := r.pieces[string(parents.group)]; known {
		return pieces, nil
	}
	rowKeys, err := parents.overlapping(r.view, -infinity, infinity, unlimited)
	if err != nil {
		return nil, err
	}
	for _, unplaced := range r.pending {
		if s := unplaced.slotIn(key.Parents); s != nil && s.entry == nil && bytes.Equal(s.group, parents.group) {
			rowKeys = append(rowKeys, unplaced.key)
		}
	}
	var known, pieces []piece
	for _, rowKey := range rowKeys {
		if parent, err := r.load(key.Parent, rowKey); err != nil {
			return nil, err
		} else if parent.start.unknown == nil && parent.end.unknown == nil {
			known = append(known, piece{parent.start, parent.end})
		} else {
			pieces = append(pieces, piece{parent.start, parent.end})
		}
	}
	pieces = append(joinKnown(known), pieces...)
	if r.pieces == nil {
		r.pieces = map[string][]piece{}
	}
	r.pieces[string(parents.group)] = pieces
	return pieces, nil
}

func joinKnown(known []piece) (joined []piece) {
	slices.SortFunc(known, func(a, b piece) int { return cmp.Compare(a.start.fixed, b.start.fixed) })
	for _, next := range known {
		if last := len(joined) - 1; last >= 0 && next.start.fixed <= joined[last].end.fixed {
			joined[last].end.fixed = max(joined[last].end.fixed, next.end.fixed)
		} else {
			joined = append(joined, next)
		}
	}
	return joined
}

// recheckChildren tries every child of the parents that a change has rebuilt, unless it was rebuilt too.
func (r *repair) recheckChildren(change Change) error {
	for _, key := range change.After.Coverages {
		if keeps(change.Before, key.Parent) || !keeps(change.Before, key.Child) {
			continue
		}
		err := r.eachRow(r.view.Base, key.Child, func(rowKey, _ []byte) error {
			child, err := r.read(key.Child, bytes.Clone(schema.Suffix(rowKey)))
			if err != nil || child.slotIn(key.Children) == nil {
				return err
			}
			return r.tryChild(membership{child, child.slotIn(key.Children)})
		})
		if err != nil {
			return err
		}
	}
	return nil
}
