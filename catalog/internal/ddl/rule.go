package ddl

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// RuleUsing returns the name of the first rule that reads a table, and whether there is one.
func RuleUsing(database *schema.Database, table string) (name string, used bool) {
	for _, rule := range database.Routines(schema.RuleKind) {
		if containsName(rule.Tables, table) {
			return rule.Name, true
		}
	}
	return "", false
}

func tableInUse(table, rule string) error {
	return sqlerr.InUse.New("Table '%s' is used by rule '%s': drop that first", table, rule)
}

// reconcileRules refuses a new rule that does not fit its tables, and a change to tables that breaks an old rule.
func (r reconciler) reconcileRules() error {
	// named lists the unknowns that appear in the text of enforced rules, under the first table of each rule.
	named := map[*schema.Table][]string{}
	for _, descriptor := range r.after.Routines(schema.RuleKind) {
		old, _ := r.before.Routine(schema.RuleKind, descriptor.Name)
		isNew := old.Query != descriptor.Query

		rule, missingTable := r.after.Rule(descriptor)
		if rule == nil {
			if err := r.handleMissingTable(descriptor, isNew, missingTable); err != nil {
				return err
			}
			continue
		}
		unknowns, err := r.checkRule(rule, isNew)
		if err != nil {
			return err
		}
		if !rule.NotEnforced {
			named[rule.Sources[0]] = append(named[rule.Sources[0]], unknowns...)
		}
	}
	return r.recordNamedUnknowns(named)
}

// checkRule binds a rule to its tables, and returns the unknowns that it names. It warns if a new rule has no index.
func (r reconciler) checkRule(rule *schema.Rule, isNew bool) (unknowns []string, err error) {
	unknowns, err = rule.Try()
	if err != nil && isNew {
		return nil, err
	}
	if err != nil {
		return nil, r.explainBrokenRule(rule, err)
	}

	if scanned := rule.Scanned(); isNew && scanned != nil {
		r.ctx.Warn(sqlerr.Warning, "No index serves the join of rule '%s' to %s, so commits will read it whole: "+
			"add one on the columns that the join makes equal", rule.Name, strings.Join(scanned, " and "))
	}
	return unknowns, nil
}

// explainBrokenRule returns the error for a change that takes away something that an old rule needs.
func (r reconciler) explainBrokenRule(rule *schema.Rule, cause error) error {
	if len(r.after.Routines(schema.GranularityKind)) < len(r.before.Routines(schema.GranularityKind)) {
		return sqlerr.InUse.New("The granularity is used by rule '%s': remove that first", rule.Name)
	}
	return sqlerr.InUse.New("Rule '%s' needs what this takes away, so drop the rule first. %s",
		rule.Name, sql.CastSQLError(cause).Message)
}

// handleMissingTable refuses a rule that reads a table which does not exist. It allows that while foreign_key_checks is
// off, and if the table was missing already. Such a rule is not in force until the table exists.
func (r reconciler) handleMissingTable(rule schema.Routine, isNew bool, missing string) error {
	if _, isView := r.after.Routine(schema.ViewKind, missing); isView && isNew {
		return sqlerr.Unsupported.New("A rule reads only tables, and '%s' is a view", missing)
	}
	if !ChecksForeignKeys(r.ctx) {
		return nil
	}
	if isNew {
		return sql.ErrTableNotFound.New(missing)
	}

	for _, name := range rule.Tables {
		if r.before.Table(name) != nil && r.after.Table(name) == nil {
			return tableInUse(name, rule.Name)
		}
	}
	return nil
}

// recordNamedUnknowns stores in each table's descriptor the unknowns that its rules name. Every row of the table then
// mentions them, so that the rules are tried again when one of them moves.
func (r reconciler) recordNamedUnknowns(named map[*schema.Table][]string) error {
	for _, table := range r.after.Tables() {
		var wanted schema.Named
		if names := named[table]; names != nil {
			wanted.Unknowns = slices.Compact(slices.Sorted(slices.Values(names)))
			wanted.Unit = r.after.Unit.String()
		}
		if wanted.Unit == table.Named.Unit && slices.Equal(wanted.Unknowns, table.Named.Unknowns) {
			continue
		}

		err := r.alterTable(table, func(def *schema.TableDef) error {
			def.Named = wanted
			return rebuildWitness(r.ctx, r.tx, def)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
