package datalog

import (
	"slices"
	"strings"
)

// rule is a clause whose body has become steps. What a step does is fixed here, and only their order depends on a
// call, so that the order cannot change the answers.
type rule struct {
	*clause
	steps []*step
	// width counts its variables, and one more for each temporal argument in the body.
	width int
	// data marks the variables that data arguments bind, and that a call may so bind first.
	data []bool
	// assertions are the constraints of the head, and those that its intervals imply.
	assertions []*atom
	// plans holds orders of the steps, by the variables bound at the start.
	plans map[string][]*step
}

type action uint8

const (
	// calling matches the facts of a predicate, and keeps their temporal argument in target.
	calling action = iota
	testing
	// defining sets target to the value of term.
	defining
	// fusing binds the variables of term to the common part of sources.
	fusing
	// covering tests that the one source contains term.
	covering
)

type step struct {
	action       action
	atom         *atom
	predicate    *predicate
	term         *term
	target       int
	sources      []int
	needs, binds []int
}

// compiler has the parts of a body that are not yet steps.
type compiler struct {
	*rule
	bound       []bool
	constraints []*atom
	temporal    []*step
}

func (e *evaluation) compile(c *clause) *rule {
	r := &rule{clause: c, width: len(c.variables), data: make([]bool, len(c.variables))}
	k := compiler{rule: r}
	for _, a := range c.body {
		if p := e.predicates[a.predicate]; p != nil {
			k.addCall(a, p)
		} else {
			k.constraints = append(k.constraints, a)
		}
	}
	k.bindRest()
	for _, a := range slices.Concat(c.body, c.heads) {
		for _, arg := range a.args {
			arg.each(func(t *term) {
				if t.form == variableTerm && !k.bound[t.number] {
					e.fail(t.at.errorf(ErrSyntax, "the clause is not range-restricted: no predicate or equation in a body gives %.64s a value", t.name))
				}
			})
		}
	}
	for _, head := range c.heads {
		if head.predicate == "" {
			r.assertions = append(r.assertions, head)
		} else if head.args != nil && head.last().form == intervalTerm && !r.isProper(head.last()) {
			r.assertions = append(r.assertions, &atom{at: head.last().at, operator: "<", args: head.last().args, implied: true})
		}
	}
	if e.err == nil && c.body != nil && len(r.plan(make([]*value, r.width))) != len(r.steps) {
		e.fail(c.body[0].at.errorf(ErrSyntax, "the clause is not range-restricted: the sums in its body wait for each other's values"))
	}
	return r
}

func (k *compiler) addCall(a *atom, p *predicate) {
	call := &step{action: calling, atom: a, predicate: p}
	for i, arg := range a.args[:p.data()] {
		if arg.form == variableTerm && !p.identifies(i) {
			k.data[arg.number] = true
		}
		if arg.form == variableTerm || arg.form == successorTerm || arg.shifted() != nil {
			call.binds = append(call.binds, variablesOf(arg)...)
		} else {
			call.needs = append(call.needs, variablesOf(arg)...)
		}
	}
	if p.temporal {
		call.target, call.binds = k.width, append(call.binds, k.width)
		k.temporal = append(k.temporal, &step{action: covering, term: a.last(), sources: []int{k.width}})
		k.width++
	}
	k.steps = append(k.steps, call)
}

// bindRest decides what binds the variables that data arguments do not: an equation if one can, else a temporal argument.
func (k *compiler) bindRest() {
	k.bound = make([]bool, k.width)
	for _, call := range k.steps {
		if call.predicate.identifies(0) && call.atom.args[0].form == variableTerm && !k.data[call.atom.args[0].number] &&
			slices.ContainsFunc(k.temporal, func(s *step) bool { return s.term.equals(call.atom.args[0]) }) {
			// The row is the one that the token stands for, once that is known.
			token := call.atom.args[0].number
			call.needs, call.binds = append(call.needs, token), slices.DeleteFunc(call.binds, func(number int) bool { return number == token })
		}
		k.bind(call.binds)
	}
	for progress := true; progress; {
		progress = k.addDefinition() || k.addFusion()
	}
	// Tests of data come before those that may need the solver.
	for _, a := range k.constraints {
		k.steps = append(k.steps, &step{action: testing, atom: a, needs: variablesOf(a.args...)})
	}
	for _, s := range k.temporal {
		s.needs = append(variablesOf(s.term), s.sources...)
		k.steps = append(k.steps, s)
	}
	slices.SortStableFunc(k.steps, func(a, b *step) int { return k.cost(a) - k.cost(b) })
}

