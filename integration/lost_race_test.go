package integration

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// writeConflictSchema has every kind of constraint, so that the check at commit reaches rows in each of its ways:
// through an index, a timeline and a mention.
var writeConflictSchema = []string{
	`CREATE TABLE shelf (id INT PRIMARY KEY, n INT, s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e), KEY (n))`,
	`CREATE TABLE stay (id INT PRIMARY KEY, part INT, n INT, s TIMEPOINT, e TIMEPOINT, PERIOD FOR p (s, e), KEY (n),
		UNIQUE (part, p WITHOUT OVERLAPS), FOREIGN KEY (n, PERIOD p) REFERENCES shelf (n, PERIOD p))`,
	`CREATE TABLE part (id INT PRIMARY KEY, part INT, since INT, KEY (part))`,
	`CREATE TABLE known (id INT PRIMARY KEY, fact TIMEFACT)`,
	`CREATE RULE apart AS SELECT FACT(a.s <> b.s) FROM stay a JOIN stay b ON a.part = b.part WHERE a.id < b.id`,
	`CREATE RULE made AS SELECT FACT(s >= since) FROM stay JOIN part USING (part)`,
}

// writeConflictRows resets the rows of writeConflictSchema.
var writeConflictRows = []string{
	"DELETE FROM stay", "DELETE FROM shelf", "DELETE FROM part", "DELETE FROM known",
	"INSERT INTO shelf VALUES (1, 1, 0, 100), (2, 2, 0, 100), (3, 1, 0, 20), (4, 2, 0, 20)",
	"INSERT INTO stay VALUES (1, 1, 1, 1, '?x'), (2, 1, 1, 18, 20)",
	"INSERT INTO part VALUES (1, 1, 0)",
	"INSERT INTO known VALUES (1, '?x <= 15')",
}

// conflictingTransactions groups transactions by the one row that they all write. Each is valid alone. Most make a
// second write, whose check reads the place where that row was, or where another transaction of the group puts it.
var conflictingTransactions = map[string][]string{
	"a row under keys and rules": {
		"DELETE FROM stay WHERE id = 1; INSERT INTO stay VALUES (3, 1, 1, 2, 9)",
		"DELETE FROM stay WHERE id = 1; INSERT INTO stay VALUES (3, 2, 2, 50, 60)",
		"DELETE FROM stay WHERE id = 1; DELETE FROM shelf WHERE id IN (1, 2)",
		"DELETE FROM stay WHERE id = 1; INSERT INTO known VALUES (2, '?x > 12')",
		"UPDATE stay SET e = 12 WHERE id = 1",
		"UPDATE stay SET part = 2, n = 2, s = 40, e = '?y' WHERE id = 1",
		"UPDATE stay SET n = NULL WHERE id = 1; DELETE FROM shelf WHERE id IN (2, 4)",
		"CALL RESOLVE('?x', '7')",
	},
	"a new row": {
		"INSERT INTO stay VALUES (5, 1, 1, 30, 40)",
		"INSERT INTO stay VALUES (5, 2, 2, 30, '?y'), (6, 1, 1, 35, '?z')",
		"INSERT INTO stay VALUES (5, 3, NULL, 30, 40); DELETE FROM shelf WHERE id IN (1, 2)",
	},
	"a parent": {
		"DELETE FROM shelf WHERE id = 1; INSERT INTO stay VALUES (3, 2, 1, 5, '?y')",
		"DELETE FROM shelf WHERE id = 1; UPDATE shelf SET e = '?end' WHERE id = 3",
		"UPDATE shelf SET s = 1, e = '?end' WHERE id = 1",
		"UPDATE shelf SET n = 2, s = 3 WHERE id = 1",
	},
	"a row that only a rule reads": {
		"DELETE FROM part WHERE id = 1; INSERT INTO stay VALUES (3, 2, 2, 5, 9)",
		"UPDATE part SET part = 2 WHERE id = 1",
	},
	"a fact": {
		"DELETE FROM known WHERE id = 1; INSERT INTO known VALUES (2, '?x > 16 AND ?y > 40')",
		"UPDATE known SET fact = '?y < ?x' WHERE id = 1",
		"CALL RESOLVE('?x', '?y')",
	},
}

// When two concurrent transactions write the same row, the later commit fails with error 1213, the write conflict.
// It must not get a constraint's error instead, although its check sees a mix of both transactions' writes.
// The test tries every ordered pair of transactions in each group.
func TestTheLaterWriterOfARowGets1213(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	winner, loser := server.connect(t), server.connect(t)
	winner.mustAll(writeConflictSchema...)
	winner.must("SET meanwhile_lock_patience = 0")
	beginAndRun := func(c *client, statements []string) {
		c.must("BEGIN")
		c.mustAll(statements...)
	}

	for row, transactions := range conflictingTransactions {
		for _, first := range transactions {
			for _, second := range transactions {
				beginAndRun(winner, writeConflictRows)
				winner.must("COMMIT")

				beginAndRun(loser, strings.Split(second, "; "))
				beginAndRun(winner, strings.Split(first, "; "))
				winner.must("COMMIT")
				err := loser.exec("COMMIT")
				assert.Equal(t, 1213, errorNumber(err), "%s: %q after %q: %v", row, second, first, err)
			}
		}
	}
	require.Empty(t, server.stopAndVerify(t))
}
