package syntax

import (
	"context"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/lex"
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

// Declaration is a statement about rules or about granularities. It stands in the tree as an [ast.InjectedStatement].
type Declaration struct {
	Action Action
	// One of Rule and Granularity is set. Only for Create does it have more than a name.
	Rule        *catalog.Rule
	Granularity *catalog.Granularity
	// Database is empty for the current one. Qualifiers are those that the tables of a rule's query have.
	Database   string
	Qualifiers []string
	// OrReplace stands for OR REPLACE, and Optional for IF EXISTS and IF NOT EXISTS.
	OrReplace, Optional bool
}

// WithResolvedChildren is reached only where the engine plans the statement itself.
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

// Enforcement returns what ends the definition of a constraint.
func Enforcement(notEnforced bool) string {
	if notEnforced {
		return " NOT ENFORCED"
	}
	return ""
}

const ruleForm = "CREATE RULE name [NOT ENFORCED] AS SELECT FACT(condition) FROM tables [WHERE filter]"

// verb reads the first words of a declaration, or none.
func (p *clauseParser) verb() (d *Declaration, is bool) {
	d = &Declaration{OrReplace: p.accept("create", "or", "replace")}
	if d.OrReplace {
		return d, true
	}
	for action, words := range [][]string{Create: {"create"}, Alter: {"alter"}, Drop: {"drop"}, ShowCreate: {"show", "create"}, ShowAll: {"show"}} {
		if d.Action = Action(action); p.accept(words...) {
			return d, true
		}
	}
	return d, false
}

// nouns returns the words for a rule and for a granularity after the verb.
func (d *Declaration) nouns() [2]string {
	if d.Action == ShowAll {
		return [2]string{"rules", "granularities"}
	}
	return [2]string{"rule", "granularity"}
}

func (x *extender) isDeclaration(stop int) bool {
	p := clauseParser{tokens: x.tokens}
	d, leads := p.verb()
	return leads && p.next == stop && (p.peek(0).Is(d.nouns()[0]) || p.peek(0).Is(d.nouns()[1]))
}

// extendDeclaration reads the first statement, and leaves a stock one in its place.
func (x *extender) extendDeclaration() (extended bool, err error) {
	size := slices.IndexFunc(x.tokens, func(t lex.Token) bool { return t.Kind == ';' })
	if size < 0 {
		size = len(x.tokens)
	}
	p := clauseParser{tokens: x.tokens[:size], source: x}
	x.declaration = p.declaration()
	return p.err == nil && x.replace(0, x.tokens[size-1].End, "USE t"), p.err
}

func (p *clauseParser) declaration() *Declaration {
	d, _ := p.verb()
	isRule, noun := p.peek(0).Is(d.nouns()[0]), strings.ToUpper(p.peek(0).Text)
	form := [...]string{
		Create: granularityForm, Alter: "ALTER RULE name [NOT] ENFORCED, or CREATE OR REPLACE", Drop: "DROP " + noun + " [IF EXISTS] name",
		ShowCreate: "SHOW CREATE " + noun + " name", ShowAll: "SHOW " + noun + " [FROM database]",
	}[d.Action]
	if isRule && d.Action == Create {
		form = ruleForm
	}
	p.expect(isRule && p.accept(noun) || d.Action != Alter && p.accept(d.nouns()[1]), "RULE", form)
	d.Optional = d.Action == Create && p.accept("if", "not", "exists") || d.Action == Drop && p.accept("if", "exists")
	var name ast.TableName
	if d.Action != ShowAll {
		name = p.qualifiedName(form)
		d.Database = name.DbQualifier.String()
	} else if p.accept("from") || p.accept("in") {
		d.Database = p.name(form)
	}
	if isRule {
		d.Rule = &catalog.Rule{Name: name.Name.String()}
		p.rule(d, form)
	} else if d.Granularity = (&catalog.Granularity{Name: strings.ToLower(name.Name.String())}); d.Action == Create {
		d.Granularity.Definition = p.granularity()
	}
	p.expect(p.next == len(p.tokens), "the end", form)
	return d
}

// rule reads what follows a rule's name.
func (p *clauseParser) rule(d *Declaration, form string) {
	if d.Action != Create && d.Action != Alter {
		return
	}
	p.expect(d.Action == Create || p.peek(0).Is("enforced") || p.peek(0).Kind == ast.NOT_ENFORCED, "ENFORCED or NOT ENFORCED", form)
	if d.Rule.NotEnforced = p.notEnforced(); d.Action == Alter {
		return
	}
	if p.expect(p.accept("as") && p.peek(0).Kind != 0, "AS and a query", form); p.err == nil {
		if d.Rule.Query, p.next = p.storedText(p.next, len(p.tokens)), len(p.tokens); p.err == nil {
			d.Rule.Tables, d.Qualifiers, p.err = tablesOf(d.Rule.Query)
		}
	}
}
