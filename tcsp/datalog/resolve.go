package datalog

import "slices"

// call is a predicate with some data arguments bound, and the table of its answers. Each answer goes once to each
// consumer, which is why recursion ends.
type call struct {
	predicate *predicate
	bound     []*value
	started   bool
	answers   []*fact
	known     map[string]bool
	// delivered counts the answers that the consumers have had.
	delivered int
	consumers []func(*fact)
}

type callKey struct {
	predicate *predicate
	bound     string
}

func (c *call) has(args []*value, unsure bool) bool {
	var key [64]byte
	sure, known := c.known[string(appendKey(key[:0], args))]
	return known && (sure || unsure)
}

// add keeps a copy of a fact, and reports whether it is new.
func (c *call) add(f fact) bool {
	if c.has(f.args, f.unsure) {
		return false
	} else if c.known == nil {
		c.known = map[string]bool{}
	}
	c.known[string(appendKey(nil, f.args))] = !f.unsure
	c.answers = append(c.answers, &fact{slices.Clone(f.args), f.shifts, f.unsure})
	return true
}

func (e *evaluation) start(r *rule, values []*value, finish func(frame)) {
	e.proceed(r.plan(values), frame{values: values}, finish)
}

// proceed takes the steps that are left, and finishes once for each way through them. The frame is its own to change.
func (e *evaluation) proceed(steps []*step, f frame, finish func(frame)) {
	for i, s := range steps {
		if s.action == calling {
			e.call(s, f, func(next frame) { e.proceed(steps[i+1:], next, finish) })
			return
		} else if !e.passes(s, &f) {
			return
		}
	}
	if e.err == nil {
		finish(f)
	}
}

func (e *evaluation) passes(s *step, f *frame) bool {
	switch s.action {
	case testing:
		question, involved := e.constraint(s.atom, f)
		return e.holds(question, f, involved...)
	case defining:
		v := e.shown(s.term, f)
		f.values[s.target] = v
		return v != nil && v.kind != null
	case covering:
		e.at = s.term.at
		return e.covers(f.values[s.sources[0]], e.evaluate(s.term, f), f)
	}
	e.at = s.term.at
	whole := f.values[s.sources[0]]
	for _, source := range s.sources[1:] {
		if whole = e.common(whole, f.values[source], f); whole == nil {
			return false
		}
	}
	return e.match(s.term, whole, f) && (s.term.form != intervalTerm || e.covers(whole, e.evaluate(s.term, f), f))
}

func (e *evaluation) call(s *step, f frame, then func(frame)) {
	p := s.predicate
	bound := make([]*value, p.data())
	for i := range bound {
		if arg, scratch := s.atom.args[i], f; f.grounds(arg) {
			if bound[i] = e.shown(arg, &scratch); bound[i] == nil || bound[i].kind == null {
				return
			} else if bound[i].horizon != nil {
				bound[i] = nil
			}
		}
	}
	consume := func(found *fact) {
		next := f.clone()
		next.shifts, next.unsure = max(f.shifts, found.shifts), f.unsure || found.unsure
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
		e.eachGiven(p, bound, consume)
		return
	}
	key := callKey{p, string(appendKey(nil, bound))}
	c := e.calls[key]
	if c == nil {
		c = &call{predicate: p, bound: bound}
		e.calls[key], e.agenda = c, append(e.agenda, c)
		e.count(1)
	}
	c.consumers = append(c.consumers, consume)
	e.count(1)
	e.each(c.answers[:c.delivered], consume)
}

func (e *evaluation) each(facts []*fact, visit func(*fact)) {
	for i := 0; i < len(facts) && e.goesOn(); i++ {
		visit(facts[i])
	}
}

// eachGiven visits the facts and rows that may have the bound arguments.
func (e *evaluation) eachGiven(p *predicate, bound []*value, visit func(*fact)) {
	if e.each(p.facts.lookup(bound), visit); e.err != nil {
		return
	} else if p.table != nil {
		e.each(e.rows(p.table, bound).lookup(bound), visit)
	} else if p.builtIn != nil {
		e.each(p.builtIn(bound).lookup(bound), visit)
	}
}

// drain starts the calls and delivers the answers on the agenda, oldest first. So what a clause asserts of a token
// usually precedes the questions about its successor.
func (e *evaluation) drain() {
	for len(e.agenda) > 0 && e.goesOn() {
		c := e.agenda[0]
		if e.agenda = e.agenda[1:]; !c.started {
			c.started = true
			e.startCall(c)
			continue
		}
		answer := c.answers[c.delivered]
		c.delivered++
		for _, consume := range c.consumers {
			if e.goesOn() {
				consume(answer)
			}
		}
	}
}

func (e *evaluation) startCall(c *call) {
	offer := func(found *fact) {
		if found == nil {
			return
		}
		f := frame{unsure: found.unsure}
		for i, wanted := range c.bound {
			if wanted != nil && !e.same(wanted, found.args[i], &f) {
				return
			}
		}
		if c.add(fact{found.args[:c.predicate.arity], found.shifts, found.unsure}) {
			e.agenda = append(e.agenda, c)
			e.count(1)
		}
	}
	e.eachGiven(c.predicate, c.bound, offer)
	for _, d := range c.predicate.rules {
		if values, fits := e.enter(d, c.bound); fits {
			e.start(d.rule, values, func(f frame) { offer(e.conclude(d.head, &f)) })
		}
	}
}

// enter passes the bound arguments of a call to the body of a rule.
func (e *evaluation) enter(d derivation, bound []*value) (values []*value, fits bool) {
	values = make([]*value, d.width)
	for i, wanted := range bound {
		if arg := d.head.args[i]; wanted == nil {
			continue
		} else if arg.form == constantTerm && e.constant(arg.name) != wanted {
			return nil, false
		} else if arg.form == variableTerm && d.data[arg.number] {
			values[arg.number] = wanted
		}
	}
	return values, true
}

// conclude returns the fact that a head states, or nil if an argument has no value.
func (e *evaluation) conclude(head *atom, f *frame) *fact {
	p, args := e.predicates[head.predicate], make([]*value, len(head.args))
	for i, arg := range head.args {
		if args[i] = e.shown(arg, f); args[i] == nil {
			return nil
		} else if args[i].isExtent() && i < p.data() && !p.identifies(i) {
			e.fail(usedAsData(arg))
		}
	}
	return &fact{args, f.shifts, f.unsure}
}
