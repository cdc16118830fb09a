package integration

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/server"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/etcdstore/etcdtest"
)

// Global variables belong to the whole process, so a test that changes one runs its server as a separate process.

const listPersisted = "SELECT * FROM information_schema.persisted_variables"

func (p *process) connectAsRoot(t *testing.T) *client {
	t.Helper()
	return dial(t, "root", p.address, "")
}

// The persisted values apply at once and after kill -9, and a backup carries them.
func TestPersistedVariablesApplyAtEveryStart(t *testing.T) {
	t.Parallel()
	const read = `SELECT @@innodb_snapshot_isolation, @@transaction_isolation, @@tx_isolation, @@sql_mode, @@time_zone,
		@@long_query_time, @@sql_select_limit, @@character_set_server, @@collation_server, @@meanwhile_lock_patience`
	const want = "0|READ-COMMITTED|READ-COMMITTED||+02:00|0.25|1000|latin1|latin1_bin|"
	dir := t.TempDir()
	p := serve(t, dir)
	c := p.connectAsRoot(t)
	c.mustAll(
		"SET PERSIST innodb_snapshot_isolation = OFF, tx_isolation = 'read-committed', PERSIST sql_mode = ''",
		"SET @@PERSIST.time_zone = '+02:00', @@persist.long_query_time = 1 / 4",
		"SET PERSIST sql_select_limit = 1000, collation_server = latin1_bin",
		"SET PERSIST_ONLY meanwhile_lock_patience = 77",
	)
	require.Equal(t, want+"2000", p.connectAsRoot(t).mustRow(read))

	backup := filepath.Join(t.TempDir(), "backup")
	requireSuccess(t, "", "backup", "--server", p.address, backup)
	p.kill(t)
	require.Empty(t, problemsIn(t, backup))
	require.Equal(t, want+"77", serve(t, backup).connectAsRoot(t).mustRow(read))

	p = serve(t, dir)
	c = p.connectAsRoot(t)
	require.Equal(t, want+"77", c.mustRow(read))
	c.must("RESET PERSIST")
	require.Equal(t, want+"77", p.connectAsRoot(t).mustRow(read))
	p.kill(t)
	require.Equal(t, serve(t, t.TempDir()).connectAsRoot(t).mustRow(read), serve(t, dir).connectAsRoot(t).mustRow(read))
}

func TestPersistStoresOnlyWhatItShould(t *testing.T) {
	t.Parallel()
	c := serve(t, t.TempDir()).connectAsRoot(t)
	for statement, number := range map[string]int{
		"SET PERSIST wait_timeout = 9, nothing = at_all":          1193,
		"SET PERSIST nothing = DEFAULT":                           1193,
		"SET PERSIST wait_timeout = 9, autocommit = 7":            1231,
		"SET GLOBAL wait_timeout = 9, PERSIST read_only = ON":     1235,
		"SET PERSIST_ONLY sql_mode = 'HIGH_NOT_PRECEDENCE'":       1235,
		"SET PERSIST wait_timeout = 9, time_zone = '+15:00'":      1298,
		"SET PERSIST_ONLY version = 'x'":                          1105,
		"SET PERSIST timestamp = 5":                               1105,
		"SET PERSIST wait_timeout = 9, SESSION autocommit = 'no'": 1231,
		"RESET PERSIST wait_timeout":                              3615,
		"RESET PERSIST IF EXISTS":                                 1064,
		"RESET PERSIST wait_timeout, autocommit":                  1064,
	} {
		c.mustFail(number, statement)
		require.Empty(t, c.must(listPersisted), statement)
		require.Equal(t, "28800", c.mustRow("SELECT @@global.wait_timeout"), statement)
	}
	c.must("RESET PERSIST IF EXISTS wait_timeout")
	require.Contains(t, c.mustRow("SHOW WARNINGS"), "Warning|3615|")
	c.must("SET PERSIST max_connections = 7")
	require.Contains(t, c.mustRow("SHOW WARNINGS"), "has no effect")

	c.mustAll("SET @seconds = 9",
		"PREPARE store FROM 'SET PERSIST wait_timeout = ?'", "PREPARE remove FROM 'RESET PERSIST'")
	for _, test := range []struct{ statements, want []string }{
		{[]string{"SET @@persist.wait_timeout = 99, sql_notes = 1"}, []string{"wait_timeout|99"}},
		{[]string{"SET PERSIST wait_timeout = 99, SESSION autocommit = 1, sql_notes = 1"}, []string{"wait_timeout|99"}},
		{[]string{"SET PERSIST wait_timeout = 99, @a = 1, sql_notes = 1"}, []string{"sql_notes|ON", "wait_timeout|99"}},
		{[]string{"EXECUTE store USING @seconds"}, []string{"wait_timeout|9"}},
		{[]string{"SET PERSIST wait_timeout = @seconds * 2"}, []string{"wait_timeout|18"}},
		{[]string{"SET PERSIST sql_notes = DEFAULT"}, []string{"sql_notes|ON"}},
		{[]string{"BEGIN", "SET PERSIST sql_mode = 'ansi_quotes'", "ROLLBACK"}, []string{"sql_mode|ANSI_QUOTES"}},
		{
			[]string{"SET PERSIST sql_select_limit = DEFAULT, long_query_time = DEFAULT, time_zone = DEFAULT"},
			[]string{"long_query_time|10", "sql_select_limit|18446744073709551615", "time_zone|SYSTEM"},
		},
		{
			[]string{
				"SET PERSIST tx_isolation = 'SERIALIZABLE', character_set_server = latin1, sql_notes = 1",
				"RESET PERSIST Transaction_Isolation", "reset persist if exists `character_set_server`;",
			},
			[]string{"sql_notes|ON"},
		},
	} {
		c.must("EXECUTE remove")
		c.mustAll(test.statements...)
		require.Equal(t, test.want, c.must(listPersisted), test.statements)
	}
}

