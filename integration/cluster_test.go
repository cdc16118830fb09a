package integration

import (
	"context"
	"fmt"
	"maps"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/meanwhiledb/meanwhile/storage/etcdstore/etcdtest"
)

// A change to accounts on one server applies on another from the next statement, even within a transaction.
// Concurrent changes on both servers are all kept.
func TestServersShareTheirAccounts(t *testing.T) {
	t.Parallel()
	a, b, _ := newPair(t)
	admin := a.connect(t)
	admin.must("CREATE TABLE t (id INT PRIMARY KEY)")
	admin.must("CREATE TABLE open (id INT)")
	admin.must("CREATE USER clerk IDENTIFIED BY 'pencil'")
	admin.must("GRANT SELECT ON test.open TO clerk")
	clerk := dial(t, "clerk:pencil", b.address(), "test")

	for _, opening := range []string{"COMMIT", "BEGIN"} {
		for _, clerk.usePrepared = range []bool{false, true} {
			clerk.must(opening)
			admin.must("GRANT SELECT ON test.t TO clerk")
			for range 3 {
				clerk.must("SELECT * FROM t WHERE id = 1")
			}
			admin.must("REVOKE SELECT ON test.t FROM clerk")
			clerk.mustFail(1142, "SELECT * FROM t WHERE id = 1")
		}
	}

	admin.must("ALTER USER clerk IDENTIFIED BY 'pen'")
	_, err := tryDial(t, "clerk:pencil", b.address(), "")
	require.Equal(t, 1045, errorNumber(err))
	dial(t, "clerk:pen", b.address(), "")

	admin.mustFail(1396, "CREATE USER half, clerk")
	clients := connectRacersToBoth(t, a, b)
	require.Equal(t, withWinners(racers), race(clients, func(racer int, c *client) (err error) {
		for i := 0; i < 4 && err == nil; i++ {
			err = c.exec(fmt.Sprintf("CREATE USER racer%d_%d", racer, i))
			if err == nil {
				err = c.exec(fmt.Sprintf("GRANT INSERT ON *.* TO racer%d_%d", racer, i))
			}
		}
		return err
	}))
	const countUsers = "SELECT SUM(user LIKE 'racer%' AND insert_priv = 'Y'), COUNT(*) FROM mysql.user"
	for _, c := range clients[:2] {
		require.Equal(t, "32|34", c.mustRow(countUsers))
	}
}

// AUTO_INCREMENT numbers rise in the order of insertion, whichever server gives them out, and leave few gaps. The names
// of new unknowns never collide between servers.
func TestAutoIncrementNumbersRiseAcrossServers(t *testing.T) {
	t.Parallel()
	a, b, _ := newPair(t)
	clients := connectRacersToBoth(t, a, b)
	clients[0].must(stayTable)
	insert := func(c *client) int {
		c.must("INSERT INTO stay (s, e) VALUES (0, '?')")
		id, err := strconv.Atoi(c.mustRow("SELECT LAST_INSERT_ID()"))
		require.NoError(t, err)
		return id
	}

	for i := range 6 {
		require.Equal(t, i+1, insert(clients[i%2]))
	}

	for run := range 6 {
		last := 0
		for range 1 + run {
			last = insert(clients[0])
		}
		// The first server has most likely reserved this number.
		clients[1].must("INSERT INTO stay (id, s, e) VALUES (?, 0, '?')", last+1)
		require.Greater(t, insert(clients[0]), last+1)
	}

	clients[0].must("TRUNCATE stay")
	require.Equal(t, withWinners(racers), race(clients, func(_ int, c *client) (err error) {
		for i := 0; i < 20 && err == nil; i++ {
			err = c.exec("INSERT INTO stay (s, e) VALUES (0, '?')")
		}
		return err
	}))
	const counts = "SELECT COUNT(*), COUNT(DISTINCT CAST(e AS CHAR)), MAX(id) < 1000 FROM stay"
	require.Equal(t, "160|160|1", clients[1].mustRow(counts))
}

// A lock from GET_LOCK excludes other servers' connections. It is reentrant, and is freed when its connection closes.
func TestServersShareNamedLocks(t *testing.T) {
	t.Parallel()
	a, b, _ := newPair(t)
	first, second := a.connect(t), b.connect(t)
	require.Equal(t, "1|1|1|NULL",
		first.mustRow("SELECT GET_LOCK('door', 0), GET_LOCK('door', 0), GET_LOCK('attic', -1), GET_LOCK(NULL, 0)"))
	require.Equal(t, "0|0|0|NULL|"+first.mustRow("SELECT CONNECTION_ID()"),
		second.mustRow("SELECT GET_LOCK('door', 0.05), IS_FREE_LOCK('door'), "+
			"RELEASE_LOCK('door'), RELEASE_LOCK('other'), IS_USED_LOCK('door')"))

	require.Equal(t, "1|0", first.mustRow("SELECT RELEASE_LOCK('door'), IS_FREE_LOCK('door')"))
	require.Equal(t, "1|1|NULL",
		first.mustRow("SELECT RELEASE_LOCK('door'), IS_FREE_LOCK('door'), IS_USED_LOCK('door')"))

	first.close()
	require.Equal(t, "1|1|2", second.mustRow("SELECT GET_LOCK('attic', 5), GET_LOCK('door', 0), RELEASE_ALL_LOCKS()"))
}

