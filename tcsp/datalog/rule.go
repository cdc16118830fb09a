package datalog

import (
	"slices"
	"strings"
)

// rule is a clause whose body is compiled into steps. Compilation fixes what each step does. Only the order of the
// steps depends on which arguments a call binds, so that the order cannot change the answers.
type rule struct {
	*clause
	steps []*step
	// slots is the size of the rule's bindings: one slot for each variable, and one for the temporal argument of each
	// call in the body.
	slots int
	// boundByData marks the variables that are data arguments in the body. Only these may be bound by the caller.
	boundByData []bool
	// assertions holds the constraints in the head, and those that the head's intervals imply.
	assertions []*atom
	// plans caches the order of the steps for each set of variables that are bound at the start.
	plans map[string][]*step
}

// action is the kind of a step.
type action uint8

const (
	// callStep matches the facts of a predicate, and stores their temporal argument in the slot target.
	callStep action = iota
	// testStep checks that the constraint in atom is entailed.
	testStep
	// defineStep sets the slot target to the value of term.
	defineStep
	// fuseStep matches term with the common part of the values in the slots sources, which binds its variables.
	fuseStep
	// coverStep checks that the value in the only slot of sources contains term.
	coverStep
)

// step is one operation in the body of a rule.
type step struct {
	action    action
	atom      *atom
	predicate *predicate
	term      *term
	target    int
	sources   []int
	// needs lists the slots that must be bound before the step runs, and binds those that it binds.
	needs, binds []int
}

// compiler holds the parts of a body that have not yet become steps.
type compiler struct {
	*rule
	bound       []bool
	constraints []*atom
	temporal    []*step
}

// compile turns a clause into a rule, and checks that it is range-restricted: the body must bind every variable.
func (e *evaluation) compile(c *clause) *rule {
	r := &rule{clause: c, slots: len(c.variables), boundByData: make([]bool, len(c.variables))}
	builder := compiler{rule: r}
	for _, a := range c.body {
		if p := e.predicates[a.predicate]; p != nil {
			builder.addCall(a, p)
		} else {
			builder.constraints = append(builder.constraints, a)
		}
	}
	builder.bindRest()

	for _, a := range slices.Concat(c.body, c.heads) {
		for _, arg := range a.args {
			arg.each(func(t *term) {
				if t.form == variableTerm && !builder.bound[t.number] {
					e.fail(t.at.errorf(ErrSyntax, "the clause is not range-restricted: "+
						"no predicate or equation in a body gives %.64s a value", t.name))
				}
			})
		}
	}

	for _, head := range c.heads {
		if head.predicate == "" {
			r.assertions = append(r.assertions, head)
		} else if head.args != nil && head.last().form == intervalTerm && !r.ensuresNonEmpty(head.last()) {
			interval := head.last()
			nonEmpty := &atom{at: interval.at, operator: "<", args: interval.args, implied: true}
			r.assertions = append(r.assertions, nonEmpty)
		}
	}

	if e.err == nil && c.body != nil && len(r.plan(make([]*value, r.slots))) != len(r.steps) {
		e.fail(c.body[0].at.errorf(ErrSyntax,
			"the clause is not range-restricted: the sums in its body wait for each other's values"))
	}
	return r
}

// addCall adds the step for a predicate in the body. The temporal argument gets a slot of its own, and a cover step
// that bindRest may later replace by a fuse step.
func (c *compiler) addCall(a *atom, p *predicate) {
	call := &step{action: callStep, atom: a, predicate: p}
	for i, arg := range a.args[:p.dataArity()] {
		if arg.form == variableTerm && !p.takesRowIdentity(i) {
			c.boundByData[arg.number] = true
		}
		if arg.form == variableTerm || arg.form == successorTerm || arg.shiftedVariable() != nil {
			call.binds = append(call.binds, variablesOf(arg)...)
		} else {
			call.needs = append(call.needs, variablesOf(arg)...)
		}
	}

	if p.temporal {
		call.target = c.slots
		call.binds = append(call.binds, c.slots)
		c.temporal = append(c.temporal, &step{action: coverStep, term: a.last(), sources: []int{c.slots}})
		c.slots++
	}
	c.steps = append(c.steps, call)
}

// bindRest decides how to bind the variables that no data argument binds. It prefers an equation, and otherwise uses a
// temporal argument. All remaining constraints and temporal arguments become tests.
func (c *compiler) bindRest() {
	c.bound = make([]bool, c.slots)
	for _, call := range c.steps {
		if c.waitsForToken(call) {
			token := call.atom.args[0].number
			call.needs = append(call.needs, token)
			call.binds = slices.DeleteFunc(call.binds, func(number int) bool { return number == token })
		}
		c.bind(call.binds)
	}
	for progress := true; progress; {
		progress = c.addDefinition() || c.addFusion()
	}

	for _, a := range c.constraints {
		c.steps = append(c.steps, &step{action: testStep, atom: a, needs: variablesOf(a.args...)})
	}
	for _, s := range c.temporal {
		s.needs = append(variablesOf(s.term), s.sources...)
		c.steps = append(c.steps, s)
	}
	slices.SortStableFunc(c.steps, func(a, b *step) int { return c.cost(a) - c.cost(b) })
}

