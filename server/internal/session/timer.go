package session

import (
	"sync"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// defaultTimeLimit applies to a statement that max_execution_time does not limit.
const defaultTimeLimit = time.Hour

// timeLimit returns how long a statement may run. As in MySQL, max_execution_time can shorten only a SELECT. For any
// other statement it can only raise the default.
func (s *Session) timeLimit(ctx *sql.Context, tree ast.Statement) time.Duration {
	chosen := s.settings(ctx).maxExecutionTime
	if _, isSelect := tree.(ast.SelectStatement); isSelect && chosen > 0 {
		return chosen
	}
	return max(chosen, defaultTimeLimit)
}

// statementTimer interrupts a connection's statement at its time limit. Starting a timer for each statement would wake
// a thread each time. So one timer is left running, and sets itself again if it fires before the current deadline.
type statementTimer struct {
	interrupt func()

	mu    sync.Mutex
	timer *time.Timer
	// firesAt is when the timer is due, and deadline when the running statement is. Each is zero if there is none.
	firesAt, deadline time.Time
	limit             time.Duration
	// reason is why the statement was interrupted. It is nil after KILL, which does not go through the timer.
	reason error
}

// start sets the deadline of a new statement.
func (t *statementTimer) start(limit time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()

	t.deadline, t.limit = time.Now().Add(limit), limit
	if t.timer == nil {
		t.firesAt = t.deadline
		t.timer = time.AfterFunc(limit, t.fire)
	} else if t.firesAt.IsZero() || t.deadline.Before(t.firesAt) {
		t.firesAt = t.deadline
		t.timer.Reset(limit)
	}
}

func (t *statementTimer) fire() {
	t.mu.Lock()
	defer t.mu.Unlock()

	t.firesAt = time.Time{}
	if t.deadline.IsZero() {
		return
	}
	if left := time.Until(t.deadline); left > 0 {
		t.firesAt = t.deadline
		t.timer.Reset(left)
		return
	}
	t.abortLocked(sqlerr.TimeLimit.New("The statement was stopped at its limit of %d ms: raise max_execution_time",
		t.limit.Milliseconds()))
}

// abort interrupts the running statement at once. If it is called twice, the first reason counts.
func (t *statementTimer) abort(reason error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.abortLocked(reason)
}

func (t *statementTimer) abortLocked(reason error) {
	if t.reason == nil {
		t.reason = reason
	}
	t.interrupt()
}

// finish removes the deadline of a statement that has ended. Once it returns, that deadline cannot interrupt a later
// statement.
func (t *statementTimer) finish() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.deadline, t.reason = time.Time{}, nil
}

func (t *statementTimer) close() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.timer != nil {
		t.timer.Stop()
	}
}

// interruption returns the error for a statement that was interrupted.
func (t *statementTimer) interruption() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.reason != nil {
		return t.reason
	}
	return sqlerr.Interrupted.New("Query execution was interrupted")
}
