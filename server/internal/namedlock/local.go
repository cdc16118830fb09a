package namedlock

import (
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// retryInterval is the time between two attempts to take a local lock.
const retryInterval = time.Millisecond

// localFunctions returns the SQL engine's functions, with a GET_LOCK that can be interrupted.
func localFunctions(ctx *sql.Context, locks *sql.LockSubsystem) []sql.Function {
	functions := function.GetLockingFuncs(ctx, locks)
	for i, stock := range functions {
		if stock.FunctionName() != getLockName {
			continue
		}
		build := func(ctx *sql.Context, arguments ...sql.Expression) (sql.Expression, error) {
			call, err := stock.NewInstance(ctx, arguments)
			return localGetLock{call}, err
		}
		functions[i] = sql.FunctionN{Name: getLockName, Fn: build}
	}
	return functions
}

// localGetLock does its own waiting, and calls the SQL engine's GET_LOCK only with a timeout of 0. The SQL engine's
// wait goes on after its statement has been stopped.
type localGetLock struct{ sql.Expression }

func (c localGetLock) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	call, err := c.Expression.WithChildren(ctx, children...)
	return localGetLock{call}, err
}

func (c localGetLock) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	name, timeout := c.Children()[0], c.Children()[1]
	value, err := timeout.Eval(ctx, row)
	if value == nil || err != nil {
		return nil, err
	}
	value, _, err = types.Float64.Convert(ctx, value)
	if err != nil {
		return nil, err
	}
	seconds := value.(float64)

	attempt, err := c.Expression.WithChildren(ctx, name, expression.NewLiteral(0, types.Int64))
	if err != nil {
		return nil, err
	}
	for start := time.Now(); ; {
		taken, err := attempt.Eval(ctx, row)
		timedOut := seconds >= 0 && time.Since(start).Seconds() >= seconds
		if taken != int8(0) || err != nil || timedOut {
			return taken, err
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(retryInterval):
		}
	}
}
