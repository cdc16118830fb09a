package datalog

import (
	"maps"
	"slices"
	"strings"
)

// predicate holds everything that has one name: facts, rules and perhaps a stored table.
type predicate struct {
	name  string
	arity int
	// first is where the predicate first appears in the query.
	first position
	// temporal is set if its last argument is a token, a time or an interval.
	temporal bool
	// defined is set if it appears in the head of a clause.
	defined bool
	facts   factSet
	rules   []ruleHead
	table   *storedTable
	// builtIn is set for the predicates relation, member and attribute, and returns their facts.
	builtIn func(bound []*value) *factSet
}

// dataArity returns the number of arguments before the temporal one.
func (p *predicate) dataArity() int {
	if p.temporal {
		return p.arity - 1
	}
	return p.arity
}

// takesRowIdentity reports whether an argument uses a token only to identify a stored row, and ignores its time. That
// is so for the first argument of member and attribute.
func (p *predicate) takesRowIdentity(index int) bool {
	return index == 0 && p.table == nil && (p.name == "member" && p.arity == 2 || p.name == "attribute" && p.arity == 3)
}

// ruleHead is a rule together with one of its heads.
type ruleHead struct {
	*rule
	head *atom
}

// prepare checks a query against the database, and compiles it.
func (e *evaluation) prepare(q *Query, calendar func([]string) Calendar) {
	clauses := q.clauses()
	chooseCalendar := func(all []*clause) { e.chooseCalendar(all, calendar) }
	for _, stage := range []func([]*clause){e.declare, e.inferSorts, chooseCalendar, e.compileAll} {
		if e.err == nil {
			stage(clauses)
		}
	}
}

// declare creates the predicates that the clauses use, and checks their arities.
func (e *evaluation) declare(clauses []*clause) {
	var declared []*predicate
	for _, c := range clauses {
		for i, a := range c.atoms() {
			if a.predicate == "" {
				continue
			}
			p := e.predicates[a.predicate]
			if p == nil {
				p = &predicate{name: a.predicate, arity: len(a.args), first: a.at}
				e.predicates[a.predicate] = p
				declared = append(declared, p)
			} else if p.arity != len(a.args) {
				e.fail(a.at.errorf(ErrSyntax, "predicate %.64s has %d arguments here, but %d at line %d of the %s",
					p.name, len(a.args), p.arity, p.first.line, p.first.source))
			}
			p.defined = p.defined || i < len(c.heads)
		}
	}

	for _, p := range declared {
		e.findSource(p)
	}
}

// findSource links a predicate to its table or, if it has neither a table nor clauses, to a built-in predicate.
func (e *evaluation) findSource(p *predicate) {
	table, err := e.database.Table(p.name)
	var wanted []string
	switch {
	case err != nil:
		e.fail(err)
	case table != nil:
		p.table = e.stored(table)
		p.temporal = table.HasPeriod
		wanted = slices.Clip(table.Columns)
		if table.HasPeriod {
			wanted = append(wanted, "a token")
		}
	case p.defined:
	default:
		p.builtIn, wanted = e.builtIn(p.name)
		if p.builtIn == nil {
			e.fail(p.first.errorf(ErrNoPredicate,
				"%.64s is neither a stored table (a view is none) nor the head of a clause", p.name))
		}
	}

	if wanted != nil && len(wanted) != p.arity {
		e.fail(p.first.errorf(ErrSyntax, "predicate %.64s has %d arguments here, but takes %d: %.300s",
			p.name, p.arity, len(wanted), strings.Join(wanted, ", ")))
	}
}

// findConstants returns a map with an entry for each constant in the clauses, which says whether a head contains it.
func findConstants(clauses []*clause) map[string]bool {
	inHead := map[string]bool{}
	for _, c := range clauses {
		for i, a := range c.atoms() {
			for _, arg := range a.args {
				arg.each(func(t *term) {
					if t.form == constantTerm {
						inHead[t.name] = inHead[t.name] || i < len(c.heads)
					}
				})
			}
		}
	}
	return inHead
}

// declareUnknowns creates the unknowns among the constants, and reports whether any is stored. Each must either be
// stored or appear in a head.
func (e *evaluation) declareUnknowns(constants []string, inHead map[string]bool) (anyStored bool) {
	introduced := map[string]bool{}
	for _, name := range constants {
		if inHead[name] {
			introduced[strings.ToLower(name)] = true
		}
	}

	for _, name := range constants {
		if !unknownPattern.MatchString(name) {
			continue
		}
		name = strings.ToLower(name)
		stored, err := e.database.Mentions(name)
		if err == nil && !stored && !introduced[name] {
			err = noSuchUnknown(name)
		}
		e.fail(err)
		e.namedUnknown(name, stored)
		anyStored = anyStored || stored
	}
	return anyStored
}

// chooseCalendar declares the query's unknowns, and decides whether its times are dates. They are if the query involves
// a stored unknown, a table with times, or a constant that is a date.
func (e *evaluation) chooseCalendar(clauses []*clause, choose func([]string) Calendar) {
	inHead := findConstants(clauses)
	constants := slices.Sorted(maps.Keys(inHead))
	dated := e.declareUnknowns(constants, inHead)
	if choose == nil {
		return
	}

	for _, p := range e.predicates {
		var tables []*Table
		if p.table != nil {
			tables = []*Table{p.table.Table}
		} else if p.builtIn != nil {
			tables = e.database.Tables()
		}
		for _, table := range tables {
			constants = append(constants, table.Times...)
			dated = dated || table.Times != nil
		}
	}

	calendar := choose(constants)
	if calendar == nil {
		return
	}
	isDate := func(text string) bool {
		_, _, isTime := calendar.Parse(text)
		return isTime
	}
	if dated || slices.ContainsFunc(constants, isDate) {
		e.calendar = calendar
	}
}

// compileAll compiles the clauses, of which the last is the goal. A head that needs no evaluation becomes a fact.
func (e *evaluation) compileAll(clauses []*clause) {
	for _, c := range clauses {
		r := e.compile(c)
		e.goal = r
		if e.err != nil {
			return
		}
		if r.assertions != nil {
			e.asserting = append(e.asserting, r)
		}

		for _, head := range c.heads {
			p := e.predicates[head.predicate]
			if p == nil {
				continue
			}
			if c.body != nil || slices.ContainsFunc(head.args, (*term).needsEvaluation) {
				p.rules = append(p.rules, ruleHead{r, head})
			} else if stated := e.instantiate(head, &bindings{}); stated != nil {
				p.facts.add(stated)
			}
		}
	}
}

// needsEvaluation reports whether the value of t may depend on what is entailed. That is so unless t is a constant or
// an interval of constants.
func (t *term) needsEvaluation() bool {
	if t.form == intervalTerm {
		return t.args[0].form != constantTerm || t.args[1].form != constantTerm
	}
	return t.form != constantTerm
}
