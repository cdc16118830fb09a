package integration

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func (s *lockStage) beginAt(level string, statements ...string) locker {
	s.t.Helper()
	l := s.connect()
	l.mustAll("SET TRANSACTION ISOLATION LEVEL "+level, "BEGIN")
	l.mustAll(statements...)
	return l
}

// Only READ COMMITTED and READ UNCOMMITTED with the latest rows give each statement a new snapshot. SET TRANSACTION
// without a scope holds for one transaction.
func TestLevelsDecideWhatAPlainReadSees(t *testing.T) {
	t.Parallel()
	const read = "SELECT v FROM t WHERE id = 1"
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		for level, refreshes := range map[string]bool{
			"READ UNCOMMITTED": true, "READ COMMITTED": true, "REPEATABLE READ": false, "SERIALIZABLE": false,
		} {
			c := stage.beginAt(level)
			for _, expected := range []bool{refreshes && stage.mode == "OFF", false} {
				before := c.mustRow(read)
				stage.observer.must("UPDATE t SET v = v + 1")
				require.Equal(t, expected, c.mustRow(read) != before, level)
				c.must("BEGIN")
			}
		}
	})
}

// With the latest rows, the first plain read takes the snapshot, unless the transaction asks for it at its start.
func TestLevelsTakeTheirSnapshotAtTheFirstRead(t *testing.T) {
	t.Parallel()
	stage := newLockStage(t, "OFF")
	lazy, eager := stage.begin("SELECT 1", "UPDATE t SET v = 0 WHERE id = 3"), stage.connect()
	eager.must("START TRANSACTION /*!40100 WITH CONSISTENT SNAPSHOT */")
	stage.observer.must("UPDATE t SET v = 11 WHERE id = 1")
	require.Equal(t, "11 20 0", lazy.rows("SELECT v FROM t"))
	require.Equal(t, "10 20 30", eager.rows("SELECT v FROM t"))
}

// Under REPEATABLE READ with the latest rows, a write works on the latest row. Plain reads then see that row, through
// every index, and all others as they were.
func TestLevelsShowOwnWritesOverAnOlderSnapshot(t *testing.T) {
	t.Parallel()
	stage := newLockStage(t, "OFF")
	stage.observer.must("ALTER TABLE t ADD UNIQUE (v), ADD w INT DEFAULT 0, ADD KEY (w)")
	c := stage.begin("SELECT * FROM t")
	stage.observer.mustAll(
		"UPDATE t SET v = 11, w = 1 WHERE id = 1", "DELETE FROM t WHERE id = 2", "INSERT INTO t VALUES (4, 40, 4)")
	sees := func(expected string) {
		t.Helper()
		for _, filter := range []string{"id > 0", "v > 0", "w >= 0"} {
			require.Equal(t, expected, c.rows("SELECT * FROM t WHERE "+filter+" ORDER BY id + 0"), filter)
		}
	}

	require.Equal(t, "1 3 4", c.rows("SELECT id FROM t FOR UPDATE"))
	sees("1|10|0 2|20|0 3|30|0")
	c.mustAll("SAVEPOINT s", "UPDATE t SET w = w + 1 WHERE id IN (1, 2, 4)", "INSERT INTO t VALUES (5, 20, 5)")
	sees("1|11|2 2|20|0 3|30|0 4|40|5 5|20|5")
	c.mustAll("INSERT INTO t VALUES (2, 22, 2)", "DELETE FROM t WHERE id = 1")
	sees("2|22|2 3|30|0 4|40|5 5|20|5")
	c.must("ROLLBACK TO s")
	sees("1|10|0 2|20|0 3|30|0")
	c.mustAll("UPDATE t SET v = v + 1 WHERE id = 1", "COMMIT")
	require.Equal(t, "1|12|1 3|30|0 4|40|4", stage.table())
}

// A plain read cannot show the transaction's writes to a table that was redefined after its snapshot.
func TestLevelsRefuseAReadAcrossAChangeOfSchema(t *testing.T) {
	t.Parallel()
	stage := newLockStage(t, "OFF")
	c := stage.begin("SELECT * FROM t")
	stage.observer.must("ALTER TABLE t ADD w INT")
	c.must("INSERT INTO t VALUES (4, 40, 400)")
	c.mustFail(1412, "SELECT * FROM t")
	c.must("COMMIT")
	require.Equal(t, "400", c.mustRow("SELECT w FROM t WHERE id = 4"))
}

