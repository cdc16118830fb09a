package integration

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// callWithOneConflict calls a procedure whose first attempt meets a write conflict, and returns the result of the CALL.
// The procedure runs the body, writes a row, and waits for a lock. While it waits, the rival writes the same row and
// runs rivalStatements.
func callWithOneConflict(t *testing.T, c, rival *client, body string, rivalStatements ...string) error {
	t.Helper()
	c.must("CREATE TABLE counter (id INT PRIMARY KEY, n INT)")
	c.must("INSERT INTO counter VALUES (1, 0)")
	c.must(`CREATE PROCEDURE count_once(INOUT calls INT) BEGIN
		SET calls = calls + 1; ` + body + `;
		UPDATE counter SET n = n + 1;
		SET @ignored = GET_LOCK('arrived', 60) + GET_LOCK('gate', 60);
	END`)
	c.must("SET @calls = 0")

	rival.must("SELECT GET_LOCK('gate', 0)")
	result := make(chan error, 1)
	go func() { result <- c.exec("CALL count_once(@calls)") }()
	for deadline := time.Now().Add(testTimeout); rival.mustRow("SELECT IS_FREE_LOCK('arrived')") == "1"; {
		if len(result) > 0 {
			require.FailNow(t, "the call ended early", "error: %v", <-result)
		}
		require.True(t, time.Now().Before(deadline), "the call did not arrive")
		time.Sleep(time.Millisecond)
	}

	rival.must("UPDATE counter SET n = n + 10")
	rival.mustAll(rivalStatements...)
	rival.must("SELECT RELEASE_LOCK('gate')")
	return <-result
}

// When the server retries a statement, it first undoes what the failed attempt did to the session.
func TestAStatementThatIsRunAgainChangesItsSessionOnce(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		before            []string
		body, query, want string
	}{
		"user variables": {
			before: []string{"SET @N = 5"},
			body:   "SET @n = @n + 1; SET @unset = IFNULL(@unset, 0) + 1",
			query:  "SELECT @n, @unset, @calls", want: "6|1|1",
		},
		"session variables": {
			before: []string{"PREPARE deepen FROM 'SET meanwhile_datalog_depth = @@meanwhile_datalog_depth + 1'"},
			body:   "EXECUTE deepen",
			query:  "SELECT @@meanwhile_datalog_depth", want: "1001",
		},
		"LAST_INSERT_ID": {
			before: []string{"CREATE TABLE log (id INT AUTO_INCREMENT PRIMARY KEY, previous INT)"},
			body:   "INSERT INTO log (previous) VALUES (LAST_INSERT_ID())",
			query:  "SELECT previous, id = LAST_INSERT_ID() FROM log", want: "0|1",
		},
		"a lock that it takes": {
			body:  "SET @taken = GET_LOCK('a', 0)",
			query: "SELECT @taken, RELEASE_LOCK('a'), IS_FREE_LOCK('a')", want: "1|1|1",
		},
		"a lock that it releases": {
			before: []string{"SELECT GET_LOCK('a', 0), GET_LOCK('a', 0), GET_LOCK('b', 0)"},
			body:   "SET @released = RELEASE_LOCK('a') + RELEASE_LOCK('b')",
			query:  "SELECT @released, IS_FREE_LOCK('a'), IS_FREE_LOCK('b')", want: "2|0|1",
		},
		"all locks": {
			before: []string{"SELECT GET_LOCK('a', 0)"},
			body:   "SET @released = RELEASE_ALL_LOCKS()",
			query:  "SELECT @released, IS_FREE_LOCK('a')", want: "1|1",
		},
		"a prepared statement": {
			before: []string{"PREPARE once FROM 'SET @ran = 1'"},
			body:   "EXECUTE once; DEALLOCATE PREPARE once",
			query:  "SELECT @ran", want: "1",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := newInstance(t)
			c := server.connect(t)
			c.mustAll(test.before...)
			require.NoError(t, callWithOneConflict(t, c, server.connect(t), test.body))
			require.Equal(t, test.want, c.mustRow(test.query))
			require.Equal(t, "11", c.mustRow("SELECT n FROM counter"))
		})
	}
}

// If the failed attempt released a lock and another connection has taken it, the session cannot be restored. The client
// then gets the write conflict instead of a retry.
func TestAStatementIsNotRunAgainWithoutALockThatItHeld(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	c := server.connect(t)
	c.must("SELECT GET_LOCK('a', 0)")
	err := callWithOneConflict(t, c, server.connect(t), "SET @released = RELEASE_LOCK('a')", "SELECT GET_LOCK('a', 60)")
	require.Equal(t, 1213, errorNumber(err))
	require.Equal(t, "10", c.mustRow("SELECT n FROM counter"))
}

// The variables that triggers set, and the warnings, count only the attempt that commits.
func TestLosersCountTheirTriggersAndWarningsOnce(t *testing.T) {
	t.Parallel()
	clients := newInstance(t).connectRacers(t)
	clients[0].must("CREATE TABLE counter (id INT PRIMARY KEY, n INT)")
	clients[0].must("INSERT INTO counter VALUES (1, 0)")
	clients[0].must("CREATE TRIGGER tally BEFORE UPDATE ON counter FOR EACH ROW SET @fired = IFNULL(@fired, 0) + 1")

	const update = "UPDATE IGNORE counter SET n = n + 1 + IFNULL(1 / 0, 0)"
	for range 10 {
		require.Equal(t, withWinners(racers), race(clients, func(_ int, c *client) error { return c.exec(update) }))
		for _, c := range clients {
			require.Len(t, c.must("SHOW WARNINGS"), 1)
			c.must("SELECT 1")
		}
	}
	for _, c := range clients {
		require.Equal(t, "10|80", c.mustRow("SELECT @fired, n FROM counter"))
	}
}
