package integration

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// serverPair is two servers that get the same statements. The first has the fast paths on, and the second off.
type serverPair struct {
	t       *testing.T
	clients [2]*client
	random  *rand.Rand
}

func newServerPair(t *testing.T) *serverPair {
	t.Helper()
	pair := &serverPair{
		t:       t,
		clients: [...]*client{newInstance(t).connect(t), newInstance(t).connect(t)},
		random:  rand.New(rand.NewPCG(1, 1)),
	}
	pair.clients[1].must("SET meanwhile_fast_paths = OFF")
	return pair
}

// requireFastPathsTaken keeps a test from being vacuous: the first server must have taken a fast path at least so many
// times, and the second never.
func (pair *serverPair) requireFastPathsTaken(atLeast int) {
	const status = "SHOW STATUS LIKE 'Fast_path_statements'"
	taken, err := strconv.Atoi(strings.Split(pair.clients[0].mustRow(status), "|")[1])
	require.NoError(pair.t, err)
	require.GreaterOrEqual(pair.t, taken, atLeast)
	require.Equal(pair.t, "Fast_path_statements|0", pair.clients[1].mustRow(status))
}

func (pair *serverPair) pick(choices ...string) string {
	return choices[pair.random.IntN(len(choices))]
}

// setUp empties the database on both servers, and runs the statements there.
func (pair *serverPair) setUp(statements ...string) {
	for _, c := range pair.clients {
		c.mustAll("ROLLBACK", "DROP DATABASE test", "CREATE DATABASE test", "USE test")
		c.mustAll(statements...)
	}
}

// freshName matches the generated name of an unknown, which differs between the servers.
var freshName = regexp.MustCompile(`\?_[0-9a-z]{16}`)

// requireSame sends a statement to both servers, and compares everything that a client can learn about it.
func (pair *serverPair) requireSame(statement string, args ...any) {
	pair.t.Helper()
	var seen [2]string
	for i, c := range pair.clients {
		lines := append(observe(c, statement, args), c.must("SHOW WARNINGS")...)
		seen[i] = freshName.ReplaceAllString(strings.Join(lines, "\n"), "?")
	}
	require.Equal(pair.t, seen[1], seen[0], "%s %v", statement, args)
}

// observe runs a statement, and returns as text its error, or else its rows, column types, counts and last insert id.
func observe(c *client, statement string, args []any) (lines []string) {
	if !strings.HasPrefix(strings.ToUpper(statement), "SELECT") {
		result, err := c.conn.ExecContext(context.Background(), statement, args...)
		if err != nil {
			return []string{err.Error()}
		}
		id, _ := result.LastInsertId() // This driver never fails in these two calls.
		count, _ := result.RowsAffected()
		return append(c.must("SHOW WARNINGS"), fmt.Sprint(id, count), c.mustRow("SELECT LAST_INSERT_ID()"))
	}

	lines, columns, err := queryWithColumns(c, statement, args)
	if err != nil {
		return []string{err.Error()}
	}
	if !strings.Contains(statement, "ORDER BY") {
		slices.Sort(lines)
	}
	for _, column := range columns {
		lines = append(lines, fmt.Sprintf("%+v", *column))
	}
	return append(lines, c.mustRow("SELECT FOUND_ROWS(), ROW_COUNT()"))
}

func queryWithColumns(c *client, statement string, args []any) (lines []string, columns []*sql.ColumnType, err error) {
	rows, err := c.conn.QueryContext(context.Background(), statement, args...)
	if err != nil {
		return nil, nil, err
	}
	defer func() { err = cmp.Or(err, rows.Close()) }()
	for columns, err = rows.ColumnTypes(); err == nil && rows.Next(); {
		var line string
		line, err = scanLine(rows)
		lines = append(lines, line)
	}
	require.NoError(c.t, err)
	return lines, columns, rows.Err()
}