// With the latest rows, an UPDATE keeps the locks of rows that it did not match only under REPEATABLE READ.
func TestLevelsDecideWhichScannedRowsStayLocked(t *testing.T) {
	t.Parallel()
	stage := newLockStage(t, "OFF")
	for level, free := range map[string]string{"READ COMMITTED": "1 3", "REPEATABLE READ": ""} {
		for _, statement := range []string{"UPDATE t SET v = 0", "DELETE FROM t", "SELECT * FROM t"} {
			statement += " WHERE v = 20"
			if statement[0] == 'S' {
				statement += " FOR UPDATE"
			}
			c := stage.beginAt(level, statement)
			require.Equal(t, free, stage.connect().rows("SELECT id FROM t FOR UPDATE SKIP LOCKED"), statement)
			c.must("ROLLBACK")
		}
	}
}

// With the latest rows, a scan that locks waits for a row that is inserted and not yet committed, and foreign keys wait
// for each other instead of failing at the commit.
func TestLevelsWaitForUncommittedRows(t *testing.T) {
	t.Parallel()
	stage := newLockStage(t, "OFF")
	stage.observer.must("CREATE TABLE child (parent INT, FOREIGN KEY (parent) REFERENCES t (id))")
	inserter := stage.begin("INSERT INTO t VALUES (4, 40)", "INSERT INTO child VALUES (1)")
	require.Equal(t, "2", stage.connect().rows("SELECT id FROM t WHERE id > 1 ORDER BY id LIMIT 1 FOR UPDATE"))
	update := stage.connect().mustWait("UPDATE t SET v = v + 1 WHERE id > 2")
	deletion := stage.begin().mustWait("DELETE FROM t WHERE id = 1")
	inserter.must("COMMIT")
	update.result()
	deletion.mustFail(1451)
	require.Equal(t, "1|10 2|20 3|31 4|41", stage.table())
}

// A scan that goes on after a rollback also waits for the rows that were inserted while it waited, one after another.
func TestLevelsWaitForRowsInsertedDuringAWait(t *testing.T) {
	t.Parallel()
	stage := newLockStage(t, "OFF")
	holder, scanner := stage.begin("UPDATE t SET v = 0 WHERE id = 1"), stage.begin()
	scan := scanner.mustWait("SELECT id FROM t FOR UPDATE")
	first, second := stage.begin("INSERT INTO t VALUES (4, 40)"), stage.begin("INSERT INTO t VALUES (5, 50)")
	for _, pair := range [][2]locker{{holder, first}, {first, second}} {
		pair[0].must("ROLLBACK")
		for stage.observer.must("SELECT 1 FROM information_schema.lock_waits WHERE blocking_id = "+pair[1].id) == nil {
			select {
			case <-scan.done:
				t.Fatalf("the scan did not wait, and gave %v, %v", scan.rows, scan.err)
			case <-time.After(time.Millisecond):
			}
		}
	}
	second.must("COMMIT")
	require.Equal(t, "1 2 3 5", scan.result())
}

// With the latest rows, an UPDATE that changes nothing only locks its row, even in a table with a foreign key. Plain
// reads keep to the snapshot's version, and the row does not count in the choice of a deadlock's victim.
func TestLevelsDoNotWriteAnUnchangedRow(t *testing.T) {
	t.Parallel()
	stage := newLockStage(t, "OFF")
	stage.observer.must("CREATE TABLE child (parent INT, FOREIGN KEY (parent) REFERENCES t (id))")
	idle := stage.begin("SELECT * FROM t")
	stage.observer.must("UPDATE t SET v = v + 1")
	idle.mustAll("UPDATE t SET v = v WHERE id = 1", "INSERT INTO t VALUES (2, 0) ON DUPLICATE KEY UPDATE v = v")
	require.Equal(t, "10 20 30", idle.rows("SELECT v FROM t"))

	writer := stage.begin("UPDATE t SET v = 0 WHERE id = 3")
	victim := idle.mustWait("DELETE FROM t WHERE id = 3")
	writer.must("DELETE FROM t WHERE id = 1")
	victim.mustFail(1213)
}

