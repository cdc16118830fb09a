package timefact

import (
	"errors"
	"slices"
	"unicode/utf8"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

const (
	// MaxLength bounds the text of a fact, in bytes.
	MaxLength = 1 << 20
	// maxDepth bounds how deeply its parentheses nest.
	maxDepth = 200
)

// parser reads a fact by recursive descent.
type parser struct {
	unit        timepoint.Unit
	lookup      Lookup
	text        string
	tokens      []token
	next, depth int
}

// Parse reads the text of a fact. The syntax is that of a SQL condition, except that times need no quotes.
func Parse(unit timepoint.Unit, lookup Lookup, text string) (Condition, error) {
	if len(text) > MaxLength {
		return Condition{}, sqlerr.BadValue.New(
			"Incorrect TIMEFACT value: the limit is %d bytes; state it as several facts", MaxLength)
	}
	p := parser{unit: unit, lookup: lookup, text: text, tokens: scan(text)}
	condition, err := p.parseConnective(Or)
	if err == nil && p.peek().kind != endToken {
		err = p.expected("AND, OR or the end")
	}
	return condition, err
}

func (p *parser) peek() token { return p.tokens[p.next] }

// accept consumes the next token if it is the given keyword or symbol.
func (p *parser) accept(text string) bool {
	matches := p.peek().is(text)
	if matches {
		p.next++
	}
	return matches
}

func (p *parser) expect(text string) error {
	if p.accept(text) {
		return nil
	}
	return p.expected("'" + text + "'")
}

func (p *parser) expected(what string) error { return p.errorAt(p.peek(), "expected "+what) }

func (p *parser) errorAt(at token, advice string) error {
	near := "its end"
	if at.kind != endToken {
		near = "near '" + sqlerr.Shorten(p.text[at.offset:], 30) + "'"
	}
	return sqlerr.BadValue.New("Incorrect TIMEFACT value '%s' at position %d, %s: %s",
		sqlerr.Excerpt(p.text), 1+utf8.RuneCountInString(p.text[:at.offset]), near, advice)
}

// parenthesized calls read for the text between a pair of parentheses.
func parenthesized[T Condition | Term | []Term](p *parser, read func() (T, error)) (inner T, err error) {
	p.depth++
	if p.depth > maxDepth {
		return inner, sqlerr.TooDeep.New("The fact nests too deeply: the limit is %d levels", maxDepth)
	}
	if err := p.expect("("); err != nil {
		return inner, err
	}
	if inner, err = read(); err != nil {
		return inner, err
	}
	p.depth--
	return inner, p.expect(")")
}

// parseConnective reads a condition whose connectives bind at least as tightly as the given one.
func (p *parser) parseConnective(connective Connective) (Condition, error) {
	if connective == not {
		return p.parseNot()
	}
	first, err := p.parseConnective(connective + 1)
	if err != nil || !p.peek().is(connectiveNames[connective]) {
		return first, err
	}

	parts := append(make([]Condition, 0, 2), first)
	for p.accept(connectiveNames[connective]) {
		part, err := p.parseConnective(connective + 1)
		if err != nil {
			return part, err
		}
		parts = append(parts, part)
	}
	return Join(connective, parts...)
}

func (p *parser) parseNot() (Condition, error) {
	negated := false
	for p.accept("NOT") {
		negated = !negated
	}
	condition, err := p.parsePredicate()
	if negated {
		condition = Not(condition)
	}
	return condition, err
}

// parsePredicate reads a predicate, or a condition in parentheses.
func (p *parser) parsePredicate() (Condition, error) {
	first := p.peek()
	switch {
	case p.accept("TRUE"), p.accept("FALSE"):
		return Truth(first.is("TRUE")), nil
	case p.accept("OVERLAP"), p.accept("RELATES"):
		return parenthesized(p, func() (Condition, error) { return p.parseRelation(first) })
	case p.accept("IN_TICK"):
		return parenthesized(p, func() (Condition, error) {
			g, times, err := p.parseTickArguments(first, 1)
			if err != nil {
				return Condition{}, err
			}
			return InTick(g, times[0])
		})
	case first.is("(") && (first.closingIndex == 0 || !followsTerm(p.tokens[first.closingIndex+1])):
		// The parentheses hold a condition, and not a term as in (?b - ?a) < 5.
		return parenthesized(p, func() (Condition, error) { return p.parseConnective(Or) })
	}

	condition, err := p.parseComparison()
	if errors.Is(err, ErrUnlike) {
		err = p.errorAt(first, "compare a time with a time, as in ?a < 2026-01-12, or b - a with a number")
	}
	return condition, err
}

// followsTerm reports whether a token can come after a term, but not after a condition.
func followsTerm(next token) bool {
	return orderOf(next) != 0 || slices.ContainsFunc([]string{"+", "-", "BETWEEN", "IN", "NOT"}, next.is)
}

// orderOf returns the order of a comparison operator, or 0 for any other token.
func orderOf(operator token) Order {
	if operator.kind != symbolToken {
		return 0
	}
	if operator.text == "!=" {
		return Less | Greater
	}
	return Order(max(0, slices.Index(operators[:], operator.text)))
}

func (p *parser) parseComparison() (Condition, error) {
	subject, err := p.parseTerm()
	if err != nil {
		return Condition{}, err
	}

	if order := orderOf(p.peek()); order != 0 {
		p.next++
		right, err := p.parseTerm()
		if err != nil {
			return Condition{}, err
		}
		return Compare(subject, order, right)
	}

	negated := p.accept("NOT")
	condition, err := p.parseBetweenOrIn(subject)
	if negated {
		condition = Not(condition)
	}
	return condition, err
}

func (p *parser) parseBetweenOrIn(subject Term) (Condition, error) {
	switch {
	case p.accept("BETWEEN"):
		bounds, err := p.parseTwoTerms("AND")
		if err != nil {
			return Condition{}, err
		}
		return Between(subject, bounds[0], bounds[1])
	case p.accept("IN"):
		members, err := parenthesized(p, p.parseTermList)
		if err != nil {
			return Condition{}, err
		}
		return In(subject, members)
	default:
		return Condition{}, p.expected("<, <=, =, <>, >=, >, BETWEEN or IN")
	}
}

func (p *parser) parseTermList() (terms []Term, _ error) {
	for more := true; more; more = p.accept(",") {
		term, err := p.parseTerm()
		if err != nil {
			return nil, err
		}
		terms = append(terms, term)
	}
	return terms, nil
}

func (p *parser) parseTwoTerms(separator string) ([]Term, error) {
	first, err := p.parseTerm()
	if err != nil {
		return nil, err
	}
	if err := p.expect(separator); err != nil {
		return nil, err
	}
	second, err := p.parseTerm()
	return []Term{first, second}, err
}

// parseRelation reads the arguments of OVERLAP or RELATES.
func (p *parser) parseRelation(function token) (none Condition, _ error) {
	x, err := p.parseExtent()
	if err != nil {
		return none, err
	}

	if err := p.expect(","); err != nil {
		return none, err
	}
	names := p.peek()
	if function.is("RELATES") {
		if names.kind != quotedToken {
			return none, p.expected("relations in quotes, as in 'before,meets'")
		}
		p.next++
		if !p.accept(",") {
			return none, p.expected("','")
		}
	}

	y, err := p.parseExtent()
	if err != nil {
		return none, err
	}
	pair, err := NewPair(x, y)
	if sqlerr.Unsupported.Is(err) {
		return none, p.errorAt(function, "its operands are each a time or PERIOD(s, e)")
	}
	if err != nil {
		return none, err
	}

	if function.is("OVERLAP") {
		return pair.Overlap(), nil
	}
	return pair.Named(names.text)
}

// parseTickArguments reads the name of a granularity, followed by count times.
func (p *parser) parseTickArguments(function token, count int) (g Granularity, times []Term, err error) {
	name := p.peek()
	if name.kind != quotedToken {
		return g, nil, p.expected("a granularity in quotes, as in 'business_day'")
	}

	p.next++
	if !p.accept(",") {
		return g, nil, p.expected("','")
	}
	if times, err = p.parseTermList(); err != nil {
		return g, nil, err
	}

	if len(times) != count || slices.ContainsFunc(times, func(t Term) bool { return !t.isTime() }) {
		return g, nil, p.errorAt(function, "write TICKS('granularity', time, time) or IN_TICK('granularity', time)")
	}
	g, err = p.lookup(name.text)
	return g, times, err
}

func (p *parser) parseExtent() (Extent, error) {
	if p.accept("PERIOD") {
		return parenthesized(p, func() ([]Term, error) { return p.parseTwoTerms(",") })
	}
	term, err := p.parseTerm()
	return Extent{term}, err
}
