package namedlock

import (
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// sharedFunctions returns the functions for servers that share a store. They keep their locks in that store.
func sharedFunctions() []sql.Function {
	takingName := func(name string, returns sql.Type, run action) sql.Function {
		return sql.Function1{Name: name, Fn: func(_ *sql.Context, lock sql.Expression) sql.Expression {
			return &sharedCall{name, returns, run, []sql.Expression{lock}}
		}}
	}
	return []sql.Function{
		takingName(releaseLockName, types.Int8, releaseLock),
		takingName("is_free_lock", types.Int8, isFreeLock),
		takingName("is_used_lock", types.Uint32, isUsedLock),
		sql.Function2{Name: getLockName, Fn: func(_ *sql.Context, lock, seconds sql.Expression) sql.Expression {
			return &sharedCall{getLockName, types.Int8, getLock, []sql.Expression{lock, seconds}}
		}},
		sql.NewFunction0(releaseAllLocksName, func(*sql.Context) sql.Expression {
			return &sharedCall{releaseAllLocksName, types.Int64, releaseAllLocks, nil}
		}),
	}
}

// action is the body of a function. It ignores the arguments that the function does not have.
type action func(ctx *sql.Context, locks *catalog.NamedLocks, name string, seconds float64) (any, error)

func boolToInt8(holds bool) int8 {
	if holds {
		return 1
	}
	return 0
}

func getLock(ctx *sql.Context, locks *catalog.NamedLocks, name string, seconds float64) (any, error) {
	taken, err := locks.Take(ctx, name, time.Duration(max(-1, min(seconds, 1e9))*float64(time.Second)))
	return boolToInt8(taken), err
}

// releaseLock returns 1 if it released the lock, 0 if another connection holds it, and NULL if none does.
func releaseLock(ctx *sql.Context, locks *catalog.NamedLocks, name string, _ float64) (any, error) {
	released, err := locks.Release(ctx, name)
	if released || err != nil {
		return boolToInt8(released), err
	}
	if _, held, err := locks.Holder(ctx, name); !held {
		return nil, err
	}
	return boolToInt8(false), nil
}

func isFreeLock(ctx *sql.Context, locks *catalog.NamedLocks, name string, _ float64) (any, error) {
	_, held, err := locks.Holder(ctx, name)
	return boolToInt8(!held), err
}

func isUsedLock(ctx *sql.Context, locks *catalog.NamedLocks, name string, _ float64) (any, error) {
	connection, held, err := locks.Holder(ctx, name)
	if !held {
		return nil, err
	}
	return connection, err
}

func releaseAllLocks(_ *sql.Context, locks *catalog.NamedLocks, _ string, _ float64) (any, error) {
	return int64(locks.ReleaseAll()), nil
}

// sharedCall is a call of one of the functions. Its arguments are a lock's name and a timeout, only a name, or none.
type sharedCall struct {
	name      string
	returns   sql.Type
	run       action
	arguments []sql.Expression
}

var _ sql.NonDeterministicExpression = (*sharedCall)(nil)

func (c *sharedCall) Type(*sql.Context) sql.Type { return c.returns }
func (c *sharedCall) Children() []sql.Expression { return c.arguments }
func (*sharedCall) IsNullable(*sql.Context) bool { return true }
func (*sharedCall) IsNonDeterministic() bool     { return true }

func (c *sharedCall) Resolved() bool { return expression.ExpressionsResolved(c.arguments...) }

func (c *sharedCall) String() string {
	texts := make([]string, len(c.arguments))
	for i, argument := range c.arguments {
		texts[i] = argument.String()
	}
	return c.name + "(" + strings.Join(texts, ", ") + ")"
}

func (c *sharedCall) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	return &sharedCall{c.name, c.returns, c.run, children}, nil
}

func (c *sharedCall) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	argumentTypes := []sql.Type{types.LongText, types.Float64}
	values := []any{"", 0.0}
	for i, argument := range c.arguments {
		value, err := argument.Eval(ctx, row)
		if value == nil || err != nil {
			return nil, err
		}
		values[i], _, err = argumentTypes[i].Convert(ctx, value)
		if err != nil {
			return nil, err
		}
	}

	session, hasLocks := ctx.Session.(Session)
	name, isText := values[0].(string)
	if !hasLocks || !isText {
		return nil, sqlerr.Unsupported.New("%s cannot be used here", strings.ToUpper(c.name))
	}
	return c.run(ctx, session.SharedLocks(), name, values[1].(float64))
}