// With the latest rows, a new row that is refused or undone leaves no lock on its keys.
func TestLevelsFreeTheKeysOfAnUndoneInsert(t *testing.T) {
	t.Parallel()
	stage := newLockStage(t, "OFF")
	stage.observer.mustAll("ALTER TABLE t ADD UNIQUE (v)", "SET innodb_lock_wait_timeout = 0")
	c := stage.begin("INSERT IGNORE INTO t VALUES (4, 10), (9, 90)", "SAVEPOINT s", "INSERT INTO t VALUES (5, 50)")
	c.mustFail(1062, "INSERT INTO t VALUES (6, 60), (7, 20)")
	stage.observer.must("INSERT INTO t VALUES (4, 40), (6, 60), (7, 70)")

	insert := stage.connect().mustWait("INSERT INTO t VALUES (5, 50)")
	c.must("ROLLBACK TO s")
	insert.result()
	stage.observer.mustFail(1205, "INSERT INTO t VALUES (9, 0)")
	c.must("COMMIT")
	require.Equal(t, "1|10 2|20 3|30 4|40 5|50 6|60 7|70 9|90", stage.table())
}

// With the latest rows, an upsert locks the row whose unique value it meets, even if it leaves that row as it is.
func TestLevelsLockTheDuplicateOfAnUpsert(t *testing.T) {
	t.Parallel()
	stage := newLockStage(t, "OFF")
	stage.observer.must("ALTER TABLE t ADD UNIQUE (v)")
	stage.begin("INSERT INTO t VALUES (4, 20) ON DUPLICATE KEY UPDATE v = v")
	require.Equal(t, "1 3", stage.connect().rows("SELECT id FROM t FOR UPDATE SKIP LOCKED"))
}

// SERIALIZABLE refuses write skew, also by a phantom, and never fails a transaction that only reads.
func TestLevelsRefuseWriteSkewOnlyIfSerializable(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		for level, outcome := range map[string]int{"REPEATABLE READ": 0, "SERIALIZABLE": 1213} {
			const read = "SELECT COUNT(*) FROM t WHERE id > 5"
			first, second := stage.beginAt(level, read), stage.beginAt(level, read)
			late, reader := stage.beginAt(level, read), stage.beginAt(level, read)
			second.must("INSERT INTO t VALUES (7, 0)")
			first.mustAll("INSERT INTO t VALUES (6, 0)", "COMMIT")
			late.must("INSERT INTO t VALUES (8, 0)")
			require.Equal(t, "1", late.mustRow(read))

			require.Equal(t, outcome, errorNumber(second.exec("COMMIT")), level)
			require.Equal(t, outcome, errorNumber(late.exec("COMMIT")), level)
			reader.must("COMMIT")
			stage.observer.must("DELETE FROM t WHERE id > 5")
		}
	})
}

// With immediate constraints, a statement that leaves no world is undone and its transaction goes on. Each is judged
// on the latest commits, together with the transaction's earlier writes.
func TestImmediateConstraintsFailTheStatement(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		stage.observer.must(stayTable)
		c := stage.begin("SET meanwhile_constraints = 'immediate'",
			"INSERT INTO stay VALUES (1, 1, 0, '?x')", "SAVEPOINT s", "INSERT INTO stay VALUES (2, 1, '?y', 5)")
		c.must("INSERT INTO stay VALUES (3, 1, 1, 2)")
		c.must("INSERT INTO stay VALUES (4, 1, 2, 4)")
		c.mustFail(1062, "INSERT INTO stay VALUES (5, 2, 0, 9), (6, 1, 4, 5)")

		stage.observer.must("INSERT INTO stay VALUES (10, 3, 0, 9)")
		c.mustFail(1062, "INSERT INTO stay VALUES (7, 3, 5, 6)")
		c.mustAll("ROLLBACK TO s", "INSERT INTO stay VALUES (6, 1, 4, 5)")
		c.mustFail(1062, "UPDATE stay SET s = 0 WHERE id = 6")
		c.mustAll("DELETE FROM stay WHERE id = 1", "UPDATE stay SET s = 0 WHERE id = 6", "COMMIT")
		require.Equal(t, "6 10", c.rows("SELECT id FROM stay"))

		// A clash from before the setting fails the next write, and no read.
		c = stage.begin("INSERT INTO stay VALUES (11, 3, 1, 2)", "SET meanwhile_constraints = 'immediate'", "SELECT 1")
		c.mustFail(1062, "INSERT INTO stay VALUES (12, 4, 1, 2)")
	})
}
