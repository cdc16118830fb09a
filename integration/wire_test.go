package integration

import (
	"crypto/rand"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/require"
)

// createNumbers creates a table n with the numbers from 1 to count, which must be a power of two.
func createNumbers(c *client, count int) {
	c.must("CREATE TABLE n (i INT PRIMARY KEY)")
	c.must("INSERT INTO n VALUES (1)")
	for size := 1; size < count; size *= 2 {
		c.must("INSERT INTO n SELECT i + ? FROM n", size)
	}
}

// await repeats a query until it returns the wanted row.
func (c *client) await(statement, want string) {
	c.t.Helper()
	deadline := time.Now().Add(testTimeout)
	for c.mustRow(statement) != want {
		require.True(c.t, time.Now().Before(deadline), statement)
		time.Sleep(5 * time.Millisecond)
	}
}

// Parameters work in the temporal syntax as they do in ordinary SQL, and their text is never parsed as SQL.
func TestParametersReachEveryAddedForm(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connect(t)
	c.must("CREATE TABLE stay (part INT, s TIMEPOINT(DAY), e TIMEPOINT, PERIOD FOR p (s, e), " +
		"PRIMARY KEY (part, p WITHOUT OVERLAPS))")
	c.must("INSERT INTO stay VALUES (?, ?, ?), (?, ?, ?)",
		1, time.Date(2026, 1, 3, 0, 0, 0, 0, time.UTC), "?x", 1, []byte("2026-01-09"), "?")

	const questions = "SELECT POSSIBLY(? - s = ?), POSSIBLY(e + INTERVAL ? DAY < ?), LATEST(?) FROM stay WHERE e = ?"
	require.Equal(t, "1|0|2026-01-09", c.mustRow(questions, "?x", 6, 1, "2026-01-05", "?X", "?x"))
	const arithmetic = "SELECT s, s + ? FROM stay WHERE s > ? AND s - ? > 0"
	require.Equal(t, "2026-01-09|2026-01-11", c.mustRow(arithmetic, 2, "2026-1-3", "2026-01-08"))

	c.must("CALL RESOLVE(?, ?)", "?x", "2026-01-07")
	const looksLikeSQL = "'; DROP TABLE stay; -- ?"
	require.Equal(t, looksLikeSQL+"|2026-01-07", c.mustRow("SELECT ?, MIN(e) FROM stay", looksLikeSQL))

	c.usePrepared = true
	c.mustFail(1064, "SELECT 1; SELECT 2")
}

// Of several statements sent together, those before the first error stay committed, and those after it do not run.
func TestAScriptStopsAtItsFirstError(t *testing.T) {
	t.Parallel()
	c := dial(t, "root", newInstance(t).address(), "test?multiStatements=true")
	c.must("CREATE TABLE t (i INT PRIMARY KEY); -- a remark\n; /* and the end */")
	c.mustFail(1062, "INSERT INTO t VALUES (1); INSERT INTO t VALUES (2), (1); INSERT INTO t VALUES (3)")
	require.Equal(t, []string{"1", "2"}, c.must("SELECT * FROM t; SELECT 2;"))
}

// An error can follow rows that have been sent already. The connection then serves the next statement as usual.
func TestAnErrorAfterManyRowsLeavesTheConnectionUsable(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connect(t)
	createNumbers(c, 1<<12)
	for _, c.usePrepared = range []bool{false, true} {
		c.mustFail(1242, "SELECT REPEAT('x', 1000), (SELECT b.i FROM n b WHERE b.i <= 2 AND a.i = 4000) FROM n a")
		require.Len(t, c.must("SELECT REPEAT('x', 1000) FROM n"), 1<<12)
	}
}

// The client gets a commit's error even when the statement has rows to return, or commits only implicitly.
func TestACommitsErrorIsNeverSwallowed(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connect(t)
	c.must(stayTable)
	c.must("INSERT INTO stay (part, s, e) VALUES (1, 0, 10)")
	c.mustFail(1062, "INSERT INTO stay (part, s, e) VALUES (1, 5, 20) RETURNING id")
	c.must("CREATE PROCEDURE counted() BEGIN INSERT INTO stay (part, s, e) VALUES (1, 5, 20); " +
		"SELECT COUNT(*) FROM stay; END")
	c.mustFail(1062, "CALL counted()")

	for _, implicit := range []string{"BEGIN", "CREATE TABLE never (i INT)", "SET autocommit = 1"} {
		c.must("SET autocommit = 0")
		c.must("INSERT INTO stay (part, s, e) VALUES (1, 5, 20)")
		c.mustFail(1062, implicit)
	}

	const rowsAndTables = "SELECT COUNT(*), " +
		"(SELECT COUNT(*) FROM information_schema.TABLES WHERE table_schema = 'test') FROM stay"
	require.Equal(t, "1|1", c.mustRow(rowsAndTables))
}

