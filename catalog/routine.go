package catalog

import (
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/ddl"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// A routine is any object of a database but a table. This file has the views, triggers and procedures.

// saveRoutine stores a routine. If one of that name exists, it returns ifExists, or replaces it if ifExists is nil.
func (d Database) saveRoutine(ctx *sql.Context, kind schema.Kind, routine schema.Routine, ifExists error) error {
	tx, err := currentTx(ctx)
	if err != nil {
		return err
	}
	return ddl.SaveRoutine(tx.core, d.name, kind, routine, ifExists)
}

func (d Database) dropRoutine(ctx *sql.Context, kind schema.Kind, name string, ifAbsent error) error {
	tx, err := currentTx(ctx)
	if err != nil {
		return err
	}
	return ddl.DropRoutine(tx.core, d.name, kind, name, ifAbsent)
}

// findRoutine returns a routine in the form that convert gives it.
func findRoutine[T any](
	ctx *sql.Context, d Database, kind schema.Kind, name string, convert func(schema.Routine) T,
) (found T, exists bool, err error) {
	tx, database, err := d.open(ctx)
	if err != nil {
		return found, false, err
	}
	routine, exists := database.Routine(kind, name)
	if exists {
		tx.session.Loaded(d.name, routine.Statement)
	}
	return convert(routine), exists, nil
}

// listRoutines returns the routines of a kind, oldest first, in the form that convert gives them.
func listRoutines[T any](ctx *sql.Context, d Database, kind schema.Kind, convert func(schema.Routine) T) ([]T, error) {
	tx, database, err := d.open(ctx)
	if err != nil {
		return nil, err
	}
	var list []T
	for _, routine := range database.Routines(kind) {
		tx.session.Loaded(d.name, routine.Statement)
		list = append(list, convert(routine))
	}
	return list, nil
}

// viewParser returns the session if it can say what a view reads, or else nil.
func (tx *Tx) viewParser() ddl.ViewParser {
	parser, _ := tx.session.(ddl.ViewParser)
	return parser
}

// CreateView implements [sql.ViewDatabase].
func (d Database) CreateView(ctx *sql.Context, name, selectStatement, createStatement string) error {
	tx, err := currentTx(ctx)
	if err != nil {
		return err
	}
	return ddl.CreateView(tx.core, tx.viewParser(), d.name, schema.Routine{
		Name: name, Query: selectStatement, Statement: createStatement,
		SQLMode: sql.LoadSqlMode(ctx).String(), Created: ctx.QueryTime(),
	})
}

// DropView implements [sql.ViewDatabase].
func (d Database) DropView(ctx *sql.Context, name string) error {
	return d.dropRoutine(ctx, schema.ViewKind, name, sql.ErrViewDoesNotExist.New(d.name, name))
}

// GetViewDefinition implements [sql.ViewDatabase]. It fails for a view that the SQL engine could not expand.
func (d Database) GetViewDefinition(ctx *sql.Context, name string) (sql.ViewDefinition, bool, error) {
	view, exists, err := findRoutine(ctx, d, schema.ViewKind, name, ddl.ViewDefinition)
	if !exists {
		return view, false, err
	}
	tx, err := currentTx(ctx)
	if err != nil {
		return view, true, err
	}
	return view, true, ddl.CheckViewUse(ctx, tx.core, tx.viewParser(), d.name, view)
}

// AllViews implements [sql.ViewDatabase].
func (d Database) AllViews(ctx *sql.Context) ([]sql.ViewDefinition, error) {
	return listRoutines(ctx, d, schema.ViewKind, ddl.ViewDefinition)
}

func asTrigger(r schema.Routine) sql.TriggerDefinition {
	return sql.TriggerDefinition{Name: r.Name, CreateStatement: r.Statement, CreatedAt: r.Created, SqlMode: r.SQLMode}
}

// CreateTrigger implements [sql.TriggerDatabase].
func (d Database) CreateTrigger(ctx *sql.Context, t sql.TriggerDefinition) error {
	trigger := schema.Routine{Name: t.Name, Statement: t.CreateStatement, SQLMode: t.SqlMode, Created: t.CreatedAt}
	ifExists := sqlerr.TriggerExists.New("Trigger '%s' already exists", sqlerr.Excerpt(t.Name))
	if err := d.saveRoutine(ctx, schema.TriggerKind, trigger, ifExists); err != nil {
		return err
	}
	return d.reviseTableOf(ctx, t)
}

// reviseTableOf counts a new or dropped trigger as a change to its table's definition. No transaction can then commit
// rows that were written under the table's earlier triggers.
func (d Database) reviseTableOf(ctx *sql.Context, trigger sql.TriggerDefinition) error {
	tx, database, err := d.open(ctx)
	if err != nil {
		return err
	}
	parser, parses := tx.session.(triggerParser)
	if !parses {
		return nil
	}
	table := database.Table(parser.TriggerTable(trigger))
	if table == nil {
		return nil // It is being dropped.
	}
	return ddl.Revise(tx.core, table)
}

// triggerParser is a session that can tell which table a trigger is on.
type triggerParser interface {
	TriggerTable(trigger sql.TriggerDefinition) string
}

// DropTrigger implements [sql.TriggerDatabase].
func (d Database) DropTrigger(ctx *sql.Context, name string) error {
	_, database, err := d.open(ctx)
	if err != nil {
		return err
	}
	trigger, _ := database.Routine(schema.TriggerKind, name)
	if err := d.dropRoutine(ctx, schema.TriggerKind, name, sql.ErrTriggerDoesNotExist.New(name)); err != nil {
		return err
	}
	return d.reviseTableOf(ctx, asTrigger(trigger))
}

// GetTriggers implements [sql.TriggerDatabase].
func (d Database) GetTriggers(ctx *sql.Context) ([]sql.TriggerDefinition, error) {
	return listRoutines(ctx, d, schema.TriggerKind, asTrigger)
}

func asProcedure(r schema.Routine) sql.StoredProcedureDetails {
	return sql.StoredProcedureDetails{
		Name: r.Name, CreateStatement: r.Statement, CreatedAt: r.Created, ModifiedAt: r.Created, SqlMode: r.SQLMode,
	}
}

// SaveStoredProcedure implements [sql.StoredProcedureDatabase].
func (d Database) SaveStoredProcedure(ctx *sql.Context, p sql.StoredProcedureDetails) error {
	procedure := schema.Routine{Name: p.Name, Statement: p.CreateStatement, SQLMode: p.SqlMode, Created: p.CreatedAt}
	return d.saveRoutine(ctx, schema.ProcedureKind, procedure, sql.ErrStoredProcedureAlreadyExists.New(p.Name))
}

// DropStoredProcedure implements [sql.StoredProcedureDatabase].
func (d Database) DropStoredProcedure(ctx *sql.Context, name string) error {
	return d.dropRoutine(ctx, schema.ProcedureKind, name, sql.ErrStoredProcedureDoesNotExist.New(name))
}

// GetStoredProcedure implements [sql.StoredProcedureDatabase].
func (d Database) GetStoredProcedure(ctx *sql.Context, name string) (sql.StoredProcedureDetails, bool, error) {
	return findRoutine(ctx, d, schema.ProcedureKind, name, asProcedure)
}

// GetStoredProcedures implements [sql.StoredProcedureDatabase].
func (d Database) GetStoredProcedures(ctx *sql.Context) ([]sql.StoredProcedureDetails, error) {
	return listRoutines(ctx, d, schema.ProcedureKind, asProcedure)
}
