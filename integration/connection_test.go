package integration

import (
	"crypto/tls"
	"testing"
	"time"

	protocol "github.com/dolthub/vitess/go/mysql"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	statusInTransaction      uint16 = protocol.ServerInTransaction
	statusAutocommit         uint16 = protocol.ServerStatusAutocommit
	statusNoBackslashEscapes uint16 = 0x0200
)

// The status flags of every response reflect the session's transaction, autocommit and NO_BACKSLASH_ESCAPES.
func TestStatusFlagsFollowTheSession(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connectRaw(t)
	c.must("CREATE TABLE t (i INT)")
	for _, step := range []struct {
		statement string
		status    uint16
	}{
		{"BEGIN", statusAutocommit | statusInTransaction},
		{"SELECT * FROM t", statusAutocommit | statusInTransaction},
		{"COMMIT", statusAutocommit},
		{"SET autocommit = 0", 0},
		{"INSERT INTO t VALUES (1)", statusInTransaction},
		{"SET sql_mode = 'NO_BACKSLASH_ESCAPES'", statusInTransaction | statusNoBackslashEscapes},
		{"ROLLBACK", statusNoBackslashEscapes},
	} {
		assert.Equal(t, step.status, c.must(step.statement).status, step.statement)
		assert.Equal(t, step.status, c.ask(protocol.ComPing).status, step.statement)
	}
	assert.Equal(t, statusInTransaction|statusNoBackslashEscapes, c.mustExecute("INSERT INTO t VALUES (2)").status)
	assert.Equal(t, statusAutocommit, c.ask(protocol.ComResetConnection).status)
	assert.Equal(t, "0", c.mustRow("SELECT COUNT(*) FROM t"))
}

// A new or reset session starts from the global variables, and an existing one keeps its own values. The servers of one
// process share their global variables, so this test starts a process of its own.
func TestNewSessionsStartFromTheGlobalVariables(t *testing.T) {
	t.Parallel()
	address := serve(t, t.TempDir()).address
	old := dialRaw(t, address, rawLogin{})
	require.Equal(t, statusAutocommit, old.greetingStatus)
	old.must("SET GLOBAL autocommit = 0, GLOBAL sql_mode = 'NO_BACKSLASH_ESCAPES', GLOBAL interactive_timeout = 77")
	require.Equal(t, statusAutocommit, old.ask(protocol.ComPing).status)

	c := dialRaw(t, address, rawLogin{})
	assert.Equal(t, statusNoBackslashEscapes, c.greetingStatus)
	assert.Equal(t, statusNoBackslashEscapes, c.loginStatus)
	assert.Equal(t, statusNoBackslashEscapes, old.ask(protocol.ComResetConnection).status)
	c.must("SET autocommit = 1")
	assert.Equal(t, statusNoBackslashEscapes, c.changeUser(rawLogin{user: "root"}, "").status)

	const interactive = 1 << 10
	assert.Equal(t, "28800", c.mustRow("SELECT @@wait_timeout"))
	assert.Equal(t, "77", dialRaw(t, address, rawLogin{capabilities: interactive}).mustRow("SELECT @@wait_timeout"))
}

// COM_CHANGE_USER discards the session's variables, locks, transaction and prepared statements. A wrong password closes
// the connection.
func TestAChangeOfUserStartsANewSession(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connectRaw(t)
	for _, statement := range []string{
		"CREATE TABLE t (i INT)", "CREATE USER clerk IDENTIFIED BY 'pencil'", "GRANT SELECT ON test.t TO clerk",
		"SET @v = GET_LOCK('held', 0)", "BEGIN", "INSERT INTO t VALUES (1)",
	} {
		c.must(statement)
	}

	id := c.prepare("DELETE FROM t")
	login := rawLogin{user: "clerk", database: "test", collation: latin1Collation}
	require.Zero(t, c.changeUser(login, "pencil").number)
	require.Equal(t, "clerk@%|NULL|1|0|latin1",
		c.mustRow("SELECT CURRENT_USER(), @v, IS_FREE_LOCK('held'), (SELECT COUNT(*) FROM t), @@character_set_client"))
	require.Equal(t, 1243, c.execute(id).number)
	require.Equal(t, 1142, c.query("DELETE FROM t").number)

	require.Equal(t, 1045, c.changeUser(rawLogin{user: "clerk"}, "pen").number)
	c.awaitClose()
}

