package session

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// The functions that change which named locks a session holds.
const (
	getLockName         = "get_lock"
	releaseLockName     = "release_lock"
	releaseAllLocksName = "release_all_locks"
)

// countingLocks makes those of the functions that take or release named locks count them in the session.
// A named lock is no part of a transaction, so only this count can tell what a lost attempt did.
func countingLocks(functions []sql.Function) []sql.Function {
	counting := slices.Clone(functions)
	for i, function := range functions {
		name := function.FunctionName()
		if name != getLockName && name != releaseLockName && name != releaseAllLocksName {
			continue
		}
		build := func(ctx *sql.Context, arguments ...sql.Expression) (sql.Expression, error) {
			call, err := function.NewInstance(ctx, arguments)
			return countedLockCall{Expression: call, function: name}, err
		}
		counting[i] = sql.FunctionN{Name: name, Fn: build}
	}
	return counting
}

type countedLockCall struct {
	sql.Expression
	function string
}

func (countedLockCall) IsNonDeterministic() bool { return true }

func (c countedLockCall) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	call, err := c.Expression.WithChildren(ctx, children...)
	return countedLockCall{Expression: call, function: c.function}, err
}

func (c countedLockCall) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	s, ours := ctx.Session.(*Session)
	if !ours {
		return c.Expression.Eval(ctx, row)
	}
	if c.function == releaseAllLocksName {
		for name := range s.lockCounts {
			s.countLock(name, 0)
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
		s.countLock(name, s.lockCounts[name]+1)
	} else {
		s.countLock(name, s.lockCounts[name]-1)
	}
	return result, err
}

// withNameEvaluated returns the lock's name, and the call with a literal for it, so that it is evaluated only once.
func (c countedLockCall) withNameEvaluated(ctx *sql.Context, row sql.Row) (_ sql.Expression, name string, _ error) {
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

// countLock notes how often the session has now taken a lock.
func (s *Session) countLock(name string, count int) {
	if before := s.currentCheckpoint(); before != nil {
		keepFirst(&before.lockCounts, name, s.lockCounts[name])
	}
	if count <= 0 {
		delete(s.lockCounts, name)
		return
	}
	if s.lockCounts == nil {
		s.lockCounts = map[string]int{}
	}
	s.lockCounts[name] = count
}

// restoreLocks releases and takes locks until the session has each as often as wanted. It does not wait, so it fails
// if another connection has taken a lock that this one released.
func (s *Session) restoreLocks(ctx *sql.Context, wanted map[string]int) bool {
	noWait := expression.NewLiteral(0, types.Int64)
	for name, count := range wanted {
		lock := expression.NewLiteral(name, types.LongText)
		for s.lockCounts[name] < count {
			if !s.callLockFunction(ctx, getLockName, lock, noWait) {
				return false
			}
		}
		for s.lockCounts[name] > count {
			if !s.callLockFunction(ctx, releaseLockName, lock) {
				return false
			}
		}
	}
	return true
}

func (s *Session) callLockFunction(ctx *sql.Context, name string, arguments ...sql.Expression) (succeeded bool) {
	function, _ := s.engine.stock.Analyzer.Catalog.Function(ctx, "", name)
	call, err := function.NewInstance(ctx, arguments)
	if err != nil {
		return false
	}
	result, err := call.Eval(ctx, nil)
	return err == nil && result == int8(1)
}