// These lists hold the column types, and the awkward values to try in each.
var (
	everyType = []string{
		"TINYINT", "INT NOT NULL", "INT UNSIGNED", "BIGINT", "BIGINT UNSIGNED", "MEDIUMINT", "BOOLEAN", "DECIMAL(6,2)",
		"FLOAT", "DOUBLE", "YEAR", "BIT(4)",
		"CHAR(3)", "VARCHAR(5)", "VARCHAR(30) COLLATE utf8mb4_general_ci", "VARCHAR(30) COLLATE utf8mb4_0900_ai_ci",
		"VARCHAR(30) CHARACTER SET latin1", "TEXT",
		"VARBINARY(8)", "ENUM('a','B','2')", "SET('a','B')", "DATE", "DATETIME", "DATETIME(3)", "DATETIME(6)",
		"TIMESTAMP", "TIME", "JSON",
		"TIMEPOINT(DAY)", "TIMEPOINT(SECOND)", "TIMEPOINT(MICROSECOND)", "TIMEPOINT(INTEGER)",
	}
	everyLiteral = []string{
		"NULL", "0", "1", "2", "-1", "-0", "007", "127", "128", "8388608", "4294967296", "9007199254740993",
		"9223372036854775807", "-9223372036854775808",
		"18446744073709551615", "20260103", "TRUE", "false", "1.5", "-2.25", "0.125", "-0.0", "12345.67", "1.", ".5",
		"1e2", "0x41", "1 + 1", "DEFAULT",
		"''", "' '", "'a'", "'A'", "'b'", "'B'", "'a '", "'á'", "'é€😀'", "'\xff'", "'abcdefgh'", `'it''s'`, `'a\'b'`,
		`'a\\'`, `'\n\0'`, `'\%'`, `'\Z'`, `"a"`, "'a' 'b'", "_utf8mb4'a'", "N'a'",
		"'2'", "'-1'", "'1.5'", "' 2'", "'02'", "'9007199254740993'", "'-9223372036854775808'", "'a;'", "'20260103'",
		"'2026-01-03'", "'2026-01-03 00:00:00'", "'2026-01-03 10:00:00'", "'2026-01-03 10:00:00.5'",
		"'2026-01-03 10:00:00.000000'", "'2026-01-03 10:00:00.1234567'",
		"'2026-1-3'", "'2026-02-30'", "'0999-01-01'", "'0000-00-00'", "'9999-12-31 23:59:59.999999'",
		"'2026-01-03 10:00:00+02:00'", "'?'", "'?X'", "'infinity'", "'-infinity'",
	}
	everyParameter = []any{
		nil, 0, 2, -1, 300, uint64(1) << 63, 1.5, true, "a", "a ", "2", []byte("A"),
		"2026-01-03", "2026-01-03 10:00:00.5", "?x", "it's",
	}
)

// For every type and literal, the fast paths for INSERT and for lookups convert and compare as the planner does.
func TestFastPathsStoreAndFindEveryValueAsThePlannerDoes(t *testing.T) {
	t.Parallel()
	pair := newServerPair(t)
	for _, typ := range everyType {
		pair.setUp("CREATE TABLE t (k INT, n INT AUTO_INCREMENT, v "+typ+", KEY (n), KEY (k))",
			"SET sql_mode = "+pair.pick("DEFAULT", "DEFAULT", "''"))
		pair.requireSame("BEGIN")
		for _, value := range everyLiteral {
			pair.requireSame("INSERT INTO t (k, v) VALUES (1, " + value + ")")
		}
		for _, value := range everyParameter {
			pair.requireSame("INSERT INTO t (k, v) VALUES (1, ?)", value)
		}
		pair.requireSame("COMMIT")

		pair.requireSame("SELECT * FROM t WHERE k = 1 ORDER BY v DESC, n")
		if pair.random.IntN(2) == 0 {
			pair.requireSame("ALTER TABLE t ADD KEY (k, v)")
		}
		for _, value := range everyLiteral {
			operator := pair.pick("=", "=", "<", "<=", ">", ">=")
			pair.requireSame("SELECT n, v FROM t WHERE k = 1 AND v " + operator + " " + value)
		}
		parameter := everyParameter[pair.random.IntN(len(everyParameter))]
		pair.requireSame("SELECT n FROM t WHERE k = ? AND v = ?", 1, parameter)
	}
	pair.requireFastPathsTaken(700)
}

