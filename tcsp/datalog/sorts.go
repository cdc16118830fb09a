package datalog

import (
	"maps"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// usage says whether a token is used as an instant, as a period, as both, or as neither.
type usage uint8

const (
	asInstant usage = 1 << iota
	asPeriod
)

// inferSorts infers the types that the language leaves implicit: which predicates are temporal, which constants are
// tokens, and whether each token is an instant or a period. It propagates the first two to a fixed point.
func (e *evaluation) inferSorts(clauses []*clause) {
	tokens := map[string]usage{}
	for size := -1; size != len(tokens)+e.temporalPredicates(); {
		size = len(tokens) + e.temporalPredicates()
		for _, c := range clauses {
			e.propagateSorts(c, tokens)
		}
		e.fail(e.ctx.Err())
		if e.err != nil {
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

// eachToken visits each term that a clause passes to a successor or a projection, with the usage that this shows.
func eachToken(c *clause, visit func(root *term, as usage)) {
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

// tokenVariables returns the variables that a clause uses as tokens. It adds the constants that it so uses to tokens.
func (e *evaluation) tokenVariables(c *clause, tokens map[string]usage) map[int]bool {
	variables := map[int]bool{}
	eachToken(c, func(root *term, as usage) {
		if root.form == variableTerm {
			variables[root.number] = true
		} else if root.form == constantTerm && isSymbol(root.name) {
			tokens[root.name] |= as
		}
	})
	for _, a := range c.body {
		p := e.predicates[a.predicate]
		if p != nil && p.builtIn != nil && p.takesRowIdentity(0) && a.args[0].form == variableTerm {
			variables[a.args[0].number] = true
		}
	}
	return variables
}

// propagateSorts marks a predicate as temporal if the clause gives it a temporal last argument, and marks a name as a
// token if it is the last argument of a temporal predicate.
func (e *evaluation) propagateSorts(c *clause, tokens map[string]usage) {
	temporal := e.tokenVariables(c, tokens)
	data := e.dataVariables(c)
	for _, a := range c.body {
		if p := e.predicates[a.predicate]; p != nil && p.temporal && a.last().form == variableTerm {
			temporal[a.last().number] = true
		}
		comparesExtents := a.operator == "{}" || a.operator == "=" && slices.ContainsFunc(a.args, (*term).isExtent)
		for _, arg := range a.args {
			if arg.form == variableTerm && comparesExtents {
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
		temporalVariable := last.form == variableTerm && temporal[last.number] && !data[last.number]
		temporalConstant := last.form == constantTerm && (isToken || unknownPattern.MatchString(last.name))
		if p.table == nil && (last.isExtent() || temporalVariable || temporalConstant) {
			p.temporal = true
		}
		if p.temporal && last.form == constantTerm && isSymbol(last.name) {
			tokens[last.name] |= 0 // This adds the token, and keeps any usage that is already known.
		}
	}
}

// isExtent reports whether the form of t shows that it is a token or an interval.
func (t *term) isExtent() bool {
	return t.form == successorTerm || t.form == intervalTerm || t.form == projectionTerm && t.name == "interval"
}

// dataVariables returns the variables that the body is certain to bind to data.
func (e *evaluation) dataVariables(c *clause) map[int]bool {
	data := map[int]bool{}
	for _, a := range c.body {
		p := e.predicates[a.predicate]
		for i := 0; p != nil && i < p.arity; i++ {
			// The last argument may still turn out to be temporal, unless a table or a built-in fixes its type.
			isData := i < p.arity-1 || !p.temporal && (p.table != nil || p.builtIn != nil)
			if a.args[i].form == variableTerm && !p.takesRowIdentity(i) && isData {
				data[a.args[i].number] = true
			}
		}
	}
	return data
}

// checkSorts fails if a clause uses a token or an interval as data, or applies a function to something else.
func (e *evaluation) checkSorts(c *clause, tokens map[string]usage) {
	variables := e.tokenVariables(c, tokens)
	requireData := func(t *term) {
		_, isToken := tokens[t.name]
		if t.form == variableTerm && variables[t.number] || t.form == constantTerm && isToken || t.isExtent() {
			e.fail(usedAsData(t))
		}
	}

	for _, a := range c.atoms() {
		p := e.predicates[a.predicate]
		comparesData := p == nil && a.operator != "=" && a.operator != "!=" && a.operator != "{}"
		for i, arg := range a.args {
			if comparesData || p != nil && i < p.dataArity() && !p.takesRowIdentity(i) {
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
	first := t.args[0]
	isName := first.form == constantTerm && isSymbol(first.name)
	if first.form != variableTerm && first.form != successorTerm && !isName {
		e.fail(first.at.errorf(ErrSyntax,
			"expected a token such as k0, K or next(K), as the first argument of %.64s", t.name))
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
	return t.at.errorf(ErrSyntax, "%.70s is a token or an interval, but is used as data: "+
		"it may be the last argument of a predicate, or stand in time, begin, end or interval", name)
}

// inferShapes decides whether each token is an instant or a period. The token's own usage decides if it has one.
// Otherwise the usage of variables in the token's predicates decides, then that in the predicates that share variables
// with those, and so on. The default is a period.
func (e *evaluation) inferShapes(clauses []*clause, tokens map[string]usage) {
	holders := map[string][]*predicate{}        // These are the predicates that take each token.
	neighbours := map[*predicate][]*predicate{} // These share a temporal variable with each predicate.
	used := map[*predicate]usage{}
	written := map[string]position{}
	for _, c := range clauses {
		variables := map[int]usage{}
		eachToken(c, func(root *term, as usage) {
			written[root.name] = root.at
			if root.form == variableTerm {
				variables[root.number] |= as
			}
		})

		sharing := map[int][]*predicate{}
		for _, a := range c.atoms() {
			p := e.predicates[a.predicate]
			if p == nil || !p.temporal {
				continue
			}
			if root := a.last().root(); root.form == constantTerm {
				holders[root.name] = append(holders[root.name], p)
				written[root.name] = root.at
			} else if root.form == variableTerm {
				used[p] |= variables[root.number]
				for _, other := range sharing[root.number] {
					neighbours[p] = append(neighbours[p], other)
					neighbours[other] = append(neighbours[other], p)
				}
				sharing[root.number] = append(sharing[root.number], p)
			}
		}
	}

	for _, name := range slices.Sorted(maps.Keys(tokens)) {
		as := tokens[name]
		if as == 0 {
			as = nearestUsage(holders[name], neighbours, used)
		}
		e.shapes[name] = tcsp.Period
		switch as {
		case asInstant:
			e.shapes[name] = tcsp.Instant
		case asInstant | asPeriod:
			e.fail(written[name].errorf(ErrSyntax, "token %.64s is used both as an instant and as a period: "+
				"give it either time(%.64[1]s) or begin(%.64[1]s)", name))
		}
	}
}

// nearestUsage searches breadth first from some predicates, and returns the usage at the first distance that has any.
func nearestUsage(frontier []*predicate, neighbours map[*predicate][]*predicate, used map[*predicate]usage) (as usage) {
	seen := map[*predicate]bool{}
	for as == 0 && frontier != nil {
		var next []*predicate
		for _, p := range frontier {
			if !seen[p] {
				seen[p] = true
				as |= used[p]
				next = append(next, neighbours[p]...)
			}
		}
		frontier = next
	}
	return as
}
