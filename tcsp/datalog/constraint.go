package datalog

import (
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// operand is one side of a comparison: a value, or else a sum.
type operand struct {
	*value
	sum linear
}

// constraint returns what an atom says, and the values that it is about. It says nothing, and so is neither asserted nor
// entailed, of NULL or of a token that lacks the endpoint in question.
func (e *evaluation) constraint(a *atom, f *frame) (question func() tcsp.Condition, involved []*value) {
	e.at = a.at
	operands := make([]operand, len(a.args))
	for i, arg := range a.args {
		var defined bool
		if arg.form == sumTerm && a.operator != "{}" {
			operands[i].sum, defined = e.sum(arg, f, &involved)
		} else {
			operands[i].value = e.evaluate(arg, f)
			involved, defined = append(involved, operands[i].value), operands[i].value != nil && operands[i].kind != null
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
	return func() tcsp.Condition { return e.ordered(x, y, int64(2-len(a.operator))) }, involved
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
	return x != nil && y != nil && x.times != y.times
}

func (e *evaluation) equal(a *atom, x, y operand) tcsp.Condition {
	ofTimes := slices.ContainsFunc(a.args, func(t *term) bool { return t.form == projectionTerm || t.form == sumTerm })
	switch {
	case x.is(tokenKind) && y.is(tokenKind):
		return tcsp.Constant(x.value == y.value)
	case x.is(interval) && y.is(interval):
		return e.related(x.value, tcsp.Equals, y.value)()
	case ofTimes:
	case x.is(data) && y.is(data):
		return tcsp.Constant(e.compareData(x.value, y.value) == 0)
	case !x.isExtent() && !y.isExtent() && (e.asTime(x.value) == nil || e.asTime(y.value) == nil || e.calendar != nil && e.mixesDateAndNumber(x.value, y.value)):
		return tcsp.Constant(false)
	}
	return e.equalTimes(e.linearOf(x), e.linearOf(y))
}

// related returns nil if either value has no time. An interval that does not begin before it ends is related to nothing.
func (e *evaluation) related(x *value, relations tcsp.Relations, y *value) func() tcsp.Condition {
	var endpoints [4]*value
	endpoints[tcsp.StartOfX], endpoints[tcsp.EndOfX] = x.extent()
	endpoints[tcsp.StartOfY], endpoints[tcsp.EndOfY] = y.extent()
	if slices.Contains(endpoints[:], nil) {
		return nil
	}
	return func() tcsp.Condition {
		algebra := tcsp.Algebra{X: x.shape(), Y: y.shape()}
		c := algebra.Condition(relations&algebra.All(), func(a, b tcsp.Endpoint) tcsp.Condition { return e.precedes(endpoints[a], endpoints[b]) })
		for _, v := range [...]*value{x, y} {
			if v.kind == interval {
				c = tcsp.All(c, e.precedes(v.start, v.end))
			}
		}
		return c
	}
}

// holds reports whether a condition on some values is entailed. Past the horizon that cannot be known, so it is
// enough that it may be, and the frame becomes unsure.
func (e *evaluation) holds(question func() tcsp.Condition, f *frame, involved ...*value) bool {
	if question == nil {
		return false
	}
	switch past := countPastHorizon(involved); past {
	case 0:
		return e.certain(question)
	case 1:
		if !e.possible(question) {
			return false
		}
	}
	f.unsure = true
	return true
}
