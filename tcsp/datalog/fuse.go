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

// covers reports whether a fact that holds over whole also holds over part. That is so if part is certainly a
// sub-period of whole, an instant strictly inside it, or the same instant.
func (e *evaluation) covers(whole, part *value, f *bindings) bool {
	relations := inside
	switch {
	case part == nil || part.kind == null || unrelatedToSummary(whole, part):
		return false
	case whole == part && whole.summary == nil:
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

// commonPart returns the intersection of two temporal values if they certainly intersect, or else nil.
func (e *evaluation) commonPart(a, b *value, f *bindings) *value {
	if a.shape() == tcsp.Instant || b.shape() == tcsp.Instant {
		// Make a the instant. Of two instants, always pick the same one.
		if b.shape() == tcsp.Instant && (a.shape() == tcsp.Period || e.compareNames(b, a) < 0) {
			a, b = b, a
		}
		if !e.covers(b, a, f) {
			return nil
		}
		return a
	}

	switch {
	case a == b && a.summary == nil:
		return a
	case unrelatedToSummary(a, b) || !e.holds(e.related(a, ^apart, b), f, a, b):
		return nil
	case a.summary != nil || b.summary != nil:
		return e.summaryToken(nil, 0, tcsp.Period)
	}
	return e.fused(a, b)
}

// fused returns the common part of two periods that certainly overlap. The result does not depend on the order in which
// several periods are fused.
func (e *evaluation) fused(a, b *value) *value {
	members := slices.Concat(a.members(), b.members())
	slices.SortFunc(members, e.compareNames)
	members = slices.Compact(members)

	// Find the members that may start last, and those that may end first.
	starts := e.undominated(members, func(x, y *value) tcsp.Condition { return e.precedes(x.start, y.start) })
	ends := e.undominated(members, func(x, y *value) tcsp.Condition { return e.precedes(y.end, x.end) })

	if len(starts) == 1 && len(ends) == 1 {
		// If one member lies within all the others, it is the common part.
		for _, member := range members {
			if e.covers(starts[0], member, &bindings{}) && e.covers(ends[0], member, &bindings{}) {
				return member
			}
		}
		if !slices.ContainsFunc(members, func(v *value) bool { return v.kind == tokenKind }) {
			return e.interval(starts[0].start, ends[0].end)
		}
	}

	return e.intern("common", slices.Concat(starts, []*value{nil}, ends), func() *value {
		v := e.newValue(value{kind: tokenKind, token: &token{starts: starts, ends: ends}})
		for _, member := range v.members() {
			if member.token != nil {
				v.token.depth = max(v.token.depth, member.token.depth)
			}
		}
		startOf := func(x *value) *value { return x.start }
		endOf := func(x *value) *value { return x.end }
		v.start = e.extremeEndpoint(&variable{name: "begin", token: v}, starts, startOf, 1)
		v.end = e.extremeEndpoint(&variable{name: "end", token: v}, ends, endOf, -1)
		return v
	})
}

// members returns the periods of which v is the common part, or v itself if it is not a common part.
func (v *value) members() []*value {
	if v.token == nil || v.token.starts == nil {
		return []*value{v}
	}
	return slices.Concat(v.token.starts, v.token.ends)
}

// undominated drops the members that another member dominates. x dominates y if loses(x, y) is impossible. Of members
// that dominate each other, the first is kept.
func (e *evaluation) undominated(members []*value, loses func(x, y *value) tcsp.Condition) (kept []*value) {
	dominates := func(x, y *value) bool { return !e.possible(func() tcsp.Condition { return loses(x, y) }) }
	for _, member := range members {
		if !slices.ContainsFunc(kept, func(other *value) bool { return dominates(other, member) }) {
			kept = slices.DeleteFunc(kept, func(other *value) bool { return dominates(member, other) })
			kept = append(kept, member)
		}
	}
	return kept
}

// extremeEndpoint returns the latest of the members' endpoints if sign is 1, or else the earliest. If there are several
// members, it defines v as that maximum or minimum.
func (e *evaluation) extremeEndpoint(v *variable, members []*value, endpoint func(*value) *value, sign int) *value {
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
			bounds = append(bounds, e.atMost(low, high, 0))
			reaches = append(reaches, e.atMost(high, low, 0))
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
	return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.depth(), b.depth()), cmp.Compare(e.format(a), e.format(b)))
}

func (v *value) depth() int {
	if v.token == nil {
		return 0
	}
	return v.token.depth
}