func TestPersistAndSetGlobalNeedSuper(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir())
	root := p.connectAsRoot(t)
	root.mustAll("CREATE DATABASE test", "CREATE USER clerk", "GRANT ALL ON test.* TO clerk",
		"CREATE TABLE test.t (i INT)", "INSERT INTO test.t VALUES (0)", "SET PERSIST sql_notes = ON")

	c := dial(t, "clerk", p.address, "test")
	c.must("CREATE TRIGGER tune BEFORE INSERT ON t FOR EACH ROW SET PERSIST wait_timeout = 9")
	c.must("CREATE TRIGGER adjust BEFORE DELETE ON t FOR EACH ROW SET GLOBAL wait_timeout = 9")
	for _, statement := range []string{
		"SET PERSIST wait_timeout = 9", "SET @@persist_only.wait_timeout = 9", "INSERT INTO t VALUES (1)",
		"DELETE FROM t", "RESET PERSIST", "RESET PERSIST IF EXISTS wait_timeout",
	} {
		c.mustFail(1227, statement)
	}
	require.Equal(t, []string{"sql_notes|ON"}, c.must(listPersisted))
}

func TestSetGlobalSetsBothNamesOfTheIsolationLevel(t *testing.T) {
	t.Parallel()
	c := serve(t, t.TempDir()).connectAsRoot(t)
	for statement, level := range map[string]string{
		"SET GLOBAL tx_isolation = 'READ-COMMITTED'":            "READ-COMMITTED",
		"SET @@global.transaction_isolation = DEFAULT":          "REPEATABLE-READ",
		"SET GLOBAL TRANSACTION ISOLATION LEVEL SERIALIZABLE":   "SERIALIZABLE",
		"SET GLOBAL transaction_isolation = 'READ-UNCOMMITTED'": "READ-UNCOMMITTED",
	} {
		c.must(statement)
		require.Equal(t, level+"|"+level, c.mustRow("SELECT @@global.transaction_isolation, @@global.tx_isolation"))
	}
}

// Servers that share a store keep each other's settings, and `meanwhile copy` carries those in both directions.
func TestPersistedVariablesInEtcd(t *testing.T) {
	t.Parallel()
	url := etcdtest.Start(t, 1).URLs()[0]
	dir := t.TempDir()
	p := serve(t, dir)
	p.connectAsRoot(t).must("SET PERSIST sql_mode = '', autocommit = ON")
	p.kill(t)
	requireSuccess(t, "equal and sound", "copy", dir, url)

	join := func() *client {
		return launch(t, command(t, "serve", "--etcd", url, "--listen", "127.0.0.1:0")).connectAsRoot(t)
	}
	a, b := join(), join()
	other := make(chan error)
	go func() { other <- b.exec("SET PERSIST lock_wait_timeout = 8") }()
	a.must("SET PERSIST wait_timeout = 99")
	require.NoError(t, <-other)
	b.must("RESET PERSIST autocommit")

	const read = "SELECT @@global.lock_wait_timeout, @@global.sql_mode, @@global.wait_timeout"
	require.Equal(t, []string{"lock_wait_timeout|8", "sql_mode|", "wait_timeout|99"}, a.must(listPersisted))
	require.Equal(t, "8||28800", b.mustRow(read))
	require.Equal(t, "8||99", join().mustRow(read))

	back := filepath.Join(t.TempDir(), "back")
	requireSuccess(t, "equal and sound", "copy", url, back)
	require.Equal(t, "8||99", serve(t, back).connectAsRoot(t).mustRow(read))
}

// A later release may store what this one refuses.
func TestAPersistedValueThatIsRefusedIsSkipped(t *testing.T) {
	t.Parallel()
	var log logBuffer
	i := &instance{config: configLoggingTo(&log)}
	i.config.DataDir = t.TempDir()
	i.config.Address = "127.0.0.1:0"
	i.start(t)
	i.stop(t)
	writeRawKeys(t, i.config.DataDir,
		storage.Write{Key: []byte("\x06autocommit"), Value: []byte("perhaps")},
		storage.Write{Key: []byte("\x06from_the_future"), Value: []byte("ON")})

	i.start(t)
	defer i.stop(t)
	require.Regexp(t, "skipping.*autocommit.*perhaps.*\n.*skipping.*from_the_future", log.String())
	c := dial(t, "root", i.address(), "")
	c.must("RESET PERSIST from_the_future")
	require.Equal(t, []string{"autocommit|perhaps"}, c.must(listPersisted))
}