func (k *compiler) cost(s *step) int {
	if s.action == testing && !slices.ContainsFunc(s.needs, func(number int) bool { return !k.data[number] }) {
		return 0
	}
	return 1
}

func (k *compiler) bind(numbers []int) {
	for _, number := range numbers {
		k.bound[number] = true
	}
}

func (k *compiler) free(t *term) []int {
	return slices.DeleteFunc(variablesOf(t), func(number int) bool { return k.bound[number] })
}

func (k *compiler) addDefinition() bool {
	for i, a := range k.constraints {
		for side := 0; side < 2 && a.operator == "="; side++ {
			target, source := a.args[side], a.args[1-side]
			if variable := target.shifted(); variable != nil {
				target, source = variable, unshifted(target, source)
			}
			if target.form == variableTerm && !k.bound[target.number] && len(k.free(source)) == 0 {
				k.steps = append(k.steps, &step{action: defining, term: source, target: target.number, needs: variablesOf(source), binds: []int{target.number}})
				k.bound[target.number], k.constraints = true, slices.Delete(k.constraints, i, i+1)
				return true
			}
		}
	}
	return false
}

// unshifted returns what the variable of a term such as T + 8 is, if that term equals another.
func unshifted(shift, other *term) *term {
	return &term{at: shift.at, form: sumTerm, name: strings.Trim("+-", shift.name), args: []*term{other, shift.args[1]}}
}

// addFusion lets one temporal argument, with all that are spelled alike, bind its variables.
func (k *compiler) addFusion() bool {
	var chosen *term
	for _, s := range k.temporal {
		if len(k.free(s.term)) > 0 && k.canTake(s.term) && (chosen == nil || k.reluctance(s.term) < k.reluctance(chosen)) {
			chosen = s.term
		}
	}
	if chosen == nil {
		return false
	}
	fusion := &step{action: fusing, term: chosen, binds: k.free(chosen)}
	k.temporal = slices.DeleteFunc(k.temporal, func(s *step) bool {
		if s.term.equals(chosen) {
			fusion.sources = append(fusion.sources, s.sources...)
		}
		return s.term.equals(chosen)
	})
	fusion.needs = slices.DeleteFunc(append(variablesOf(chosen), fusion.sources...), func(number int) bool { return !k.bound[number] })
	k.bind(fusion.binds)
	k.steps = append(k.steps, fusion)
	return true
}

// canTake reports whether a value determines the free variables of a term.
func (k *compiler) canTake(t *term) bool {
	if t.form == successorTerm || t.form == intervalTerm {
		return !slices.ContainsFunc(t.args, func(arg *term) bool { return !k.canTake(arg) })
	}
	return t.form == variableTerm || t.shifted() != nil || len(k.free(t)) == 0
}

// reluctance is lowest for a plain variable, and highest for what an equation may yet define.
func (k *compiler) reluctance(t *term) int {
	if t.form != variableTerm {
		return 1
	} else if slices.ContainsFunc(k.constraints, func(a *atom) bool { return a.operator == "=" && slices.ContainsFunc(a.args, t.equals) }) {
		return 2
	}
	return 0
}

// isProper reports whether the body already makes an interval of the head begin before it ends.
func (r *rule) isProper(interval *term) bool {
	start, end := r.definition(interval.args[0]), r.definition(interval.args[1])
	return start.form == projectionTerm && start.name == "begin" && end.form == projectionTerm && end.name == "end" && start.args[0].equals(end.args[0]) ||
		end.form == sumTerm && end.name == "+" && end.args[0].equals(interval.args[0]) && end.args[1].isNumber() && end.args[1].name[0] > '0' ||
		slices.ContainsFunc(r.steps, func(s *step) bool {
			return s.action == fusing && s.term.equals(interval) || s.action == testing && s.atom.operator == "<" && slices.EqualFunc(s.atom.args, interval.args, (*term).equals)
		})
}

func (r *rule) definition(t *term) *term {
	for _, s := range r.steps {
		if s.action == defining && t.form == variableTerm && s.target == t.number {
			return s.term
		}
	}
	return t
}
