package datalog

import (
	"fmt"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// summary marks a value that stands for all the tokens or times past the depth limit along one chain. Deriving facts
// about it shows which answers would need those deeper values. If the chain has been moving in one direction in time,
// it is assumed to continue in that direction, so that a goal about an earlier time can still be answered.
type summary struct {
	// from is the last value within the limit, or nil if direction is 0.
	from *value
	// direction is 1 if the values lie at or after from, -1 if they lie at or before it, and 0 if that is not known.
	direction int
}

func anySummary(values ...*value) bool { return countSummaries(values) > 0 }

func countSummaries(values []*value) (count int) {
	for _, v := range values {
		if v.summary != nil {
			count++
		}
	}
	return count
}

// extendSummary returns the summary for one more step from a value, which may itself be a summary value. A change of
// direction loses all knowledge of the time.
func extendSummary(from *value, direction int) summary {
	if direction == 0 || from.summary != nil && from.summary.direction != direction {
		return summary{}
	}
	if from.summary != nil {
		return *from.summary
	}
	return summary{from, direction}
}

// summarySuccessor returns the summary token for a successor that lies past the depth limit.
func (e *evaluation) summarySuccessor(function string, parent *value) *value {
	last := parent
	if parent.summary != nil {
		last = parent.summary.from
	}
	return e.summaryToken(parent, e.directionOf(function, last), parent.shape())
}

// directionOf finds the latest application of a function in a chain of successors. It returns 1 if that certainly did
// not move backward in time, -1 if it certainly did not move forward, and otherwise 0.
func (e *evaluation) directionOf(function string, in *value) int {
	for ; in != nil && in.token.parent != nil; in = in.token.parent {
		if in.text != function {
			continue
		}
		if !e.possible(func() tcsp.Condition { return e.precedes(in.start, in.token.parent.start) }) {
			return 1
		}
		if !e.possible(func() tcsp.Condition { return e.precedes(in.token.parent.end, in.end) }) {
			return -1
		}
		break
	}
	return 0
}

// summaryToken returns the token that stands for all tokens beyond a value in a direction.
func (e *evaluation) summaryToken(from *value, direction int, shape tcsp.Shape) *value {
	s := extendSummary(from, direction)
	return e.intern(fmt.Sprint("tokens past ", s.direction, shape), []*value{s.from}, func() *value {
		v := e.newToken("...", &token{}, shape)
		v.summary, v.start.summary, v.end.summary = &s, &s, &s
		begin := v.start.time.plus
		proper := begin.definition
		begin.definition = func() tcsp.Condition {
			if proper == nil {
				return e.summaryBound(s, v)
			}
			return tcsp.All(proper(), e.summaryBound(s, v))
		}
		return v
	})
}

// summaryTime returns the value that stands for all sums beyond a value in a direction.
func (e *evaluation) summaryTime(from *value, direction, timeCount int) *value {
	s := extendSummary(from, direction)
	return e.intern(fmt.Sprint("times past ", s.direction, timeCount), []*value{s.from}, func() *value {
		time := &variable{name: "..."}
		v := e.symbolicValue(linear{plus: time, timeCount: timeCount})
		v.summary = &s
		time.definition = func() tcsp.Condition { return e.summaryBound(s, v) }
		return v
	})
}

// summaryBound is the condition that a summary value lies on the right side of the last value within the limit.
func (e *evaluation) summaryBound(s summary, v *value) tcsp.Condition {
	if s.direction == 0 {
		return tcsp.Constant(true)
	}
	start, end := v.extent()
	lastStart, lastEnd := s.from.extent()
	if s.direction > 0 {
		return tcsp.Not(e.precedes(start, lastStart))
	}
	return tcsp.Not(e.precedes(lastEnd, end))
}

// unrelatedToSummary reports whether one of two tokens is a summary that may lie anywhere, and the other is an ordinary
// token. No relation between two such tokens is entailed.
func unrelatedToSummary(a, b *value) bool {
	if b.summary != nil {
		a, b = b, a
	}
	return a.kind == tokenKind && b.kind == tokenKind &&
		a.summary != nil && a.summary.direction == 0 && b.summary == nil
}
