package datalog

import (
	"cmp"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// frame is a clause, part way through its body.
type frame struct {
	// values has nil for a variable that is not bound yet.
	values []*value
	// shifts counts the sums that have led here, one upon another.
	shifts int
	// unsure says that something past the horizon was taken to hold.
	unsure bool
}

func (f frame) clone() frame {
	f.values = slices.Clone(f.values)
	return f
}

func (f *frame) grounds(t *term) bool {
	if t.form == variableTerm {
		return f.values[t.number] != nil
	}
	return !slices.ContainsFunc(t.args, func(arg *term) bool { return !f.grounds(arg) })
}

// evaluate returns the value of a ground term, or nil if it has none.
func (e *evaluation) evaluate(t *term, f *frame) *value {
	switch t.form {
	case variableTerm:
		return f.values[t.number]
	case constantTerm:
		return e.constant(t.name)
	case sumTerm:
		return e.shift(t, f)
	}
	args := make([]*value, len(t.args))
	for i, arg := range t.args {
		if args[i] = e.evaluate(arg, f); args[i] == nil || args[i].kind == null {
			return nil
		} else if args[i].isExtent() && (i > 0 || t.form == intervalTerm) {
			e.fail(usedAsData(arg))
		}
	}
	switch t.form {
	case successorTerm:
		return e.successor(t.name, args[0], args[1:])
	case intervalTerm:
		e.timeOf(args[0]) // It refuses what is no time.
		e.timeOf(args[1])
		return e.interval(args[0], args[1])
	}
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

// shown is evaluate for what is kept: a time that is fixed becomes its value.
func (e *evaluation) shown(t *term, f *frame) *value {
	e.at = t.at
	v := e.evaluate(t, f)
	if v == nil || t.form == variableTerm || t.form == constantTerm {
		return v
	}
	return e.settled(v)
}

// sum also notes the values that it adds up.
func (e *evaluation) sum(t *term, f *frame, involved *[]*value) (_ linear, defined bool) {
	if t.form != sumTerm {
		v := e.evaluate(t, f)
		if v == nil || v.kind == null {
			return linear{}, false
		}
		*involved = append(*involved, v)
		return e.timeOf(v), true
	}
	left, leftDefined := e.sum(t.args[0], f, involved)
	right, rightDefined := e.sum(t.args[1], f, involved)
	if e.calendar != nil && (left.times != 0 || right.times != 0) && !e.calendar.HasUnit() {
		e.fail(t.at.errorf(ErrValue, "the query's dates differ in precision, so an amount could count days or seconds: write them all alike"))
	} else if t.name == "-" {
		right = right.negated()
	}
	return e.add(left, right), leftDefined && rightDefined
}

// shift makes a new time or number. As with tokens, the depth limits how many build upon each other.
func (e *evaluation) shift(t *term, f *frame) *value {
	var parts []*value
	total, defined := e.sum(t, f, &parts)
	if !defined {
		return nil
	} else if f.shifts++; total.infinite != 0 || f.shifts <= e.depth && !pastHorizon(parts...) {
		return e.valueAt(total)
	}
	direction := 0
	if first := e.timeOf(parts[0]); first.plus == total.plus && first.minus == total.minus && first.times == total.times && !pastHorizon(parts[1:]...) {
		direction = cmp.Or(cmp.Compare(total.offset, first.offset), 1)
	}
	return e.laterTime(parts[0], direction, total.times)
}

// match binds the free variables of a term, so that it is a value.
func (e *evaluation) match(t *term, v *value, f *frame) bool {
	switch {
	case t.form == variableTerm && f.values[t.number] == nil:
		f.values[t.number] = v
		return true
	case f.grounds(t):
		return e.same(e.shown(t, f), v, f)
	case v.kind == null:
		return false
	case t.form == successorTerm:
		return e.matchSuccessor(t, v, f)
	case t.form == intervalTerm:
		return v.shape() == tcsp.Period && e.matchEndpoint(t.args[0], v.start, f) && e.matchEndpoint(t.args[1], v.end, f)
	case v.shape() == tcsp.Period:
		return false
	}
	// What is left is a term such as T + 8.
	if v, _ = v.extent(); v == nil || e.asTime(v) == nil {
		return false
	}
	variable := t.args[0]
	f.values[variable.number] = v
	f.values[variable.number] = e.shown(unshifted(t, variable), f)
	return true
}

// matchEndpoint leaves a ground endpoint to be tested with the whole interval.
func (e *evaluation) matchEndpoint(t *term, endpoint *value, f *frame) bool {
	return f.grounds(t) || e.match(t, e.settled(endpoint), f)
}

func (e *evaluation) matchSuccessor(t *term, v *value, f *frame) bool {
	if v.kind != tokenKind {
		return false
	} else if v.horizon != nil {
		f.unsure = true
		for _, arg := range t.args[1:] {
			if !f.grounds(arg) && !e.match(arg, e.laterTime(nil, 0, 0), f) {
				return false
			}
		}
		return f.grounds(t.args[0]) || e.match(t.args[0], e.tokenPast(nil, 0, v.shape()), f)
	} else if v.token.parent == nil || v.text != t.name || len(v.token.args) != len(t.args)-1 {
		return false
	}
	for i, arg := range v.token.args {
		if !e.match(t.args[i+1], arg, f) {
			return false
		}
	}
	return e.match(t.args[0], v.token.parent, f)
}

// same is equality as arguments: of texts, names and tokens. NULL equals nothing.
func (e *evaluation) same(a, b *value, f *frame) bool {
	if a == nil || a.kind == null || b.kind == null {
		return false
	} else if a.horizon == nil && b.horizon == nil {
		return a == b
	} else if a.isExtent() || b.isExtent() {
		return a.horizon != nil && b.horizon != nil && e.holds(e.related(a, tcsp.Equals, b), f, a, b)
	} else if e.asTime(a) == nil || e.asTime(b) == nil || e.calendar != nil && e.mixesDateAndNumber(a, b) {
		return false
	}
	return e.holds(func() tcsp.Condition { return e.equalTimes(*a.time, *b.time) }, f, a, b)
}
