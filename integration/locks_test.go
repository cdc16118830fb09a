package integration

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// modes gives the value of innodb_snapshot_isolation under the name of its subtest.
var modes = map[string]string{"snapshot": "ON", "latest": "OFF"}

// lockStage is a server with a table t, whose rows are (1, 10), (2, 20) and (3, 30). All its clients use one server,
// since locks do not reach the others.
type lockStage struct {
	t        *testing.T
	server   *instance
	mode     string
	observer *client
}

func newLockStage(t *testing.T, mode string) *lockStage {
	t.Helper()
	stage := &lockStage{t: t, server: newInstance(t), mode: mode}
	stage.observer = stage.connect().client
	stage.observer.mustAll(
		"CREATE TABLE t (id INT PRIMARY KEY, v INT)",
		"INSERT INTO t VALUES (1, 10), (2, 20), (3, 30)")
	return stage
}

// inBothModes runs a test once with innodb_snapshot_isolation on, and once with it off.
func inBothModes(t *testing.T, test func(t *testing.T, stage *lockStage)) {
	t.Helper()
	for name, mode := range modes {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, newLockStage(t, mode))
		})
	}
}

// locker is a client whose waits for locks can be observed.
type locker struct {
	*client
	stage *lockStage
	id    string
}

// connect returns a client that never runs out of patience by itself.
func (s *lockStage) connect() locker { return s.connectAs("root") }

func (s *lockStage) connectAs(user string) locker {
	s.t.Helper()
	c := dial(s.t, user, s.server.running.Addr().String(), "test")
	c.must("SET innodb_snapshot_isolation = " + s.mode + ", meanwhile_lock_patience = 600000")
	return locker{client: c, stage: s, id: c.mustRow("SELECT CONNECTION_ID()")}
}

// begin returns a client in a transaction that has run some statements.
func (s *lockStage) begin(statements ...string) locker {
	s.t.Helper()
	l := s.connect()
	l.must("BEGIN")
	l.mustAll(statements...)
	return l
}

func (s *lockStage) table() string {
	s.t.Helper()
	return strings.Join(s.observer.must("SELECT * FROM t ORDER BY id"), " ")
}

// waiting is a statement that waits for a lock.
type waiting struct {
	t    *testing.T
	done chan struct{}
	rows []string
	err  error
}

// mustWait starts a statement, and returns once it waits for a lock.
func (l locker) mustWait(statement string) *waiting {
	t := l.stage.t
	t.Helper()
	w := &waiting{t: t, done: make(chan struct{})}
	go func() {
		defer close(w.done)
		w.rows, w.err = l.query(statement)
	}()
	for !l.isWaiting() {
		select {
		case <-w.done:
			t.Fatalf("%s did not wait, and gave %v, %v", statement, w.rows, w.err)
		case <-time.After(time.Millisecond):
		}
	}
	return w
}

func (l locker) isWaiting() bool {
	return l.stage.observer.must("SELECT 1 FROM information_schema.lock_waits WHERE waiting_id = "+l.id) != nil
}

// result returns the rows of the statement, which must succeed.
func (w *waiting) result() string {
	w.t.Helper()
	<-w.done
	require.NoError(w.t, w.err)
	return strings.Join(w.rows, " ")
}

func (w *waiting) mustFail(number int) {
	w.t.Helper()
	<-w.done
	require.Equal(w.t, number, errorNumber(w.err), w.err)
}

func (l locker) rows(query string) string {
	l.stage.t.Helper()
	return strings.Join(l.must(query), " ")
}

// Writers of one row take turns in their order of arrival, and each works on the row that the last one left.
func TestLocksAreGrantedInOrderOfArrival(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		first, second, alone := stage.begin("UPDATE t SET v = v + 1 WHERE id = 1"), stage.begin(), stage.connect()
		read := second.mustWait("SELECT v FROM t WHERE id = 1 FOR UPDATE")
		doubled := alone.mustWait("UPDATE t SET v = v * 2 WHERE id = 1")
		require.Equal(t, "1|10 2|20 3|30", stage.table(), "a plain read does not wait")

		first.must("COMMIT")
		require.Equal(t, "11", read.result())
		require.True(t, alone.isWaiting())
		second.mustAll("UPDATE t SET v = v + 1 WHERE id = 1", "COMMIT")
		doubled.result()
		require.Equal(t, "1|24 2|20 3|30", stage.table())
	})
}