// A connection that times out or breaks, at any point of the protocol, has its locks freed and its writes rolled back.
func TestAClientThatStallsOrLeavesLosesItsLocksAndItsTransaction(t *testing.T) {
	t.Parallel()
	const load = "LOAD DATA LOCAL INFILE 'file' INTO TABLE t"
	startUpload := func(c *rawClient) {
		c.must("ROLLBACK")
		c.command(protocol.ComQuery, []byte(load))
		c.receive()
		c.send([]byte("2\n3\n"))
	}
	for name, misbehave := range map[string]func(*rawClient){
		"idle": func(c *rawClient) { c.must("SET wait_timeout = 1") },
		"half a command": func(c *rawClient) {
			c.must("SET net_read_timeout = 1")
			_, err := c.socket.Write([]byte("\x20\x00\x00\x00\x03SELECT"))
			require.NoError(c.t, err)
		},
		"half a file": func(c *rawClient) {
			c.must("SET net_read_timeout = 1")
			startUpload(c)
		},
		"unread result": func(c *rawClient) {
			c.must("SET net_write_timeout = 1")
			c.command(protocol.ComQuery, []byte("SELECT REPEAT('x', 1000000) FROM n"))
		},
		"gone during a statement": func(c *rawClient) {
			c.command(protocol.ComQuery, []byte("SELECT SLEEP(1000)"))
			c.close()
		},
		"gone with a goodbye": func(c *rawClient) {
			c.must("ROLLBACK")
			c.command(protocol.ComStmtExecute, c.prepare("INSERT INTO t SELECT SLEEP(1000)"), executePayload(0, false))
			c.command(protocol.ComQuit)
			c.close()
		},
		"gone during a file": func(c *rawClient) {
			startUpload(c)
			c.close()
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var log logBuffer
			server := newInstanceWith(t, configLoggingTo(&log))
			watcher, c := server.connect(t), server.connectRaw(t)
			createNumbers(watcher, 64)
			c.must("CREATE TABLE t (i INT PRIMARY KEY)")
			require.Equal(t, "1", c.mustRow("SELECT GET_LOCK('held', 0)"))
			c.must("BEGIN")
			c.must("INSERT INTO t VALUES (1)")

			misbehave(c)
			require.Equal(t, "1", watcher.mustRow("SELECT GET_LOCK('held', 25)"))
			require.Empty(t, watcher.must("SELECT * FROM t"))
			require.NotContains(t, log.String(), "panic")
		})
	}
}

// The network timeouts do not run during a statement, and a command that arrives meanwhile waits for it to finish.
func TestALongStatementIsNeitherIdleNorDisturbedByTheNext(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connectRaw(t)
	c.must("SET wait_timeout = 1, net_read_timeout = 1, net_write_timeout = 1")
	c.command(protocol.ComQuery, []byte("SELECT SLEEP(1.5)"))
	time.Sleep(400 * time.Millisecond)
	c.command(protocol.ComQuery, []byte("SET wait_timeout = 1000"))
	for _, rows := range []int{1, 0} {
		c.sequence = 1
		answer := c.readAnswer()
		require.Zero(t, answer.number, answer.message)
		require.Len(t, answer.rows, rows)
	}
	require.Equal(t, "1000", c.mustRow("SELECT @@wait_timeout"))
}

// A panic outside any statement, here during the TLS handshake, is logged and closes only its own connection.
func TestAPanicInTheProtocolIsLoggedAndEndsOneConnection(t *testing.T) {
	t.Parallel()
	var log logBuffer
	config := configLoggingTo(&log)
	config.TLS = &tls.Config{GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { panic("no luck") }}
	server := newInstanceWith(t, config)
	_, err := tryDial(t, "root", server.address(), "?tls=skip-verify")
	require.Error(t, err)
	require.Regexp(t, `a connection panicked.*no luck.*connection_test\.go`, log.String())
	require.Equal(t, "1", server.connect(t).mustRow("SELECT 1"))
}
