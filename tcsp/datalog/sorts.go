package datalog

import (
	"maps"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// uses is a set of shapes, as which something is used.
type uses uint8

const (
	asInstant uses = 1 << iota
	asPeriod
)

// inferSorts finds which predicates are temporal, which constants are tokens, and the shape of each of those.
func (e *evaluation) inferSorts(clauses []*clause) {
	tokens := map[string]uses{}
	for size := -1; size != len(tokens)+e.temporalPredicates(); {
		size = len(tokens) + e.temporalPredicates()
		for _, c := range clauses {
			e.spreadSorts(c, tokens)
		}
		if e.fail(e.ctx.Err()); e.err != nil {
			return
		}
	}
	for _, c := range clauses {
		e.checkSorts(c, tokens)
	}
	if e.err == nil {
		e.inferShapes(clauses, tokens)
	}
}

func (e *evaluation) temporalPredicates() (count int) {
	for _, p := range e.predicates {
		if p.temporal {
			count++
		}
	}
	return count
}

// eachToken visits the variables and constants that a clause gives to a function, and says as what.
func eachToken(c *clause, visit func(root *term, as uses)) {
	for _, a := range c.atoms() {
		for _, arg := range a.args {
			arg.each(func(t *term) {
				switch {
				case t.form == successorTerm && t.args[0].form != successorTerm:
					visit(t.args[0], 0)
				case t.form == projectionTerm && t.name == "time":
					visit(t.args[0].root(), asInstant)
				case t.form == projectionTerm:
					visit(t.args[0].root(), asPeriod)
				}
			})
		}
	}
}

// tokenVariables also notes the constants that functions show to be tokens.
func (e *evaluation) tokenVariables(c *clause, tokens map[string]uses) map[int]bool {
	variables := map[int]bool{}
	eachToken(c, func(root *term, as uses) {
		if root.form == variableTerm {
			variables[root.number] = true
		} else if root.form == constantTerm && isSymbol(root.name) {
			tokens[root.name] |= as
		}
	})
	for _, a := range c.body {
		if p := e.predicates[a.predicate]; p != nil && p.builtIn != nil && p.identifies(0) && a.args[0].form == variableTerm {
			variables[a.args[0].number] = true
		}
	}
	return variables
}

func (e *evaluation) spreadSorts(c *clause, tokens map[string]uses) {
	temporal := e.tokenVariables(c, tokens)
	data := e.dataVariables(c)
	for _, a := range c.body {
		if p := e.predicates[a.predicate]; p != nil && p.temporal && a.last().form == variableTerm {
			temporal[a.last().number] = true
		}
		for _, arg := range a.args {
			if arg.form == variableTerm && (a.operator == "{}" || a.operator == "=" && slices.ContainsFunc(a.args, (*term).isExtent)) {
				temporal[arg.number] = true
			}
		}
	}
	for _, a := range c.atoms() {
		p := e.predicates[a.predicate]
		if p == nil || p.arity == 0 || p.builtIn != nil {
			continue
		}
		last := a.last()
		_, isToken := tokens[last.name]
		if p.table == nil && (last.isExtent() || last.form == variableTerm && temporal[last.number] && !data[last.number] ||
			last.form == constantTerm && (isToken || unknownPattern.MatchString(last.name))) {
			p.temporal = true
		}
		if p.temporal && last.form == constantTerm && isSymbol(last.name) {
			tokens[last.name] |= 0
		}
	}
}

func (t *term) isExtent() bool {
	return t.form == successorTerm || t.form == intervalTerm || t.form == projectionTerm && t.name == "interval"
}

// dataVariables returns those that the body is sure to bind to data.
func (e *evaluation) dataVariables(c *clause) map[int]bool {
	data := map[int]bool{}
	for _, a := range c.body {
		p := e.predicates[a.predicate]
		for i := 0; p != nil && i < p.arity; i++ {
			if a.args[i].form == variableTerm && !p.identifies(i) && (i < p.arity-1 || !p.temporal && (p.table != nil || p.builtIn != nil)) {
				data[a.args[i].number] = true
			}
		}
	}
	return data
}

func (e *evaluation) checkSorts(c *clause, tokens map[string]uses) {
	variables := e.tokenVariables(c, tokens)
	requireData := func(t *term) {
		_, isToken := tokens[t.name]
		if t.form == variableTerm && variables[t.number] || t.form == constantTerm && isToken || t.isExtent() {
			e.fail(usedAsData(t))
		}
	}
	for _, a := range c.atoms() {
		p := e.predicates[a.predicate]
		for i, arg := range a.args {
			if p != nil && i < p.data() && !p.identifies(i) || p == nil && a.operator != "=" && a.operator != "!=" && a.operator != "{}" {
				requireData(arg)
			}
			arg.each(func(t *term) {
				data := t.args
				if t.form == successorTerm || t.form == projectionTerm {
					data = data[1:]
					e.checkFunction(t)
				}
				for _, part := range data {
					requireData(part)
				}
			})
		}
	}
}

func (e *evaluation) checkFunction(t *term) {
	if first := t.args[0]; first.form != variableTerm && first.form != successorTerm && (first.form != constantTerm || !isSymbol(first.name)) {
		e.fail(first.at.errorf(ErrSyntax, "expected a token such as k0, K or next(K), as the first argument of %.64s", t.name))
	} else if t.form == projectionTerm && len(t.args) > 1 {
		e.fail(t.at.errorf(ErrSyntax, "%s takes one token, and nothing else", t.name))
	}
}

func usedAsData(t *term) error {
	name := t.name
	if t.form == intervalTerm {
		name = "this"
	} else if t.args != nil {
		name += "(...)"
	}
	return t.at.errorf(ErrSyntax, "%.70s is a token or an interval, but is used as data: it may be the last argument of a predicate, or stand in time, begin, end or interval", name)
}

// inferShapes gives each token the shape of its own uses, else that of its predicates' variables, else that of the
// predicates which share variables with those, and so on. Without any, it is a period.
func (e *evaluation) inferShapes(clauses []*clause, tokens map[string]uses) {
	holders, neighbours, used := map[string][]*predicate{}, map[*predicate][]*predicate{}, map[*predicate]uses{}
	written := map[string]place{}
	for _, c := range clauses {
		variables, sharing := map[int]uses{}, map[int][]*predicate{}
		eachToken(c, func(root *term, as uses) {
			if written[root.name] = root.at; root.form == variableTerm {
				variables[root.number] |= as
			}
		})
		for _, a := range c.atoms() {
			if p := e.predicates[a.predicate]; p == nil || !p.temporal {
				continue
			} else if root := a.last().root(); root.form == constantTerm {
				holders[root.name], written[root.name] = append(holders[root.name], p), root.at
			} else if root.form == variableTerm {
				used[p] |= variables[root.number]
				for _, other := range sharing[root.number] {
					neighbours[p], neighbours[other] = append(neighbours[p], other), append(neighbours[other], p)
				}
				sharing[root.number] = append(sharing[root.number], p)
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(tokens)) {
		as := tokens[name]
		if as == 0 {
			as = nearestUses(holders[name], neighbours, used)
		}
		if e.shapes[name] = tcsp.Period; as == asInstant {
			e.shapes[name] = tcsp.Instant
		} else if as == asInstant|asPeriod {
			e.fail(written[name].errorf(ErrSyntax, "token %.64s is used both as an instant and as a period: give it either time(%.64[1]s) or begin(%.64[1]s)", name))
		}
	}
}

func nearestUses(ring []*predicate, neighbours map[*predicate][]*predicate, used map[*predicate]uses) (as uses) {
	met := map[*predicate]bool{}
	for as == 0 && ring != nil {
		var next []*predicate
		for _, p := range ring {
			if !met[p] {
				met[p], as, next = true, as|used[p], append(next, neighbours[p]...)
			}
		}
		ring = next
	}
	return as
}
