package integration

import (
	"regexp"
	"slices"
	"strings"
)

// This file recognises the intended differences from InnoDB, which the last table of docs/transactions.md lists. A
// schedule leaves out a step that is known to meet one. Otherwise it ends where InnoDB's monitor shows the cause.

// ending says why a schedule ended.
type ending string

const (
	goesOn    ending = ""
	completed ending = "completed"
	disagreed ending = "disagreed"
	// raced is no difference: several statements were woken at once, and either server may run them in any order.
	raced ending = "raced"

	gapLock        ending = "gap lock"
	indexLock      ending = "index lock"
	lockUpgrade    ending = "lock upgrade"
	restartedScan  ending = "restarted scan"
	halfWrittenRow ending = "half-written row"
	lateDeadlock   ending = "late deadlock"
	otherVictim    ending = "other victim"
	// severalDeadlocks is a step in which InnoDB had more than one. Its monitor shows the cause of only the last.
	severalDeadlocks ending = "several deadlocks"
)

// sessionState is what the steps so far have done to one connection.
type sessionState struct {
	// statement is the last one that was sent.
	statement                string
	inTransaction, usedTable bool
	// passedQuery selects the committed rows that a waiting scan has passed, and passedRows is what it gave then.
	passedQuery string
	passedRows  []string
}

func (s *sessionState) send(statement string) {
	s.statement = statement
	switch statement {
	case "BEGIN", "COMMIT", "ROLLBACK":
		s.inTransaction = statement == "BEGIN"
		s.usedTable = false
	case "SAVEPOINT s", "ROLLBACK TO s":
	default:
		s.usedTable = true
	}
}

var (
	// pointStatement matches the statements that look at no more than one row of t.
	pointStatement = regexp.MustCompile(`^INSERT|^REPLACE|WHERE (id|u) = `)
	// insertingStatement matches those that add an entry to a unique index of t.
	insertingStatement = regexp.MustCompile(`INTO t |SET u =`)
	// oneLockStatement matches those that need no lock but that of one row.
	oneLockStatement = regexp.MustCompile(`^(SELECT \* FROM t|UPDATE t SET v = .*) WHERE id = `)
	waitedRow        = regexp.MustCompile(`\bid <=> (\d+)`)
)

// avoids reports whether a step must be left out.
func (r *scheduleRun) avoids(step scheduleStep) bool {
	session, statement := r.sessions[step.connection], step.statement
	switch {
	case statement == "SAVEPOINT s":
		return !session.usedTable // A return to such a savepoint makes MariaDB release every lock.
	case strings.HasSuffix(statement, "NOWAIT") || strings.HasSuffix(statement, "SKIP LOCKED"):
		// For InnoDB, a waiter keeps even the holder of a lock from strengthening it.
		return r.ours.isWaitedFor(step.connection)
	case strings.Contains(statement, "WHERE v %"):
		// An autocommit statement unlocks the rows that fail its filter.
		return !session.inTransaction && r.played.level == repeatableRead
	}
	return false
}

// remember keeps what later steps must know of one on which the servers agreed.
func (r *scheduleRun) remember(now stepPair) {
	for _, victim := range now.ours.victims() {
		r.sessions[victim].send("ROLLBACK")
	}
	for connection, lock := range now.theirs.waits {
		session, row := &r.sessions[connection], waitedRow.FindStringSubmatch(lock)
		if lock != r.last.theirs.waits[connection] && row != nil {
			session.passedQuery = "SELECT * FROM t WHERE id < " + row[1]
			session.passedRows = r.theirs.observer.must(session.passedQuery)
		}
	}
	r.last = now
}

// knownDifference returns goesOn unless an intended difference or a race explains why the servers differ after a step,
// or lets them differ later.
func (r *scheduleRun) knownDifference(now stepPair) ending {
	if latent := r.latentDifference(now); latent != goesOn || now.agrees() {
		return latent
	}

	deadlockedHere := len(now.ours.victims()) > 0
	switch {
	case slices.ContainsFunc(now.cycle, innoDBWait.isForIndexEntry),
		slices.ContainsFunc(now.waits, r.theirs.isForLiveIndexEntry),
		now.foreignKeyWaitsOnlyHere():
		return indexLock
	case r.hasHalfWrittenRow(now):
		return halfWrittenRow
	case isUpgrade(now.cycle) && !deadlockedHere:
		return lockUpgrade
	case len(now.theirs.victims()) > max(1, len(now.ours.victims())):
		return severalDeadlocks
	case isWeighedByLocks(now.cycle) && deadlockedHere:
		return otherVictim
	case deadlockedHere && now.cycle == nil && r.theirs.rollBackAll() > 0:
		return lateDeadlock
	}
	return goesOn
}

