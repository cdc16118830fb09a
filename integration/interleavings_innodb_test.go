package integration

import (
	"fmt"
	"maps"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// steppedMariaDB also reads InnoDB's monitor, which unlike the tables of information_schema is never cached.
type steppedMariaDB struct {
	*steppedServer
	// purgeBlocker keeps a snapshot open. InnoDB would otherwise remove deleted rows, and their locks, at any moment.
	purgeBlocker *client
}

func newSteppedMariaDB(t *testing.T, address string) steppedMariaDB {
	m := steppedMariaDB{newSteppedServer(t, address), dial(t, "root", address, "")}
	m.listWaits = m.lastingWaits
	return m
}

func (m steppedMariaDB) reset(level string) {
	m.purgeBlocker.must("COMMIT")
	m.steppedServer.reset(level)
	m.purgeBlocker.must("START TRANSACTION WITH CONSISTENT SNAPSHOT")
}

// lastingWaits returns nil while InnoDB may still be looking for a deadlock. The monitor lists a wait from before that
// search until the lock is granted. The counter includes it from after the search until its thread has woken.
func (m steppedMariaDB) lastingWaits() map[int]string {
	waits := m.listedWaits()
	if len(waits) < len(m.running) {
		return nil
	}
	counter := m.observer.mustRow("SHOW GLOBAL STATUS LIKE 'Innodb_row_lock_current_waits'")
	if !strings.HasSuffix(counter, fmt.Sprint("|", len(waits))) || !maps.Equal(waits, m.listedWaits()) {
		return nil
	}
	return waits
}

var (
	monitorOwner = regexp.MustCompile(`(\d+) lock struct.*\n.*thread id (\d+),`)
	// monitorWait matches a wanted lock: its index, table and mode, and the record's flags and fields.
	monitorWait = regexp.MustCompile("TO BE GRANTED:\nRECORD LOCKS .* index (\\w+) of table `\\w+`.`(\\w+)` " +
		`trx id \d+ lock.mode (.*) waiting\n(?:Record lock.* info bits (\d+)\n((?: \d+: .*\n)*))?`)
	monitorField = regexp.MustCompile(`(?m)^ \d+: (?:len \d+; hex (\w+)|SQL NULL)`)
)

// monitor returns the report of the last deadlock, and the list of transactions.
func (m steppedMariaDB) monitor() (deadlock, transactions string) {
	deadlock, transactions, _ = strings.Cut(m.observer.mustRow("SHOW ENGINE INNODB STATUS"), "\nTRANSACTIONS\n")
	return deadlock, transactions
}

func (m steppedMariaDB) listedWaits() map[int]string {
	waits := map[int]string{}
	_, transactions := m.monitor()
	for _, wait := range m.parseWaits(transactions, "---TRANSACTION") {
		waits[wait.connection] = wait.mode + " " + wait.record.String()
	}
	return waits
}

// innoDBWait is a transaction's wait for a lock.
type innoDBWait struct {
	connection int
	mode       string
	record     innoDBRecord
	// deleted is set if the record is marked as deleted, whether or not that is committed.
	deleted bool
	// lockStructs is what the transaction's locks add to its weight in a deadlock.
	lockStructs string
}

// innoDBRecord is an entry of an index. Its condition selects the row that it belongs to.
type innoDBRecord struct{ table, index, condition string }

func (r innoDBRecord) String() string { return r.table + "." + r.index + "(" + r.condition + ")" }

// waitsAfter returns the waits that a step has left, and those that formed a deadlock in it.
func (m steppedMariaDB) waitsAfter(result stepResult) (waits, cycle []innoDBWait) {
	if len(result.waits) == 0 && len(result.victims()) == 0 {
		return nil, nil
	}
	deadlock, transactions := m.monitor()
	if len(result.victims()) > 0 {
		cycle = m.parseWaits(deadlock, ") TRANSACTION:")
	}
	return m.parseWaits(transactions, "---TRANSACTION"), cycle
}

// parseWaits reads a part of the monitor, in which a heading begins each transaction.
func (m steppedMariaDB) parseWaits(text, heading string) (waits []innoDBWait) {
	for transaction := range strings.SplitSeq(text, heading) {
		owner, lock := monitorOwner.FindStringSubmatch(transaction), monitorWait.FindStringSubmatch(transaction)
		if owner == nil || lock == nil {
			continue
		}
		waits = append(waits, innoDBWait{
			lockStructs: owner[1], connection: m.numbers[owner[2]], mode: lock[3], deleted: lock[4] == "32",
			record: innoDBRecord{index: lock[1], table: lock[2], condition: recordCondition(lock[1], lock[5])},
		})
	}
	return waits
}

// recordCondition turns the fields of an index record into SQL. Each secondary index is named after its column.
func recordCondition(index, record string) string {
	columns := []string{index, "id"}
	if index == "PRIMARY" {
		columns = []string{"id"}
	}
	var terms []string
	for i, field := range monitorField.FindAllStringSubmatch(record, len(columns)) {
		value := "NULL"
		if stored, err := strconv.ParseUint(field[1], 16, 32); err == nil {
			value = fmt.Sprint(stored ^ 1<<31) // InnoDB flips the sign bit.
		}
		terms = append(terms, columns[i]+" <=> "+value)
	}
	return strings.Join(terms, " AND ")
}

func (w innoDBWait) isForIndexEntry() bool { return w.record.index != "PRIMARY" }

// isForLiveIndexEntry reports whether a wait is for a committed entry of a secondary index, which nobody has removed.
func (m steppedMariaDB) isForLiveIndexEntry(wait innoDBWait) bool {
	return wait.isForIndexEntry() && !wait.deleted && m.isCommitted(wait.record)
}

func (m steppedMariaDB) isCommitted(record innoDBRecord) bool {
	return m.observer.must("SELECT 1 FROM "+record.table+" WHERE "+record.condition) != nil
}