// Every way of ending a transaction releases its locks, and a savepoint does not.
func TestLocksEndWithTheirTransaction(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		for _, end := range []func(locker){
			func(holder locker) { holder.must("ROLLBACK") },
			func(holder locker) { stage.observer.must("KILL " + holder.id) },
			func(holder locker) { holder.close() },
		} {
			holder := stage.begin("SAVEPOINT s", "DELETE FROM t WHERE id = 1", "ROLLBACK TO s")
			read := stage.connect().mustWait("SELECT v FROM t WHERE id = 1 FOR UPDATE")
			end(holder)
			require.Equal(t, "10", read.result())
		}
	})
}

// A wait ends on KILL QUERY and at the statement's time limit, and the transaction goes on.
func TestLockWaitsCanBeInterrupted(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		holder := stage.begin("UPDATE t SET v = 11 WHERE id = 1")
		waiter := stage.begin("UPDATE t SET v = 21 WHERE id = 2")
		killed := waiter.mustWait("DELETE FROM t WHERE id = 1")
		stage.observer.must("KILL QUERY " + waiter.id)
		killed.mustFail(1317)
		waiter.mustFail(3024, "SELECT /*+ MAX_EXECUTION_TIME(20) */ v FROM t WHERE id = 1 FOR SHARE")
		waiter.must("COMMIT")
		holder.must("COMMIT")
		require.Equal(t, "1|11 2|21 3|30", stage.table())
	})
}

// Each form of the locking clause locks the rows of the tables that it covers, in its own mode.
func TestLockingClauses(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		stage.observer.mustAll(
			"CREATE TABLE u (id INT PRIMARY KEY)", "INSERT INTO u VALUES (1), (2), (3)",
			"CREATE VIEW w AS SELECT id, v FROM t",
			"CREATE PROCEDURE sharing() SELECT v FROM t WHERE id = 1 FOR SHARE")
		const join = "SELECT * FROM t a JOIN u ON u.id = a.id AND u.id = 1 WHERE a.id = 1 "
		// The columns say which rows of t, and of u, another transaction can still share and still update.
		for statement, free := range map[string][4]string{
			"SELECT * FROM t WHERE id = 1 FOR UPDATE":                {"2 3", "2 3", "1 2 3", "1 2 3"},
			"SELECT * FROM t WHERE id = 1 for share":                 {"1 2 3", "2 3", "1 2 3", "1 2 3"},
			"SELECT * FROM t WHERE id < 3 LOCK IN SHARE MODE":        {"1 2 3", "3", "1 2 3", "1 2 3"},
			"SELECT * FROM t WHERE id = 2 LOCK IN SHARE MODE NOWAIT": {"1 2 3", "1 3", "1 2 3", "1 2 3"},
			"SELECT * FROM w WHERE id = 1 FOR UPDATE":                {"2 3", "2 3", "1 2 3", "1 2 3"},
			"CALL sharing()":                               {"1 2 3", "2 3", "1 2 3", "1 2 3"},
			"UPDATE t SET v = v WHERE id = 3":              {"1 2", "1 2", "1 2 3", "1 2 3"},
			join + "FOR UPDATE":                            {"2 3", "2 3", "2 3", "2 3"},
			join + "FOR UPDATE OF a":                       {"2 3", "2 3", "1 2 3", "1 2 3"},
			join + "FOR SHARE OF a FOR UPDATE OF u NOWAIT": {"1 2 3", "2 3", "2 3", "2 3"},
		} {
			holder, other := stage.begin(statement), stage.connect()
			for i, probe := range []string{"t FOR SHARE", "t FOR UPDATE", "u FOR SHARE", "u FOR UPDATE"} {
				found := other.rows("SELECT id FROM " + probe + " SKIP LOCKED")
				require.Equal(t, free[i], found, "%s: %s", statement, probe)
			}
			require.Contains(t, other.mustFail(3572, "SELECT * FROM t FOR UPDATE NOWAIT"), "of table 'test.t'")
			holder.must("COMMIT")
		}

		c := stage.connect()
		c.mustFail(3568, join+"FOR UPDATE OF t")
		c.mustFail(3569, join+"FOR UPDATE OF u FOR SHARE OF u")
		c.mustFail(1235, "SELECT * FROM w FOR UPDATE SKIP LOCKED")
		require.Equal(t, "1 2", c.rows("WITH x AS (SELECT 2) SELECT 1 FROM DUAL UNION SELECT * FROM x FOR UPDATE"))
	})
}

