// Package namedlock provides GET_LOCK, RELEASE_LOCK and the other functions on named locks.
//
// A single server uses the SQL engine's locks (local.go). Those are private to one process, so servers that share a
// store keep theirs in the store instead (shared.go).
//
// A named lock is not part of a transaction, so a rollback does not release it. The functions therefore count in the
// session how often it holds each lock, and [Restore] returns to earlier counts before a statement is retried.
package namedlock

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
)

// Session is what the functions need of the session in a [sql.Context].
type Session interface {
	// SharedLocks returns the session's handle on the locks in the store.
	SharedLocks() *catalog.NamedLocks
	// LockCounts says how often the session holds each lock. The caller must not change the map.
	LockCounts() map[string]int
	SetLockCount(name string, count int)
}

// The functions that change which locks a session holds.
const (
	getLockName         = "get_lock"
	releaseLockName     = "release_lock"
	releaseAllLocksName = "release_all_locks"
)

// Functions returns all the functions on named locks. They use the local locks unless the store is shared.
func Functions(ctx *sql.Context, store *catalog.Store, local *sql.LockSubsystem) []sql.Function {
	if store.Shared() {
		return withCounting(sharedFunctions())
	}
	return withCounting(localFunctions(ctx, local))
}

// withCounting wraps the functions that take or release locks, so that they update the session's counts.
func withCounting(functions []sql.Function) []sql.Function {
	counting := slices.Clone(functions)
	for i, inner := range functions {
		name := inner.FunctionName()
		if name != getLockName && name != releaseLockName && name != releaseAllLocksName {
			continue
		}
		build := func(ctx *sql.Context, arguments ...sql.Expression) (sql.Expression, error) {
			call, err := inner.NewInstance(ctx, arguments)
			return countedCall{Expression: call, function: name}, err
		}
		counting[i] = sql.FunctionN{Name: name, Fn: build}
	}
	return counting
}

// countedCall is a call that updates the session's counts if it succeeds.
type countedCall struct {
	sql.Expression
	function string
}

func (countedCall) IsNonDeterministic() bool { return true }

func (c countedCall) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	call, err := c.Expression.WithChildren(ctx, children...)
	return countedCall{Expression: call, function: c.function}, err
}

func (c countedCall) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	session, hasLocks := ctx.Session.(Session)
	if !hasLocks {
		return c.Expression.Eval(ctx, row)
	}
	if c.function == releaseAllLocksName {
		for name := range session.LockCounts() {
			session.SetLockCount(name, 0)
		}
		return c.Expression.Eval(ctx, row)
	}

	call, name, err := c.withNameEvaluated(ctx, row)
	if err != nil {
		return nil, err
	}
	result, err := call.Eval(ctx, row)
	if result != int8(1) {
		return result, err
	}

	if c.function == getLockName {
		session.SetLockCount(name, session.LockCounts()[name]+1)
	} else {
		session.SetLockCount(name, session.LockCounts()[name]-1)
	}
	return result, err
}

// withNameEvaluated returns the lock's name, and a copy of the call with a literal in its place, so that the name is
// evaluated only once.
func (c countedCall) withNameEvaluated(ctx *sql.Context, row sql.Row) (_ sql.Expression, name string, _ error) {
	arguments := slices.Clone(c.Children())
	value, err := arguments[0].Eval(ctx, row)
	if err != nil {
		return nil, "", err
	}
	text, _, err := types.LongText.Convert(ctx, value)
	if err != nil {
		return nil, "", err
	}

	name, _ = text.(string)
	arguments[0] = expression.NewLiteral(value, arguments[0].Type(ctx))
	call, err := c.Expression.WithChildren(ctx, arguments...)
	return call, name, err
}

// Restore takes and releases locks until the session holds each as often as wanted. It never waits, so it returns false
// if another connection has taken a lock that this one released.
func Restore(ctx *sql.Context, session Session, functions sql.FunctionProvider, wanted map[string]int) bool {
	noWait := expression.NewLiteral(0, types.Int64)
	for name, count := range wanted {
		lock := expression.NewLiteral(name, types.LongText)
		for session.LockCounts()[name] < count {
			if taken, err := succeeds(ctx, functions, getLockName, lock, noWait); !taken || err != nil {
				return false
			}
		}
		for session.LockCounts()[name] > count {
			released, err := succeeds(ctx, functions, releaseLockName, lock)
			if err != nil {
				return false
			}
			if !released {
				session.SetLockCount(name, 0) // The lock was lost with its lease, so nothing is left to release.
			}
		}
	}
	return true
}

// succeeds calls a function, and reports whether it returned 1.
func succeeds(
	ctx *sql.Context, functions sql.FunctionProvider, name string, arguments ...sql.Expression,
) (bool, error) {
	found, _ := functions.Function(ctx, "", name)
	call, err := found.NewInstance(ctx, arguments)
	if err != nil {
		return false, err
	}
	result, err := call.Eval(ctx, nil)
	return result == int8(1), err
}
