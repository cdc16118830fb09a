package integration

import (
	"context"
	"fmt"
	"os"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// peerTables lists the definitions of the table that both servers are given.
var peerTables = []string{
	"(id INT AUTO_INCREMENT PRIMARY KEY, part INT, shelf INT, s DATE, e DATE, PERIOD FOR p (s, e), CHECK (shelf < 7))",
	"(id INT, part INT, shelf INT, s DATE, e DATE, PERIOD FOR p (s, e), UNIQUE (part, p WITHOUT OVERLAPS))",
	"(id INT AUTO_INCREMENT, part INT, shelf INT, s DATETIME, e DATETIME, days INT AS (DATEDIFF(e, s)) STORED, " +
		"PERIOD FOR p (s, e), PRIMARY KEY (id, p WITHOUT OVERLAPS))",
}

// peerTriggers returns triggers that copy the row that they see to the table log, before and after each kind of write.
func peerTriggers() (statements []string) {
	for _, when := range []string{"BEFORE", "AFTER"} {
		for event, row := range map[string]string{"INSERT": "NEW", "UPDATE": "NEW", "DELETE": "OLD"} {
			statements = append(statements, fmt.Sprintf(
				"CREATE TRIGGER %[1]s_%[2]s %[1]s %[2]s ON t FOR EACH ROW "+
					"INSERT INTO log (event, part, shelf, s, e) "+
					"VALUES ('%[1]s %[2]s', %[3]s.part, %[3]s.shelf, %[3]s.s, %[3]s.e)",
				when, event, row))
		}
	}
	return statements
}

// drawWrite draws a statement. It changes the rows of only one part, because MariaDB checks a key after each row, and
// Meanwhile at commit.
func drawWrite(t *rapid.T, id int) string {
	day := func() string { return fmt.Sprintf("'2026-01-%02d'", rapid.IntRange(1, 12).Draw(t, "day")) }
	part := rapid.IntRange(1, 3).Draw(t, "part")
	shelf := rapid.IntRange(1, 7).Draw(t, "shelf")
	limit := rapid.SampledFrom([]string{"", "", " LIMIT 1"}).Draw(t, "limit")
	rows := fmt.Sprintf(" WHERE part = %d ORDER BY s, e, shelf, id", part) + limit

	switch rapid.IntRange(0, 6).Draw(t, "kind") {
	case 0:
		return fmt.Sprintf("UPDATE t SET e = %s WHERE part = %d ORDER BY s, e, shelf, id LIMIT 1", day(), part)
	case 1:
		return fmt.Sprintf("DELETE FROM t FOR PORTION OF p FROM %s TO %s", day(), day()) + rows
	case 2:
		return fmt.Sprintf("UPDATE t FOR PORTION OF p FROM %s TO %s SET shelf = %d", day(), day(), shelf) + rows
	case 3:
		return fmt.Sprintf("UPDATE t FOR PORTION OF p FROM %s TO %s SET shelf = DATEDIFF(e, s)", day(), day()) + rows
	}
	return fmt.Sprintf("INSERT INTO t (id, part, shelf, s, e) VALUES (%d, %d, %d, %s, %s)",
		id, part, shelf, day(), day())
}

// outcome runs a write. It returns the table's rows, the error number or the count of affected rows, and what the
// triggers logged.
func outcome(c *client, statement string) []string {
	result, err := c.conn.ExecContext(context.Background(), statement)
	summary := fmt.Sprint("error ", errorNumber(err))
	if err == nil {
		affected, _ := result.RowsAffected() // This driver never fails here.
		summary = fmt.Sprint(affected, " rows")
	}

	// Compare the ranks of the ids, because the servers may use up different amounts of them on a refused statement.
	lines := c.must("SELECT DENSE_RANK() OVER (ORDER BY id) AS n, part, shelf, s, e FROM t ORDER BY n, s, e")
	lines = append(lines, summary)
	defer c.must("DELETE FROM log")
	return append(lines, c.must("SELECT event, part, shelf, s, e FROM log ORDER BY n")...)
}

// mariaDBAddress skips the test if there is no MariaDB to compare with.
func mariaDBAddress(t *testing.T) string {
	t.Helper()
	address := os.Getenv("MEANWHILE_MARIADB")
	if address == "" {
		require.Empty(t, os.Getenv("MEANWHILE_ALL_CLIENTS"), "MEANWHILE_MARIADB is not set")
		t.Skip("MariaDB is absent: set MEANWHILE_MARIADB to its address")
	}
	return address
}

// Random writes with FOR PORTION OF give the same rows, counts, errors and trigger calls as in MariaDB.
// The test needs a MariaDB on loopback, where root has no password. It replaces one database there.
func TestPortionsMatchMariaDB(t *testing.T) {
	t.Parallel()
	address := mariaDBAddress(t)
	ours, theirs := newInstance(t).connect(t), dial(t, "root", address, "")
	both := func(statements ...string) {
		for _, statement := range statements {
			ours.must(statement)
			theirs.must(statement)
		}
	}

	rapid.Check(t, func(t *rapid.T) {
		both("DROP DATABASE IF EXISTS meanwhile_peer", "CREATE DATABASE meanwhile_peer", "USE meanwhile_peer",
			"CREATE TABLE t "+rapid.SampledFrom(peerTables).Draw(t, "table"),
			"CREATE TABLE log (n INT AUTO_INCREMENT PRIMARY KEY, "+
				"event VARCHAR(20), part INT, shelf INT, s DATE, e DATE)")
		if rapid.Bool().Draw(t, "triggers") {
			both(peerTriggers()...)
		}
		for step := 1; step <= 20; step++ {
			statement := drawWrite(t, 1000*step)
			t.Log(statement)
			require.Equal(t, outcome(theirs, statement), outcome(ours, statement), statement)
		}
	})
	theirs.must("DROP DATABASE meanwhile_peer")
}