// SKIP LOCKED does not hide the rows of a subquery, which would change the answer.
func TestLockedRowsAreSkippedOnlyInTheirOwnQuery(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		stage.observer.mustAll("CREATE TABLE done (id INT PRIMARY KEY)", "INSERT INTO done VALUES (1)")
		stage.begin("SELECT * FROM done FOR UPDATE", "SELECT * FROM t WHERE id = 2 FOR UPDATE")
		require.Equal(t, "3", stage.begin().rows(
			"SELECT id FROM t WHERE NOT EXISTS (SELECT 1 FROM done WHERE done.id = t.id) FOR UPDATE SKIP LOCKED"))
	})
}

// The second insert of a unique value waits, and then fails or succeeds as the first commits or rolls back.
func TestLocksQueueInsertsOfOneUniqueValue(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		stage.observer.must("ALTER TABLE t ADD UNIQUE (v)")
		first, second := stage.begin("INSERT INTO t VALUES (4, 40)"), stage.begin()
		duplicate := second.mustWait("INSERT INTO t VALUES (5, 40)")
		first.must("COMMIT")
		duplicate.mustFail(1062)

		first.mustAll("BEGIN", "INSERT INTO t VALUES (6, 60)")
		insert := second.mustWait("INSERT INTO t VALUES (6, 61)")
		first.must("ROLLBACK")
		insert.result()
		second.must("COMMIT")

		first.mustAll("BEGIN", "INSERT INTO t VALUES (7, 70)", "DELETE FROM t WHERE id = 1")
		upsert := second.mustWait("INSERT INTO t VALUES (7, 0) ON DUPLICATE KEY UPDATE v = v + 1")
		freed := stage.connect().mustWait("INSERT INTO t VALUES (8, 10)")
		first.must("COMMIT")
		upsert.result()
		freed.result()
		require.Equal(t, "2|20 3|30 4|40 6|61 7|71 8|10", stage.table())
	})
}

// A transaction that locks a parent row sees what the last holder of that lock did to its children.
func TestLocksOnAParentProtectItsChildren(t *testing.T) {
	t.Parallel()
	for _, clause := range []string{"FOR UPDATE", "FOR SHARE"} {
		stage := newLockStage(t, "ON")
		stage.observer.must("CREATE TABLE child (parent INT)")
		lock := "SELECT v FROM t WHERE id = 1 " + clause
		first, late := stage.begin(lock, "INSERT INTO child VALUES (1)"), stage.begin()
		blind := stage.begin("SELECT COUNT(*) FROM child")
		first.must("COMMIT")

		late.must("SELECT v FROM t WHERE id = 1 FOR UPDATE")
		require.Equal(t, "1", late.mustRow("SELECT COUNT(*) FROM child"))
		late.must("ROLLBACK")
		blind.must("DELETE FROM t WHERE id = 1")
		require.Contains(t, blind.mustFail(1213, "COMMIT"), "the row t(id=1) of table 'test.t'")
	}
}

// Holders of a shared lock do not conflict with each other, even if they write other rows.
func TestLocksThatAreSharedDoNotConflict(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		const share = "SELECT v FROM t WHERE id = 1 FOR SHARE"
		first, second := stage.begin(share, "UPDATE t SET v = v + 1 WHERE id = 2"), stage.begin(share)
		update := second.mustWait("UPDATE t SET v = v + 1 WHERE id = 2")
		first.must("COMMIT")
		update.result()
		second.must("COMMIT")
		require.Equal(t, "1|10 2|22 3|30", stage.table())
	})
}

