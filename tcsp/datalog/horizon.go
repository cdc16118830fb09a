package datalog

import (
	"fmt"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// horizon marks a value that stands for all the tokens, or times, that lie past the depth limit along one chain. Deriving
// facts about it shows which answers would need them. Where the chain has moved one way in time, they are taken to go on so.
type horizon struct {
	// from is the last value within the limit, or nil if direction is 0.
	from *value
	// direction is 1 if they lie at or after from, -1 if at or before it, and 0 if anywhere.
	direction int
}

func pastHorizon(values ...*value) bool { return countPastHorizon(values) > 0 }

func countPastHorizon(values []*value) (count int) {
	for _, v := range values {
		if v.horizon != nil {
			count++
		}
	}
	return count
}

// follow returns the horizon that is reached from a value, which may itself be past one.
func follow(from *value, direction int) horizon {
	if direction == 0 || from.horizon != nil && from.horizon.direction != direction {
		return horizon{}
	} else if from.horizon != nil {
		return *from.horizon
	}
	return horizon{from, direction}
}

func (e *evaluation) deeperToken(function string, parent *value) *value {
	last := parent
	if parent.horizon != nil {
		last = parent.horizon.from
	}
	return e.tokenPast(parent, e.directionOf(function, last), parent.shape())
}

// directionOf tells which way the latest use of a function in a token certainly went.
func (e *evaluation) directionOf(function string, in *value) int {
	for ; in != nil && in.token.parent != nil; in = in.token.parent {
		if in.text != function {
			continue
		} else if !e.possible(func() tcsp.Condition { return e.precedes(in.start, in.token.parent.start) }) {
			return 1
		} else if !e.possible(func() tcsp.Condition { return e.precedes(in.token.parent.end, in.end) }) {
			return -1
		}
		break
	}
	return 0
}

func (e *evaluation) tokenPast(from *value, direction int, shape tcsp.Shape) *value {
	h := follow(from, direction)
	return e.intern(fmt.Sprint("tokens past ", h.direction, shape), []*value{h.from}, func() *value {
		v := e.newToken("...", &token{}, shape)
		v.horizon, v.start.horizon, v.end.horizon = &h, &h, &h
		begin := v.start.time.plus
		proper := begin.definition
		begin.definition = func() tcsp.Condition {
			if proper == nil {
				return e.beyond(h, v)
			}
			return tcsp.All(proper(), e.beyond(h, v))
		}
		return v
	})
}

func (e *evaluation) laterTime(from *value, direction, times int) *value {
	h := follow(from, direction)
	return e.intern(fmt.Sprint("times past ", h.direction, times), []*value{h.from}, func() *value {
		time := &variable{name: "..."}
		v := e.unknownAt(linear{plus: time, times: times})
		v.horizon, time.definition = &h, func() tcsp.Condition { return e.beyond(h, v) }
		return v
	})
}

func (e *evaluation) beyond(h horizon, v *value) tcsp.Condition {
	if h.direction == 0 {
		return tcsp.Constant(true)
	}
	start, end := v.extent()
	lastStart, lastEnd := h.from.extent()
	if h.direction > 0 {
		return tcsp.Not(e.precedes(start, lastStart))
	}
	return tcsp.Not(e.precedes(lastEnd, end))
}

// adrift reports whether one of two tokens is past the horizon and tied to no time, while the other is within it. Nothing
// is then entailed of the two.
func adrift(a, b *value) bool {
	if b.horizon != nil {
		a, b = b, a
	}
	return a.kind == tokenKind && b.kind == tokenKind && a.horizon != nil && a.horizon.direction == 0 && b.horizon == nil
}
