package catalog

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// Rule is a query whose result is facts that must hold.
type Rule struct {
	Name, Query string
	// Tables names the table of each source in the query's FROM.
	Tables      []string
	NotEnforced bool
}

// Uses reports whether the rule reads a table.
func (r Rule) Uses(table string) bool {
	return slices.ContainsFunc(r.Tables, func(name string) bool { return strings.EqualFold(name, table) })
}

func asRule(r schema.Routine) Rule {
	return Rule{Name: r.Name, Query: r.Query, Tables: r.Tables, NotEnforced: r.NotEnforced}
}

// Rules lists the database's rules, in the order in which they were made.
func (d Database) Rules(ctx *sql.Context) ([]Rule, error) {
	return listRoutines(ctx, d, schema.RuleKind, asRule)
}

// Rule returns the rule of that name.
func (d Database) Rule(ctx *sql.Context, name string) (Rule, error) {
	rule, exists, err := findRoutine(ctx, d, schema.RuleKind, name, asRule)
	if !exists && err == nil {
		err = d.noSuchRule(name)
	}
	return rule, err
}

func (d Database) noSuchRule(name string) error {
	return sqlerr.DoesNotExist.New("RULE %s.%s does not exist", d.name, sqlerr.Excerpt(name))
}

// SaveRule stores a rule, in place of one of the same name if replaces is set. The commit checks it and the rows.
func (d Database) SaveRule(ctx *sql.Context, rule Rule, replaces bool) error {
	descriptor := schema.Routine{
		Name: rule.Name, Query: rule.Query, Tables: rule.Tables, NotEnforced: rule.NotEnforced,
		Created: ctx.QueryTime(),
	}
	var ifExists error
	if !replaces {
		ifExists = sqlerr.AlreadyExists.New("RULE %s already exists", rule.Name)
	}
	return d.saveRoutine(ctx, schema.RuleKind, descriptor, ifExists)
}

// DropRule removes a rule, and with it all that it implied.
func (d Database) DropRule(ctx *sql.Context, name string) error {
	return d.dropRoutine(ctx, schema.RuleKind, name, d.noSuchRule(name))
}

// Rules lists the rules that read the table.
func (t *Table) Rules(ctx *sql.Context) ([]Rule, error) {
	rules, err := t.home().Rules(ctx)
	return slices.DeleteFunc(rules, func(rule Rule) bool { return !rule.Uses(t.desc.Name) }), err
}
