package datalog

import "slices"

// subgoal is a call of a predicate with some data arguments bound, and the table of its answers. Each answer is
// delivered once to each consumer, which makes recursion terminate.
type subgoal struct {
	predicate *predicate
	// bound holds the value of each data argument, or nil if it is free.
	bound   []*value
	started bool
	answers []*fact
	// known has an entry for each answer, which is false while the answer is only speculative.
	known map[string]bool
	// delivered counts the answers that the consumers have received.
	delivered int
	// consumers holds a continuation for each rule body that has made this call.
	consumers []func(*fact)
}

type subgoalKey struct {
	predicate *predicate
	bound     string
}

// has reports whether an answer is in the table. A speculative entry counts only if speculative is set.
func (c *subgoal) has(args []*value, speculative bool) bool {
	var key [64]byte
	sure, known := c.known[string(appendKey(key[:0], args))]
	return known && (sure || speculative)
}

// add stores a copy of a fact if it is new, and reports whether it was.
func (c *subgoal) add(f fact) bool {
	if c.has(f.args, f.speculative) {
		return false
	}
	if c.known == nil {
		c.known = map[string]bool{}
	}
	c.known[string(appendKey(nil, f.args))] = !f.speculative
	c.answers = append(c.answers, &fact{slices.Clone(f.args), f.sumDepth, f.speculative})
	return true
}

// start begins to evaluate a rule's body, in which some slots may already have values.
func (e *evaluation) start(r *rule, values []*value, finish func(bindings)) {
	e.runSteps(r.plan(values), bindings{values: values}, finish)
}

// runSteps runs the remaining steps of a body, and calls finish for each solution. It may modify the bindings. After a
// call step, the rest may run later, from the worklist.
func (e *evaluation) runSteps(steps []*step, f bindings, finish func(bindings)) {
	for i, s := range steps {
		if s.action == callStep {
			e.call(s, f, func(next bindings) { e.runSteps(steps[i+1:], next, finish) })
			return
		}
		if !e.runStep(s, &f) {
			return
		}
	}
	if e.err == nil {
		finish(f)
	}
}

// runStep runs a step that is not a call, and reports whether it succeeds.
func (e *evaluation) runStep(s *step, f *bindings) bool {
	switch s.action {
	case testStep:
		build, involved := e.constraint(s.atom, f)
		return e.holds(build, f, involved...)
	case defineStep:
		v := e.evaluateAndResolve(s.term, f)
		f.values[s.target] = v
		return v != nil && v.kind != null
	case coverStep:
		e.at = s.term.at
		return e.covers(f.values[s.sources[0]], e.evaluate(s.term, f), f)
	}

	// This is a fuse step.
	e.at = s.term.at
	whole := f.values[s.sources[0]]
	for _, source := range s.sources[1:] {
		whole = e.commonPart(whole, f.values[source], f)
		if whole == nil {
			return false
		}
	}
	return e.match(s.term, whole, f) && (s.term.form != intervalTerm || e.covers(whole, e.evaluate(s.term, f), f))
}

// call runs a call step, and continues with then for each fact that matches. A predicate without rules is read at once.
// Any other becomes a subgoal.
func (e *evaluation) call(s *step, f bindings, then func(bindings)) {
	p := s.predicate
	bound := make([]*value, p.dataArity())
	for i := range bound {
		arg := s.atom.args[i]
		if !f.isGround(arg) {
			continue
		}
		scratch := f // The evaluation must not add to the sum depth of f.
		bound[i] = e.evaluateAndResolve(arg, &scratch)
		if bound[i] == nil || bound[i].kind == null {
			return
		}
		if bound[i].summary != nil {
			bound[i] = nil // A summary value may match many facts, so it cannot be looked up.
		}
	}

	consume := func(found *fact) {
		next := f.clone()
		next.sumDepth = max(f.sumDepth, found.sumDepth)
		next.speculative = f.speculative || found.speculative
		for i := range bound {
			if bound[i] != found.args[i] && !e.match(s.atom.args[i], found.args[i], &next) {
				return
			}
		}
		if p.temporal {
			next.values[s.target] = found.args[len(bound)]
		}
		then(next)
	}
	if p.rules == nil {
		e.eachBaseFact(p, bound, consume)
		return
	}

	key := subgoalKey{p, string(appendKey(nil, bound))}
	c := e.subgoals[key]
	if c == nil {
		c = &subgoal{predicate: p, bound: bound}
		e.subgoals[key] = c
		e.worklist = append(e.worklist, c)
		e.charge(1)
	}
	c.consumers = append(c.consumers, consume)
	e.charge(1)
	e.each(c.answers[:c.delivered], consume)
}

