package mend

import (
	"fmt"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
)

// slowArgumentBytes is the total length of arguments from which a stock function may take a noticeable time.
const slowArgumentBytes = 64 << 10

// evalInterruptibly runs the stock call on its evaluated arguments, and returns early if the statement is stopped.
//
// A stock function ignores KILL and the time limit. So if the arguments are long, the call runs on a goroutine of its
// own, and a stopped statement leaves it to finish there. This is safe only for a function that does not use the
// session.
func (c *eagerCall) evalInterruptibly(ctx *sql.Context, arguments sql.Row) (any, error) {
	if totalLength(arguments) < slowArgumentBytes {
		return c.onValues.Eval(ctx, arguments)
	}

	type outcome struct {
		result any
		err    error
	}
	call := c.onValues
	detached := sql.NewEmptyContext()
	finished := make(chan outcome, 1)
	go func() {
		defer func() {
			if cause := recover(); cause != nil {
				finished <- outcome{err: fmt.Errorf("%s failed: %v", c.name, cause)}
			}
		}()
		result, err := call.Eval(detached, arguments)
		finished <- outcome{result, err}
	}()

	select {
	case done := <-finished:
		for _, warning := range slices.Backward(detached.Warnings()) {
			ctx.Session.Warn(warning)
		}
		return done.result, done.err
	case <-ctx.Done():
		c.onValues = nil // The goroutine still uses it, so the next evaluation must build another.
		return nil, ctx.Err()
	}
}
