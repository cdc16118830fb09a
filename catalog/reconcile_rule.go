package catalog

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// checkRules refuses a new rule that does not fit its tables, and a change to them that an old one cannot follow. It
// returns the unknowns that the enforced rules name, by their first table.
func checkRules(ctx *sql.Context, before, after *schema.Database) (map[*schema.Table][]string, error) {
	named := map[*schema.Table][]string{}
	for _, descriptor := range after.Routines(schema.RuleKind) {
		old, _ := before.Routine(schema.RuleKind, descriptor.Name)
		isNew := old.Query != descriptor.Query
		rule, absent := after.Rule(descriptor)
		if rule == nil {
			if err := excuseAbsence(ctx, before, after, descriptor, isNew, absent); err != nil {
				return nil, err
			}
			continue
		}
		names, err := rule.Try()
		if err != nil && !isNew && len(after.Routines(schema.GranularityKind)) < len(before.Routines(schema.GranularityKind)) {
			return nil, sqlerr.InUse.New("The granularity is used by rule '%s': remove that first", rule.Name)
		} else if err != nil && !isNew {
			return nil, sqlerr.InUse.New("Rule '%s' needs what this takes away, so drop the rule first. %s", rule.Name, sql.CastSQLError(err).Message)
		} else if err != nil {
			return nil, err
		} else if scanned := rule.Scanned(); isNew && scanned != nil {
			ctx.Warn(sqlerr.Warning, "No index serves the join of rule '%s' to %s, so commits will read it whole: add one on the columns that the join makes equal",
				rule.Name, strings.Join(scanned, " and "))
		}
		if !rule.NotEnforced {
			named[rule.Sources[0]] = append(named[rule.Sources[0]], names...)
		}
	}
	return named, nil
}

func excuseAbsence(ctx *sql.Context, before, after *schema.Database, rule schema.Routine, isNew bool, absent string) error {
	if _, isView := after.Routine(schema.ViewKind, absent); isView && isNew {
		return sqlerr.Unsupported.New("A rule reads only tables, and '%s' is a view", absent)
	} else if !ChecksForeignKeys(ctx) {
		return nil
	} else if isNew {
		return sql.ErrTableNotFound.New(absent)
	}
	for _, name := range rule.Tables {
		if before.Table(name) != nil && after.Table(name) == nil {
			return tableInUse(name, rule.Name)
		}
	}
	return nil
}

// fitNamed makes the rows of each table mention the unknowns that its rules name, and no others.
func (tx *Tx) fitNamed(ctx *sql.Context, database *schema.Database, named map[*schema.Table][]string) error {
	for _, table := range database.Tables() {
		var wanted schema.Named
		if names := named[table]; names != nil {
			wanted = schema.Named{Unknowns: slices.Compact(slices.Sorted(slices.Values(names))), Unit: database.Unit.String()}
		}
		if wanted.Unit == table.Named.Unit && slices.Equal(wanted.Unknowns, table.Named.Unknowns) {
			continue
		}
		_, err := tx.alterTable(database.Name, table.Name, func(def *schema.TableDef) error {
			def.Named = wanted
			return tx.renewWitness(ctx, def)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