// A change of schema may be far larger than one request to etcd. Its backfill loses none of another server's concurrent
// writes, and a third server that starts meanwhile does not discard it as abandoned.
func TestALargeChangeOfSchemaAmongOtherServers(t *testing.T) {
	t.Parallel()
	a, b, cluster := newPair(t)
	changer, writer, watcher := a.connect(t), b.connect(t), b.connect(t)
	changer.must("CREATE TEMPORARY TABLE private AS SELECT 7 AS i")
	createNumbers(changer, 1<<10)
	changer.must("CREATE TABLE t (id INT PRIMARY KEY, filler TEXT)")
	changer.must("CREATE TABLE wide AS SELECT i, REPEAT('x', 3000) AS filler FROM n")
	require.Contains(t, changer.mustFail(1197, "INSERT INTO t SELECT * FROM wide"), "--max-request-bytes")

	var done atomic.Bool
	written := 0
	require.Equal(t, []int{0, 0}, race([]*client{changer, writer}, func(racer int, c *client) (err error) {
		if racer == 0 {
			defer done.Store(true)
			return c.exec("ALTER TABLE wide ADD m INT DEFAULT 5, ADD KEY (i)")
		}
		for ; err == nil && !done.Load(); written++ {
			err = c.exec("INSERT INTO wide (i, filler) VALUES (-1, '')")
		}
		return err
	}))
	require.Equal(t, fmt.Sprintf("%d|%d", written, 5*written),
		watcher.mustRow("SELECT COUNT(*), COALESCE(SUM(m), 0) FROM wide WHERE i = -1"))

	watcher.must("SELECT GET_LOCK('go on', 0)")
	copied := make(chan error)
	go func() {
		copied <- changer.exec("CREATE TABLE again AS SELECT *, " +
			"IF(i = 900, GET_LOCK('halfway', 0) + GET_LOCK('go on', 100), 0) AS pause FROM wide")
	}()
	watcher.await("SELECT IS_FREE_LOCK('halfway')", "0")
	third := newInstanceOnEtcd(t, cluster.URLs()...)
	watcher.must("SELECT SLEEP(1.2)") // By then each server has looked for abandoned spaces.
	require.Empty(t, third.stopAndVerify(t))
	watcher.must("SELECT RELEASE_LOCK('go on')")
	require.NoError(t, <-copied)

	// If its backfill had been discarded, the statement would have run again and taken the locks twice.
	require.Equal(t, "2|7", changer.mustRow("SELECT RELEASE_ALL_LOCKS(), i FROM private"))
	require.Equal(t, strconv.Itoa(3000<<10), watcher.mustRow("SELECT CAST(SUM(LENGTH(filler)) AS SIGNED) FROM again"))
	require.Empty(t, a.stopAndVerify(t))
}

// keyCounter returns a function that counts the store's keys in the range [from, to).
func keyCounter(t *testing.T, cluster *etcdtest.Cluster, from, to string) func() int64 {
	client := cluster.Client()
	const prefix = "/meanwhile/data:"
	return func() int64 {
		found, err := client.Get(t.Context(), prefix+from, clientv3.WithRange(prefix+to), clientv3.WithCountOnly())
		require.NoError(t, err)
		return found.Count
	}
}

