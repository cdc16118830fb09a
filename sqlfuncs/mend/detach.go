package mend

import (
	"fmt"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
)

// slowArgumentBytes is the length of arguments from which a stock function may take a noticeable time.
const slowArgumentBytes = 64 << 10

// evalOnValues runs the stock call on its evaluated arguments. A stock function does not look for KILL. So if the
// arguments are long, it runs on a goroutine of its own, and a statement that is stopped leaves it to finish there.
// This is safe only for a function that needs nothing of the session.
func (s *staged) evalOnValues(ctx *sql.Context, arguments sql.Row) (any, error) {
	if totalLength(arguments) < slowArgumentBytes {
		return s.onValues.Eval(ctx, arguments)
	}
	type outcome struct {
		result any
		err    error
	}
	call := s.onValues
	detached := sql.NewEmptyContext()
	finished := make(chan outcome, 1)
	go func() {
		defer func() {
			if cause := recover(); cause != nil {
				finished <- outcome{err: fmt.Errorf("%s failed: %v", s.name, cause)}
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
		s.onValues = nil // The goroutine still uses it.
		return nil, ctx.Err()
	}
}
