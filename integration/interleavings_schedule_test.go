package integration

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strconv"
)

// scheduleSetup creates the tables on which every schedule starts. Of t's columns, u is unique, k is indexed and v is
// neither. The ids 4 and 7 are free.
var scheduleSetup = []string{
	"DROP TABLE IF EXISTS child, t",
	"CREATE TABLE t (id INT PRIMARY KEY, u INT, k INT, v INT, UNIQUE KEY u (u), KEY k (k))",
	"CREATE TABLE child (id INT PRIMARY KEY, parent INT, KEY parent (parent), FOREIGN KEY (parent) REFERENCES t (id))",
	"INSERT INTO t VALUES (1, 10, 1, 0), (2, 20, 2, 1), (3, 30, 1, 2), (5, 50, 3, 3), (6, 60, 2, 4)",
	"INSERT INTO child VALUES (1, 5), (2, 5), (3, 6)",
}

// statementForms lists what a connection may send within or outside a transaction. Each {name} is drawn anew.
//
// No locking range has an upper bound, because InnoDB also locks the row after it. FORCE INDEX keeps MariaDB from
// scanning so small a table.
var statementForms = []string{
	"SELECT * FROM t WHERE id = {id}",
	"SELECT * FROM t FORCE INDEX (u) WHERE u = {u}",
	"SELECT * FROM t FORCE INDEX (k) WHERE k = {k}",
	"SELECT * FROM t",
	"SELECT * FROM child",

	"SELECT * FROM t WHERE id = {id} {lock}",
	"SELECT * FROM t WHERE id = {id} {lock} {nowait}",
	"SELECT * FROM t FORCE INDEX (u) WHERE u = {u} {lock}",
	"SELECT * FROM t FORCE INDEX (k) WHERE k = {k} {lock}",
	"SELECT * FROM t WHERE id >= {id} {lock}",
	"SELECT * FROM t WHERE v % 3 = {v} {lock}",
	"SELECT * FROM t {lock} {nowait}",
	"SELECT * FROM t ORDER BY id LIMIT 1 {lock} SKIP LOCKED",

	"UPDATE t SET v = v + 1 WHERE id = {id}",
	"UPDATE t SET v = v WHERE id = {id}",
	"UPDATE t SET u = {u} WHERE id = {id}",
	"UPDATE t SET k = {k} WHERE id = {id}",
	"UPDATE t SET v = v + 1 WHERE id >= {id}",
	"UPDATE t SET v = v + 1 WHERE v % 3 = {v}",
	"UPDATE t FORCE INDEX (k) SET v = v + 1 WHERE k = {k}",
	"DELETE FROM t WHERE id = {id}",
	"DELETE FROM t WHERE v % 7 = {v}",

	"INSERT INTO t VALUES ({id}, {u}, {k}, {fresh})",
	"INSERT INTO t VALUES ({id}, NULL, {k}, {fresh})",
	"INSERT IGNORE INTO t VALUES ({id}, {u}, {k}, {fresh})",
	"INSERT INTO t VALUES ({id}, {u}, {k}, {fresh}) ON DUPLICATE KEY UPDATE v = v + 1",
	"REPLACE INTO t VALUES ({id}, {u}, {k}, {fresh})",

	"INSERT INTO child VALUES ({fresh}, {id})",
	"UPDATE child SET parent = {id} WHERE id = {k}",
	"DELETE FROM child WHERE id = {k}",
	"DELETE FROM child WHERE parent = {id}",

	"SAVEPOINT s",
	"ROLLBACK TO s",
}

const (
	maxConnections = 4
	scheduleLength = 40

	readCommitted  = "READ COMMITTED"
	repeatableRead = "REPEATABLE READ"
)

// schedule is a series of statements for several connections at one isolation level.
type schedule struct {
	level string
	steps []scheduleStep
}

// scheduleStep is left out if its connection still waits for an earlier statement.
type scheduleStep struct {
	connection int
	statement  string
}

func (s scheduleStep) String() string { return fmt.Sprintf("%c: %s", 'A'+s.connection, s.statement) }

// drawSchedule returns the schedule of a seed. It uses only some of the forms, so that these often meet each other.
func drawSchedule(seed uint64) schedule {
	random := rand.New(rand.NewPCG(seed, 0))
	drawn := schedule{level: []string{readCommitted, repeatableRead}[seed%2]}
	forms := []string{"UPDATE t SET v = v + 1 WHERE id = {id}"}
	for range 3 + random.IntN(8) {
		forms = append(forms, statementForms[random.IntN(len(statementForms))])
	}

	inTransaction := make([]bool, 2+random.IntN(maxConnections-1))
	for len(drawn.steps) < scheduleLength {
		connection := random.IntN(len(inTransaction))
		statement := fillForm(random, forms[random.IntN(len(forms))], len(drawn.steps))
		switch chance := random.IntN(100); {
		case !inTransaction[connection] && chance < 70:
			statement = "BEGIN"
			inTransaction[connection] = true
		case inTransaction[connection] && chance < 18:
			statement = []string{"COMMIT", "COMMIT", "ROLLBACK"}[chance%3]
			inTransaction[connection] = false
		}
		drawn.steps = append(drawn.steps, scheduleStep{connection, statement})
	}
	return drawn
}

var formPlaceholder = regexp.MustCompile(`\{\w+\}`)

// fillForm replaces the placeholders of a form. {fresh} is a value that no other step writes.
func fillForm(random *rand.Rand, form string, step int) string {
	choices := map[string][]string{
		"{id}":     {"1", "2", "3", "4", "5", "6", "7"},
		"{u}":      {"10", "20", "30", "40", "50", "60", "70"},
		"{k}":      {"1", "2", "3"},
		"{v}":      {"0", "1", "2"},
		"{fresh}":  {strconv.Itoa(100 * (step + 1))},
		"{lock}":   {"FOR UPDATE", "LOCK IN SHARE MODE"},
		"{nowait}": {"NOWAIT", "SKIP LOCKED"},
	}
	return formPlaceholder.ReplaceAllStringFunc(form, func(name string) string {
		return choices[name][random.IntN(len(choices[name]))]
	})
}
