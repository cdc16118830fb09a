package historycheck

import (
	"time"

	"github.com/anishathalye/porcupine"
)

type callKind int

const (
	begin callKind = iota
	commit
	read
	lockExclusive
	lockShared
	// add increases a row within a transaction, and addAlone as an autocommit statement.
	add
	addAlone
)

// call is a statement with its result.
type call struct {
	kind        callKind
	client, row int
	// value is what was read, or the amount that was added.
	value int64
	// conflict says that it failed with error 1213.
	conflict bool
}

// table holds the value of each row. Values only grow, so a row has changed exactly if its value differs.
type table [rowCount]int64

// state is the committed table, and what each client's open transaction has done.
type state struct {
	committed    table
	transactions [ClientCount]transaction
}

type transaction struct {
	// snapshot is what plain reads see, once hasSnapshot is set.
	snapshot    table
	hasSnapshot bool
	// base holds the committed value that each locked or written row had when it was locked.
	base table
	// added is the sum of the transaction's own additions to each row.
	added         table
	isRead, locks [rowCount]bool
}

// IsLegal reports whether the history keeps every promise. decided is false if the search took too long.
func (h History) IsLegal(timeout time.Duration) (legal, decided bool) {
	model := porcupine.NondeterministicModel{
		Init: func() []any { return []any{state{}} },
		Step: func(before, input, _ any) []any {
			made := input.(call)
			var after []any
			for _, next := range before.(state).step(made, h.settings[made.client]) {
				after = append(after, next)
			}
			return after
		},
		Equal: func(a, b any) bool { return a == b },
	}
	verdict := porcupine.CheckOperationsTimeout(model.ToModel(), h.calls, timeout)
	return verdict == porcupine.Ok, verdict != porcupine.Unknown
}

// step returns the states that may follow a call, and none if the call could not have had its result.
func (s state) step(made call, settings Settings) []state {
	tx := &s.transactions[made.client]
	switch {
	case made.conflict:
		*tx = transaction{}
		// Under snapshot isolation only COMMIT reports a conflict.
		return s.onlyIf(made.kind == commit || !settings.SnapshotIsolation && made.kind != begin)
	case made.kind == begin && settings.SnapshotIsolation:
		*tx = transaction{snapshot: s.committed, hasSnapshot: true}
	case made.kind == begin:
	case made.kind == addAlone:
		s.committed[made.row] += made.value
	case made.kind == commit:
		return s.commit(made.client, settings)
	case made.kind == read:
		return s.read(made, settings)
	default:
		return s.lock(made, settings)
	}
	return []state{s}
}

func (s state) onlyIf(allowed bool) []state {
	if !allowed {
		return nil
	}
	return []state{s}
}

// read requires a plain read to show the transaction's own version of a row, or else its snapshot's.
func (s state) read(made call, settings Settings) []state {
	tx := &s.transactions[made.client]
	if !tx.hasSnapshot || !settings.SnapshotIsolation && settings.Level == ReadCommitted {
		tx.snapshot, tx.hasSnapshot = s.committed, true
	}
	if tx.added[made.row] != 0 {
		return s.onlyIf(made.value == tx.base[made.row]+tx.added[made.row])
	}
	tx.isRead[made.row] = true
	return s.onlyIf(made.value == tx.snapshot[made.row])
}

// lock serves a statement that locks or writes a row. Under snapshot isolation it works on the snapshot, and otherwise
// on the latest row. Under snapshot isolation or SERIALIZABLE, the snapshot may first move forward if the transaction
// could not tell.
func (s state) lock(made call, settings Settings) []state {
	tx := &s.transactions[made.client]
	moved := s
	moved.transactions[made.client].snapshot = s.committed
	canMove := s.locksHold(tx) && s.readsHold(tx)

	source := s.committed
	if settings.SnapshotIsolation {
		source = tx.snapshot
	}
	after := s.lockAt(made, source)
	if canMove && (settings.SnapshotIsolation || settings.Level == Serializable) {
		moved.transactions[made.client].hasSnapshot = true
		after = append(after, moved.lockAt(made, s.committed)...)
	}
	return after
}

func (s state) lockAt(made call, source table) []state {
	tx := &s.transactions[made.client]
	if tx.locks[made.row] && tx.base[made.row] != source[made.row] {
		return nil
	}
	tx.locks[made.row] = true
	tx.base[made.row] = source[made.row]
	if made.kind == add {
		tx.added[made.row] += made.value
		return []state{s}
	}
	return s.onlyIf(made.value == tx.base[made.row]+tx.added[made.row])
}

// commit requires that no locked or written row has changed. Under SERIALIZABLE a transaction that wrote also needs
// every row that it read unchanged.
func (s state) commit(client int, settings Settings) []state {
	tx := s.transactions[client]
	wrote := tx.added != table{}
	allowed := s.locksHold(&tx) && (settings.Level != Serializable || !wrote || s.readsHold(&tx))
	for row, amount := range tx.added {
		s.committed[row] += amount
	}
	s.transactions[client] = transaction{}
	return s.onlyIf(allowed)
}

func (s state) locksHold(tx *transaction) bool {
	for row, isLocked := range tx.locks {
		if isLocked && s.committed[row] != tx.base[row] {
			return false
		}
	}
	return true
}

func (s state) readsHold(tx *transaction) bool {
	for row, isRead := range tx.isRead {
		if isRead && s.committed[row] != tx.snapshot[row] {
			return false
		}
	}
	return true
}