// waitsForToken reports whether a call of member or attribute takes its row from a variable that a temporal argument
// binds. The call must then run after that variable is bound, and not bind it itself.
func (c *compiler) waitsForToken(call *step) bool {
	if !call.predicate.takesRowIdentity(0) {
		return false
	}
	row := call.atom.args[0]
	return row.form == variableTerm && !c.boundByData[row.number] &&
		slices.ContainsFunc(c.temporal, func(s *step) bool { return s.term.equals(row) })
}

// cost puts tests of plain data before the steps that may need the solver.
func (c *compiler) cost(s *step) int {
	if s.action == testStep && !slices.ContainsFunc(s.needs, func(number int) bool { return !c.boundByData[number] }) {
		return 0
	}
	return 1
}

func (c *compiler) bind(numbers []int) {
	for _, number := range numbers {
		c.bound[number] = true
	}
}

// free returns the variables of a term that nothing binds yet.
func (c *compiler) free(t *term) []int {
	return slices.DeleteFunc(variablesOf(t), func(number int) bool { return c.bound[number] })
}

// addDefinition turns one equation into a step that binds a free variable, and reports whether it found one.
func (c *compiler) addDefinition() bool {
	for i, a := range c.constraints {
		for side := 0; side < 2 && a.operator == "="; side++ {
			target, source := a.args[side], a.args[1-side]
			if variable := target.shiftedVariable(); variable != nil {
				target, source = variable, unshifted(target, source)
			}
			if target.form == variableTerm && !c.bound[target.number] && len(c.free(source)) == 0 {
				c.steps = append(c.steps, &step{
					action: defineStep,
					term:   source,
					target: target.number,
					needs:  variablesOf(source),
					binds:  []int{target.number},
				})
				c.bound[target.number] = true
				c.constraints = slices.Delete(c.constraints, i, i+1)
				return true
			}
		}
	}
	return false
}

// unshifted solves an equation such as T + 8 = other for its variable, and returns the term other - 8.
func unshifted(shift, other *term) *term {
	inverse := strings.Trim("+-", shift.name)
	return &term{at: shift.at, form: sumTerm, name: inverse, args: []*term{other, shift.args[1]}}
}

// addFusion picks a temporal argument that has free variables, and adds a step that binds them. All temporal arguments
// that are the same term share that step, so the term becomes their common part. It reports whether it found one.
func (c *compiler) addFusion() bool {
	var chosen *term
	for _, s := range c.temporal {
		if len(c.free(s.term)) == 0 || !c.canBind(s.term) {
			continue
		}
		if chosen == nil || c.fusionRank(s.term) < c.fusionRank(chosen) {
			chosen = s.term
		}
	}
	if chosen == nil {
		return false
	}

	fusion := &step{action: fuseStep, term: chosen, binds: c.free(chosen)}
	c.temporal = slices.DeleteFunc(c.temporal, func(s *step) bool {
		if s.term.equals(chosen) {
			fusion.sources = append(fusion.sources, s.sources...)
		}
		return s.term.equals(chosen)
	})
	inputs := append(variablesOf(chosen), fusion.sources...)
	fusion.needs = slices.DeleteFunc(inputs, func(number int) bool { return !c.bound[number] })
	c.bind(fusion.binds)
	c.steps = append(c.steps, fusion)
	return true
}

// canBind reports whether matching a term with a value determines all of the term's free variables.
func (c *compiler) canBind(t *term) bool {
	if t.form == successorTerm || t.form == intervalTerm {
		return !slices.ContainsFunc(t.args, func(arg *term) bool { return !c.canBind(arg) })
	}
	return t.form == variableTerm || t.shiftedVariable() != nil || len(c.free(t)) == 0
}

// fusionRank orders the candidates of addFusion, lowest first. A plain variable is best, unless an equation may still
// define it.
func (c *compiler) fusionRank(t *term) int {
	if t.form != variableTerm {
		return 1
	}
	defines := func(a *atom) bool { return a.operator == "=" && slices.ContainsFunc(a.args, t.equals) }
	if slices.ContainsFunc(c.constraints, defines) {
		return 2
	}
	return 0
}

// ensuresNonEmpty reports whether the body already guarantees that an interval in the head begins before it ends.
func (r *rule) ensuresNonEmpty(interval *term) bool {
	start, end := r.definition(interval.args[0]), r.definition(interval.args[1])

	// The interval is [begin(K), end(K)].
	if start.form == projectionTerm && start.name == "begin" && end.form == projectionTerm && end.name == "end" &&
		start.args[0].equals(end.args[0]) {
		return true
	}
	// The interval is [T, T + n], where n is at least 1.
	if end.form == sumTerm && end.name == "+" && end.args[0].equals(interval.args[0]) &&
		end.args[1].isNumber() && end.args[1].name[0] > '0' {
		return true
	}
	// The body matches the same interval, or tests that its start is less than its end.
	return slices.ContainsFunc(r.steps, func(s *step) bool {
		if s.action == fuseStep {
			return s.term.equals(interval)
		}
		return s.action == testStep && s.atom.operator == "<" &&
			slices.EqualFunc(s.atom.args, interval.args, (*term).equals)
	})
}

// definition returns the term that an equation in the body gives a variable, or else t itself.
func (r *rule) definition(t *term) *term {
	for _, s := range r.steps {
		if s.action == defineStep && t.form == variableTerm && s.target == t.number {
			return s.term
		}
	}
	return t
}
