package integration

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const interleavingsDatabase = "meanwhile_interleavings"

// steppedServer runs the steps of a schedule on one server.
type steppedServer struct {
	t           *testing.T
	observer    *client
	connections [maxConnections]*client
	// numbers maps CONNECTION_ID() to a position in connections.
	numbers map[string]int
	// listWaits describes the lock that each waiting connection wants. It may leave out a wait
	// that has only just begun, but must not list one that can end without another step.
	listWaits func() map[int]string

	// running holds the statement of each connection that has not been answered yet.
	running map[int]string
	answers chan stepAnswer
}

type stepAnswer struct {
	connection int
	outcome    string
}

// stepResult is the state of a server once every statement has either finished or begun to wait. Both maps are keyed by
// connection.
type stepResult struct {
	// finished holds the rows, count of affected rows or error number of the statements that ended in this step.
	finished map[int]string
	// waits describes the locks that the others want, in the server's own words.
	waits map[int]string
}

func newSteppedServer(t *testing.T, address string) *steppedServer {
	s := &steppedServer{
		t: t, observer: dial(t, "root", address, ""),
		numbers: map[string]int{}, running: map[int]string{}, answers: make(chan stepAnswer, maxConnections),
	}
	s.observer.mustAll("CREATE DATABASE IF NOT EXISTS "+interleavingsDatabase, "USE "+interleavingsDatabase)
	for i := range s.connections {
		c := dial(t, "root", address, interleavingsDatabase)
		c.must("SET innodb_lock_wait_timeout = 600")
		// A MariaDB without this variable behaves as if it were off.
		if c.must("SHOW VARIABLES LIKE 'innodb_snapshot_isolation'") != nil {
			c.must("SET innodb_snapshot_isolation = OFF")
		}
		s.connections[i] = c
		s.numbers[c.mustRow("SELECT CONNECTION_ID()")] = i
	}
	return s
}

func newSteppedMeanwhile(t *testing.T) *steppedServer {
	s := newSteppedServer(t, newInstance(t).running.Addr().String())
	s.listWaits = func() map[int]string {
		waits := map[int]string{}
		for _, row := range s.observer.must(
			"SELECT waiting_id, table_name, locked_row, wanted_mode FROM information_schema.lock_waits") {
			id, lock, _ := strings.Cut(row, "|")
			waits[s.numbers[id]] = lock
		}
		return waits
	}
	return s
}

func (s *steppedServer) reset(level string) {
	s.observer.mustAll(scheduleSetup...)
	for _, c := range s.connections {
		c.must("SET SESSION TRANSACTION ISOLATION LEVEL " + level)
	}
}

func (s *steppedServer) isBusy(connection int) bool { return s.running[connection] != "" }

// isWaitedFor reports whether a connection to Meanwhile holds a lock that another wants.
func (s *steppedServer) isWaitedFor(connection int) bool {
	holders := s.observer.must("SELECT blocking_id FROM information_schema.lock_waits")
	return slices.ContainsFunc(holders, func(id string) bool { return s.numbers[id] == connection })
}

// run sends a statement, and returns once the server has nothing left to do.
func (s *steppedServer) run(step scheduleStep) stepResult {
	s.running[step.connection] = step.statement
	go func() {
		s.answers <- stepAnswer{step.connection, describeOutcome(s.connections[step.connection], step.statement)}
	}()

	result := stepResult{finished: map[int]string{}}
	deadline := time.Now().Add(testTimeout)
	for len(s.running) > 0 {
		select {
		case answer := <-s.answers:
			result.finished[answer.connection] = answer.outcome
			delete(s.running, answer.connection)
		case <-time.After(time.Millisecond):
			if waits := s.listWaits(); len(waits) == len(s.running) {
				result.waits = waits
				return result
			}
			require.True(s.t, time.Now().Before(deadline), "statements neither end nor wait: %v", s.running)
		}
	}
	return result
}

// rollBackAll ends every transaction. A statement that waits finishes first. It returns how many deadlocked instead.
func (s *steppedServer) rollBackAll() (deadlocks int) {
	var ended [maxConnections]bool
	for slices.Contains(ended[:], false) {
		for connection := range ended {
			if !ended[connection] && !s.isBusy(connection) {
				deadlocks += len(s.run(scheduleStep{connection, "ROLLBACK"}).victims())
				ended[connection] = true
			}
		}
	}
	return deadlocks
}

// tables returns the committed rows.
func (s *steppedServer) tables() string {
	parents := s.observer.must("SELECT * FROM t ORDER BY id")
	return fmt.Sprint(parents, s.observer.must("SELECT * FROM child ORDER BY id"))
}

// describeOutcome runs a statement, and returns its sorted rows, its count of affected rows or its error number.
func describeOutcome(c *client, statement string) string {
	if strings.HasPrefix(statement, "SELECT") {
		rows, err := c.query(statement)
		switch number := errorNumber(err); {
		case number == 1205 && strings.HasSuffix(statement, "NOWAIT"):
			return "error 3572" // MariaDB reports a timeout, where MySQL and Meanwhile have a number for NOWAIT.
		case number != 0:
			return fmt.Sprint("error ", number)
		}
		slices.Sort(rows)
		return fmt.Sprint(rows)
	}

	result, err := c.conn.ExecContext(context.Background(), statement)
	if err != nil {
		return fmt.Sprint("error ", errorNumber(err))
	}
	affected, _ := result.RowsAffected() // This driver never fails here.
	if strings.HasPrefix(statement, "REPLACE") {
		affected = min(affected, 2) // The SQL engine counts only one of the rows that a REPLACE deletes.
	}
	return fmt.Sprint(affected, " affected")
}

const deadlockOutcome = "error 1213"

// victims lists the connections that were rolled back to break a deadlock.
func (r stepResult) victims() []int {
	survived := func(connection int) bool { return r.finished[connection] != deadlockOutcome }
	return slices.DeleteFunc(slices.Sorted(maps.Keys(r.finished)), survived)
}

// woken lists the connections that were granted a lock in this step, for which they had waited. That may include the
// sender of the step, if it deadlocked and another was the victim.
func (r stepResult) woken(before stepResult, sender int) (connections []int) {
	for connection := range maxConnections {
		moved := before.waits[connection] != "" && before.waits[connection] != r.waits[connection]
		if (moved || connection == sender && len(r.victims()) > 0) && r.finished[connection] != deadlockOutcome {
			connections = append(connections, connection)
		}
	}
	return connections
}

// String gives all that must be equal on the two servers.
func (r stepResult) String() string {
	var parts []string
	for connection := range maxConnections {
		if outcome, finished := r.finished[connection]; finished {
			parts = append(parts, fmt.Sprintf("%c %s", 'A'+connection, outcome))
		} else if r.waits[connection] != "" {
			parts = append(parts, fmt.Sprintf("%c waits", 'A'+connection))
		}
	}
	return strings.Join(parts, ", ")
}