// A statement that starts again leaves no trace of its first run, in its session or in its result.
func TestLockRestartsAreInvisible(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		stage.observer.mustAll(
			"CREATE TRIGGER counts BEFORE UPDATE ON t FOR EACH ROW SET @rows = @rows + 1",
			"CREATE PROCEDURE twice() BEGIN SET @calls = @calls + 1; UPDATE t SET v = v * 2; END")
		holder := stage.begin("UPDATE t SET v = 31 WHERE id = 3")
		waiter := stage.begin("SET @rows = 0, @calls = 0")
		call := waiter.mustWait("CALL twice()")
		holder.must("COMMIT")
		call.result()
		require.Equal(t, "3|1", waiter.mustRow("SELECT @rows, @calls"))
		waiter.must("COMMIT")

		holder.mustAll("BEGIN", "UPDATE t SET v = 7 WHERE id = 3")
		waiter.must("BEGIN")
		const width = 2 << 20
		large := waiter.mustWait(fmt.Sprintf("SELECT v, REPEAT('x', %d) FROM t FOR UPDATE", width))
		holder.must("COMMIT")
		require.Equal(t, "20| 40| 7|", strings.ReplaceAll(large.result(), strings.Repeat("x", width), ""))
		waiter.must("COMMIT")
	})
}

// Under snapshot isolation the snapshot moves forward only if no earlier statement could tell.
func TestLocksMoveTheSnapshotOnlyIfNothingReadHasChanged(t *testing.T) {
	t.Parallel()
	stage := newLockStage(t, "ON")
	stage.observer.mustAll(stayTable, "INSERT INTO stay VALUES (1, 1, 0, '?x')")
	for _, test := range []struct {
		earlier, change string
		moves           bool
	}{
		{"SELECT v FROM t WHERE id = 2", "UPDATE t SET v = v + 1 WHERE id = 3", true},
		{"INSERT INTO t VALUES (20, 0)", "INSERT INTO t VALUES (21, 0)", true},
		{"SELECT v FROM t WHERE id = 2", "UPDATE t SET v = v + 1 WHERE id = 2", false},
		{"SELECT v FROM t WHERE id = 9", "INSERT INTO t VALUES (9, 0)", false},
		{"SELECT COUNT(*) FROM t WHERE id BETWEEN 4 AND 8", "INSERT INTO t VALUES (5, 0)", false},
		{"SELECT LATEST('?x')", "INSERT INTO stay VALUES (2, 1, 50, 60)", false},
		{"SELECT LATEST('?x')", "CREATE RULE short AS SELECT FACT(e <= s + 10) FROM stay", false},
	} {
		c := stage.begin(test.earlier)
		before := stage.observer.mustRow("SELECT v FROM t WHERE id = 1")
		stage.observer.mustAll(test.change, "UPDATE t SET v = v + 1 WHERE id = 1")
		seen := c.mustRow("SELECT v FROM t WHERE id = 1 FOR UPDATE")
		require.Equal(t, test.moves, seen != before, test.earlier)
		if test.moves {
			c.must("COMMIT")
		} else {
			c.mustFail(1213, "COMMIT")
		}
	}
}

// Under snapshot isolation one thread with two connections never hangs, and the later COMMIT loses.
func TestLockPatienceEndsInTheFirstCommitWinning(t *testing.T) {
	t.Parallel()
	stage := newLockStage(t, "ON")
	for _, holderFirst := range []bool{true, false} {
		holder := stage.begin("UPDATE t SET v = v + 1")
		other := stage.begin("SET meanwhile_lock_patience = 10", "UPDATE t SET v = v + 1 WHERE id = 1")
		other.mustAll("SET meanwhile_lock_patience = DEFAULT", "UPDATE t SET v = v + 1")
		winner, loser := other, holder
		if holderFirst {
			winner, loser = holder, other
		}
		winner.must("COMMIT")
		loser.mustFail(1213, "COMMIT")
	}
	require.Equal(t, "1|13 2|22 3|32", stage.table())
}

