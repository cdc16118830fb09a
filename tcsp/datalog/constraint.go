package datalog

import (
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// operand is one side of a comparison. It is a sum if value is nil.
type operand struct {
	*value
	sum linear
}

// lazyCondition builds a condition on demand. Building it adds points to the current solver, so it must wait until
// buildCondition has decided whether to replace that solver.
type lazyCondition func() tcsp.Condition

// constraint returns the condition that an atom states, and the values that it involves. The condition is nil for NULL
// and for a token that lacks the endpoint that the atom names. Such an atom is neither asserted nor entailed.
func (e *evaluation) constraint(a *atom, f *bindings) (build lazyCondition, involved []*value) {
	e.at = a.at
	operands := make([]operand, len(a.args))
	for i, arg := range a.args {
		var defined bool
		if arg.form == sumTerm && a.operator != "{}" {
			operands[i].sum, defined = e.sumOf(arg, f, &involved)
		} else {
			operands[i].value = e.evaluate(arg, f)
			involved = append(involved, operands[i].value)
			defined = operands[i].value != nil && operands[i].kind != null
		}
		if !defined {
			return nil, nil
		}
	}

	x, y := operands[0], operands[1]
	switch a.operator {
	case "{}":
		return e.related(x.value, a.relations, y.value), involved
	case "in":
		return func() tcsp.Condition {
			var ranges []tcsp.Condition
			for bounds := range slices.Chunk(operands[1:], 2) {
				ranges = append(ranges, tcsp.All(e.ordered(bounds[0], x, 0), e.ordered(x, bounds[1], 0)))
			}
			return tcsp.Any(ranges...)
		}, involved
	case "=":
		return func() tcsp.Condition { return e.equal(a, x, y) }, involved
	case "!=":
		return func() tcsp.Condition { return tcsp.Not(e.equal(a, x, y)) }, involved
	case ">", ">=":
		x, y = y, x
	}
	gap := int64(2 - len(a.operator)) // This is 1 for < and >, and 0 for <= and >=.
	return func() tcsp.Condition { return e.ordered(x, y, gap) }, involved
}

func (o operand) is(k kind) bool { return o.value != nil && o.kind == k }

func (e *evaluation) linearOf(o operand) linear {
	if o.value == nil {
		return o.sum
	}
	return e.timeOf(o.value)
}

// ordered is the condition x < y if gap is 1, and x <= y if it is 0.
func (e *evaluation) ordered(x, y operand, gap int64) tcsp.Condition {
	if x.is(data) && y.is(data) && !e.mixesDateAndNumber(x.value, y.value) {
		return tcsp.Constant(int64(e.compareData(x.value, y.value))+gap <= 0)
	}
	return e.atMost(e.linearOf(x), e.linearOf(y), gap)
}

func (e *evaluation) mixesDateAndNumber(a, b *value) bool {
	x, y := e.asTime(a), e.asTime(b)
	return x != nil && y != nil && x.timeCount != y.timeCount
}

// areComparableTimes reports whether two values are both times, or both amounts.
func (e *evaluation) areComparableTimes(a, b *value) bool {
	return e.asTime(a) != nil && e.asTime(b) != nil && (e.calendar == nil || !e.mixesDateAndNumber(a, b))
}

// equal is the condition x = y. It compares tokens by identity, intervals by their endpoints, and the rest by value.
func (e *evaluation) equal(a *atom, x, y operand) tcsp.Condition {
	ofTimes := slices.ContainsFunc(a.args, func(t *term) bool { return t.form == projectionTerm || t.form == sumTerm })
	switch {
	case x.is(tokenKind) && y.is(tokenKind):
		return tcsp.Constant(x.value == y.value)
	case x.is(interval) && y.is(interval):
		return e.related(x.value, tcsp.Equals, y.value)()
	case ofTimes: // A projection or a sum is always compared as a time.
	case x.is(data) && y.is(data):
		return tcsp.Constant(e.compareData(x.value, y.value) == 0)
	case !x.isExtent() && !y.isExtent() && !e.areComparableTimes(x.value, y.value):
		return tcsp.Constant(false)
	}
	return e.equalTimes(e.linearOf(x), e.linearOf(y))
}

// related is the condition that x has one of the relations to y. It is nil if either value has no time. An interval
// that does not begin before it ends is related to nothing.
func (e *evaluation) related(x *value, relations tcsp.Relations, y *value) lazyCondition {
	var endpoints [4]*value
	endpoints[tcsp.StartOfX], endpoints[tcsp.EndOfX] = x.extent()
	endpoints[tcsp.StartOfY], endpoints[tcsp.EndOfY] = y.extent()
	if slices.Contains(endpoints[:], nil) {
		return nil
	}
	return func() tcsp.Condition {
		algebra := tcsp.Algebra{X: x.shape(), Y: y.shape()}
		precedes := func(a, b tcsp.Endpoint) tcsp.Condition { return e.precedes(endpoints[a], endpoints[b]) }
		c := algebra.Condition(relations&algebra.All(), precedes)
		for _, v := range [...]*value{x, y} {
			if v.kind == interval {
				c = tcsp.All(c, e.precedes(v.start, v.end))
			}
		}
		return c
	}
}

// holds reports whether a condition on some values is entailed. That cannot be known for summary values. With one of
// them it is enough that the condition is possible, and with several the condition is assumed. In both cases the
// bindings become speculative.
func (e *evaluation) holds(build lazyCondition, f *bindings, involved ...*value) bool {
	if build == nil {
		return false
	}
	switch countSummaries(involved) {
	case 0:
		return e.entailed(build)
	case 1:
		if !e.possible(build) {
			return false
		}
	}
	f.speculative = true
	return true
}