func (e *evaluation) each(facts []*fact, visit func(*fact)) {
	for i := 0; i < len(facts) && e.shouldContinue(); i++ {
		visit(facts[i])
	}
}

// eachBaseFact visits the stated facts and stored rows of a predicate that may have the bound arguments.
func (e *evaluation) eachBaseFact(p *predicate, bound []*value, visit func(*fact)) {
	e.each(p.facts.lookup(bound), visit)
	if e.err != nil {
		return
	}
	if p.table != nil {
		e.each(e.rows(p.table, bound).lookup(bound), visit)
	} else if p.builtIn != nil {
		e.each(p.builtIn(bound).lookup(bound), visit)
	}
}

// runWorklist starts subgoals and delivers answers until there is no more work, oldest first. In that order, the
// assertions about a token usually come before the tests on its successor, which saves passes.
func (e *evaluation) runWorklist() {
	for len(e.worklist) > 0 && e.shouldContinue() {
		c := e.worklist[0]
		e.worklist = e.worklist[1:]
		if !c.started {
			c.started = true
			e.startSubgoal(c)
			continue
		}

		answer := c.answers[c.delivered]
		c.delivered++
		for _, consume := range c.consumers {
			if e.shouldContinue() {
				consume(answer)
			}
		}
	}
}

// startSubgoal offers a subgoal the base facts of its predicate, and starts the predicate's rules.
func (e *evaluation) startSubgoal(c *subgoal) {
	offer := func(found *fact) {
		if found == nil {
			return
		}
		f := bindings{speculative: found.speculative}
		for i, wanted := range c.bound {
			if wanted != nil && !e.same(wanted, found.args[i], &f) {
				return
			}
		}
		if c.add(fact{found.args[:c.predicate.arity], found.sumDepth, found.speculative}) {
			e.worklist = append(e.worklist, c)
			e.charge(1)
		}
	}

	e.eachBaseFact(c.predicate, c.bound, offer)
	for _, d := range c.predicate.rules {
		if values, fits := e.bindHead(d, c.bound); fits {
			e.start(d.rule, values, func(f bindings) { offer(e.instantiate(d.head, &f)) })
		}
	}
}

// bindHead passes the bound arguments of a call to the body of a rule. It reports false if the head cannot match them.
func (e *evaluation) bindHead(d ruleHead, bound []*value) (values []*value, fits bool) {
	values = make([]*value, d.slots)
	for i, wanted := range bound {
		if wanted == nil {
			continue
		}
		arg := d.head.args[i]
		if arg.form == constantTerm && e.constant(arg.name) != wanted {
			return nil, false
		}
		if arg.form == variableTerm && d.boundByData[arg.number] {
			values[arg.number] = wanted
		}
	}
	return values, true
}

// instantiate returns the fact that a head states under some bindings, or nil if an argument has no value.
func (e *evaluation) instantiate(head *atom, f *bindings) *fact {
	p := e.predicates[head.predicate]
	args := make([]*value, len(head.args))
	for i, arg := range head.args {
		args[i] = e.evaluateAndResolve(arg, f)
		if args[i] == nil {
			return nil
		}
		if args[i].isExtent() && i < p.dataArity() && !p.takesRowIdentity(i) {
			e.fail(usedAsData(arg))
		}
	}
	return &fact{args, f.sumDepth, f.speculative}
}
