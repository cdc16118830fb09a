package session

import (
	"sync"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// defaultStatementTime bounds a statement where max_execution_time does not.
const defaultStatementTime = time.Hour

// timeLimit gives a SELECT max_execution_time, and any other statement at least the default.
func (s *Session) timeLimit(ctx *sql.Context, tree ast.Statement) time.Duration {
	chosen := s.settings(ctx).maxExecutionTime
	if _, isSelect := tree.(ast.SelectStatement); isSelect && chosen > 0 {
		return chosen
	}
	return max(chosen, defaultStatementTime)
}

// alarm stops a connection's statement at its limit. A new timer would wake a thread for each statement, so one is left
// running, and moves itself on if it rings early.
type alarm struct {
	stopStatement func()

	mu    sync.Mutex
	timer *time.Timer
	// rings is when the timer is due, and deadline when the statement is. Each is zero if there is none.
	rings, deadline time.Time
	limit           time.Duration
	// reason is why the statement was stopped, unless that was KILL.
	reason error
}

func (a *alarm) set(limit time.Duration) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.deadline, a.limit = time.Now().Add(limit), limit
	if a.timer == nil {
		a.timer, a.rings = time.AfterFunc(limit, a.ring), a.deadline
	} else if a.rings.IsZero() || a.deadline.Before(a.rings) {
		a.rings = a.deadline
		a.timer.Reset(limit)
	}
}

func (a *alarm) ring() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.rings = (time.Time{}); a.deadline.IsZero() {
		return
	} else if left := time.Until(a.deadline); left > 0 {
		a.rings = a.deadline
		a.timer.Reset(left)
		return
	}
	a.stop(sqlerr.TimeLimit.New("The statement was stopped at its limit of %d ms: raise max_execution_time",
		a.limit.Milliseconds()))
}

// abort stops the statement now.
func (a *alarm) abort(reason error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.stop(reason)
}

func (a *alarm) stop(reason error) {
	if a.reason == nil {
		a.reason = reason
	}
	a.stopStatement()
}

// clear ends a statement's limit. Once it returns, no later statement is stopped in its place.
func (a *alarm) clear() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.deadline, a.reason = time.Time{}, nil
}

func (a *alarm) close() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.timer != nil {
		a.timer.Stop()
	}
}

// interruption says why the running statement was stopped.
func (a *alarm) interruption() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.reason != nil {
		return a.reason
	}
	return sqlerr.Interrupted.New("Query execution was interrupted")
}
