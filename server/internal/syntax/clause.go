package syntax

import (
	"cmp"
	"context"
	"slices"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/lex"
)

// Clause is an added part of CREATE TABLE or ALTER TABLE. It does one of the things that its fields name.
type Clause struct {
	AddPeriod    *catalog.Period
	AddKey       *catalog.TemporalKey
	AddReference *Reference
	DropPeriod   string
	// AlterConstraint names a constraint that becomes enforced, or not.
	AlterConstraint string
	Enforced        bool
	// Declare makes a rule or a granularity that a dump carries with the table.
	Declare *Declaration
	// Optional stands for IF EXISTS and IF NOT EXISTS.
	Optional bool
}

// Definition is a CREATE TABLE or an ALTER TABLE with added clauses. It stands in the tree as an
// [ast.InjectedStatement].
type Definition struct {
	// Stock is the statement without them.
	Stock   ast.Statement
	Clauses []Clause
}

// WithResolvedChildren is reached only where the engine plans the statement itself, as under EXPLAIN.
func (*Definition) WithResolvedChildren(context.Context, []any) (any, error) {
	return nil, sqlerr.Unsupported.New("A table's period and temporal keys cannot be defined here")
}

// The forms, for messages.
const (
	periodForm  = "PERIOD FOR name (start, end)"
	keyForm     = "UNIQUE [name] (columns, period WITHOUT OVERLAPS)"
	excludeForm = "EXCLUDE (column WITH =, column WITH <>, period WITH &&) [WHERE (filter)]"
)

// clauseParser reads tokens. After an error it reads nothing more.
type clauseParser struct {
	tokens []lex.Token
	next   int
	source *extender
	read   Clause
	err    error
}

func (p *clauseParser) peek(ahead int) lex.Token {
	if at := p.next + ahead; at >= 0 && at < len(p.tokens) && p.err == nil {
		return p.tokens[at]
	}
	return lex.Token{}
}

func (p *clauseParser) take() lex.Token {
	taken := p.peek(0)
	if taken.Kind != 0 {
		p.next++
	}
	return taken
}

func (p *clauseParser) accept(words ...string) bool {
	for i, word := range words {
		if !p.peek(i).Is(word) {
			return false
		}
	}
	p.next += len(words)
	return true
}

func (p *clauseParser) acceptSign(kind int) bool {
	return p.peek(0).Kind == kind && p.take().Kind == kind
}

func (p *clauseParser) expect(met bool, wanted, form string) {
	if met || p.err != nil {
		return
	}
	found := "the end"
	if next := p.peek(0); next.Kind != 0 {
		found = "'" + sqlerr.Excerpt(cmp.Or(next.Text, strings.TrimSpace(p.signAt(p.next)))) + "'"
	}
	p.err = sqlerr.Syntax.New("You have an error in your SQL syntax: expected %s and found %s; write %s", wanted, found, form)
}

func (p *clauseParser) signAt(at int) string {
	return p.source.original[min(p.tokens[at-1].End, p.tokens[at].End):p.tokens[at].End]
}

func (p *clauseParser) expectSign(sign rune, form string) {
	p.expect(p.acceptSign(int(sign)), "'"+string(sign)+"'", form)
}

func (p *clauseParser) name(form string) string {
	p.expect(p.peek(0).IsName() && p.peek(0).Text != "", "a name", form)
	return p.take().Text
}

func (p *clauseParser) refuse(format string, args ...any) {
	if p.err == nil {
		p.err = sqlerr.Unsupported.New(format, args...)
	}
}

// clause reads an added clause, if one starts here and holds the token at which the stock parser stopped.
// It returns the words that its marker must follow, of which there is at least a space.
func (p *clauseParser) clause(stop int) (lead string) {
	before, atWithout := p.peek(-1), p.tokens[stop].Is("without")
	switch {
	case p.peek(0).Is("drop") && p.peek(1).Is("period") && (p.peek(2).Is("for") || p.peek(2).Is("if")):
		p.next += 2
		p.read.Optional = p.accept("if", "exists")
		p.expect(p.accept("for"), "FOR", "DROP PERIOD FOR name")
		p.read.DropPeriod = p.name("DROP PERIOD FOR name")
		return "ADD "
	case atWithout && p.accept("create", "unique", "index"):
		return p.createIndex()
	case before.Kind != '(' && before.Kind != ',' && !before.Is("add"):
		return ""
	case p.peek(0).Is("period") && (p.peek(1).Is("for") || p.peek(1).Is("if")) && stop <= p.next+1:
		p.period()
		return " "
	}
	key := new(catalog.TemporalKey)
	if p.accept("constraint") && !p.peek(0).Is("primary") && !p.peek(0).Is("unique") && !p.peek(0).Is("foreign") && !p.startsExclude() {
		key.Name = p.take().Text
	}
	switch {
	case p.startsExclude() && stop <= p.next+1:
		p.exclude(key)
	case atWithout && p.accept("primary", "key"):
		key.Primary = true
		p.keyColumns(key)
	case atWithout && p.accept("unique"):
		_ = p.accept("key") || p.accept("index")
		p.read.Optional = p.accept("if", "not", "exists")
		if p.peek(0).Kind != '(' && !p.peek(0).Is("using") {
			key.Name = p.name(keyForm)
		}
		p.keyColumns(key)
	case atWithout && (p.peek(0).Is("key") || p.peek(0).Is("index")):
		p.expect(false, "PRIMARY KEY or UNIQUE", keyForm)
	case p.accept("foreign", "key") && p.tokens[stop-1].Is("period"):
		p.reference(key.Name)
	default:
		return ""
	}
	return " "
}

