package datalog

import (
	"cmp"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// bindings is the state of a rule part of the way through its body.
type bindings struct {
	// values holds the value of each slot, or nil if it is not bound yet.
	values []*value
	// sumDepth counts how many sums, each built on the last, have led here.
	sumDepth int
	// speculative is set if a condition on a summary value was assumed to hold.
	speculative bool
}

func (f bindings) clone() bindings {
	f.values = slices.Clone(f.values)
	return f
}

// isGround reports whether all variables of a term are bound.
func (f *bindings) isGround(t *term) bool {
	if t.form == variableTerm {
		return f.values[t.number] != nil
	}
	return !slices.ContainsFunc(t.args, func(arg *term) bool { return !f.isGround(arg) })
}

// evaluate returns the value of a ground term, or nil if it has none.
func (e *evaluation) evaluate(t *term, f *bindings) *value {
	switch t.form {
	case variableTerm:
		return f.values[t.number]
	case constantTerm:
		return e.constant(t.name)
	case sumTerm:
		return e.evaluateSum(t, f)
	}

	args := make([]*value, len(t.args))
	for i, arg := range t.args {
		args[i] = e.evaluate(arg, f)
		if args[i] == nil || args[i].kind == null {
			return nil
		}
		if args[i].isExtent() && (i > 0 || t.form == intervalTerm) {
			e.fail(usedAsData(arg))
		}
	}

	switch t.form {
	case successorTerm:
		return e.successor(t.name, args[0], args[1:])
	case intervalTerm:
		e.timeOf(args[0]) // These calls fail if an endpoint is not a time.
		e.timeOf(args[1])
		return e.interval(args[0], args[1])
	}

	// This is a projection. Only an instant has a time, and only a period has the others.
	start, end := args[0].extent()
	switch {
	case start == nil, (t.name == "time") != (args[0].shape() == tcsp.Instant):
		return nil
	case t.name == "interval":
		return e.interval(start, end)
	case t.name == "end":
		return end
	}
	return start
}

// evaluateAndResolve evaluates a term whose value will be stored or matched. If a computed time is the same in all
// worlds, it returns that known time.
func (e *evaluation) evaluateAndResolve(t *term, f *bindings) *value {
	e.at = t.at
	v := e.evaluate(t, f)
	if v == nil || t.form == variableTerm || t.form == constantTerm {
		return v
	}
	return e.resolveIfFixed(v)
}

// sumOf evaluates a term as a linear expression. It appends the values that it adds up to involved.
func (e *evaluation) sumOf(t *term, f *bindings, involved *[]*value) (_ linear, defined bool) {
	if t.form != sumTerm {
		v := e.evaluate(t, f)
		if v == nil || v.kind == null {
			return linear{}, false
		}
		*involved = append(*involved, v)
		return e.timeOf(v), true
	}

	left, leftDefined := e.sumOf(t.args[0], f, involved)
	right, rightDefined := e.sumOf(t.args[1], f, involved)
	if e.calendar != nil && (left.timeCount != 0 || right.timeCount != 0) && !e.calendar.HasUnit() {
		e.fail(t.at.errorf(ErrValue, "the query's dates differ in precision, "+
			"so an amount could count days or seconds: write them all alike"))
	} else if t.name == "-" {
		right = right.negated()
	}
	return e.add(left, right), leftDefined && rightDefined
}

// evaluateSum returns the time or number that a sum gives. Like successors, sums can build on each other only up to the
// depth limit. Past it, the result is a summary value.
func (e *evaluation) evaluateSum(t *term, f *bindings) *value {
	var parts []*value
	total, defined := e.sumOf(t, f, &parts)
	if !defined {
		return nil
	}
	f.sumDepth++
	if total.infinite != 0 || f.sumDepth <= e.depth && !anySummary(parts...) {
		return e.valueAt(total)
	}

	// The chain has a known direction only if the sum adds a constant to its first operand.
	direction := 0
	first := e.timeOf(parts[0])
	sameVariables := first.plus == total.plus && first.minus == total.minus && first.timeCount == total.timeCount
	if sameVariables && !anySummary(parts[1:]...) {
		direction = cmp.Or(cmp.Compare(total.offset, first.offset), 1)
	}
	return e.summaryTime(parts[0], direction, total.timeCount)
}

// match binds the free variables of a term so that it equals a value, and reports whether that is possible.
func (e *evaluation) match(t *term, v *value, f *bindings) bool {
	switch {
	case t.form == variableTerm && f.values[t.number] == nil:
		f.values[t.number] = v
		return true
	case f.isGround(t):
		return e.same(e.evaluateAndResolve(t, f), v, f)
	case v.kind == null:
		return false
	case t.form == successorTerm:
		return e.matchSuccessor(t, v, f)
	case t.form == intervalTerm:
		return v.shape() == tcsp.Period &&
			e.matchEndpoint(t.args[0], v.start, f) && e.matchEndpoint(t.args[1], v.end, f)
	case v.shape() == tcsp.Period:
		return false
	}

	// The term has the form T + 8, so bind T to the value minus 8.
	v, _ = v.extent()
	if v == nil || e.asTime(v) == nil {
		return false
	}
	variable := t.args[0]
	f.values[variable.number] = v
	f.values[variable.number] = e.evaluateAndResolve(unshifted(t, variable), f)
	return true
}

// matchEndpoint matches one end of an interval. A ground end passes, and is tested later with the whole interval.
func (e *evaluation) matchEndpoint(t *term, endpoint *value, f *bindings) bool {
	return f.isGround(t) || e.match(t, e.resolveIfFixed(endpoint), f)
}

// matchSuccessor matches a term such as next(K). A summary token might be any successor, so it matches speculatively.
func (e *evaluation) matchSuccessor(t *term, v *value, f *bindings) bool {
	if v.kind != tokenKind {
		return false
	}
	if v.summary != nil {
		f.speculative = true
		for _, arg := range t.args[1:] {
			if !f.isGround(arg) && !e.match(arg, e.summaryTime(nil, 0, 0), f) {
				return false
			}
		}
		return f.isGround(t.args[0]) || e.match(t.args[0], e.summaryToken(nil, 0, v.shape()), f)
	}

	if v.token.parent == nil || v.text != t.name || len(v.token.args) != len(t.args)-1 {
		return false
	}
	for i, arg := range v.token.args {
		if !e.match(t.args[i+1], arg, f) {
			return false
		}
	}
	return e.match(t.args[0], v.token.parent, f)
}

// same reports whether two values unify as arguments, which compares texts, names and tokens, and not times. NULL
// equals nothing. A summary value stands for many values, so it is compared by its time.
func (e *evaluation) same(a, b *value, f *bindings) bool {
	switch {
	case a == nil || a.kind == null || b.kind == null:
		return false
	case a.summary == nil && b.summary == nil:
		return a == b
	case a.isExtent() || b.isExtent():
		return a.summary != nil && b.summary != nil && e.holds(e.related(a, tcsp.Equals, b), f, a, b)
	case !e.areComparableTimes(a, b):
		return false
	}
	return e.holds(func() tcsp.Condition { return e.equalTimes(*a.time, *b.time) }, f, a, b)
}