func TestTheSetFlagWinsOverPersistedValues(t *testing.T) {
	t.Parallel()
	const read = "SELECT @@transaction_isolation, @@tx_isolation, @@sql_mode, @@time_zone, @@sql_select_limit, " +
		"@@innodb_snapshot_isolation, @@collation_server"
	dir := t.TempDir()
	p := serve(t, dir)
	p.connectAsRoot(t).must("SET PERSIST transaction_isolation = 'SERIALIZABLE', sql_select_limit = 7")
	p.kill(t)

	p = serve(t, dir, "--set", "TX_ISOLATION=read-committed", "--set", "sql_mode=NO_ZERO_DATE,STRICT_ALL_TABLES",
		"--set", "time_zone=+03:00", "--set", "time_zone=+00:00", "--set", "innodb_snapshot_isolation=0",
		"--set", "character_set_server=latin1")
	require.Equal(t, "READ-COMMITTED|READ-COMMITTED|NO_ZERO_DATE,STRICT_ALL_TABLES|+00:00|7|0|latin1_swedish_ci",
		p.connectAsRoot(t).mustRow(read))
	p.kill(t)

	cmd := command(t, "serve", "--data", dir, "--listen", "127.0.0.1:0")
	cmd.Env = append(os.Environ(), "MEANWHILE_SET=sql_mode=NO_ZERO_DATE,NO_ZERO_IN_DATE  sql_select_limit=50")
	require.Equal(t, "SERIALIZABLE|SERIALIZABLE|NO_ZERO_DATE,NO_ZERO_IN_DATE|SYSTEM|50|1|utf8mb4_0900_bin",
		launch(t, cmd).connectAsRoot(t).mustRow(read))
}

func TestABadSettingStopsTheStartWithOneLine(t *testing.T) {
	t.Parallel()
	for argument, advice := range map[string]string{
		"--set=autocommit":                   "write NAME=VALUE",
		"--set=nothing=1":                    "Unknown system variable 'nothing'",
		"--set=wait_timeout=1, autocommit=0": "can't be set to the value",
		"--set=wait_timeout=1\n2":            "can't be set to the value",
		"--set=sql_select_limit=-1":          "can't be set to the value",
		"--set=time_zone=+15:00":             "time zone",
		"--set=read_only=ON":                 "not supported",
		"--set=version=9":                    "read only",
		"--max-transaction-mb=0":             "must lie between 1 and 1024",
		"--max-transaction-mb=1025":          "must lie between 1 and 1024",
	} {
		cmd := command(t, "serve", "--listen", "127.0.0.1:0", argument)
		output, err := cmd.CombinedOutput()
		assert.Error(t, err, argument)
		assert.Regexp(t, `^meanwhile: .*`+advice+`.*\n$`, string(output))
		assert.NoDirExists(t, filepath.Join(cmd.Dir, "meanwhile-data"))
	}

	_, err := server.Start(server.Config{DataDir: t.TempDir(), Address: "127.0.0.1:0", MaxTransactionBytes: -1})
	require.ErrorContains(t, err, "between 1 MiB and 1 GiB")
}

// The variable has no effect, so it disturbs no other server in this process.
func TestAnIgnoredVariableIsLoggedAtTheStart(t *testing.T) {
	t.Parallel()
	var log logBuffer
	config := configLoggingTo(&log)
	config.Variables = []string{"max_connect_errors=7"}
	newInstanceWith(t, config)
	require.Regexp(t, "WARN.*max_connect_errors is accepted, but has no effect", log.String())
}

func TestMaxTransactionFlagLimitsWritesAndLocks(t *testing.T) {
	t.Parallel()
	c := serve(t, t.TempDir(), "--max-transaction-mb", "1").connectAsRoot(t)
	c.mustAll("CREATE DATABASE test", "USE test")
	createNumbers(c, 1<<11)
	for i := 1; i < 8; i++ {
		c.must("INSERT INTO n SELECT i + ? FROM n WHERE i <= 2048", i<<11)
	}

	c.mustAll("CREATE TABLE wide (i INT PRIMARY KEY, filler TEXT)", "BEGIN",
		"INSERT INTO wide SELECT i, REPEAT('x', 1000) FROM n WHERE i <= 600")
	message := c.mustFail(1197, "INSERT INTO wide SELECT i, REPEAT('x', 1000) FROM n WHERE i BETWEEN 601 AND 1200")
	require.Regexp(t, "limit is 1 MB.*--max-transaction-mb", message)

	// A locked row counts 100 bytes.
	c.mustAll("ROLLBACK", "BEGIN", "SELECT i FROM n WHERE i <= 10000 FOR UPDATE")
	c.mustFail(1197, "SELECT i FROM n WHERE i <= 11000 FOR UPDATE")

	// A change of schema writes in pieces, so the limit does not bind it.
	c.mustAll("ROLLBACK", "ALTER TABLE n ADD COLUMN j INT NOT NULL DEFAULT 5", "CREATE INDEX by_j ON n (j, i)")
}