// For every type and default that a table accepts, the fast path for INSERT stores the same value as the planner.
func TestFastPathsFillInEveryDefaultAsThePlannerDoes(t *testing.T) {
	t.Parallel()
	pair := newServerPair(t)
	for _, typ := range everyType {
		pair.setUp("SET sql_mode = " + pair.pick("DEFAULT", "DEFAULT", "''"))
		for n, value := range everyLiteral {
			create := fmt.Sprintf("CREATE TABLE t%d (k INT, v %s DEFAULT %s)", n, typ, value)
			if pair.clients[0].exec(create) == nil {
				pair.clients[1].must(create)
				pair.requireSame(fmt.Sprintf("INSERT INTO t%d (k) VALUES (1), (2)", n))
				pair.requireSame(fmt.Sprintf("SELECT * FROM t%d", n))
			}
		}
	}
	pair.requireFastPathsTaken(250)
}

// The fast paths bypass no constraint, generated column, trigger or session setting, even one added after a statement's
// plan was cached.
func TestFastPathsHonourAllThatATableDeclares(t *testing.T) {
	t.Parallel()
	pair := newServerPair(t)
	changes := []string{
		"ALTER TABLE t ADD CHECK (a < 3)", "ALTER TABLE t ADD UNIQUE (a, b)", "ALTER TABLE t ADD g INT AS (a + 1)",
		"ALTER TABLE t ADD h INT INVISIBLE DEFAULT 4",
		"ALTER TABLE t ADD d CHAR(4) DEFAULT 'x''y'", "ALTER TABLE t ADD e INT DEFAULT (a + 1)",
		"ALTER TABLE t ADD f DECIMAL(4,1) NOT NULL DEFAULT -1.5", "ALTER TABLE t ADD m ENUM('x','y') NOT NULL",
		"ALTER TABLE t MODIFY a INT AFTER b", "ALTER TABLE t AUTO_INCREMENT = 120", "CREATE INDEX i ON t ((a + b))",
		"ALTER TABLE t ADD FOREIGN KEY (a) REFERENCES p (a)",
		"CREATE TRIGGER up BEFORE INSERT ON t FOR EACH ROW SET NEW.b = 9", "DROP TRIGGER up",
		"CREATE TEMPORARY TABLE t (id INT PRIMARY KEY, a INT, b INT)", "DROP TEMPORARY TABLE t",
		"BEGIN", "START TRANSACTION READ ONLY", "COMMIT", "ROLLBACK", "SET sql_select_limit = 1",
		"SET sql_select_limit = DEFAULT", "SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO'", "DELETE FROM t",
	}

	value := func() string { return pair.pick("1", "2", "3", "NULL") }
	for range 25 {
		pair.requireSame("DROP TEMPORARY TABLE IF EXISTS t")
		pair.setUp("CREATE TABLE t (id TINYINT AUTO_INCREMENT PRIMARY KEY, a INT, b INT NOT NULL DEFAULT 2, KEY (a))",
			"CREATE TABLE p (a INT PRIMARY KEY)",
			"INSERT INTO p VALUES (1), (2)", "SET sql_mode = DEFAULT, sql_select_limit = DEFAULT")
		for range 30 {
			if pair.random.IntN(6) == 0 {
				pair.requireSame(pair.pick(changes...))
			}

			id := pair.pick("NULL", "NULL", "0", "-3", strconv.Itoa(pair.random.IntN(40)))
			insert := pair.pick("INSERT INTO t ", "insert test.T", "INSERT INTO `t`", "INSERT IGNORE t")
			values := pair.pick(
				"(a) VALUES ("+value()+")",
				"(B, a) values ("+value()+", 1),(2,"+value()+");",
				" VALUES ("+id+", 1, 2), (NULL, "+value()+", 3)",
				"(id, a) VALUES ("+id+", 2)",
				"(a, a) VALUES (1, 2)",
				"(a, c) VALUES (1, 2)",
				"(a) VALUES (1), (2, 3)",
				"(a) VALUES (1) ON DUPLICATE KEY UPDATE b = 5",
			)
			pair.requireSame(insert + values)

			columns := pair.pick("*", "t.*", "x.*", "A, id", "b AS a, id", "t.b", "(b)", "id, id", "c",
				"DISTINCT b", "COUNT(*)")
			table := pair.pick("t", "t", "test.T", "t x")
			filter := pair.pick("a = "+value(), "id = "+id, "(2 = t.a) AND b BETWEEN 1 AND 2", "a = 1 AND a = 2",
				"a = 1 AND id > 5 AND 20 >= id", "a = 1 OR a = 2", "b = 2")
			order := pair.pick("", "", " ORDER BY id DESC LIMIT 2", " ORDER BY a, id", " ORDER BY id LIMIT 0",
				" ORDER BY id LIMIT 1, 1", " ORDER BY id LIMIT 1.5")
			pair.requireSame("SELECT " + columns + " FROM " + table + " WHERE " + filter + order)
		}
		pair.requireSame("SELECT * FROM t")
	}
	pair.requireFastPathsTaken(200)
}

