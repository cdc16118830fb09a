package globals

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/access"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// Runner runs the statements that change global variables.
type Runner struct {
	Store  *catalog.Store
	Access *access.Control
	// Builder is the SQL engine's executor.
	Builder sql.NodeExecBuilder
}

// Set runs a SET that assigns a global variable. It returns nil for any other, to leave that to the SQL engine.
//
// The SQL engine still evaluates and checks each assignment, but the scopes of the global variables are replaced so
// that it hands their values to this package.
func (r Runner) Set(ctx *sql.Context, set *plan.Set, row sql.Row) (sql.RowIter, error) {
	if !slices.ContainsFunc(set.Exprs, isGlobal) {
		return nil, nil
	}
	// The session checks only the statements that it dispatches, which those of a trigger are not.
	if err := r.Access.CheckGlobal(ctx); err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(set.Exprs, persists) {
		return r.Builder.Build(ctx, redirect(set, applyAtOnce), row)
	}

	changes := pendingChanges{running: values{}, stored: values{}}
	rows, err := r.Builder.Build(ctx, redirect(set, changes.add), row)
	if err != nil {
		return nil, err
	}

	texts, err := changes.stored.texts()
	if err != nil {
		return nil, err
	}
	if err := r.Store.SaveSettings(context.WithoutCancel(ctx), texts); err != nil {
		return nil, err
	}
	return rows, changes.running.apply()
}

// Reset runs RESET PERSIST, which leaves the running values as they are.
func (r Runner) Reset(ctx *sql.Context, reset *syntax.ResetPersist) error {
	if err := r.Access.CheckGlobal(ctx); err != nil {
		return err
	}
	stored, err := r.Store.Settings(ctx)
	if err != nil {
		return err
	}

	removed := slices.Collect(maps.Keys(stored))
	if reset.Name != "" {
		name := strings.ToLower(reset.Name)
		linked := []string{name, synonyms[name], implied[name]}
		removed = slices.DeleteFunc(removed, func(other string) bool { return !slices.Contains(linked, other) })
	}
	if len(removed) > 0 {
		return r.Store.RemoveSettings(context.WithoutCancel(ctx), removed)
	}
	if reset.Name == "" {
		return nil
	}

	absent := sqlerr.NotPersisted.New("Variable %s is not persisted", sqlerr.Excerpt(reset.Name))
	if !reset.IfExists {
		return absent
	}
	ctx.Warn(absent.Num, "%s", absent.Message)
	return nil
}

// globalTarget returns the variable that an assignment sets, with its scope. It returns nil unless that scope is
// GLOBAL, PERSIST or PERSIST_ONLY.
func globalTarget(assignment sql.Expression) (*expression.SystemVar, sql.MysqlSVScopeType) {
	field, isField := assignment.(*expression.SetField)
	if !isField {
		return nil, 0
	}
	variable, isVariable := field.LeftChild.(*expression.SystemVar)
	if !isVariable {
		return nil, 0
	}
	scope, isStock := variable.Scope.(*sql.MysqlScope)
	if !isStock || scope.IsSessionOnly() {
		return nil, 0
	}
	return variable, scope.Type
}

func isGlobal(assignment sql.Expression) bool {
	variable, _ := globalTarget(assignment)
	return variable != nil
}

func persists(assignment sql.Expression) bool {
	variable, scope := globalTarget(assignment)
	return variable != nil && scope != sql.SystemVariableScope_Global
}

// receiver takes the value that a SET assigns to a global variable.
type receiver func(ctx *sql.Context, scope sql.MysqlSVScopeType, name string, value any) error

// redirect returns a copy of a SET that gives the values of global variables to a receiver.
func redirect(set *plan.Set, receive receiver) *plan.Set {
	assignments := slices.Clone(set.Exprs)
	for i, assignment := range assignments {
		if variable, scope := globalTarget(assignment); variable != nil {
			redirected := *variable
			redirected.Scope = redirectedScope{sql.GetMysqlScope(scope), receive}
			assignments[i] = expression.NewSetField(&redirected, assignment.(*expression.SetField).RightChild)
		}
	}
	return plan.NewSet(assignments)
}

type redirectedScope struct {
	*sql.MysqlScope
	receive receiver
}

// SetValue implements [sql.SystemVariableScope].
func (s redirectedScope) SetValue(ctx *sql.Context, name string, value any) error {
	return s.receive(ctx, s.Type, name, value)
}

// applyAtOnce is the receiver for a SET that persists nothing. Its later assignments can read the new value.
func applyAtOnce(ctx *sql.Context, _ sql.MysqlSVScopeType, name string, value any) error {
	checked := values{}
	if err := checked.add(ctx, name, value); err != nil {
		return err
	}
	return checked.apply()
}

// pendingChanges holds the global values of a SET until all of them have been checked.
type pendingChanges struct {
	running, stored values
}

// add is a [receiver].
func (p pendingChanges) add(ctx *sql.Context, scope sql.MysqlSVScopeType, name string, value any) error {
	checked := values{}
	if err := checked.add(ctx, name, value); err != nil {
		return err
	}
	if scope != sql.SystemVariableScope_PersistOnly {
		maps.Copy(p.running, checked)
	}
	if scope != sql.SystemVariableScope_Global {
		maps.Copy(p.stored, checked)
	}
	return nil
}
