package syntax

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// RuleAction is what a statement does with rules.
type RuleAction int

// The actions.
const (
	CreateRule RuleAction = iota
	AlterRule
	DropRule
	ShowRule
	ShowRules
)

// RuleStatement is a statement about rules. It stands in the tree as an [ast.InjectedStatement].
type RuleStatement struct {
	Action RuleAction
	// Database is empty for the current one. Qualifiers are those that the query's tables have.
	Database   string
	Qualifiers []string
	catalog.Rule
	// Replaces stands for OR REPLACE, and Optional for IF EXISTS and IF NOT EXISTS.
	Replaces, Optional bool
}

// WithResolvedChildren is reached only where the engine plans the statement itself.
func (*RuleStatement) WithResolvedChildren(context.Context, []any) (any, error) {
	return nil, sqlerr.Unsupported.New("A statement about rules cannot be run here")
}

const ruleForm = "CREATE RULE name [NOT ENFORCED] AS SELECT FACT(condition) FROM tables [WHERE filter]"

func (x *extender) isAboutRule(stop int) bool {
	p := clauseParser{tokens: x.tokens}
	leads := p.accept("create", "or", "replace") || p.accept("show", "create") || slices.ContainsFunc([]string{"create", "alter", "drop", "show"},
		func(verb string) bool { return p.accept(verb) })
	return leads && p.next == stop && (p.peek(0).is("rule") || p.peek(0).is("rules") && p.peek(-1).is("show"))
}

// extendRule reads the first statement, and leaves a stock one in its place.
func (x *extender) extendRule() (extended bool, err error) {
	size := slices.IndexFunc(x.tokens, func(t token) bool { return t.kind == ';' })
	if size < 0 {
		size = len(x.tokens)
	}
	p := clauseParser{tokens: x.tokens[:size], source: x}
	statement, form := p.ruleStatement()
	p.expect(p.next == size, "the end", form)
	x.rule = statement
	return p.err == nil && x.replace(0, x.tokens[size-1].end, "USE t"), p.err
}

func (p *clauseParser) ruleStatement() (s *RuleStatement, form string) {
	s = new(RuleStatement)
	named := func() {
		name := p.qualifiedName(form)
		s.Database, s.Name = name.DbQualifier.String(), name.Name.String()
	}
	switch {
	case p.accept("show", "rules"):
		if s.Action, form = ShowRules, "SHOW RULES [FROM database]"; p.accept("from") || p.accept("in") {
			s.Database = p.name(form)
		}
	case p.accept("show", "create", "rule"):
		s.Action, form = ShowRule, "SHOW CREATE RULE name"
		named()
	case p.accept("drop", "rule"):
		s.Action, form, s.Optional = DropRule, "DROP RULE [IF EXISTS] name", p.accept("if", "exists")
		named()
	case p.accept("alter", "rule"):
		s.Action, form = AlterRule, "ALTER RULE name [NOT] ENFORCED"
		named()
		p.expect(p.peek(0).is("enforced") || p.peek(0).kind == ast.NOT_ENFORCED, "ENFORCED or NOT ENFORCED", form)
		s.NotEnforced = p.notEnforced()
	default:
		form, s.Replaces = ruleForm, p.accept("create", "or", "replace", "rule")
		p.expect(s.Replaces || p.accept("create", "rule"), "CREATE RULE", form)
		s.Optional = p.accept("if", "not", "exists")
		named()
		s.NotEnforced = p.notEnforced()
		if p.expect(p.accept("as") && p.peek(0).kind != 0, "AS and a query", form); p.err == nil {
			if s.Query, p.next = p.storedText(p.next, len(p.tokens)), len(p.tokens); p.err == nil {
				s.Tables, s.Qualifiers, p.err = tablesOf(s.Query)
			}
		}
	}
	return s, form
}

// Carry returns a comment that makes a rule again when it follows a CREATE TABLE. MariaDB passes over it.
func Carry(rule catalog.Rule) string {
	quote := func(text string) string {
		return "'" + strings.ReplaceAll(sql.EscapeSpecialCharactersInComment(text), "*/", `*\/`) + "'"
	}
	state := ""
	if rule.NotEnforced {
		state = " NOT ENFORCED"
	}
	return "/*M!999999 RULE " + quote(rule.Name) + state + " AS " + quote(rule.Query) + " */"
}

var carriedRule = regexp.MustCompile(`(?s)/\*M!999999 RULE ((?:'(?:[^'\\]|\\.)*')+)( NOT ENFORCED)? AS ((?:'(?:[^'\\]|\\.)*')+) \*/`)

// extendCarried takes out a comment that Carry wrote, if the stock parser stopped in one.
func (x *extender) extendCarried(position int) (extended bool, err error) {
	for _, at := range carriedRule.FindAllStringSubmatchIndex(x.text, -1) {
		if position <= at[0] || position > at[1]+1 {
			continue
		}
		unquote := func(start, end int) (text string) {
			eachToken(x.text[start:end], ast.ParserOptions{}, func(t token) bool {
				text = t.text
				return false
			})
			return text
		}
		rule := &catalog.Rule{Name: unquote(at[2], at[3]), NotEnforced: at[4] >= 0, Query: unquote(at[6], at[7])}
		x.carried = append(x.carried, Clause{Rule: rule})
		rule.Tables, _, err = tablesOf(rule.Query)
		return err == nil && x.replace(at[0], at[1], ""), err
	}
	return false, nil
}