// KILL QUERY rolls back the running statement and keeps its transaction. KILL and a disconnect roll back both.
func TestKillAndDisconnectLeaveNoHalfStatement(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	victim, killer := server.connect(t), server.connect(t)
	createNumbers(victim, 4)
	victim.must("CREATE TABLE t (i INT PRIMARY KEY)")
	id := victim.mustRow("SELECT CONNECTION_ID()")
	interrupt := func(kill string) error {
		failed := make(chan error)
		go func() { failed <- victim.exec("INSERT INTO t SELECT i + 10 + SLEEP(IF(i = 3, 100, 0)) FROM n") }()
		killer.await("SELECT COUNT(*) FROM information_schema.PROCESSLIST WHERE info LIKE 'INSERT%'", "1")
		killer.must(kill + id)
		return <-failed
	}

	require.Equal(t, 1317, errorNumber(interrupt("KILL QUERY ")))
	victim.must("BEGIN")
	victim.must("INSERT INTO t VALUES (1)")
	require.Equal(t, 1317, errorNumber(interrupt("KILL QUERY ")))
	victim.must("COMMIT")

	victim.must("BEGIN")
	victim.must("INSERT INTO t VALUES (2)")
	require.Error(t, interrupt("KILL "))

	leaver := server.connect(t)
	leaver.must("BEGIN")
	leaver.must("INSERT INTO t VALUES (3)")
	leaver.close()
	killer.await("SELECT COUNT(*) FROM information_schema.PROCESSLIST WHERE db = 'test'", "1")
	require.Equal(t, []string{"1"}, killer.must("SELECT * FROM t"))
}

// PROCESSLIST shows each connection's current database and statement, and Slow_queries counts for each session.
func TestTheProcessListFollowsEachConnection(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	idle, watcher := server.connect(t), server.connect(t)
	idle.must("CREATE DATABASE other")
	idle.must("USE other")
	const list = "SELECT user, db, command, info FROM information_schema.PROCESSLIST WHERE db IS NOT NULL ORDER BY id"
	require.Equal(t, []string{"root|other|Sleep|", "root|test|Query|" + list}, watcher.must(list))

	const slow = "SHOW SESSION STATUS LIKE 'Slow_queries'"
	require.Equal(t, "Slow_queries|0", idle.mustRow(slow))
	idle.must("SET long_query_time = 0.001")
	idle.must("SELECT SLEEP(0.002)")
	require.Equal(t, "Slow_queries|1", idle.mustRow(slow))
}

