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
	// maxTerms bounds the terms in one clause.
	maxTerms = 10_000
)

// parser is a recursive-descent parser. After an error it sees only the end of the text, so its methods return normally
// and the caller checks err once.
type parser struct {
	scanner
	// clause is the clause being parsed, and numbers maps its variables' names to their numbers.
	clause  *clause
	numbers map[string]int
	nesting int
	terms   int
}

func newParser(source, text string) *parser {
	p := &parser{scanner: scanner{text: strings.TrimPrefix(text, "\ufeff"), at: position{source, 1, 1}}}
	p.advance()
	return p
}

func (p *parser) nextIs(sign string) bool {
	return p.next.kind == punctuationLexeme && p.next.text == sign
}

func (p *parser) accept(sign string) bool {
	seen := p.nextIs(sign)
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

// expected fails with a message that says what should have come next.
func (p *parser) expected(wanted string) {
	found := fmt.Sprintf("'%.40s'", p.next.text)
	if p.next.kind == endOfText {
		found = "the end"
	} else if p.nextIs("'") {
		found = "a single quote; strings take double quotes"
	}
	p.fail(p.next.at, "expected %s, but found %s", wanted, found)
}

func (p *parser) startClause() {
	p.clause = new(clause)
	p.numbers = map[string]int{}
	p.terms = 0
}

func (p *parser) program() *Program {
	program := new(Program)
	for p.next.kind != endOfText {
		p.startClause()
		if p.accept("?-") {
			start := p.next.offset
			p.atoms()
			program.goals = append(program.goals, strings.TrimSpace(p.text[start:p.next.offset]))
			p.expect(".", "',' or '.'")
			continue
		}

		p.clause.heads = p.atoms()
		if p.accept(":-") {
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
	p.accept(".")
	if p.next.kind != endOfText {
		p.expected("',' or the end")
	}
	return p.clause
}

func (p *parser) atoms() []*atom {
	atoms := []*atom{p.atom()}
	for p.accept(",") {
		atoms = append(atoms, p.atom())
		if len(atoms) > maxAtoms {
			p.fail(p.next.at, "a head or a body has more than %d atoms, which is the limit", maxAtoms)
		}
	}
	return atoms
}

// atom parses a predicate or a constraint. Both begin like a term, and what follows that term tells them apart.
func (p *parser) atom() *atom {
	named := p.next.kind == nameLexeme
	left := p.sum()
	a := &atom{at: left.at, args: []*term{left}}
	switch {
	case slices.ContainsFunc([]string{"<", "<=", "=", "!=", "<>", ">", ">="}, p.nextIs):
		a.operator = strings.Replace(p.advance().text, "<>", "!=", 1)
		a.args = append(a.args, p.sum())
	case p.acceptWord("in"):
		a.operator = "in"
		for more := true; more; more = p.acceptWord("or") {
			p.expect("[", "a range such as [2, 5]")
			a.args = append(a.args, p.interval(p.next.at).args...)
		}
	case p.accept("{"):
		a.operator = "{}"
		a.relations = p.relations()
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
		relations |= one
		if err != nil {
			p.fail(name.at, "%s", err)
		}
	}
	p.expect("}", "',' or '}'")
	return relations
}

// sum parses terms that are joined by + and -. It rewrites 8 + T as T + 8, which is the form that can bind T.
func (p *parser) sum() *term {
	defer func(outer int) { p.nesting = outer }(p.nesting)
	left := p.term()
	for p.nextIs("+") || p.nextIs("-") {
		sum := &term{at: left.at, form: sumTerm, name: p.advance().text}
		sum.args = []*term{left, p.term()}
		if sum.name == "+" && left.isNumber() {
			slices.Reverse(sum.args)
		}
		left = sum
	}
	return left
}

func (p *parser) term() *term {
	t := &term{at: p.next.at, form: constantTerm, name: p.next.text}
	p.nesting++
	p.terms++
	if p.nesting > maxNesting || p.terms > maxTerms {
		p.fail(t.at, "a clause passes the limit of %d terms, or of %d in one another", maxTerms, maxNesting)
	}

	switch kind := p.next.kind; {
	case kind == variableLexeme:
		p.advance()
		t.form = variableTerm
		t.number = p.variable(t.name)
	case kind == numberLexeme, kind == stringLexeme:
		p.advance()
	case kind == nameLexeme:
		p.advance()
		if p.accept("(") {
			p.arguments(t)
		}
	case p.accept("["):
		return p.interval(t.at)
	case p.accept("-"):
		if p.next.kind != numberLexeme && (p.next.kind != nameLexeme || p.next.text != infinity) {
			p.expected("a number or infinity")
		}
		t.name = p.advance().text
		if t.name != "0" {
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
	t.form = successorTerm
	if slices.Contains(projections, t.name) {
		t.form = projectionTerm
	}
}

func (p *parser) interval(at position) *term {
	start := p.sum()
	p.expect(",", "','")
	end := p.sum()
	p.expect("]", "']'")
	return &term{at: at, form: intervalTerm, args: []*term{start, end}}
}

// variable returns the number of a variable. Each "_" is a new one.
func (p *parser) variable(name string) int {
	if _, seen := p.numbers[name]; !seen || name == "_" {
		p.numbers[name] = len(p.clause.variables)
		p.clause.variables = append(p.clause.variables, name)
	}
	return p.numbers[name]
}
