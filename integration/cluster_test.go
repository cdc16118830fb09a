package integration

import (
	"context"
	"flag"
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

	"github.com/meanwhiledb/meanwhile/server"
	"github.com/meanwhiledb/meanwhile/storage/etcdstore/etcdtest"
)

var onEtcd = flag.Bool("etcd", false, "make each instance two servers on etcd that take connections in turn, and run the slow tests of clusters")

// joining starts a server on a store in etcd.
func joining(t testing.TB, urls ...string) *instance {
	t.Helper()
	i := &instance{config: configLoggingTo(t.Output())}
	i.config.Etcd, i.config.Address, i.config.HTTPAddress = &server.Etcd{Endpoints: urls}, "127.0.0.1:0", "127.0.0.1:0"
	i.start(t)
	t.Cleanup(func() { i.stop(t) })
	dial(t, "root", i.address(), "").must("CREATE DATABASE IF NOT EXISTS test")
	return i
}

func websiteOn(t testing.TB, cluster *etcdtest.Cluster) *website {
	t.Helper()
	return joining(t, cluster.URLs()...).website(t)
}

// moveToEtcdWithPeer moves an instance that has not started to etcd, with room for the largest transactions of the tests.
func (i *instance) moveToEtcdWithPeer(t testing.TB) {
	t.Helper()
	i.config.DataDir, i.config.Etcd = "", &server.Etcd{Endpoints: etcdtest.Start(t, 1, "--max-request-bytes=100000000").URLs()}
	i.peer = joining(t, i.config.Etcd.Endpoints...)
}

// problems stops an instance, and verifies its store.
func (i *instance) stopAndVerify(t *testing.T) (problems []string) {
	t.Helper()
	if i.stop(t); i.config.Etcd == nil {
		return problemsIn(t, i.config.DataDir)
	}
	_, err := i.config.Etcd.Verify(t.Context(), func(problem string) { problems = append(problems, problem) })
	require.NoError(t, err)
	return problems
}

// newPair starts two servers on one etcd member that has its default limits.
func newPair(t *testing.T) (a, b *instance, cluster *etcdtest.Cluster) {
	t.Helper()
	cluster = etcdtest.Start(t, 1)
	return joining(t, cluster.URLs()...), joining(t, cluster.URLs()...), cluster
}

func alternating(t *testing.T, a, b *instance) []*client {
	t.Helper()
	clients := make([]*client, racers)
	for racer := range clients {
		clients[racer] = []*instance{a, b}[racer%2].connect(t)
	}
	return clients
}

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
	clients := alternating(t, a, b)
	require.Equal(t, withWinners(racers), race(clients, func(racer int, c *client) (err error) {
		for i := 0; i < 4 && err == nil; i++ {
			if err = c.exec(fmt.Sprintf("CREATE USER racer%d_%d", racer, i)); err == nil {
				err = c.exec(fmt.Sprintf("GRANT INSERT ON *.* TO racer%d_%d", racer, i))
			}
		}
		return err
	}))
	for _, c := range clients[:2] {
		require.Equal(t, "32|34", c.mustRow("SELECT SUM(user LIKE 'racer%' AND insert_priv = 'Y'), COUNT(*) FROM mysql.user"))
	}
}

func TestNumbersRiseAcrossServers(t *testing.T) {
	t.Parallel()
	a, b, _ := newPair(t)
	clients := alternating(t, a, b)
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
	require.Equal(t, "160|160|1", clients[1].mustRow("SELECT COUNT(*), COUNT(DISTINCT CAST(e AS CHAR)), MAX(id) < 1000 FROM stay"))
}

func TestServersShareNamedLocks(t *testing.T) {
	t.Parallel()
	a, b, _ := newPair(t)
	first, second := a.connect(t), b.connect(t)
	require.Equal(t, "1|1|1|NULL", first.mustRow("SELECT GET_LOCK('door', 0), GET_LOCK('door', 0), GET_LOCK('attic', -1), GET_LOCK(NULL, 0)"))
	require.Equal(t, "0|0|0|NULL|"+first.mustRow("SELECT CONNECTION_ID()"),
		second.mustRow("SELECT GET_LOCK('door', 0.05), IS_FREE_LOCK('door'), RELEASE_LOCK('door'), RELEASE_LOCK('other'), IS_USED_LOCK('door')"))
	require.Equal(t, "1|0", first.mustRow("SELECT RELEASE_LOCK('door'), IS_FREE_LOCK('door')"))
	require.Equal(t, "1|1|NULL", first.mustRow("SELECT RELEASE_LOCK('door'), IS_FREE_LOCK('door'), IS_USED_LOCK('door')"))
	first.close()
	require.Equal(t, "1|1|2", second.mustRow("SELECT GET_LOCK('attic', 5), GET_LOCK('door', 0), RELEASE_ALL_LOCKS()"))
}

