// Package historycheck is for tests. It records what concurrent clients see of a small table, and checks that against
// the promises of each client's mode and isolation level.
//
// Every statement is a call with a start and an end. Porcupine searches for an order of the calls, one at a time and
// each within its own interval, that the model in model.go allows.
package historycheck

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/anishathalye/porcupine"
	"github.com/go-sql-driver/mysql"
)

const (
	// ClientCount is the number of clients in a history.
	ClientCount = 4
	rowCount    = 3
)

// CreateTable makes the table that the clients work on.
const CreateTable = "CREATE TABLE register (id INT PRIMARY KEY, value BIGINT) " +
	"AS SELECT 0 id, 0 value UNION SELECT 1, 0 UNION SELECT 2, 0"

// The isolation levels, as the variable transaction_isolation spells them.
const (
	ReadCommitted  = "READ-COMMITTED"
	RepeatableRead = "REPEATABLE-READ"
	Serializable   = "SERIALIZABLE"
)

// Settings are those of one client.
type Settings struct {
	SnapshotIsolation bool
	Level             string
	// PatienceMilliseconds is the value of meanwhile_lock_patience. At 0 the client writes past the locks of others.
	PatienceMilliseconds int
}

// History is what some clients did and saw.
type History struct {
	settings [ClientCount]Settings
	calls    []porcupine.Operation
	// Commits and Conflicts count the explicit transactions that succeeded, and that ended with error 1213.
	Commits, Conflicts int
}

// Record has each connection run a number of random transactions, all at once.
func Record(
	ctx context.Context, connections [ClientCount]*sql.Conn, settings [ClientCount]Settings, transactions int,
) (History, error) {
	var clock atomic.Int64
	var running sync.WaitGroup
	var clients [ClientCount]client
	var failures [ClientCount]error
	for id := range clients {
		clients[id] = client{id: id, conn: connections[id], clock: &clock, random: rand.New(rand.NewPCG(1, uint64(id)))}
		running.Go(func() { failures[id] = clients[id].run(ctx, settings[id], transactions) })
	}
	running.Wait()

	history := History{settings: settings}
	for _, c := range clients {
		history.calls = slices.Concat(history.calls, c.calls)
		history.Commits += c.commits
		history.Conflicts += c.conflicts
	}
	return history, errors.Join(failures[:]...)
}

type client struct {
	id                 int
	conn               *sql.Conn
	clock              *atomic.Int64
	random             *rand.Rand
	calls              []porcupine.Operation
	commits, conflicts int
}

func (c *client) run(ctx context.Context, settings Settings, transactions int) error {
	_, err := c.conn.ExecContext(ctx, fmt.Sprintf(
		"SET innodb_snapshot_isolation = %t, transaction_isolation = '%s', meanwhile_lock_patience = %d",
		settings.SnapshotIsolation, settings.Level, settings.PatienceMilliseconds))
	for i := 0; i < transactions && err == nil; i++ {
		if c.random.IntN(5) == 0 {
			_, err = c.send(ctx, addAlone)
		} else {
			err = c.runTransaction(ctx)
		}
	}
	return err
}

func (c *client) runTransaction(ctx context.Context) error {
	kinds := []callKind{begin}
	for range 1 + c.random.IntN(4) {
		choices := []callKind{read, read, read, add, add, lockExclusive, lockShared}
		kinds = append(kinds, choices[c.random.IntN(len(choices))])
	}
	for _, kind := range append(kinds, commit) {
		conflict, err := c.send(ctx, kind)
		if conflict {
			c.conflicts++
		}
		if conflict || err != nil {
			return err
		}
	}
	c.commits++
	return nil
}

// send runs a statement on a random row, and records the call.
func (c *client) send(ctx context.Context, kind callKind) (conflict bool, err error) {
	made := call{kind: kind, client: c.id, row: c.random.IntN(rowCount)}
	start := c.clock.Add(1)
	selectRow := fmt.Sprintf("SELECT value FROM register WHERE id = %d", made.row)
	switch kind {
	case begin:
		_, err = c.conn.ExecContext(ctx, "BEGIN")
	case commit:
		_, err = c.conn.ExecContext(ctx, "COMMIT")
	case read:
		err = c.conn.QueryRowContext(ctx, selectRow).Scan(&made.value)
	case lockExclusive:
		err = c.conn.QueryRowContext(ctx, selectRow+" FOR UPDATE").Scan(&made.value)
	case lockShared:
		err = c.conn.QueryRowContext(ctx, selectRow+" FOR SHARE").Scan(&made.value)
	case add, addAlone:
		made.value = start
		_, err = c.conn.ExecContext(ctx,
			fmt.Sprintf("UPDATE register SET value = value + %d WHERE id = %d", made.value, made.row))
	}

	const conflictNumber = 1213
	if refusal, isRefusal := errors.AsType[*mysql.MySQLError](err); isRefusal && refusal.Number == conflictNumber {
		made.conflict, err = true, nil
	}
	c.calls = append(c.calls, porcupine.Operation{ClientId: c.id, Input: made, Call: start, Return: c.clock.Add(1)})
	return made.conflict, err
}
