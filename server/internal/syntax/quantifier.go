package syntax

import (
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// quantifierAt returns the index of the ANY, SOME or ALL of a comparison with a subquery, if the stock parser stopped
// at that word or at the start of the subquery. Otherwise it returns -1.
func (x *extender) quantifierAt(stop int) int {
	for index := stop; index >= max(stop-2, 2); index-- {
		p := clauseParser{tokens: x.tokens, next: index}
		word := p.peek(0)
		isQuantifier := word.Is("any") || word.Is("some") || word.Is("all")
		startsQuery := p.peek(1).Kind == '(' && (p.peek(2).Is("select") || p.peek(2).Is("with"))
		switch p.peek(-1).Kind {
		case '=', '<', '>', ast.LE, ast.GE, ast.NE:
			if isQuantifier && startsQuery {
				return index
			}
		}
	}
	return -1
}

// extendQuantifier replaces = ANY and = SOME by IN, and <> ALL by NOT IN. It refuses the other comparisons.
func (x *extender) extendQuantifier(index int) (extended bool, err error) {
	operator, quantifier := x.tokens[index-1], x.tokens[index]
	// The marker also takes the spaces before the operator, so that it fits.
	markerStart := func(width int) int { return len(strings.TrimRight(x.text[:operator.End-width], " ")) }

	switch {
	case operator.Kind == '=' && !quantifier.Is("all"):
		extended = x.replace(markerStart(len("=")), quantifier.End, " IN")
	case operator.Kind == ast.NE && quantifier.Is("all"):
		extended = x.replace(markerStart(len("<>")), quantifier.End, " NOT IN")
	}
	if extended {
		return true, nil
	}
	return false, sqlerr.Unsupported.New(
		"Of ANY, SOME and ALL, only x = ANY (...) and x <> ALL (...) are supported: use EXISTS, MIN or MAX")
}