// With the latest rows, a wait that is too long fails only its statement.
func TestLockTimeoutUndoesOnlyTheStatement(t *testing.T) {
	t.Parallel()
	stage := newLockStage(t, "OFF")
	holder := stage.begin("UPDATE t SET v = 31 WHERE id = 3")
	waiter := stage.begin("SET innodb_lock_wait_timeout = 0", "UPDATE t SET v = 11 WHERE id = 1")
	require.Contains(t, waiter.mustFail(1205, "UPDATE t SET v = 0"), "t(id=3)")
	waiter.mustFail(1205, "INSERT IGNORE INTO t VALUES (4, 40), (3, 0)")
	waiter.must("COMMIT")
	holder.must("COMMIT")
	require.Equal(t, "1|11 2|20 3|31", stage.table())
}

// A deadlock fails one transaction at once with the latest rows, and at its COMMIT under snapshot isolation.
func TestLockDeadlocksAreBrokenAtOnce(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		first := stage.begin("UPDATE t SET v = 1 WHERE id = 1")
		second := stage.begin("UPDATE t SET v = 2 WHERE id = 2")
		update := first.mustWait("UPDATE t SET v = 1 WHERE id = 2")
		const closing = "UPDATE t SET v = 2 WHERE id = 1"
		if stage.mode == "OFF" {
			require.Contains(t, second.mustFail(1213, closing), "Deadlock")
			update.result()
			first.must("COMMIT")
			require.Equal(t, "1|1 2|1 3|30", stage.table())
		} else {
			second.mustAll(closing, "COMMIT")
			update.result()
			first.mustFail(1213, "COMMIT")
			require.Equal(t, "1|2 2|2 3|30", stage.table())
		}
		require.Equal(t, "Deadlocks|1", stage.observer.mustRow("SHOW STATUS LIKE 'Deadlocks'"))
	})
}

// A transaction fails if one that had stopped waiting wrote a row that it had only locked. The error names the row
// only to a user who may read it.
func TestLocksThatWereBypassedFailTheirHolder(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		impatient := stage.connect()
		impatient.must("SET innodb_snapshot_isolation = ON, meanwhile_lock_patience = 0")
		for _, clause := range []string{"FOR UPDATE", "FOR SHARE"} {
			holder := stage.begin("SELECT * FROM t WHERE id = 2 " + clause)
			impatient.must("UPDATE t SET v = v + 1 WHERE id = 2")
			require.Contains(t, holder.mustFail(1213, "COMMIT"), "t(id=2)")
		}

		stage.observer.mustAll("CREATE USER clerk", "GRANT INSERT ON test.t TO clerk")
		clerk := stage.connectAs("clerk")
		clerk.mustAll("BEGIN", "INSERT INTO t VALUES (77, 0)")
		impatient.must("INSERT INTO t VALUES (77, 1)")
		message := clerk.mustFail(1213, "COMMIT")
		require.Contains(t, message, "table 'test.t'")
		require.NotContains(t, message, "77")
	})
}

// Operators see who waits for whom. Other users see only the waits for tables that they may read.
func TestLockWaitsAreListed(t *testing.T) {
	t.Parallel()
	stage := newLockStage(t, "ON")
	stage.observer.mustAll("CREATE TABLE other (id INT)", "CREATE USER clerk", "GRANT SELECT ON test.other TO clerk")
	holder, waiter := stage.begin("SELECT * FROM t WHERE id = 2 FOR SHARE"), stage.connect()
	deletion := waiter.mustWait("DELETE FROM t WHERE id = 2")

	const waits = "SELECT waiting_id, blocking_id, table_name, locked_row, wanted_mode, held_mode " +
		"FROM information_schema.lock_waits"
	pair := waiter.id + "|" + holder.id
	require.Equal(t, pair+"|t|t(id=2)|exclusive|shared", stage.observer.mustRow(waits))
	state := "Waiting for lock held by " + holder.id
	require.Equal(t, state,
		stage.observer.mustRow("SELECT state FROM information_schema.processlist WHERE id = "+waiter.id))
	require.Contains(t, strings.Join(stage.observer.must("SHOW PROCESSLIST"), "\n"), state)

	require.Empty(t, stage.connectAs("clerk").must(waits))
	stage.observer.must("GRANT PROCESS ON *.* TO clerk")
	require.Equal(t, pair+"|t|NULL|exclusive|shared", stage.connectAs("clerk").mustRow(waits))
	holder.must("COMMIT")
	deletion.result()
}

