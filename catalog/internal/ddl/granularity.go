package ddl

import (
	"bytes"
	"regexp"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/storage"
)

// granularityName keeps names plain, because they appear in the text of facts.
var granularityName = regexp.MustCompile(`^[a-z0-9_]{1,64}$`)

// NoSuchGranularity is the error for a name that no user-defined granularity of a database has.
func NoSuchGranularity(databaseName, name string) error {
	if timefact.IsBuiltIn(strings.ToLower(name)) {
		return sqlerr.Unsupported.New("Granularity '%s' is built in: it has no statement, and cannot be changed", name)
	}
	return sqlerr.DoesNotExist.New("GRANULARITY %s.%s does not exist: SHOW GRANULARITIES lists those that do",
		databaseName, sqlerr.Excerpt(name))
}

// SaveGranularity saves a granularity, in place of one of the same name if replaces is set. [Reconcile] checks its
// definition, and the commit checks the facts that use it.
func SaveGranularity(tx *txn.Tx, databaseName string, granularity schema.Routine, replaces bool) error {
	name := granularity.Name
	if timefact.IsBuiltIn(name) {
		return NoSuchGranularity(databaseName, name)
	}
	if !granularityName.MatchString(name) {
		return sqlerr.Syntax.New("The name of a granularity is 1 to 64 of the letters a to z, digits and '_', "+
			"and '%s' is not", sqlerr.Excerpt(name))
	}

	var ifExists error
	if !replaces {
		ifExists = sqlerr.AlreadyExists.New("GRANULARITY %s already exists", name)
	}
	return SaveRoutine(tx, databaseName, schema.GranularityKind, granularity, ifExists)
}

// DropGranularity removes a granularity that no fact and no other granularity uses. [Reconcile] checks the rules.
func DropGranularity(ctx *sql.Context, tx *txn.Tx, databaseName, name string) error {
	database, err := tx.ExistingDatabase(databaseName)
	if err != nil {
		return err
	}
	ifAbsent := NoSuchGranularity(databaseName, name)
	if err := DropRoutine(tx, databaseName, schema.GranularityKind, name, ifAbsent); err != nil {
		return err
	}

	name = strings.ToLower(name)
	user, err := findGranularityUser(ctx, tx, database, name)
	if user == "" || err != nil {
		return err
	}
	return sqlerr.InUse.New("Granularity '%s' is used by %s: remove that first", name, user)
}

// findGranularityUser describes another granularity or a fact that uses the named one. It returns "" if there is none.
func findGranularityUser(ctx *sql.Context, tx *txn.Tx, database *schema.Database, name string) (string, error) {
	for _, other := range database.Routines(schema.GranularityKind) {
		if other.Granularity.Base == name {
			return "granularity '" + other.Name + "'", nil
		}
	}

	for _, table := range database.Temporal {
		if table.Facts == nil {
			continue
		}
		dependOnRows(tx, table.TableDef)
		row, err := findFactUsing(ctx, tx, table, name)
		switch {
		case err != nil:
			return "", err
		case row != nil && tx.Readable(ctx)(table):
			return "a fact of " + check.DescribeRow(ctx, table, row), nil
		case row != nil:
			return "a fact that you may not read", nil
		}
	}
	return "", nil
}

// findFactUsing returns a row with a fact that uses a granularity, or nil. Facts are stored in a canonical form, in
// which the name is always the quoted first argument of a function, so a search of their text is enough.
func findFactUsing(ctx *sql.Context, tx *txn.Tx, table *schema.Table, name string) (found sql.Row, err error) {
	argument := "('" + name + "',"
	err = storage.Each(tx.View(), table.Rows.Span(), storage.Ascending, func(_, value []byte) (bool, error) {
		if !bytes.Contains(value, []byte(argument)) {
			return true, ctx.Err()
		}
		row, err := table.Decode(ctx, value)
		if err != nil {
			return false, err
		}
		for _, position := range table.Facts {
			if fact, _ := row[position].(string); strings.Contains(fact, argument) {
				found = row
			}
		}
		return found == nil, nil
	})
	return found, err
}

// reconcileGranularities refuses a granularity that does not fit the database's unit. If an existing one has changed,
// it makes the commit check every fact again.
func (r reconciler) reconcileGranularities() error {
	for _, granularity := range r.after.Routines(schema.GranularityKind) {
		if err := r.checkGranularity(granularity.Name); err != nil {
			return err
		}
	}

	if r.before.Calendar == nil || r.after.Calendar.Extends(r.before.Calendar) {
		return nil
	}
	for _, table := range r.after.Temporal {
		if table.Facts == nil {
			continue
		}
		err := r.alterTable(table, func(def *schema.TableDef) error { return rebuildWitness(r.ctx, r.tx, def) })
		if err != nil {
			return err
		}
	}
	return nil
}

func (r reconciler) checkGranularity(name string) error {
	_, err := r.after.Calendar.In(r.after.Unit)(name)
	if err != nil && r.after.Unit == timepoint.Unstated {
		// The database has no unit yet, and may still come to count in integers.
		if _, asIntegers := r.after.Calendar.In(timepoint.Integer)(name); asIntegers == nil {
			return nil
		}
	}
	return err
}