// Under every kind of temporal key, the fast path for a lookup by key and instant gives the planner's answer, with or
// without unknowns and questions.
func TestFastPathsAnswerWhereAPartWasAsThePlannerDoes(t *testing.T) {
	t.Parallel()
	pair := newServerPair(t)
	keys := []string{
		"PRIMARY KEY (part, p WITHOUT OVERLAPS)", "UNIQUE (part, p WITHOUT OVERLAPS)",
		"UNIQUE (part, p WITHOUT OVERLAPS) NOT ENFORCED", "KEY (part, s)",
		"UNIQUE (part, shelf, p WITHOUT OVERLAPS)", "EXCLUDE (part WITH =, shelf WITH <>, p WITH &&)",
		"EXCLUDE (part WITH =, p WITH &&) WHERE (shelf = 1)",
	}
	for round := range 42 {
		typ, day := "TIMEPOINT(INTEGER)", strconv.Itoa
		if round%3 > 0 {
			typ = pair.pick("TIMEPOINT(DAY)", "TIMEPOINT(DAY)", "DATE")
			day = func(n int) string { return fmt.Sprintf("'2026-01-%02d'", n+1) }
		}
		pair.setUp(fmt.Sprintf("CREATE TABLE stay (n INT, part INT, shelf INT, s %s, e %[1]s, PERIOD FOR p (s, e), %s)",
			typ, keys[round%len(keys)]))
		for n := range 30 {
			start := pair.random.IntN(22)
			s, e := day(start), day(start+pair.random.IntN(5))
			pair.requireSame(fmt.Sprintf("INSERT INTO stay VALUES (%d, %s, %s, %s, %s)",
				n, pair.pick("1", "2"), pair.pick("1", "2"),
				pair.pick(s, s, s, s, s, "'?'", "'?a'", "'-infinity'"),
				pair.pick(e, e, e, e, e, "'?'", "'?b'", "'infinity'")))
			if n%8 == 7 {
				pair.requireSame(pair.pick("BEGIN", "ROLLBACK"))
			}

			// In a condition, @ and # stand for two random instants.
			instants := strings.NewReplacer("@", day(pair.random.IntN(26)), "#", day(pair.random.IntN(26)))
			condition := instants.Replace(pair.pick(
				"s <= @ AND e > @", "@ < e AND @ >= s", "OVERLAP(PERIOD(s, e), @)", "OVERLAP(@, PERIOD(s, e))",
				"@ BETWEEN s AND e", "s < @ AND e >= #", "s <= @", "s = @", "e = @", "e < @"))
			key := "part = " + pair.pick("1", "2") + pair.pick("", "", " AND shelf = 1")
			when := pair.pick(condition, "POSSIBLY("+condition+")", "CERTAINLY("+condition+")")
			order := pair.pick("", "", " ORDER BY s DESC, n LIMIT 1")
			pair.requireSame("SELECT n, shelf, e FROM stay WHERE " + key + " AND " + when + order)
		}
	}
	pair.requireFastPathsTaken(1200)
}

