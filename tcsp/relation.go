package tcsp

import (
	"fmt"
	"iter"
	"math/bits"
	"slices"
	"strings"
)

// Relations is a set of qualitative relations, meaning that one of them holds. Use | for union and & for intersection.
type Relations uint16

// Allen's relations between periods. An instant takes part in those that its [Algebra] lists.
const (
	Before Relations = 1 << iota
	Meets
	Overlaps
	FinishedBy
	Contains
	Starts
	Equals
	StartedBy
	During
	Finishes
	OverlappedBy
	MetBy
	After
)

var (
	relationNames = strings.Fields(
		"before meets overlaps finished_by contains starts equals " +
			"started_by during finishes overlapped_by met_by after")
	everyRelation = After<<1 - 1
)

// Each yields the members one at a time, from Before to After.
func (r Relations) Each() iter.Seq[Relations] {
	return func(yield func(Relations) bool) {
		for left := r & everyRelation; left != 0; left &= left - 1 {
			if !yield(left & -left) {
				return
			}
		}
	}
}

func (r Relations) count() int { return bits.OnesCount16(uint16(r)) }

// position returns the index of the set's first relation, from 0 for Before to 12 for After.
func (r Relations) position() int { return bits.TrailingZeros16(uint16(r)) }

// Converse returns the relations of y to x, given those of x to y.
func (r Relations) Converse() Relations {
	// The constants are ordered so that reversing the bits turns each relation into its converse.
	return Relations(bits.Reverse16(uint16(r)) >> (16 - len(relationNames)))
}

// String lists the names, as in "before,meets".
func (r Relations) String() string {
	var names []string
	for member := range r.Each() {
		names = append(names, relationNames[member.position()])
	}
	return strings.Join(names, ",")
}

// Parse reads a list as [Relations.String] writes it, in any case and order, and with spaces around names.
func (a Algebra) Parse(list string) (r Relations, err error) {
	if strings.TrimSpace(list) == "" {
		return 0, nil
	}
	for name := range strings.SplitSeq(list, ",") {
		name = strings.TrimSpace(name)
		at := slices.Index(relationNames, strings.ToLower(name))
		if at < 0 || a.All()&(1<<at) == 0 {
			return 0, fmt.Errorf("'%.40s' is no relation of %s to %s: use %s", name, a.X, a.Y, a.All())
		}
		r |= 1 << at
	}
	return r, nil
}
