package integration

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The check of each kind of constraint reads the rows of this database through an index, a timeline or a mention.
var contestedDatabase = []string{
	`CREATE TABLE shelf (id INT PRIMARY KEY, n INT, s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e), KEY (n))`,
	`CREATE TABLE stay (id INT PRIMARY KEY, part INT, n INT, s TIMEPOINT, e TIMEPOINT, PERIOD FOR p (s, e), KEY (n),
		UNIQUE (part, p WITHOUT OVERLAPS), FOREIGN KEY (n, PERIOD p) REFERENCES shelf (n, PERIOD p))`,
	`CREATE TABLE part (id INT PRIMARY KEY, part INT, since INT, KEY (part))`,
	`CREATE TABLE known (id INT PRIMARY KEY, fact TIMEFACT)`,
	`CREATE RULE apart AS SELECT FACT(a.s <> b.s) FROM stay a JOIN stay b ON a.part = b.part WHERE a.id < b.id`,
	`CREATE RULE made AS SELECT FACT(s >= since) FROM stay JOIN part USING (part)`,
}

var contestedRows = []string{
	"DELETE FROM stay", "DELETE FROM shelf", "DELETE FROM part", "DELETE FROM known",
	"INSERT INTO shelf VALUES (1, 1, 0, 100), (2, 2, 0, 100), (3, 1, 0, 20), (4, 2, 0, 20)",
	"INSERT INTO stay VALUES (1, 1, 1, 1, '?x'), (2, 1, 1, 18, 20)",
	"INSERT INTO part VALUES (1, 1, 0)",
	"INSERT INTO known VALUES (1, '?x <= 15')",
}

// contests lists, for one row each, transactions that write it and are harmless alone. Most go on to write something
// whose check looks at the place where the row was, or where a rival puts it.
var contests = map[string][]string{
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

// TestTheLaterWriterOfARowGets1213 has each transaction of a contest lose to each other.
func TestTheLaterWriterOfARowGets1213(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	winner, loser := server.connect(t), server.connect(t)
	for _, statement := range contestedDatabase {
		winner.must(statement)
	}
	begin := func(c *client, statements ...string) {
		for _, statement := range slices.Concat([]string{"BEGIN"}, statements) {
			c.must(statement)
		}
	}
	for row, transactions := range contests {
		for _, first := range transactions {
			for _, second := range transactions {
				begin(winner, contestedRows...)
				winner.must("COMMIT")
				begin(loser, strings.Split(second, "; ")...)
				begin(winner, strings.Split(first, "; ")...)
				winner.must("COMMIT")
				err := loser.exec("COMMIT")
				assert.Equal(t, 1213, errorNumber(err), "%s: %q after %q: %v", row, second, first, err)
			}
		}
	}
	require.Empty(t, server.problems(t))
}