// A dropped table disappears at once, but its keys are deleted afterwards in small transactions, because etcd serves
// nobody while it deletes a range. Nothing of the table remains in the end.
func TestADroppedTableIsSweptAwayInPieces(t *testing.T) {
	t.Parallel()
	a, b, cluster := newPair(t)
	c := a.connect(t)
	countContents := keyCounter(t, cluster, "\x02", "\x03")
	countDropMarks := keyCounter(t, cluster, "\x05", "\x06")
	createNumbers(c, 1<<7)
	before := countContents()
	c.must("CREATE TABLE t (PRIMARY KEY (id)) AS SELECT 1000 * x.i + y.i AS id FROM n x, n y WHERE x.i <= 80")

	ctx, cancel := context.WithTimeout(t.Context(), testTimeout)
	defer cancel()
	changes := cluster.Client().Watch(ctx, "/meanwhile/data:\x02", clientv3.WithPrefix(), clientv3.WithCreatedNotify())
	<-changes // The first message says that the watch has begun.
	c.must("DROP TABLE t")
	b.connect(t).mustFail(1146, "SELECT * FROM t")

	deletionsByRevision := map[int64]int{}
	for count := 0; count < 80<<7; {
		require.NoError(t, ctx.Err())
		for _, event := range (<-changes).Events {
			deletionsByRevision[event.Kv.ModRevision]++
			count++
		}
	}

	require.LessOrEqual(t, slices.Max(slices.Collect(maps.Values(deletionsByRevision))), 4096)
	require.Eventually(t, func() bool { return countDropMarks() == 0 }, testTimeout, 10*time.Millisecond)
	require.Equal(t, before, countContents())
	require.Empty(t, a.stopAndVerify(t))
}

// A commit fails if a table that it relies on has been rebuilt since. Here the deleted parent still exists in the
// table's old space, which has not been swept yet, and it must not satisfy the foreign key.
func TestARowOfARebuiltTableIsNoParent(t *testing.T) {
	t.Parallel()
	a, b, _ := newPair(t)
	late, other := a.connect(t), b.connect(t)
	other.must("CREATE TABLE parent (id INT PRIMARY KEY, n INT)")
	other.must("CREATE TABLE child (id INT PRIMARY KEY, parent INT, FOREIGN KEY (parent) REFERENCES parent (id))")
	other.must("INSERT INTO parent VALUES (1, 1)")

	late.must("BEGIN")
	late.must("INSERT INTO child VALUES (1, 1)")
	other.must("ALTER TABLE parent ADD m INT FIRST")
	other.must("DELETE FROM parent")
	late.mustFail(1213, "COMMIT")
}

// When etcd has compacted a transaction's snapshot away, its reads fail with an error that names etcd's flag for that.
func TestATransactionOlderThanEtcdsHistoryIsToldTheSetting(t *testing.T) {
	t.Parallel()
	a, b, cluster := newPair(t)
	old, other := a.connect(t), b.connect(t)
	other.must("CREATE TABLE t AS SELECT 1 AS i")
	old.must("BEGIN")
	other.must("UPDATE t SET i = 2")
	cluster.Compact()

	for _, statement := range []string{
		"SELECT * FROM t", "INSERT IGNORE INTO t VALUES (3)", "SHOW TABLES", "SHOW DATABASES",
		"SELECT * FROM information_schema.tables",
	} {
		require.Contains(t, old.mustFail(1296, statement), "--auto-compaction-retention")
	}
	old.must("ROLLBACK")
	require.Equal(t, "2", old.mustRow("SELECT * FROM t"))
}

// A failed read from etcd always fails its statement, and leaves the transaction open. Left to itself, the SQL engine
// would treat some of these failures as absent rows or tables.
func TestAFailedReadFailsItsStatement(t *testing.T) {
	t.Parallel()
	a, b, cluster := newPair(t)
	old, other := a.connect(t), b.connect(t)
	other.must("CREATE TABLE t (id INT PRIMARY KEY)")
	other.must("INSERT INTO t VALUES (1)")
	other.must("CREATE PROCEDURE careless() BEGIN DECLARE n INT DEFAULT 0; " +
		"DECLARE CONTINUE HANDLER FOR SQLEXCEPTION SET n = -1; SELECT COUNT(*) INTO n FROM t; SELECT n; END")
	other.must("CREATE DATABASE more")
	other.must("CREATE TABLE more.t AS SELECT 1")

	old.must("BEGIN")
	old.must("INSERT INTO t VALUES (2)")
	other.must("CREATE DATABASE later")
	cluster.Compact()

	for _, statement := range []string{
		"SELECT id FROM t ORDER BY id LIMIT 1", "SELECT MIN(id) FROM t", "SELECT (SELECT id FROM t LIMIT 1)",
		"SELECT EXISTS (SELECT * FROM t WHERE id > 0)", "DELETE FROM t ORDER BY id LIMIT 1", "CALL careless()",
		"SELECT * FROM more.t", "SHOW TABLES FROM more", "SHOW CREATE DATABASE more", "USE more",
		"SHOW DATABASES", "SELECT * FROM information_schema.columns",
	} {
		assert.Equal(t, 1296, errorNumber(old.exec(statement)), statement)
	}
	old.must("COMMIT")
	require.Equal(t, []string{"1", "2"}, other.must("SELECT id FROM t"))
}