// A change of schema waits for the transactions that have written its table, and later writers wait for it. None of
// them fails, and other tables are not held up.
func TestLocksOnATableOrderWritersAndChangesOfSchema(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		stage.observer.must("CREATE TABLE other (id INT)")
		early, late := stage.begin("INSERT INTO t VALUES (4, 40)"), stage.begin()
		alter := stage.connect().mustWait("ALTER TABLE t ADD UNIQUE (v)")
		insert := late.mustWait("INSERT INTO t VALUES (5, 40)")
		stage.observer.must("INSERT INTO other VALUES (1)")
		early.must("COMMIT")
		alter.result()
		insert.mustFail(1062)
		late.mustAll("INSERT INTO t VALUES (5, 50)", "COMMIT")
		require.Equal(t, "5", stage.observer.mustRow("SELECT id FROM t WHERE v = 50"))
	})
}

// A query whose index gives its order locks only the rows that it returns, so each worker gets the next job.
func TestLocksStopAtTheLimitOfAnOrderedLookup(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		for _, test := range []struct{ index, order, jobs string }{
			{"state, id", "id", "2 3 4"},
			{"state", "id", "2 3 4"},
			{"state", "j.id DESC", "4 3 2"},
			{"state, priority", "priority, id", "3 4 2"},
			{"state, priority, id", "state DESC, priority DESC, id DESC", "2 4 3"},
			{"state, priority", "id", "2"},
			{"state, priority", "priority DESC, id", "2"},
		} {
			stage.observer.mustAll("DROP TABLE IF EXISTS job",
				"CREATE TABLE job (id INT PRIMARY KEY, state VARCHAR(9), priority INT, KEY ("+test.index+"))",
				"INSERT INTO job VALUES (1, 'done', 1), (2, 'new', 7), (3, 'new', NULL), (4, 'new', 5)")
			workers := []locker{stage.begin(), stage.begin(), stage.begin()}
			var jobs []string
			for _, worker := range workers {
				claim := "SELECT id FROM job j WHERE state = 'new' ORDER BY " + test.order
				jobs = append(jobs, worker.must(claim+" LIMIT 1 FOR UPDATE SKIP LOCKED")...)
			}
			require.Equal(t, test.jobs, strings.Join(jobs, " "), test)
			for _, worker := range workers {
				worker.must("ROLLBACK")
			}
		}
	})
}

// A trigger applies to all of a transaction's rows or to none, and CREATE TABLE ... SELECT obeys a locking clause.
func TestLocksHoldBackNewTriggersAndLockingCopies(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		early, late := stage.begin("UPDATE t SET v = 11 WHERE id = 1"), stage.begin()
		copying := stage.connect().mustWait("CREATE TABLE kept AS SELECT v FROM t WHERE id = 1 FOR UPDATE")
		early.must("COMMIT")
		copying.result()
		require.Equal(t, "11", stage.observer.mustRow("SELECT v FROM kept"))

		early.mustAll("BEGIN", "INSERT INTO t VALUES (4, 4)")
		trigger := stage.connect().mustWait(
			"CREATE TRIGGER tenfold BEFORE INSERT ON t FOR EACH ROW SET NEW.v = 10 * NEW.v")
		early.mustAll("INSERT INTO t VALUES (5, 5)", "COMMIT")
		trigger.result()
		late.mustAll("INSERT INTO t VALUES (6, 6)", "COMMIT", "BEGIN")
		stage.observer.must("DROP TRIGGER tenfold")
		late.mustAll("INSERT INTO t VALUES (7, 7)", "COMMIT")
		require.Equal(t, "4 5 60 7", late.rows("SELECT v FROM t WHERE id > 3"))
	})
}
