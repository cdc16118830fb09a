package integration

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	// registerCount is the number of rows in the table register. Each row holds one integer.
	registerCount = 3
	// recordingClientCount is the number of clients that read and write those rows at once.
	recordingClientCount = 4

	selectAllRegisters = "SELECT value FROM register ORDER BY id"
)

// TestHistoriesKeepThePromisedIsolation checks that concurrent clients get snapshot isolation. It records their calls
// and results, and has Porcupine search for a serial order of the calls that isolationModel allows.
func TestHistoriesKeepThePromisedIsolation(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	server.connect(t).must("CREATE TABLE register (id INT PRIMARY KEY, value BIGINT, KEY (value)) " +
		"AS SELECT 0 id, 0 value UNION SELECT 1, 0 UNION SELECT 2, 0")
	history := recordHistory(t, server)

	model := porcupine.Model{
		Init: func() any { return isolationModel{} },
		Step: func(state, input, _ any) (bool, any) { return state.(isolationModel).step(*input.(*recordedCall)) },
	}
	require.Equal(t, porcupine.Ok, porcupine.CheckOperationsTimeout(model, history, testTimeout))

	// Test the model itself: it must reject the same history with every failed commit reported as a success.
	hadConflict := false
	for _, operation := range history {
		call := operation.Input.(*recordedCall)
		hadConflict = hadConflict || call.conflict
		call.conflict = false
	}
	require.True(t, hadConflict, "the clients must have raced")
	verdict := porcupine.CheckOperationsTimeout(model, history, testTimeout)
	require.Equal(t, porcupine.Illegal, verdict, "the check must notice lost updates")
}

// recordHistory has several clients run random transactions at once, and returns all their calls.
func recordHistory(t *testing.T, server *instance) (history []porcupine.Operation) {
	var clock atomic.Int64
	var running sync.WaitGroup
	clients := make([]*recordingClient, recordingClientCount)
	for id := range clients {
		random := rand.New(rand.NewPCG(1, uint64(id)))
		clients[id] = &recordingClient{t: t, client: server.connect(t), id: id, clock: &clock, random: random}
		running.Go(func() {
			for range 150 {
				clients[id].runRandomTransaction()
			}
		})
	}
	running.Wait()

	for _, c := range clients {
		history = append(history, c.history...)
	}
	return history
}

type callKind int

const (
	callSelect    callKind = iota // an autocommit SELECT of all rows
	callIncrement                 // an autocommit UPDATE that adds to one row
	callBegin
	callCommit
)

// recordedCall is a call together with its result. The reads of an explicit transaction are recorded with its BEGIN,
// and its writes with its COMMIT.
type recordedCall struct {
	kind   callKind
	client int
	// seen holds the values that were read.
	seen [registerCount]int
	// written holds each row's new value, or for callIncrement the amount added. Zero means that it was not written.
	written [registerCount]int
	// locked says which rows were read FOR UPDATE.
	locked [registerCount]bool
	// conflict says that the COMMIT failed with error 1213.
	conflict bool
}

// register is a row of the model. Its version counts the commits that wrote or locked it.
type register struct{ value, version int }

// isolationModel specifies snapshot isolation as a sequential state machine:
//
//  1. BEGIN copies all rows at one moment.
//  2. COMMIT happens at one moment. It fails if and only if a row that the transaction wrote or locked has been
//     written or locked since that copy.
//  3. An autocommit statement happens at one moment, and never fails.
type isolationModel struct {
	rows      [registerCount]register
	snapshots [recordingClientCount][registerCount]register
}

// step reports whether the call could have had its recorded result in this state, and returns the state after it.
func (m isolationModel) step(call recordedCall) (possible bool, next isolationModel) {
	if call.kind != callCommit {
		m.snapshots[call.client] = m.rows
	}
	if call.kind == callBegin || call.kind == callSelect {
		return call.seen == [registerCount]int{m.rows[0].value, m.rows[1].value, m.rows[2].value}, m
	}

	next = m
	for i, value := range call.written {
		if value == 0 && !call.locked[i] {
			continue
		}
		if m.rows[i].version != m.snapshots[call.client][i].version {
			return call.conflict, m
		}

		next.rows[i].version++
		if call.kind == callIncrement {
			next.rows[i].value += value
		} else if value != 0 {
			next.rows[i].value = value
		}
	}
	return !call.conflict, next
}

// recordingClient runs random transactions on one connection, and records its calls.
type recordingClient struct {
	t      *testing.T
	client *client
	id     int
	// clock is a logical clock that all clients share.
	clock   *atomic.Int64
	random  *rand.Rand
	history []porcupine.Operation
}

// runRandomTransaction runs an autocommit read, an autocommit increment or an explicit transaction.
func (r *recordingClient) runRandomTransaction() {
	row := r.random.IntN(registerCount)
	switch r.random.IntN(4) {
	case 0:
		call, rows := r.record(callSelect, selectAllRegisters)
		copy(call.seen[:], r.parseIntegers(rows))
	case 1:
		call, _ := r.record(callIncrement, fmt.Sprintf("UPDATE register SET value = value + 1 WHERE id = %d", row))
		call.written[row] = 1
	default:
		r.runExplicitTransaction()
	}
}

// runExplicitTransaction reads every row, writes or locks a random row twice, and commits.
func (r *recordingClient) runExplicitTransaction() {
	begin, _ := r.record(callBegin, "BEGIN")
	for row := range begin.seen {
		copy(begin.seen[row:], r.queryIntegers(fmt.Sprintf("SELECT value FROM register WHERE id = %d", row)))
	}

	var written [registerCount]int
	var locked [registerCount]bool
	want := begin.seen
	for range 2 {
		row := r.random.IntN(registerCount)
		if r.random.IntN(3) == 0 {
			locked[row] = true
			r.queryIntegers(fmt.Sprintf("SELECT value FROM register WHERE id = %d FOR UPDATE", row))
			continue
		}
		written[row] = int(r.clock.Add(1)) * 1000 // No other transaction writes this value.
		want[row] = written[row]
		r.queryIntegers(fmt.Sprintf("UPDATE register SET value = %d WHERE id = %d", written[row], row))
	}
	assert.Equal(r.t, want[:], r.queryIntegers(selectAllRegisters), "the snapshot with its own writes")

	commit, _ := r.record(callCommit, "COMMIT")
	commit.written = written
	commit.locked = locked
}

// record runs a statement and adds it to the history. The caller fills in what the call read and wrote.
func (r *recordingClient) record(kind callKind, statement string) (*recordedCall, []string) {
	start := r.clock.Add(1)
	rows, err := r.client.query(statement)
	end := r.clock.Add(1)

	call := &recordedCall{kind: kind, client: r.id, conflict: kind == callCommit && errorNumber(err) == 1213}
	r.history = append(r.history, porcupine.Operation{ClientId: r.id, Input: call, Call: start, Return: end})
	if !call.conflict {
		assert.NoError(r.t, err, statement)
	}
	return call, rows
}

// queryIntegers runs a statement without recording it.
func (r *recordingClient) queryIntegers(statement string) []int {
	rows, err := r.client.query(statement)
	assert.NoError(r.t, err, statement)
	return r.parseIntegers(rows)
}

func (r *recordingClient) parseIntegers(rows []string) (values []int) {
	for _, row := range rows {
		value, err := strconv.Atoi(row)
		assert.NoError(r.t, err)
		values = append(values, value)
	}
	return values
}