// The change is far larger than a request to etcd, and must get past the other server's writes and a third's start.
func TestALargeChangeOfSchemaAmongOtherServers(t *testing.T) {
	t.Parallel()
	a, b, cluster := newPair(t)
	changer, writer, watcher := a.connect(t), b.connect(t), b.connect(t)
	changer.must("CREATE TEMPORARY TABLE private AS SELECT 7 AS i")
	numbers(changer, 1<<10)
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
	require.Equal(t, fmt.Sprintf("%d|%d", written, 5*written), watcher.mustRow("SELECT COUNT(*), COALESCE(SUM(m), 0) FROM wide WHERE i = -1"))

	watcher.must("SELECT GET_LOCK('go on', 0)")
	copied := make(chan error)
	go func() {
		copied <- changer.exec("CREATE TABLE again AS SELECT *, IF(i = 900, GET_LOCK('halfway', 0) + GET_LOCK('go on', 100), 0) AS pause FROM wide")
	}()
	watcher.await("SELECT IS_FREE_LOCK('halfway')", "0")
	third := joining(t, cluster.URLs()...)
	watcher.must("SELECT SLEEP(1.2)") // Each server has looked for what is abandoned.
	require.Empty(t, third.stopAndVerify(t))
	watcher.must("SELECT RELEASE_LOCK('go on')")
	require.NoError(t, <-copied)
	// Had it lost its draft, it would have run again and taken the locks twice.
	require.Equal(t, "2|7", changer.mustRow("SELECT RELEASE_ALL_LOCKS(), i FROM private"))
	require.Equal(t, strconv.Itoa(3000<<10), watcher.mustRow("SELECT CAST(SUM(LENGTH(filler)) AS SIGNED) FROM again"))
	require.Empty(t, a.stopAndVerify(t))
}

// keysIn counts those of the store that begin with a byte from one up to another.
func keysIn(t *testing.T, cluster *etcdtest.Cluster, from, to string) func() int64 {
	client := cluster.Client()
	return func() int64 {
		found, err := client.Get(t.Context(), "/meanwhile/data:"+from, clientv3.WithRange("/meanwhile/data:"+to), clientv3.WithCountOnly())
		require.NoError(t, err)
		return found.Count
	}
}

func TestADroppedTableIsSweptAwayInPieces(t *testing.T) {
	t.Parallel()
	a, b, cluster := newPair(t)
	c, contents, marks := a.connect(t), keysIn(t, cluster, "\x02", "\x03"), keysIn(t, cluster, "\x05", "\x06")
	numbers(c, 1<<7)
	before := contents()
	c.must("CREATE TABLE t (PRIMARY KEY (id)) AS SELECT 1000 * x.i + y.i AS id FROM n x, n y WHERE x.i <= 80")
	ctx, cancel := context.WithTimeout(t.Context(), testTimeout)
	defer cancel()
	changes := cluster.Client().Watch(ctx, "/meanwhile/data:\x02", clientv3.WithPrefix(), clientv3.WithCreatedNotify())
	<-changes
	c.must("DROP TABLE t")
	b.connect(t).mustFail(1146, "SELECT * FROM t")
	deletions := map[int64]int{}
	for count := 0; count < 80<<7; {
		require.NoError(t, ctx.Err())
		for _, event := range (<-changes).Events {
			deletions[event.Kv.ModRevision]++
			count++
		}
	}
	require.LessOrEqual(t, slices.Max(slices.Collect(maps.Values(deletions))), 4096)
	require.Eventually(t, func() bool { return marks() == 0 }, testTimeout, 10*time.Millisecond)
	require.Equal(t, before, contents())
	require.Empty(t, a.stopAndVerify(t))
}

// The parent is still in its old space, which nobody has swept yet.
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