// LOAD DATA honours its FIELDS, LINES, CHARACTER SET and SET clauses, and explains a file that it cannot read.
func TestLoadDataReadsQuotesAndEscapesAsMySQLDoes(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	c := server.connect(t)
	c.must("CREATE TABLE l (id INT, a TEXT, b TEXT)")
	load := func(format, text string) error {
		c.must("DELETE FROM l")
		return c.exec(loadDataOf(t, text, "INTO TABLE l "+format))
	}

	const csv = `FIELDS TERMINATED BY ',' ENCLOSED BY '"' `
	for format, text := range map[string]string{
		csv: "1,\"q\"\"x\",\"\"\n2,\"l1\nl2\",\\N\n3,a\\\\b,\"t\t,\"",
		csv + `ESCAPED BY '' LINES TERMINATED BY '\r\n' IGNORE 1 LINES`: "id,a,b\r\n1,q\"x,\r\n" +
			"2,\"l1\nl2\",NULL\r\n3,a\\b,\"t\t,\"\r\n",
		"LINES STARTING BY '>'": "passed over\n>1\tq\"x\t\n>2\tl1\\\nl2\t\\N\nso is this>3\ta\\\\b\tt\\t,\n",
	} {
		require.NoError(t, load(format, text))
		want := []string{`1|q"x|`, "2|l1\nl2|NULL", "3|a\\b|t\t,"}
		require.Equal(t, want, c.must("SELECT * FROM l ORDER BY id"), format)
	}

	for format, text := range map[string]string{
		csv:                           "\ufeff1,ö€,b\n",
		"CHARACTER SET latin1 " + csv: "1,\xf6\x80,b\n",
	} {
		require.NoError(t, load(format, text))
		require.Equal(t, "1|ö€|b", c.mustRow("SELECT * FROM l"))
	}

	require.NoError(t, load(csv+"(id, @a, @b) SET a = CONCAT(@a, '!'), b = COALESCE(@b, 'none')", "1,x,\\N\n"))
	require.Equal(t, "1|x!|none", c.mustRow("SELECT * FROM l"))
	require.NoError(t, load(csv+"(b, a, id)", "\"NULL\",NULL,\n"))
	require.Equal(t, "0|1|0", c.mustRow("SELECT id, a IS NULL, b IS NULL FROM l"))
	require.NoError(t, load("(a, id) SET b = CONCAT(a, id)", "NULL\t7\n"))
	require.Equal(t, "NULL7", c.mustRow("SELECT b FROM l"))

	c.must("CREATE TRIGGER early BEFORE INSERT ON l FOR EACH ROW SET NEW.id = 0")
	require.ErrorContains(t, load(csv, "1,a,b\n"), "cannot fire trigger 'early'")
	c.must("DROP TRIGGER early")
	require.ErrorContains(t, load(csv, "1,a,b\n2,\xf6,b\n"), "Row 2 of the file is not UTF-8")
	c = server.connect(t) // The driver closes a connection whose upload failed.
	require.ErrorContains(t, load(csv, "1,a,b\n2,\"open,b\n"), `a closing " is missing`)
}

// LOAD DATA reads unknowns and infinities. A bad value fails the whole load, even while more of the file is arriving.
func TestLoadDataReadsTimepointsAndIsAtomic(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	c := server.connect(t)
	c.must(stayTable)
	load := func(text string) error {
		return c.exec(loadDataOf(t, text, "INTO TABLE stay FIELDS TERMINATED BY ',' (part, s, e)"))
	}

	require.NoError(t, load("1,0,?\n1,10,?Gone\n2,5,infinity\n"))
	require.Equal(t, 1292, errorNumber(load("3,0,5\n3,soon,9\n"+strings.Repeat("3,0,5\n", 100_000))))
	// The driver closes a connection whose upload failed.
	require.Equal(t, []string{"10", "NULL", "NULL"}, server.connect(t).must("SELECT LATEST(e) FROM stay ORDER BY id"))
}

// loadDataOf returns a LOAD DATA LOCAL statement whose file is the text. The driver serves it until the test ends.
func loadDataOf(t *testing.T, text, target string) string {
	t.Helper()
	name := rand.Text()
	mysql.RegisterReaderHandler(name, func() io.Reader { return strings.NewReader(text) })
	t.Cleanup(func() { mysql.DeregisterReaderHandler(name) })
	return "LOAD DATA LOCAL INFILE 'Reader::" + name + "' " + target
}

// LOAD DATA LOCAL needs INSERT and not FILE. Its REPLACE also needs DELETE, and an upsert also needs UPDATE.
func TestLoadsAndUpsertsNeedTheRightsOfTheirWrites(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	root := server.connect(t)
	root.must("CREATE TABLE t (id INT PRIMARY KEY, v INT)")
	root.must("CREATE USER clerk")
	root.must("GRANT FILE, SELECT ON *.* TO clerk")
	clerk := dial(t, "clerk", server.address(), "test")

	require.Equal(t, 1142, errorNumber(clerk.exec(loadDataOf(t, "1\t1", "INTO TABLE t"))))
	root.must("REVOKE FILE ON *.* FROM clerk")
	root.must("GRANT INSERT ON test.t TO clerk")
	require.NoError(t, clerk.exec(loadDataOf(t, "1\t2", "INTO TABLE test.t")))
	require.Equal(t, 1142, errorNumber(clerk.exec(loadDataOf(t, "1\t3", "REPLACE INTO TABLE t"))))
	const upsert = "INSERT INTO t VALUES (1, 5) ON DUPLICATE KEY UPDATE v = 5"
	clerk.mustFail(1142, upsert)
	require.Equal(t, "1|2", root.mustRow("SELECT * FROM t"))

	root.must("GRANT DELETE ON test.t TO clerk")
	require.NoError(t, clerk.exec(loadDataOf(t, "1\t4", "REPLACE INTO TABLE t")))
	require.Equal(t, "1|4", root.mustRow("SELECT * FROM t"))
	root.must("GRANT UPDATE ON test.t TO clerk")
	clerk.must(upsert)
	require.Equal(t, "1|5", root.mustRow("SELECT * FROM t"))
}

