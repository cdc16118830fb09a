package datalog

import (
	"maps"
	"slices"
	"strings"
)

// predicate is all that bears one name: facts, rules and perhaps a table.
type predicate struct {
	name  string
	arity int
	// first is where it first appears.
	first place
	// temporal says that its last argument is a token, a time or an interval.
	temporal bool
	defined  bool
	facts    relation
	rules    []derivation
	table    *storedTable
	// builtIn gives the facts of relation, member or attribute.
	builtIn func(bound []*value) *relation
}

// data counts the arguments before the temporal one.
func (p *predicate) data() int {
	if p.temporal {
		return p.arity - 1
	}
	return p.arity
}

// identifies reports whether an argument takes a token for the row that it stands for, whatever its time.
func (p *predicate) identifies(position int) bool {
	return position == 0 && p.table == nil && (p.name == "member" && p.arity == 2 || p.name == "attribute" && p.arity == 3)
}

// derivation is one head of a rule.
type derivation struct {
	*rule
	head *atom
}

// prepare checks a query against the database, and compiles it.
func (e *evaluation) prepare(q *Query, calendar func([]string) Calendar) {
	clauses := q.clauses()
	for _, stage := range []func([]*clause){e.declare, e.inferSorts, func(all []*clause) { e.chooseClock(all, calendar) }, e.compileAll} {
		if e.err == nil {
			stage(clauses)
		}
	}
}

func (e *evaluation) declare(clauses []*clause) {
	var declared []*predicate
	for _, c := range clauses {
		for i, a := range c.atoms() {
			p := e.predicates[a.predicate]
			if a.predicate == "" {
				continue
			} else if p == nil {
				p = &predicate{name: a.predicate, arity: len(a.args), first: a.at}
				e.predicates[a.predicate], declared = p, append(declared, p)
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

func (e *evaluation) findSource(p *predicate) {
	table, err := e.database.Table(p.name)
	var wanted []string
	switch {
	case err != nil:
		e.fail(err)
	case table != nil:
		p.table, p.temporal = e.stored(table), table.HasPeriod
		if wanted = slices.Clip(table.Columns); table.HasPeriod {
			wanted = append(wanted, "a token")
		}
	case p.defined:
	default:
		if p.builtIn, wanted = e.builtIn(p.name); p.builtIn == nil {
			e.fail(p.first.errorf(ErrNoPredicate, "%.64s is neither a stored table (a view is none) nor the head of a clause", p.name))
		}
	}
	if wanted != nil && len(wanted) != p.arity {
		e.fail(p.first.errorf(ErrSyntax, "predicate %.64s has %d arguments here, but takes %d: %.300s", p.name, p.arity, len(wanted), strings.Join(wanted, ", ")))
	}
}

// chooseClock finds which unknowns are stored, and whether times are dates.
func (e *evaluation) chooseClock(clauses []*clause, choose func([]string) Calendar) {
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
	constants, dated := slices.Sorted(maps.Keys(inHead)), false
	own := map[string]bool{}
	for _, name := range constants {
		own[strings.ToLower(name)] = own[strings.ToLower(name)] || inHead[name]
	}
	for _, name := range slices.DeleteFunc(slices.Clone(constants), func(name string) bool { return !unknownPattern.MatchString(name) }) {
		name = strings.ToLower(name)
		stored, err := e.database.Mentions(name)
		if err == nil && !stored && !own[name] {
			err = noSuchUnknown(name)
		}
		e.fail(err)
		e.namedUnknown(name, stored)
		dated = dated || stored
	}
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
			constants, dated = append(constants, table.Times...), dated || table.Times != nil
		}
	}
	calendar := choose(constants)
	if calendar != nil && (dated || slices.ContainsFunc(constants, func(text string) bool { _, _, isTime := calendar.Parse(text); return isTime })) {
		e.calendar = calendar
	}
}

func (e *evaluation) compileAll(clauses []*clause) {
	for _, c := range clauses {
		r := e.compile(c)
		if e.goal = r; e.err != nil {
			return
		} else if r.assertions != nil {
			e.asserting = append(e.asserting, r)
		}
		for _, head := range c.heads {
			if p := e.predicates[head.predicate]; p != nil && c.body == nil && !slices.ContainsFunc(head.args, (*term).nests) {
				if stated := e.conclude(head, &frame{}); stated != nil {
					p.facts.add(stated)
				}
			} else if p != nil {
				p.rules = append(p.rules, derivation{r, head})
			}
		}
	}
}

// nests reports whether the value of t may depend on what is entailed.
func (t *term) nests() bool {
	return t.form != constantTerm && (t.form != intervalTerm || t.args[0].form != constantTerm || t.args[1].form != constantTerm)
}