func (p *clauseParser) startsExclude() bool {
	return p.peek(0).Is("exclude") && (p.peek(1).Kind == '(' || p.peek(1).Is("using"))
}

func (p *clauseParser) period() {
	p.next++
	p.read.Optional = p.accept("if", "not", "exists")
	p.expect(p.accept("for"), "FOR", periodForm)
	period := &catalog.Period{Name: p.name(periodForm)}
	p.expectSign('(', periodForm)
	period.Start = p.name(periodForm)
	p.expectSign(',', periodForm)
	period.End = p.name(periodForm)
	p.expectSign(')', periodForm)
	p.read.AddPeriod = period
}

func (p *clauseParser) createIndex() (lead string) {
	p.read.Optional = p.accept("if", "not", "exists")
	key := &catalog.TemporalKey{Name: p.name(keyForm)}
	p.skipMethod()
	p.expect(p.accept("on"), "ON", "CREATE UNIQUE INDEX name ON table (columns, period WITHOUT OVERLAPS)")
	if p.err != nil {
		return ""
	}
	start := p.peek(-1).End
	for p.name(keyForm); p.acceptSign('.'); {
		p.name(keyForm)
	}
	table := p.source.original[start:max(start, p.peek(-1).End)]
	p.keyColumns(key)
	return "ALTER TABLE " + table + " ADD "
}

func (p *clauseParser) skipMethod() {
	if p.accept("using") {
		p.take()
	}
}

func (p *clauseParser) keyColumns(key *catalog.TemporalKey) {
	p.skipMethod()
	p.expectSign('(', keyForm)
	for p.err == nil {
		name := p.name(keyForm)
		if p.accept("without") {
			p.expect(p.accept("overlaps"), "OVERLAPS", keyForm)
			key.Period = name
			break
		} else if p.peek(0).Kind == '(' {
			p.refuse("A temporal key compares whole columns: take the length off '%s'", sqlerr.Excerpt(name))
		}
		_ = p.accept("asc") || p.accept("desc")
		key.Equal = append(key.Equal, name)
		p.expectSign(',', keyForm)
	}
	p.expectSign(')', keyForm)
	p.keyOptions(key)
}

func (p *clauseParser) keyOptions(key *catalog.TemporalKey) {
	p.read.AddKey = key
	p.skipMethod()
	if p.accept("comment") {
		p.expect(p.peek(0).Kind == ast.STRING, "a string", "COMMENT 'text'")
		key.Comment = p.take().Text
	}
	key.NotEnforced = p.notEnforced()
}

// notEnforced reads an optional [NOT] ENFORCED.
func (p *clauseParser) notEnforced() bool {
	return !p.accept("enforced") && p.acceptSign(ast.NOT_ENFORCED)
}

func (p *clauseParser) exclude(key *catalog.TemporalKey) {
	p.next++
	key.Exclude = true
	p.skipMethod()
	p.expectSign('(', excludeForm)
	for more := true; more; more = p.acceptSign(',') {
		name := p.name(excludeForm)
		p.expect(p.accept("with"), "WITH", excludeForm)
		switch {
		case p.acceptSign('='):
			key.Equal = append(key.Equal, name)
		case p.acceptSign(ast.NE):
			key.Differing = append(key.Differing, name)
		case key.Period != "":
			p.expect(false, "= or <>, as a key has one period,", excludeForm)
		default:
			p.expect(p.peek(0).Text == "" && p.acceptSign(ast.AND), "=, <> or &&", excludeForm)
			key.Period = name
		}
	}
	p.expect(key.Period != "", "a period WITH &&", excludeForm)
	p.expectSign(')', excludeForm)
	if p.accept("where") {
		key.Filter = p.filter()
	}
	p.keyOptions(key)
}

// storedText returns the text of some tokens, which must read alike under every SQL mode.
func (p *clauseParser) storedText(first, after int) string {
	if slices.ContainsFunc(p.tokens[first:after], func(t lex.Token) bool { return t.Kind == ast.CONCAT || t.Quoted && p.source.original[t.End-1] == '"' }) {
		p.refuse("A key's filter and a rule are read without ANSI_QUOTES and PIPES_AS_CONCAT: write `name` and CONCAT()")
	}
	start := p.tokens[first-1].End
	return strings.TrimSpace(p.source.original[start:max(start, p.tokens[after-1].End)])
}

// filter returns the text between parentheses.
func (p *clauseParser) filter() string {
	p.expectSign('(', excludeForm)
	first := p.next
	for depth := 0; p.peek(0).Kind != 0 && (depth > 0 || p.peek(0).Kind != ')'); {
		switch p.take().Kind {
		case '(':
			depth++
		case ')':
			depth--
		}
	}
	p.expect(p.next > first, "a filter", excludeForm)
	if p.expectSign(')', excludeForm); p.err != nil {
		return ""
	}
	inside := p.tokens[first : p.next-1]
	text := p.storedText(first, p.next-1)
	if slices.ContainsFunc(inside, func(t lex.Token) bool { return t.Is("select") || t.Kind == ';' }) {
		p.refuse("A subquery is not supported in a key's filter: use the row's own columns, and constants")
	} else if p.err == nil {
		p.err = checkFilter(text)
	}
	return text
}
