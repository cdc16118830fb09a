package datalog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

const (
	maxNesting = 2000
	maxAtoms   = 200
	// maxTerms bounds those of one clause.
	maxTerms = 10_000
)

type parser struct {
	scanner
	clause  *clause
	numbers map[string]int
	nesting int
	terms   int
}

func newParser(source, text string) *parser {
	p := &parser{scanner: scanner{text: strings.TrimPrefix(text, "\ufeff"), at: place{source, 1, 1}}}
	p.advance()
	return p
}

func (p *parser) sees(sign string) bool { return p.next.kind == signLexeme && p.next.text == sign }

func (p *parser) accept(sign string) bool {
	seen := p.sees(sign)
	if seen {
		p.advance()
	}
	return seen
}

func (p *parser) acceptWord(word string) bool {
	seen := p.next.kind == nameLexeme && p.next.text == word
	if seen {
		p.advance()
	}
	return seen
}

func (p *parser) expect(sign, wanted string) {
	if !p.accept(sign) {
		p.expected(wanted)
	}
}

func (p *parser) expected(wanted string) {
	found := fmt.Sprintf("'%.40s'", p.next.text)
	if p.next.kind == endOfText {
		found = "the end"
	} else if p.sees("'") {
		found = "a single quote; strings take double quotes"
	}
	p.fail(p.next.at, "expected %s, but found %s", wanted, found)
}

func (p *parser) startClause() { p.clause, p.numbers, p.terms = new(clause), map[string]int{}, 0 }

func (p *parser) program() *Program {
	program := new(Program)
	for p.next.kind != endOfText {
		if p.startClause(); p.accept("?-") {
			start := p.next.offset
			p.atoms()
			program.goals = append(program.goals, strings.TrimSpace(p.text[start:p.next.offset]))
			p.expect(".", "',' or '.'")
			continue
		}
		if p.clause.heads = p.atoms(); p.accept(":-") {
			p.clause.body = p.atoms()
			p.expect(".", "',' or '.'")
		} else {
			p.expect(".", "',', ':-' or '.'")
		}
		program.clauses = append(program.clauses, p.clause)
	}
	return program
}

func (p *parser) goal() *clause {
	p.startClause()
	p.accept("?-")
	p.clause.body = p.atoms()
	if p.accept("."); p.next.kind != endOfText {
		p.expected("',' or the end")
	}
	return p.clause
}

func (p *parser) atoms() []*atom {
	atoms := []*atom{p.atom()}
	for p.accept(",") {
		if atoms = append(atoms, p.atom()); len(atoms) > maxAtoms {
			p.fail(p.next.at, "a head or a body has more than %d atoms, which is the limit", maxAtoms)
		}
	}
	return atoms
}

func (p *parser) atom() *atom {
	named := p.next.kind == nameLexeme
	left := p.sum()
	a := &atom{at: left.at, args: []*term{left}}
	switch {
	case slices.ContainsFunc([]string{"<", "<=", "=", "!=", "<>", ">", ">="}, p.sees):
		a.operator = strings.Replace(p.advance().text, "<>", "!=", 1)
		a.args = append(a.args, p.sum())
	case p.acceptWord("in"):
		for a.operator = "in"; len(a.args) == 1 || p.acceptWord("or"); {
			p.expect("[", "a range such as [2, 5]")
			a.args = append(a.args, p.interval(p.next.at).args...)
		}
	case p.accept("{"):
		a.operator, a.relations = "{}", p.relations()
		a.args = append(a.args, p.sum())
	case left.form == constantTerm && left.name == "not" && p.next.kind == nameLexeme:
		p.fail(left.at, "there is no negation: use NOT EXISTS in SQL")
	case named && left.form != sumTerm:
		a.predicate, a.args = left.name, left.args
	default:
		p.expected("a comparison, 'in' or '{' (a predicate starts with a small letter)")
	}
	return a
}

func (p *parser) relations() (relations tcsp.Relations) {
	for more := true; more; more = p.accept(",") {
		if p.next.kind != nameLexeme {
			p.expected("a relation such as before")
		}
		name := p.advance()
		one, err := tcsp.Algebra{X: tcsp.Period, Y: tcsp.Period}.Parse(name.text)
		if relations |= one; err != nil {
			p.fail(name.at, "%s", err)
		}
	}
	p.expect("}", "',' or '}'")
	return relations
}

func (p *parser) sum() *term {
	defer func(outer int) { p.nesting = outer }(p.nesting)
	left := p.term()
	for p.sees("+") || p.sees("-") {
		sum := &term{at: left.at, form: sumTerm, name: p.advance().text}
		if sum.args = []*term{left, p.term()}; sum.name == "+" && left.isNumber() {
			slices.Reverse(sum.args)
		}
		left = sum
	}
	return left
}

func (p *parser) term() *term {
	t := &term{at: p.next.at, form: constantTerm, name: p.next.text}
	if p.nesting, p.terms = p.nesting+1, p.terms+1; p.nesting > maxNesting || p.terms > maxTerms {
		p.fail(t.at, "a clause passes the limit of %d terms, or of %d in one another", maxTerms, maxNesting)
	}
	switch kind := p.next.kind; {
	case kind == variableLexeme:
		p.advance()
		t.form, t.number = variableTerm, p.variable(t.name)
	case kind == numberLexeme, kind == stringLexeme:
		p.advance()
	case kind == nameLexeme:
		if p.advance(); p.accept("(") {
			p.arguments(t)
		}
	case p.accept("["):
		return p.interval(t.at)
	case p.accept("-"):
		if p.next.kind != numberLexeme && (p.next.kind != nameLexeme || p.next.text != infinity) {
			p.expected("a number or infinity")
		}
		if t.name = p.advance().text; t.name != "0" {
			t.name = "-" + t.name
		}
	default:
		p.expected("a name, a variable, a number, a string or an interval")
	}
	return t
}

func (p *parser) arguments(t *term) {
	for more := true; more; more = p.accept(",") {
		t.args = append(t.args, p.sum())
	}
	p.expect(")", "',' or ')'")
	if t.form = successorTerm; slices.Contains(projections, t.name) {
		t.form = projectionTerm
	}
}

func (p *parser) interval(at place) *term {
	start := p.sum()
	p.expect(",", "','")
	end := p.sum()
	p.expect("]", "']'")
	return &term{at: at, form: intervalTerm, args: []*term{start, end}}
}

func (p *parser) variable(name string) int {
	if _, met := p.numbers[name]; !met || name == "_" {
		p.numbers[name], p.clause.variables = len(p.clause.variables), append(p.clause.variables, name)
	}
	return p.numbers[name]
}
