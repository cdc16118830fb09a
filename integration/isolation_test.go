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

// The promise is a sequential machine. BEGIN copies all rows at one moment. COMMIT, at one moment, fails if
// and only if a row that it wrote or locked has been written or locked since that copy. An autocommit statement
// happens at one moment, and never fails.
const (
	registers  = 3
	historians = 4
)

type cell struct{ value, version int }

type machine struct {
	rows      [registers]cell
	snapshots [historians][registers]cell
}

// event is a call with its result.
type event struct {
	kind   string
	client int
	// seen is what BEGIN's snapshot, or a lone SELECT, showed.
	seen [registers]int
	// written holds a value for each row that was written or added to, and locked says which were read FOR UPDATE.
	written  [registers]int
	locked   [registers]bool
	conflict bool
}

func (m machine) step(e event) (possible bool, next machine) {
	switch e.kind {
	case "begin", "select":
		m.snapshots[e.client] = m.rows
		return e.seen == [registers]int{m.rows[0].value, m.rows[1].value, m.rows[2].value}, m
	case "add":
		m.snapshots[e.client] = m.rows
		for i, amount := range e.written {
			e.written[i] = min(amount, 1) * (m.rows[i].value + amount)
		}
	}
	next, lost := m, false
	for i, value := range e.written {
		if value != 0 || e.locked[i] {
			lost = lost || m.rows[i].version != m.snapshots[e.client][i].version
			next.rows[i].version++
		}
		if value != 0 {
			next.rows[i].value = value
		}
	}
	if lost {
		next = m
	}
	return lost == e.conflict, next
}

// historian records what one client does.
type historian struct {
	t      *testing.T
	c      *client
	id     int
	clock  *atomic.Int64
	random *rand.Rand
	log    []porcupine.Operation
}

// time runs a statement, and returns the event for the caller to complete.
func (h *historian) time(kind, statement string) (*event, []string) {
	e, called := &event{kind: kind, client: h.id}, h.clock.Add(1)
	rows, err := h.c.query(statement)
	h.log = append(h.log, porcupine.Operation{ClientId: h.id, Input: e, Call: called, Return: h.clock.Add(1)})
	if e.conflict = kind == "commit" && errorNumber(err) == 1213; !e.conflict {
		assert.NoError(h.t, err, statement)
	}
	return e, rows
}

func (h *historian) values(statement string) (values []int) {
	rows, err := h.c.query(statement)
	assert.NoError(h.t, err, statement)
	return h.numbers(rows)
}

func (h *historian) numbers(rows []string) (values []int) {
	for _, row := range rows {
		value, err := strconv.Atoi(row)
		assert.NoError(h.t, err)
		values = append(values, value)
	}
	return values
}

func (h *historian) act() {
	const readAll = "SELECT value FROM register ORDER BY id"
	switch row := h.random.IntN(registers); h.random.IntN(4) {
	case 0:
		e, rows := h.time("select", readAll)
		copy(e.seen[:], h.numbers(rows))
	case 1:
		e, _ := h.time("add", fmt.Sprintf("UPDATE register SET value = value + 1 WHERE id = %d", row))
		e.written[row] = 1
	default:
		begin, _ := h.time("begin", "BEGIN")
		for i := range begin.seen {
			copy(begin.seen[i:], h.values(fmt.Sprintf("SELECT value FROM register WHERE id = %d", i)))
		}
		var done event
		expected := begin.seen
		for range 2 {
			if row = h.random.IntN(registers); h.random.IntN(3) == 0 {
				done.locked[row] = true
				h.values(fmt.Sprintf("SELECT value FROM register WHERE id = %d FOR UPDATE", row))
			} else {
				done.written[row] = int(h.clock.Add(1)) * 1000
				expected[row] = done.written[row]
				h.values(fmt.Sprintf("UPDATE register SET value = %d WHERE id = %d", done.written[row], row))
			}
		}
		assert.Equal(h.t, expected[:], h.values(readAll), "the snapshot with its own writes")
		commit, _ := h.time("commit", "COMMIT")
		commit.written, commit.locked = done.written, done.locked
	}
}

func TestHistoriesKeepThePromisedIsolation(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	server.connect(t).must("CREATE TABLE register (id INT PRIMARY KEY, value BIGINT, KEY (value)) AS SELECT 0 id, 0 value UNION SELECT 1, 0 UNION SELECT 2, 0")
	var clock atomic.Int64
	var all sync.WaitGroup
	writers := make([]*historian, historians)
	for id := range writers {
		writers[id] = &historian{t: t, c: server.connect(t), id: id, clock: &clock, random: rand.New(rand.NewPCG(1, uint64(id)))}
		all.Go(func() {
			for range 150 {
				writers[id].act()
			}
		})
	}
	all.Wait()
	var history []porcupine.Operation
	var lost *event
	for _, h := range writers {
		history = append(history, h.log...)
		for _, operation := range h.log {
			if e := operation.Input.(*event); e.conflict {
				lost = e
			}
		}
	}
	promise := porcupine.Model{
		Init: func() any { return machine{} },
		Step: func(state, input, _ any) (bool, any) { return state.(machine).step(*input.(*event)) },
	}
	require.Equal(t, porcupine.Ok, porcupine.CheckOperationsTimeout(promise, history, patience))

	require.NotNil(t, lost, "the clients must have raced")
	for _, operation := range history {
		operation.Input.(*event).conflict = false
	}
	require.Equal(t, porcupine.Illegal, porcupine.CheckOperationsTimeout(promise, history, patience), "the check must notice lost updates")
}