func TestATransactionOlderThanEtcdsHistoryIsToldTheSetting(t *testing.T) {
	t.Parallel()
	a, b, cluster := newPair(t)
	old, other := a.connect(t), b.connect(t)
	other.must("CREATE TABLE t AS SELECT 1 AS i")
	old.must("BEGIN")
	other.must("UPDATE t SET i = 2")
	cluster.Compact()
	for _, statement := range []string{"SELECT * FROM t", "INSERT IGNORE INTO t VALUES (3)", "SHOW TABLES", "SHOW DATABASES", "SELECT * FROM information_schema.tables"} {
		require.Contains(t, old.mustFail(1296, statement), "--auto-compaction-retention")
	}
	old.must("ROLLBACK")
	require.Equal(t, "2", old.mustRow("SELECT * FROM t"))
}

// The engine would answer some of these from what it could read, and take the failure for an absence.
func TestAFailedReadFailsItsStatement(t *testing.T) {
	t.Parallel()
	a, b, cluster := newPair(t)
	old, other := a.connect(t), b.connect(t)
	other.must("CREATE TABLE t (id INT PRIMARY KEY)")
	other.must("INSERT INTO t VALUES (1)")
	other.must("CREATE PROCEDURE careless() BEGIN DECLARE n INT DEFAULT 0; DECLARE CONTINUE HANDLER FOR SQLEXCEPTION SET n = -1; SELECT COUNT(*) INTO n FROM t; SELECT n; END")
	other.must("CREATE DATABASE more")
	other.must("CREATE TABLE more.t AS SELECT 1")
	old.must("BEGIN")
	old.must("INSERT INTO t VALUES (2)")
	other.must("CREATE DATABASE later")
	cluster.Compact()
	for _, statement := range []string{
		"SELECT id FROM t ORDER BY id LIMIT 1", "SELECT MIN(id) FROM t", "SELECT (SELECT id FROM t LIMIT 1)", "SELECT EXISTS (SELECT * FROM t WHERE id > 0)",
		"DELETE FROM t ORDER BY id LIMIT 1", "CALL careless()", "SELECT * FROM more.t", "SHOW TABLES FROM more", "SHOW CREATE DATABASE more", "USE more",
		"SHOW DATABASES", "SELECT * FROM information_schema.columns",
	} {
		assert.Equal(t, 1296, errorNumber(old.exec(statement)), statement)
	}
	old.must("COMMIT")
	require.Equal(t, []string{"1", "2"}, other.must("SELECT id FROM t"))
}

func TestPlansFollowAnotherServersChangesOfSchema(t *testing.T) {
	t.Parallel()
	a, b, _ := newPair(t)
	c, changer := a.connect(t), b.connect(t)
	unplanned := func() string { return c.mustRow("SHOW GLOBAL STATUS LIKE 'Fast_path_statements'") }
	before := unplanned()
	for id, step := range []struct{ change, want string }{
		{"CREATE TABLE t (id INT PRIMARY KEY, n INT DEFAULT 1)", "1"},
		{"ALTER TABLE t ALTER n SET DEFAULT 2", "2"},
		{"ALTER TABLE t ADD m INT DEFAULT 3 AFTER id", "3|2"},
		{"CREATE TRIGGER four BEFORE INSERT ON t FOR EACH ROW SET NEW.n = 4", "3|4"},
		{"DROP TABLE t", ""},
		{"CREATE TABLE t (id INT PRIMARY KEY, word CHAR(4) DEFAULT 'five')", "five"},
	} {
		changer.must(step.change)
		if insert := fmt.Sprintf("INSERT INTO t (id) VALUES (%d)", id); step.want == "" {
			c.mustFail(1146, insert)
		} else {
			c.must(insert)
			require.Equal(t, fmt.Sprintf("%d|%s", id, step.want), c.mustRow(fmt.Sprintf("SELECT * FROM t WHERE id = %d", id)), step.change)
		}
	}
	require.NotEqual(t, before, unplanned())
}

func TestHealthAndMetricsOnEtcd(t *testing.T) {
	t.Parallel()
	w := websiteOn(t, etcdtest.Start(t, 1, "--quota-backend-bytes=3000000", "--backend-batch-limit=1"))
	w.send("healthz", nil).is(t, http.StatusOK, "ok")
	requireSoundMetrics(t, w)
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
	w.send("healthz", nil).is(t, http.StatusServiceUnavailable, "takes no writes")
	require.Equal(t, "0", c.mustRow("SELECT MIN(id) FROM t"))
}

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