// A line with too few or too many fields gives a warning. At most 65,535 warnings are kept.
func TestLoadDataWarnsOfLinesThatDoNotFit(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connect(t)
	c.must("CREATE TABLE t (id INT PRIMARY KEY, v INT, w INT)")
	require.NoError(t, c.exec(loadDataOf(t, "1\t1\n2\n3\t3\t3\n", "INTO TABLE t (id, @v) SET w = @v")))
	require.ElementsMatch(t, []string{
		"Warning|1261|Row 2 doesn't contain data for all columns",
		"Warning|1262|Row 3 was truncated; it contained more data than there were input columns",
	}, c.must("SHOW WARNINGS"))
	require.NoError(t, c.exec(loadDataOf(t, strings.Repeat("1\t1\t1\n", 1<<16+5), "INTO TABLE t")))
	require.Len(t, c.must("SHOW WARNINGS"), 1<<16-1)
}

// The error for a statement that is too deep, long, slow or large names the limit that it passed.
func TestLimitsAreNamedInTheRefusal(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	c := dial(t, "root", server.address(), "test?maxAllowedPacket=200000000")
	require.Equal(t, "1901", c.mustRow("SELECT 1"+strings.Repeat("+1", 1900)))
	require.Contains(t, c.mustFail(1436, "SELECT 1"+strings.Repeat("+1", 8000)), "2000")
	require.Contains(t, c.mustFail(1436, "SELECT 1"+strings.Repeat("+1", 4_000_000)), "500000")

	c.must("SET max_execution_time = 20")
	require.Contains(t, c.mustFail(3024, "SELECT SLEEP(100)"), "max_execution_time")
	c.must("SET max_execution_time = 0")

	createNumbers(c, 512)
	c.must("CREATE TABLE big (i INT PRIMARY KEY, b LONGTEXT)")
	require.Contains(t, c.mustFail(1197, "INSERT INTO big SELECT i, REPEAT('x', 1000000) FROM n"), "256 MB")
	require.Equal(t, "0", c.mustRow("SELECT COUNT(*) FROM big"))

	require.Equal(t, "17000000", c.mustRow("SELECT LENGTH('"+strings.Repeat("x", 17_000_000)+"')"))
	require.Contains(t, c.mustFail(1153, "SELECT '"+strings.Repeat("x", 70_000_000)+"'"), fmt.Sprint(64<<20))
}

// The connection after the thousandth is refused until another closes.
func TestConnectionsAreBounded(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir())
	clients := make([]*client, 1000)
	for i := range clients {
		clients[i] = dial(t, "root", p.address, "")
	}

	_, err := tryDial(t, "root", p.address, "")
	require.Equal(t, 1040, errorNumber(err))
	require.ErrorContains(t, err, "1000")

	clients[0].close()
	require.Eventually(t, func() bool {
		_, err := tryDial(t, "root", p.address, "")
		return err == nil
	}, testTimeout, 10*time.Millisecond)
}

// A panic rolls back its statement and keeps the transaction. The stack goes to the log, and not to the client.
func TestAPanicFailsOneStatement(t *testing.T) {
	t.Parallel()
	var log logBuffer
	server := newInstanceWith(t, configLoggingTo(&log))
	c := server.connect(t)
	c.must("CREATE TABLE t (i INT, day DATE)")
	c.must("BEGIN")
	c.must("INSERT INTO t VALUES (1, NULL)")

	// go-mysql-server panics when it rounds a point.
	message := c.mustFail(1105, "INSERT INTO t VALUES (2, NULL), (ROUND(POINT(1, 1)), NULL)")
	require.NotContains(t, message, ".go")
	require.Contains(t, log.String(), ".go:")
	c.must("COMMIT")
	require.Equal(t, []string{"1"}, c.must("SELECT i FROM t"))
}
