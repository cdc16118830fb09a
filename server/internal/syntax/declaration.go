package syntax

import (
	"context"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// Action is what a [Declaration] does.
type Action int

// The actions.
const (
	Create Action = iota
	Alter
	Drop
	ShowCreate
	ShowAll
)

// Declaration is a statement about rules or about granularities. It appears in the tree as an [ast.InjectedStatement].
type Declaration struct {
	Action Action
	// Exactly one of Rule and Granularity is set. It is complete only if the action is Create.
	Rule        *catalog.Rule
	Granularity *catalog.Granularity
	// Database is empty for the current one.
	Database string
	// Qualifiers are the databases that a rule's query names.
	Qualifiers []string
	// OrReplace stands for OR REPLACE, and Optional for IF EXISTS or IF NOT EXISTS.
	OrReplace, Optional bool
}

// WithResolvedChildren is called only if the SQL engine plans the statement itself, as under EXPLAIN.
func (*Declaration) WithResolvedChildren(context.Context, []any) (any, error) {
	return nil, sqlerr.Unsupported.New("A statement about rules or granularities cannot be run here")
}

// IsShow reports whether the statement only lists or shows definitions.
func (d *Declaration) IsShow() bool { return d.Action == ShowCreate || d.Action == ShowAll }

// String returns the statement that creates its rule or granularity.
func (d *Declaration) String() string {
	quote := sql.DefaultMySQLSchemaFormatter.QuoteIdentifier
	if d.Rule == nil {
		return "CREATE GRANULARITY " + quote(d.Granularity.Name) + " " + d.Granularity.String()
	}
	return "CREATE RULE " + quote(d.Rule.Name) + Enforcement(d.Rule.NotEnforced) + " AS " + d.Rule.Query
}

// Enforcement returns the words that end the definition of a constraint: NOT ENFORCED, or none.
func Enforcement(notEnforced bool) string {
	if notEnforced {
		return " NOT ENFORCED"
	}
	return ""
}

const ruleUsage = "CREATE RULE name [NOT ENFORCED] AS SELECT FACT(condition) FROM tables [WHERE filter]"

// actionWords holds the words that start each action. SHOW CREATE must be tried before SHOW.
var actionWords = [][]string{
	Create: {"create"}, Alter: {"alter"}, Drop: {"drop"}, ShowCreate: {"show", "create"}, ShowAll: {"show"},
}

// action reads the words before RULE or GRANULARITY, and reports whether it found any.
func (p *clauseParser) action() (d *Declaration, found bool) {
	if p.accept("create", "or", "replace") {
		return &Declaration{Action: Create, OrReplace: true}, true
	}
	d = new(Declaration)
	for action, words := range actionWords {
		d.Action = Action(action)
		if p.accept(words...) {
			return d, true
		}
	}
	return d, false
}

// nouns returns the words that stand for a rule and for a granularity after the action.
func (a Action) nouns() (rule, granularity string) {
	if a == ShowAll {
		return "rules", "granularities"
	}
	return "rule", "granularity"
}

// usage returns what a syntax error shows for the action, given the noun in upper case.
func (a Action) usage(noun string, isRule bool) string {
	switch {
	case a == Create && isRule:
		return ruleUsage
	case a == Create:
		return granularityUsage
	case a == Alter:
		return "ALTER RULE name [NOT] ENFORCED, or CREATE OR REPLACE"
	case a == Drop:
		return "DROP " + noun + " [IF EXISTS] name"
	case a == ShowCreate:
		return "SHOW CREATE " + noun + " name"
	}
	return "SHOW " + noun + " [FROM database]"
}

// isDeclaration reports whether the text starts with a declaration, whose noun is tokens[stop].
func (x *extender) isDeclaration(stop int) bool {
	p := clauseParser{tokens: x.tokens}
	d, found := p.action()
	rule, granularity := d.Action.nouns()
	return found && p.next == stop && (p.peek(0).Is(rule) || p.peek(0).Is(granularity))
}

// declaration reads all the tokens as one statement.
func (p *clauseParser) declaration() *Declaration {
	d, _ := p.action()
	ruleNoun, granularityNoun := d.Action.nouns()
	isRule := p.peek(0).Is(ruleNoun)
	usage := d.Action.usage(strings.ToUpper(p.peek(0).Text), isRule)
	p.expect(p.accept(ruleNoun) || d.Action != Alter && p.accept(granularityNoun), "RULE", usage)
	d.Optional = d.Action == Create && p.accept("if", "not", "exists") || d.Action == Drop && p.accept("if", "exists")

	var name string
	if d.Action != ShowAll {
		qualified := p.qualifiedName(usage)
		d.Database, name = qualified.DbQualifier.String(), qualified.Name.String()
	} else if p.accept("from") || p.accept("in") {
		d.Database = p.name(usage)
	}

	if isRule {
		d.Rule = &catalog.Rule{Name: name}
		p.rule(d, usage)
	} else {
		d.Granularity = &catalog.Granularity{Name: strings.ToLower(name)}
		if d.Action == Create {
			d.Granularity.Definition = p.granularity()
		}
	}
	p.expect(p.next == len(p.tokens), "the end", usage)
	return d
}

// rule reads what follows a rule's name.
func (p *clauseParser) rule(d *Declaration, usage string) {
	switch d.Action {
	case Alter:
		p.expect(p.peek(0).Is("enforced") || p.peek(0).Kind == ast.NOT_ENFORCED, "ENFORCED or NOT ENFORCED", usage)
		d.Rule.NotEnforced = p.notEnforced()
	case Create:
		d.Rule.NotEnforced = p.notEnforced()
		p.expect(p.accept("as") && !p.atEnd(), "AS and a query", usage)
		if p.err != nil {
			return
		}
		d.Rule.Query = p.storedText(p.next, len(p.tokens))
		p.next = len(p.tokens)
		if p.err == nil {
			d.Rule.Tables, d.Qualifiers, p.err = tablesOf(d.Rule.Query)
		}
	}
}
