package syntax

import (
	"context"
	"slices"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/lex"
)

// Clause is an added part of CREATE TABLE or ALTER TABLE. Exactly one of its first six fields is set.
type Clause struct {
	AddPeriod    *catalog.Period
	AddKey       *catalog.TemporalKey
	AddReference *Reference
	DropPeriod   string
	// AlterConstraint names a constraint whose enforcement is set to Enforced.
	AlterConstraint string
	// Declare creates a rule or a granularity that a dump has put after the table. See [DumpComment].
	Declare *Declaration

	Enforced bool
	// Optional stands for IF EXISTS or IF NOT EXISTS.
	Optional bool
}

// Definition is a change of schema, split into its ordinary part and its added clauses. A CREATE TABLE or an ALTER
// TABLE that has such clauses appears in the tree as an [ast.InjectedStatement] that holds one.
type Definition struct {
	// Stock is the statement without the added clauses, which the SQL engine can run.
	Stock   ast.Statement
	Clauses []Clause
}

// WithResolvedChildren is called only if the SQL engine plans the statement itself, as under EXPLAIN.
func (*Definition) WithResolvedChildren(context.Context, []any) (any, error) {
	return nil, sqlerr.Unsupported.New("A table's period and temporal keys cannot be defined here")
}

// The usage of each clause is shown in its syntax errors.
const (
	periodUsage  = "PERIOD FOR name (start, end)"
	keyUsage     = "UNIQUE [name] (columns, period WITHOUT OVERLAPS)"
	excludeUsage = "EXCLUDE (column WITH =, column WITH <>, period WITH &&) [WHERE (filter)]"
)

// clause reads an added clause, if one starts at the next token and contains tokens[stop], where the stock parser
// stopped. It returns the text that must precede the clause's marker, which is at least a space. It returns "" if there
// is no such clause.
func (p *clauseParser) clause(stop int) (prefix string) {
	previous := p.peek(-1)
	switch {
	case p.peek(0).Is("drop") && p.startsPeriod(1):
		p.dropPeriod()
		return "ADD "
	case p.tokens[stop].Is("without") && p.accept("create", "unique", "index"):
		return p.createIndex()
	case previous.Kind != '(' && previous.Kind != ',' && !previous.Is("add"):
		return ""
	case p.startsPeriod(0) && stop <= p.next+1:
		p.period()
		return " "
	case p.constraint(stop):
		return " "
	}
	return ""
}

// constraint reads a temporal key, an EXCLUDE or a temporal foreign key, and reports whether it found one.
func (p *clauseParser) constraint(stop int) (found bool) {
	key := new(catalog.TemporalKey)
	if p.accept("constraint") {
		isUnnamed := slices.ContainsFunc([]string{"primary", "unique", "foreign"}, p.peek(0).Is) || p.startsExclude()
		if !isUnnamed {
			key.Name = p.take().Text
		}
	}

	stoppedAtWithout := p.tokens[stop].Is("without")
	switch {
	case p.startsExclude() && stop <= p.next+1:
		p.exclude(key)
	case stoppedAtWithout && p.accept("primary", "key"):
		key.Primary = true
		p.keyColumns(key)
	case stoppedAtWithout && p.accept("unique"):
		_ = p.accept("key") || p.accept("index")
		p.parsed.Optional = p.accept("if", "not", "exists")
		if p.peek(0).Kind != '(' && !p.peek(0).Is("using") {
			key.Name = p.name(keyUsage)
		}
		p.keyColumns(key)
	case stoppedAtWithout && (p.peek(0).Is("key") || p.peek(0).Is("index")):
		p.expect(false, "PRIMARY KEY or UNIQUE", keyUsage)
	case p.accept("foreign", "key") && p.tokens[stop-1].Is("period"):
		p.reference(key.Name)
	default:
		return false
	}
	return true
}

// startsPeriod reports whether PERIOD FOR or PERIOD IF starts at an offset from the next token.
func (p *clauseParser) startsPeriod(offset int) bool {
	return p.peek(offset).Is("period") && (p.peek(offset+1).Is("for") || p.peek(offset+1).Is("if"))
}

func (p *clauseParser) dropPeriod() {
	const usage = "DROP PERIOD FOR name"
	p.accept("drop", "period")
	p.parsed.Optional = p.accept("if", "exists")
	p.expect(p.accept("for"), "FOR", usage)
	p.parsed.DropPeriod = p.name(usage)
}