// For every type and field, the fast path for LOAD DATA stores the same value, with the same warnings, as the planner.
func TestFastPathsLoadEveryValueAsThePlannerDoes(t *testing.T) {
	t.Parallel()
	pair := newServerPair(t)
	for _, typ := range everyType {
		pair.setUp("CREATE TABLE t (n INT PRIMARY KEY, v "+typ+", d DECIMAL(4,1) DEFAULT 1.5)",
			"CREATE TABLE trial (v "+typ+")",
			"SET sql_mode = "+pair.pick("DEFAULT", "DEFAULT", "''"))
		fields := []string{`\N`, "0.1", "16777217.0", "0.30000001192092896", "-0.001", strings.Repeat("9", 50)}
		for _, value := range everyLiteral {
			fields = append(fields, strings.ToValidUTF8(strings.Trim(value, "'"), ""))
		}

		pair.requireSame("BEGIN")
		for n, field := range fields {
			// Skip the fields that even IGNORE refuses, such as a bad instant: the driver closes its connection when a
			// load fails.
			if pair.clients[1].exec("INSERT IGNORE INTO trial VALUES (?)", field) == nil {
				pair.requireSame(loadDataOf(t, fmt.Sprintf("\\N\t-%d\n%s\t%d", n+1, field, n), "INTO TABLE t (v, n)"))
			}
		}
		pair.requireSame("COMMIT")
		pair.requireSame("SELECT * FROM t")
	}
	pair.requireFastPathsTaken(1000)
}

// Of a file with duplicates, overlaps and malformed lines, the fast path for LOAD DATA keeps the planner's rows.
func TestFastPathsLoadTheRowsThatThePlannerKeeps(t *testing.T) {
	t.Parallel()
	pair := newServerPair(t)
	for range 40 {
		autoIncrement := pair.pick("", "", "", "AUTO_INCREMENT")
		constraint := pair.pick("PRIMARY KEY (part, p WITHOUT OVERLAPS)", "UNIQUE (part, p WITHOUT OVERLAPS)",
			"KEY (part)", "CHECK (part < 30)")
		pair.setUp("CREATE TABLE t (id INT " + autoIncrement + " UNIQUE, part INT NOT NULL, " +
			"s TIMEPOINT(INTEGER), e TIMEPOINT(INTEGER), PERIOD FOR p (s, e), " + constraint + ")")

		for range 3 {
			var lines []string
			for part := range 60 {
				for range pair.random.IntN(3) {
					start := pair.random.IntN(20)
					id := pair.pick(`\N`, strconv.Itoa(1+pair.random.IntN(200)))
					digits := strconv.Itoa(part)
					key := pair.pick(digits, digits, digits, digits, digits, digits+".0", `\N`)
					end := start + pair.random.IntN(6)
					extraField := pair.pick("", "", "", "", "\tmore")
					lines = append(lines, fmt.Sprintf("%s\t%s\t%d\t%d%s", id, key, start, end, extraField))
				}
			}

			pair.requireSame(pair.pick("BEGIN", "COMMIT"))
			clauses := pair.pick("", "", "IGNORE 2 LINES", "(id, PART, s, e)", "(@id, part, s, e)",
				"(id, part, s, e) SET id = id + 1")
			pair.requireSame(loadDataOf(t, strings.Join(lines, "\n"), "INTO TABLE t "+clauses))
			pair.requireSame("SELECT * FROM t")
		}
	}
	pair.requireFastPathsTaken(30)
}

// A fast path checks privileges at each execution, so a REVOKE applies to a statement whose plan is cached.
func TestFastPathsNeedTheSameGrants(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	root := server.connect(t)
	root.must("CREATE TABLE t (a INT PRIMARY KEY)")
	root.must("CREATE USER clerk")
	root.must("GRANT SELECT, INSERT ON test.t TO clerk")

	clerk := dial(t, "clerk", server.address(), "test")
	clerk.must("INSERT INTO t VALUES (1)")
	require.Equal(t, "1", clerk.mustRow("SELECT a FROM t WHERE a = 1"))
	require.Equal(t, "Fast_path_statements|2", root.mustRow("SHOW STATUS LIKE 'Fast_path_statements'"))

	root.must("REVOKE INSERT ON test.t FROM clerk")
	clerk.mustFail(1142, "INSERT INTO t VALUES (2)")
	root.must("GRANT INSERT ON test.t TO clerk")
	root.must("REVOKE SELECT ON test.t FROM clerk")
	clerk.mustFail(1142, "SELECT a FROM t WHERE a = 1")
}