// A connection's cached plans are discarded when another server changes the schema.
func TestPlansFollowAnotherServersChangesOfSchema(t *testing.T) {
	t.Parallel()
	a, b, _ := newPair(t)
	c, changer := a.connect(t), b.connect(t)
	fastPathCount := func() string { return c.mustRow("SHOW GLOBAL STATUS LIKE 'Fast_path_statements'") }
	before := fastPathCount()

	for id, step := range []struct{ change, want string }{
		{"CREATE TABLE t (id INT PRIMARY KEY, n INT DEFAULT 1)", "1"},
		{"ALTER TABLE t ALTER n SET DEFAULT 2", "2"},
		{"ALTER TABLE t ADD m INT DEFAULT 3 AFTER id", "3|2"},
		{"CREATE TRIGGER four BEFORE INSERT ON t FOR EACH ROW SET NEW.n = 4", "3|4"},
		{"DROP TABLE t", ""},
		{"CREATE TABLE t (id INT PRIMARY KEY, word CHAR(4) DEFAULT 'five')", "five"},
	} {
		changer.must(step.change)
		insert := fmt.Sprintf("INSERT INTO t (id) VALUES (%d)", id)
		if step.want == "" {
			c.mustFail(1146, insert)
			continue
		}
		c.must(insert)
		row := c.mustRow(fmt.Sprintf("SELECT * FROM t WHERE id = %d", id))
		require.Equal(t, fmt.Sprintf("%d|%s", id, step.want), row, step.change)
	}
	require.NotEqual(t, before, fastPathCount())
}

// The metrics count etcd's transactions by outcome. Once etcd is full, writes and the health check fail, but not reads.
func TestHealthAndMetricsOnEtcd(t *testing.T) {
	t.Parallel()
	w := websiteOn(t, etcdtest.Start(t, 1, "--quota-backend-bytes=3000000", "--backend-batch-limit=1"))
	w.send("healthz", nil).expect(t, http.StatusOK, "ok")
	requireMetricsLintedAndDocumented(t, w)

	c := w.connect(t)
	c.must("CREATE TABLE t (id INT PRIMARY KEY, filler LONGTEXT)")
	before := w.metrics()
	c.must("INSERT INTO t VALUES (0, '')")
	c.mustFail(1197, "INSERT INTO t VALUES (1, REPEAT('x', 2000000))")
	after := w.metrics()
	for outcome, growth := range map[string]float64{"applied": 1, "refused": 1, "overtaken": 0, "unknown": 0} {
		name := fmt.Sprintf("etcd_transactions_total{outcome=%q}", outcome)
		require.Contains(t, after, name)
		assert.Equal(t, growth, after[name]-before[name], name)
	}
	assert.Greater(t, after["etcd_reads_total"], before["etcd_reads_total"])
	assert.Greater(t, after["etcd_cache_bytes"], before["etcd_cache_bytes"])

	var err error
	for id := 1; id < 100 && err == nil; id++ {
		err = c.exec("INSERT INTO t VALUES (?, REPEAT('x', 200000))", id)
	}
	require.Equal(t, 1114, errorNumber(err), err)
	require.ErrorContains(t, err, "--quota-backend-bytes")
	w.send("healthz", nil).expect(t, http.StatusServiceUnavailable, "takes no writes")
	require.Equal(t, "0", c.mustRow("SELECT MIN(id) FROM t"))
}

// Each mistake in the flags for etcd gets one line of advice. MEMBER stands for a port that never answers.
func TestWrongFlagsForEtcdAreExplained(t *testing.T) {
	t.Parallel()
	silent, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { require.NoError(t, silent.Close()) }()
	for advice, line := range map[string]string{
		"write http://HOST:PORT":            "serve --etcd MEMBER",
		"not in both":                       "serve --etcd http://MEMBER --data here",
		"--etcd-prefix needs":               "verify --etcd-prefix /a/",
		"both --etcd-cert and --etcd-key":   "serve --etcd https://MEMBER --etcd-cert c.pem",
		"cannot load --etcd-ca":             "serve --etcd https://MEMBER --etcd-ca absent.pem",
		"a password.*--etcd-password-file":  "serve --etcd http://MEMBER --etcd-user me",
		"me:xxxxx@.*holds an account":       "serve --etcd http://me:secret@MEMBER",
		"a folder and etcd's URLs":          "copy here there",
		"there is no store in here":         "copy here http://MEMBER",
		`"" is not the URL of an etcd memb`: "copy http://MEMBER, here",
	} {
		wrong := command(t, strings.Fields(strings.ReplaceAll(line, "MEMBER", silent.Addr().String()))...)
		wrong.Env = append(wrong.Environ(), "MEANWHILE_LISTEN=127.0.0.1:0")
		output, err := wrong.CombinedOutput()
		require.Error(t, err, line)
		require.Regexp(t, `^meanwhile: .*`+advice+`.*\n$`, string(output))
	}
}