func (p *clauseParser) startsExclude() bool {
	return p.peek(0).Is("exclude") && (p.peek(1).Kind == '(' || p.peek(1).Is("using"))
}

func (p *clauseParser) period() {
	p.accept("period")
	p.parsed.Optional = p.accept("if", "not", "exists")
	p.expect(p.accept("for"), "FOR", periodUsage)
	period := &catalog.Period{Name: p.name(periodUsage)}
	p.expectMark('(', periodUsage)
	period.Start = p.name(periodUsage)
	p.expectMark(',', periodUsage)
	period.End = p.name(periodUsage)
	p.expectMark(')', periodUsage)
	p.parsed.AddPeriod = period
}

// createIndex reads what follows CREATE UNIQUE INDEX, and returns the start of the equivalent ALTER TABLE.
func (p *clauseParser) createIndex() (prefix string) {
	p.parsed.Optional = p.accept("if", "not", "exists")
	key := &catalog.TemporalKey{Name: p.name(keyUsage)}
	p.skipIndexMethod()
	p.expect(p.accept("on"), "ON", "CREATE UNIQUE INDEX name ON table (columns, period WITHOUT OVERLAPS)")
	if p.err != nil {
		return ""
	}

	start := p.peek(-1).End
	p.name(keyUsage)
	for p.acceptKind('.') {
		p.name(keyUsage)
	}
	table := p.source.original[start:max(start, p.peek(-1).End)]
	p.keyColumns(key)
	return "ALTER TABLE " + table + " ADD "
}

// skipIndexMethod consumes an optional USING BTREE or the like, which has no effect.
func (p *clauseParser) skipIndexMethod() {
	if p.accept("using") {
		p.take()
	}
}

// keyColumns reads (column, ..., period WITHOUT OVERLAPS) and the options after it.
func (p *clauseParser) keyColumns(key *catalog.TemporalKey) {
	p.skipIndexMethod()
	p.expectMark('(', keyUsage)
	for p.err == nil {
		name := p.name(keyUsage)
		if p.accept("without") {
			p.expect(p.accept("overlaps"), "OVERLAPS", keyUsage)
			key.Period = name
			break
		}
		if p.peek(0).Kind == '(' {
			p.refuse("A temporal key compares whole columns: take the length off '%s'", sqlerr.Excerpt(name))
		}
		_ = p.accept("asc") || p.accept("desc")
		key.Equal = append(key.Equal, name)
		p.expectMark(',', keyUsage)
	}
	p.expectMark(')', keyUsage)
	p.keyOptions(key)
}

// keyOptions reads the end of a key's definition, and makes the key the parsed clause.
func (p *clauseParser) keyOptions(key *catalog.TemporalKey) {
	p.parsed.AddKey = key
	p.skipIndexMethod()
	if p.accept("comment") {
		p.expect(p.peek(0).Kind == ast.STRING, "a string", "COMMENT 'text'")
		key.Comment = p.take().Text
	}
	key.NotEnforced = p.notEnforced()
}

func (p *clauseParser) exclude(key *catalog.TemporalKey) {
	p.accept("exclude")
	key.Exclude = true
	p.skipIndexMethod()
	p.expectMark('(', excludeUsage)
	for more := true; more; more = p.acceptKind(',') {
		name := p.name(excludeUsage)
		p.expect(p.accept("with"), "WITH", excludeUsage)
		switch {
		case p.acceptKind('='):
			key.Equal = append(key.Equal, name)
		case p.acceptKind(ast.NE):
			key.Differing = append(key.Differing, name)
		case key.Period != "":
			p.expect(false, "= or <>, as a key has one period,", excludeUsage)
		default:
			p.expect(p.peek(0).Text == "" && p.acceptKind(ast.AND), "=, <> or &&", excludeUsage)
			key.Period = name
		}
	}
	p.expect(key.Period != "", "a period WITH &&", excludeUsage)
	p.expectMark(')', excludeUsage)

	if p.accept("where") {
		key.Filter = p.filter()
	}
	p.keyOptions(key)
}

// filter reads the parenthesized filter of an EXCLUDE, and returns the text inside.
func (p *clauseParser) filter() string {
	p.expectMark('(', excludeUsage)
	first := p.next
	for depth := 0; !p.atEnd() && (depth > 0 || p.peek(0).Kind != ')'); {
		switch p.take().Kind {
		case '(':
			depth++
		case ')':
			depth--
		}
	}
	p.expect(p.next > first, "a filter", excludeUsage)
	p.expectMark(')', excludeUsage)
	if p.err != nil {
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