// latentDifference finds the causes that end a schedule even if the servers still agree.
func (r *scheduleRun) latentDifference(now stepPair) ending {
	woken := slices.Concat(now.ours.woken(r.last.ours, now.connection), now.theirs.woken(r.last.theirs, now.connection))
	slices.Sort(woken)
	woken = slices.Compact(woken)

	needsMoreLocks := func(connection int) bool {
		return !oneLockStatement.MatchString(r.sessions[connection].statement)
	}
	seesPassedRows := func(connection int) bool { return r.seesPassedRows(connection, now) }
	// A scan that waited for a row which has since left its part of an index keeps the row's lock, and not in InnoDB.
	lostItsEntry := func(wait innoDBWait) bool {
		return wait.isForIndexEntry() && slices.Contains(woken, wait.connection) &&
			!insertingStatement.MatchString(r.sessions[wait.connection].statement) && !r.theirs.isCommitted(wait.record)
	}
	switch {
	case slices.ContainsFunc(slices.Concat(now.waits, now.cycle), r.isForGap):
		return gapLock
	case len(woken) > 1 && slices.ContainsFunc(woken, needsMoreLocks):
		return raced
	case slices.ContainsFunc(woken, seesPassedRows):
		return restartedScan
	case slices.ContainsFunc(r.last.waits, lostItsEntry):
		return indexLock
	}
	return goesOn
}

// isForGap reports whether InnoDB waits for a gap, for what is left of a row that no longer exists, or for the entry
// that follows the unique value which a statement names.
func (r *scheduleRun) isForGap(wait innoDBWait) bool {
	value, _, _ := strings.Cut(strings.TrimPrefix(wait.record.condition, "u <=> "), " ")
	isNextValue := wait.record.index == "u" && !strings.Contains(wait.mode, "not gap") &&
		!regexp.MustCompile(`\b`+value+`\b`).MatchString(r.sessions[wait.connection].statement)
	return isNextValue || strings.Contains(wait.mode, "insert intention") ||
		wait.deleted && !r.theirs.isCommitted(wait.record)
}

// hasHalfWrittenRow reports whether an earlier statement was waiting to write a unique value. InnoDB has then written
// the row's earlier index entries, or taken them back. Here they are locked and not written.
func (r *scheduleRun) hasHalfWrittenRow(now stepPair) bool {
	return slices.ContainsFunc(r.last.waits, func(wait innoDBWait) bool {
		statement := r.sessions[wait.connection].statement
		return insertingStatement.MatchString(statement) && !strings.Contains(statement, "NULL") &&
			slices.ContainsFunc(now.waits, func(other innoDBWait) bool { return other.record == wait.record })
	})
}

// seesPassedRows reports whether a scan that was woken, and so started again, can tell that from going on. Under
// REPEATABLE READ it cannot, because the rows that it had passed are locked.
func (r *scheduleRun) seesPassedRows(connection int, now stepPair) bool {
	session := r.sessions[connection]
	if r.played.level == repeatableRead || pointStatement.MatchString(session.statement) ||
		r.last.theirs.waits[connection] == "" {
		return false
	}
	waitsAgain := now.ours.waits[connection] != "" && !now.agrees()
	return waitsAgain || !slices.Equal(session.passedRows, r.theirs.observer.must(session.passedQuery))
}

// foreignKeyWaitsOnlyHere reports whether a statement that InnoDB refuses for a child row waits or deadlocks here.
// InnoDB needs only the child's entry in an index, which another transaction may not have locked with the row.
func (p stepPair) foreignKeyWaitsOnlyHere() bool {
	for connection, outcome := range p.theirs.finished {
		waits := strings.HasPrefix(p.ours.waits[connection], "child|")
		if outcome == "error 1451" && (waits || len(p.ours.victims()) > 0) {
			return true
		}
	}
	return false
}

// isUpgrade reports whether two transactions of a deadlock wait for one record, so that one of them holds it already.
func isUpgrade(cycle []innoDBWait) bool {
	records := map[innoDBRecord]bool{}
	for _, wait := range cycle {
		records[wait.record] = true
	}
	return len(records) < len(cycle)
}

// isWeighedByLocks reports whether the locks of a deadlock's transactions count in the choice of its victim.
func isWeighedByLocks(cycle []innoDBWait) bool {
	return slices.ContainsFunc(cycle, func(wait innoDBWait) bool { return wait.lockStructs != cycle[0].lockStructs })
}
