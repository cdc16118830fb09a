package session

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestEachStatementIsStoppedAtItsOwnLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stops := make(chan time.Time, 1)
		timer := statementTimer{interrupt: func() { stops <- time.Now() }}
		defer timer.close()
		for _, statement := range []struct{ idle, limit, takes time.Duration }{
			{0, 10, 6},
			{0, 10, 9}, // The previous statement's timer fires during this one.
			{0, 10, 11},
			{0, 100, 1},
			{0, 5, 6}, // The timer is due later than this limit.
			{0, 5, 1},
			{50, 5, 6}, // The timer fired while nothing ran.
		} {
			time.Sleep(statement.idle * time.Millisecond)
			start := time.Now()
			timer.start(statement.limit * time.Millisecond)
			time.Sleep(statement.takes * time.Millisecond)
			if statement.takes > statement.limit {
				require.Equal(t, statement.limit*time.Millisecond, (<-stops).Sub(start))
				require.ErrorContains(t, timer.interruption(), "max_execution_time")
			} else {
				require.ErrorContains(t, timer.interruption(), "interrupted")
			}
			timer.finish()
			require.Empty(t, stops)
		}
	})
}
