package catalog

import (
	"encoding/json"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

func (d Database) addRoutine(ctx *sql.Context, kind schema.Kind, routine schema.Routine, ifExists error) error {
	return d.putRoutine(ctx, kind, routine, false, ifExists)
}

func (d Database) putRoutine(ctx *sql.Context, kind schema.Kind, routine schema.Routine, replaces bool, ifExists error) error {
	tx, database, err := d.open(ctx)
	if err != nil {
		return err
	} else if old, exists := database.Routine(kind, routine.Name); exists && !replaces {
		return ifExists
	} else if exists {
		routine.Order = old.Order
	} else if others := database.Routines(kind); len(others) > 0 {
		routine.Order = others[len(others)-1].Order + 1
	}
	return d.saveRoutine(tx, kind, routine)
}

func (d Database) saveRoutine(tx *Tx, kind schema.Kind, routine schema.Routine) error {
	descriptor, err := json.Marshal(routine)
	if err == nil {
		_, err = tx.saveObject(d.name, kind, routine.Name, descriptor)
	}
	return err
}

func (d Database) dropRoutine(ctx *sql.Context, kind schema.Kind, name string, ifAbsent error) error {
	tx, database, err := d.open(ctx)
	if err != nil {
		return err
	} else if _, exists := database.Routine(kind, name); !exists {
		return ifAbsent
	}
	_, err = tx.saveObject(d.name, kind, name, nil)
	return err
}

func findRoutine[T any](ctx *sql.Context, d Database, kind schema.Kind, name string, convert func(schema.Routine) T) (found T, exists bool, err error) {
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

func listRoutines[T any](ctx *sql.Context, d Database, kind schema.Kind, convert func(schema.Routine) T) (list []T, err error) {
	tx, database, err := d.open(ctx)
	if err != nil {
		return nil, err
	}
	for _, routine := range database.Routines(kind) {
		tx.session.Loaded(d.name, routine.Statement)
		list = append(list, convert(routine))
	}
	return list, nil
}

func asView(r schema.Routine) sql.ViewDefinition {
	return sql.ViewDefinition{Name: r.Name, TextDefinition: r.Query, CreateViewStatement: r.Statement, SqlMode: r.SQLMode}
}

func asTrigger(r schema.Routine) sql.TriggerDefinition {
	return sql.TriggerDefinition{Name: r.Name, CreateStatement: r.Statement, CreatedAt: r.Created, SqlMode: r.SQLMode}
}

func asProcedure(r schema.Routine) sql.StoredProcedureDetails {
	return sql.StoredProcedureDetails{Name: r.Name, CreateStatement: r.Statement, CreatedAt: r.Created, ModifiedAt: r.Created, SqlMode: r.SQLMode}
}

// CreateView implements [sql.ViewDatabase].
func (d Database) CreateView(ctx *sql.Context, name, query, statement string) error {
	view := schema.Routine{Name: name, Query: query, Statement: statement, SQLMode: sql.LoadSqlMode(ctx).String(), Created: ctx.QueryTime()}
	if err := d.checkNewView(ctx, asView(view)); err != nil {
		return err
	}
	return d.addRoutine(ctx, schema.ViewKind, view, sql.ErrExistingView.New(d.name, name))
}

// DropView implements [sql.ViewDatabase].
func (d Database) DropView(ctx *sql.Context, name string) error {
	return d.dropRoutine(ctx, schema.ViewKind, name, sql.ErrViewDoesNotExist.New(d.name, name))
}

// GetViewDefinition implements [sql.ViewDatabase].
func (d Database) GetViewDefinition(ctx *sql.Context, name string) (sql.ViewDefinition, bool, error) {
	view, exists, err := findRoutine(ctx, d, schema.ViewKind, name, asView)
	if exists {
		err = d.checkViewUse(ctx, view)
	}
	return view, exists, err
}

// AllViews implements [sql.ViewDatabase].
func (d Database) AllViews(ctx *sql.Context) ([]sql.ViewDefinition, error) {
	return listRoutines(ctx, d, schema.ViewKind, asView)
}

// CreateTrigger implements [sql.TriggerDatabase].
func (d Database) CreateTrigger(ctx *sql.Context, t sql.TriggerDefinition) error {
	trigger := schema.Routine{Name: t.Name, Statement: t.CreateStatement, SQLMode: t.SqlMode, Created: t.CreatedAt}
	return d.addRoutine(ctx, schema.TriggerKind, trigger, sqlerr.TriggerExists.New("Trigger '%s' already exists", sqlerr.Excerpt(t.Name)))
}

// DropTrigger implements [sql.TriggerDatabase].
func (d Database) DropTrigger(ctx *sql.Context, name string) error {
	return d.dropRoutine(ctx, schema.TriggerKind, name, sql.ErrTriggerDoesNotExist.New(name))
}

// reviseTriggers replaces the statement of each trigger, and keeps their order.
func (d Database) reviseTriggers(ctx *sql.Context, revise func(sql.TriggerDefinition) string) error {
	tx, database, err := d.open(ctx)
	if err != nil {
		return err
	}
	for _, trigger := range database.Routines(schema.TriggerKind) {
		if revised := revise(asTrigger(trigger)); revised != trigger.Statement {
			trigger.Statement = revised
			if err := d.saveRoutine(tx, schema.TriggerKind, trigger); err != nil {
				return err
			}
		}
	}
	return nil
}

// GetTriggers implements [sql.TriggerDatabase].
func (d Database) GetTriggers(ctx *sql.Context) ([]sql.TriggerDefinition, error) {
	return listRoutines(ctx, d, schema.TriggerKind, asTrigger)
}

// SaveStoredProcedure implements [sql.StoredProcedureDatabase].
func (d Database) SaveStoredProcedure(ctx *sql.Context, p sql.StoredProcedureDetails) error {
	procedure := schema.Routine{Name: p.Name, Statement: p.CreateStatement, SQLMode: p.SqlMode, Created: p.CreatedAt}
	return d.addRoutine(ctx, schema.ProcedureKind, procedure, sql.ErrStoredProcedureAlreadyExists.New(p.Name))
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
