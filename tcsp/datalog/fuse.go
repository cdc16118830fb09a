package datalog

import (
	"cmp"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

const (
	inside = tcsp.Starts | tcsp.During | tcsp.Finishes | tcsp.Equals
	apart  = tcsp.Before | tcsp.Meets | tcsp.MetBy | tcsp.After
)

// covers reports whether what holds of whole holds of part: a part of its period, one of its inner points, or the same instant.
func (e *evaluation) covers(whole, part *value, f *frame) bool {
	relations := inside
	switch {
	case part == nil || part.kind == null || adrift(whole, part):
		return false
	case whole == part && whole.horizon == nil:
		return true
	case whole.kind == data && part.kind == data:
		return e.compareData(whole, part) == 0
	case whole.shape() == tcsp.Instant && part.shape() == tcsp.Period:
		return false
	case whole.shape() == tcsp.Period && part.shape() == tcsp.Instant:
		relations = tcsp.During
	}
	return e.holds(e.related(part, relations, whole), f, whole, part)
}

// common returns the part that two values certainly share, or nil.
func (e *evaluation) common(a, b *value, f *frame) *value {
	if a.shape() == tcsp.Instant || b.shape() == tcsp.Instant {
		if b.shape() == tcsp.Instant && (a.shape() == tcsp.Period || e.compareNames(b, a) < 0) {
			a, b = b, a
		}
		if !e.covers(b, a, f) {
			return nil
		}
		return a
	}
	switch {
	case a == b && a.horizon == nil:
		return a
	case adrift(a, b) || !e.holds(e.related(a, ^apart, b), f, a, b):
		return nil
	case a.horizon != nil || b.horizon != nil:
		return e.tokenPast(nil, 0, tcsp.Period)
	}
	return e.fused(a, b)
}

// fused returns the common part of two periods that certainly overlap. It is the same in whatever order periods are fused.
func (e *evaluation) fused(a, b *value) *value {
	members := slices.Concat(a.members(), b.members())
	slices.SortFunc(members, e.compareNames)
	members = slices.Compact(members)
	starts := e.undominated(members, func(x, y *value) tcsp.Condition { return e.precedes(x.start, y.start) })
	ends := e.undominated(members, func(x, y *value) tcsp.Condition { return e.precedes(y.end, x.end) })
	for _, member := range members {
		if len(starts) == 1 && len(ends) == 1 && e.covers(starts[0], member, &frame{}) && e.covers(ends[0], member, &frame{}) {
			return member
		}
	}
	if len(starts) == 1 && len(ends) == 1 && !slices.ContainsFunc(members, func(v *value) bool { return v.kind == tokenKind }) {
		return e.interval(starts[0].start, ends[0].end)
	}
	return e.intern("common", slices.Concat(starts, []*value{nil}, ends), func() *value {
		v := e.newValue(value{kind: tokenKind, token: &token{starts: starts, ends: ends}})
		for _, member := range v.members() {
			if member.token != nil {
				v.token.depth = max(v.token.depth, member.token.depth)
			}
		}
		v.start = e.extreme(&variable{name: "begin", of: v}, starts, func(x *value) *value { return x.start }, 1)
		v.end = e.extreme(&variable{name: "end", of: v}, ends, func(x *value) *value { return x.end }, -1)
		return v
	})
}

// members returns the periods of which a value is the common part.
func (v *value) members() []*value {
	if v.token == nil || v.token.starts == nil {
		return []*value{v}
	}
	return slices.Concat(v.token.starts, v.token.ends)
}

// undominated drops each member for which another certainly does not lose. Of equals, the first stays.
func (e *evaluation) undominated(members []*value, loses func(x, y *value) tcsp.Condition) (kept []*value) {
	dominates := func(x, y *value) bool { return !e.possible(func() tcsp.Condition { return loses(x, y) }) }
	for _, member := range members {
		if !slices.ContainsFunc(kept, func(other *value) bool { return dominates(other, member) }) {
			kept = append(slices.DeleteFunc(kept, func(other *value) bool { return dominates(member, other) }), member)
		}
	}
	return kept
}

// extreme returns the latest of the members' endpoints if sign is 1, and else the earliest. Among several, that is v.
func (e *evaluation) extreme(v *variable, members []*value, endpoint func(*value) *value, sign int) *value {
	if len(members) == 1 {
		return endpoint(members[0])
	}
	result := e.newVariable(v)
	v.definition = func() tcsp.Condition {
		var bounds, reaches []tcsp.Condition
		for _, member := range members {
			low, high := e.timeOf(endpoint(member)), *result.time
			if sign < 0 {
				low, high = high, low
			}
			bounds, reaches = append(bounds, e.atMost(low, high, 0)), append(reaches, e.atMost(high, low, 0))
		}
		return tcsp.All(tcsp.All(bounds...), tcsp.Any(reaches...))
	}
	return result
}

// compareNames orders values in a way that does not depend on the order of evaluation. Known times come first.
func (e *evaluation) compareNames(a, b *value) int {
	if a == b {
		return 0
	}
	return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.depth(), b.depth()), cmp.Compare(e.spell(a), e.spell(b)))
}

func (v *value) depth() int {
	if v.token == nil {
		return 0
	}
	return v.token.depth
}
