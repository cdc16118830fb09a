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

// twins are two servers that get the same statements. Only the first takes fast paths.
type twins struct {
	t       *testing.T
	clients [2]*client
	random  *rand.Rand
}

func newTwins(t *testing.T) *twins {
	t.Helper()
	w := &twins{t: t, clients: [...]*client{newInstance(t).connect(t), newInstance(t).connect(t)}, random: rand.New(rand.NewPCG(1, 1))}
	w.clients[1].must("SET meanwhile_fast_paths = OFF")
	return w
}

// finish holds that the fast paths were taken often on the one server, and never on the other.
func (w *twins) finish(atLeast int) {
	const status = "SHOW STATUS LIKE 'Fast_path_statements'"
	taken, err := strconv.Atoi(strings.Split(w.clients[0].mustRow(status), "|")[1])
	require.NoError(w.t, err)
	require.GreaterOrEqual(w.t, taken, atLeast)
	require.Equal(w.t, "Fast_path_statements|0", w.clients[1].mustRow(status))
}

func (w *twins) pick(choices ...string) string { return choices[w.random.IntN(len(choices))] }

func (w *twins) setUp(statements ...string) {
	for _, statement := range slices.Concat([]string{"ROLLBACK", "DROP DATABASE test", "CREATE DATABASE test", "USE test"}, statements) {
		for _, c := range w.clients {
			c.must(statement)
		}
	}
}

var freshName = regexp.MustCompile(`\?_[0-9a-z]{16}`)

// agree sends a statement to both, and compares all that a client can learn of it.
func (w *twins) agree(statement string, args ...any) {
	w.t.Helper()
	var seen [2]string
	for i, c := range w.clients {
		lines := append(observe(c, statement, args), c.must("SHOW WARNINGS")...)
		seen[i] = freshName.ReplaceAllString(strings.Join(lines, "\n"), "?")
	}
	require.Equal(w.t, seen[1], seen[0], "%s %v", statement, args)
}

func observe(c *client, statement string, args []any) (lines []string) {
	if !strings.HasPrefix(strings.ToUpper(statement), "SELECT") {
		result, err := c.conn.ExecContext(context.Background(), statement, args...)
		if err != nil {
			return []string{err.Error()}
		}
		id, _ := result.LastInsertId() // The driver has both.
		count, _ := result.RowsAffected()
		return append(c.must("SHOW WARNINGS"), fmt.Sprint(id, count), c.mustRow("SELECT LAST_INSERT_ID()"))
	}
	lines, columns, err := queryWithColumns(c, statement, args)
	if err != nil {
		return []string{err.Error()}
	} else if !strings.Contains(statement, "ORDER BY") {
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

var (
	everyType = []string{
		"TINYINT", "INT NOT NULL", "INT UNSIGNED", "BIGINT", "BIGINT UNSIGNED", "MEDIUMINT", "BOOLEAN", "DECIMAL(6,2)", "FLOAT", "DOUBLE", "YEAR", "BIT(4)",
		"CHAR(3)", "VARCHAR(5)", "VARCHAR(30) COLLATE utf8mb4_general_ci", "VARCHAR(30) COLLATE utf8mb4_0900_ai_ci", "VARCHAR(30) CHARACTER SET latin1", "TEXT",
		"VARBINARY(8)", "ENUM('a','B','2')", "SET('a','B')", "DATE", "DATETIME", "DATETIME(3)", "DATETIME(6)", "TIMESTAMP", "TIME", "JSON",
		"TIMEPOINT(DAY)", "TIMEPOINT(SECOND)", "TIMEPOINT(MICROSECOND)", "TIMEPOINT(INTEGER)",
	}
	everyLiteral = []string{
		"NULL", "0", "1", "2", "-1", "-0", "007", "127", "128", "8388608", "4294967296", "9007199254740993", "9223372036854775807", "-9223372036854775808",
		"18446744073709551615", "20260103", "TRUE", "false", "1.5", "-2.25", "0.125", "-0.0", "12345.67", "1.", ".5", "1e2", "0x41", "1 + 1", "DEFAULT",
		"''", "' '", "'a'", "'A'", "'b'", "'B'", "'a '", "'á'", "'é€😀'", "'\xff'", "'abcdefgh'", `'it''s'`, `'a\'b'`, `'a\\'`, `'\n\0'`, `'\%'`, `'\Z'`, `"a"`, "'a' 'b'", "_utf8mb4'a'", "N'a'",
		"'2'", "'-1'", "'1.5'", "' 2'", "'02'", "'9007199254740993'", "'-9223372036854775808'", "'a;'", "'20260103'",
		"'2026-01-03'", "'2026-01-03 00:00:00'", "'2026-01-03 10:00:00'", "'2026-01-03 10:00:00.5'", "'2026-01-03 10:00:00.000000'", "'2026-01-03 10:00:00.1234567'",
		"'2026-1-3'", "'2026-02-30'", "'0999-01-01'", "'0000-00-00'", "'9999-12-31 23:59:59.999999'", "'2026-01-03 10:00:00+02:00'", "'?'", "'?X'", "'infinity'", "'-infinity'",
	}
	everyParameter = []any{nil, 0, 2, -1, 300, uint64(1) << 63, 1.5, true, "a", "a ", "2", []byte("A"), "2026-01-03", "2026-01-03 10:00:00.5", "?x", "it's"}
)

func TestFastPathsStoreAndFindEveryValueAsThePlannerDoes(t *testing.T) {
	t.Parallel()
	w := newTwins(t)
	for _, typ := range everyType {
		w.setUp("CREATE TABLE t (k INT, n INT AUTO_INCREMENT, v "+typ+", KEY (n), KEY (k))", "SET sql_mode = "+w.pick("DEFAULT", "DEFAULT", "''"))
		w.agree("BEGIN")
		for _, value := range everyLiteral {
			w.agree("INSERT INTO t (k, v) VALUES (1, " + value + ")")
		}
		for _, value := range everyParameter {
			w.agree("INSERT INTO t (k, v) VALUES (1, ?)", value)
		}
		w.agree("COMMIT")
		w.agree("SELECT * FROM t WHERE k = 1 ORDER BY v DESC, n")
		if w.random.IntN(2) == 0 {
			w.agree("ALTER TABLE t ADD KEY (k, v)")
		}
		for _, value := range everyLiteral {
			w.agree("SELECT n, v FROM t WHERE k = 1 AND v " + w.pick("=", "=", "<", "<=", ">", ">=") + " " + value)
		}
		w.agree("SELECT n FROM t WHERE k = ? AND v = ?", 1, everyParameter[w.random.IntN(len(everyParameter))])
	}
	w.finish(700)
}

func TestFastPathsFillInEveryDefaultAsThePlannerDoes(t *testing.T) {
	t.Parallel()
	w := newTwins(t)
	for _, typ := range everyType {
		w.setUp("SET sql_mode = " + w.pick("DEFAULT", "DEFAULT", "''"))
		for n, value := range everyLiteral {
			if create := fmt.Sprintf("CREATE TABLE t%d (k INT, v %s DEFAULT %s)", n, typ, value); w.clients[0].exec(create) == nil {
				w.clients[1].must(create)
				w.agree(fmt.Sprintf("INSERT INTO t%d (k) VALUES (1), (2)", n))
				w.agree(fmt.Sprintf("SELECT * FROM t%d", n))
			}
		}
	}
	w.finish(250)
}

func TestFastPathsHonourAllThatATableDeclares(t *testing.T) {
	t.Parallel()
	w := newTwins(t)
	changes := []string{
		"ALTER TABLE t ADD CHECK (a < 3)", "ALTER TABLE t ADD UNIQUE (a, b)", "ALTER TABLE t ADD g INT AS (a + 1)", "ALTER TABLE t ADD h INT INVISIBLE DEFAULT 4",
		"ALTER TABLE t ADD d CHAR(4) DEFAULT 'x''y'", "ALTER TABLE t ADD e INT DEFAULT (a + 1)", "ALTER TABLE t ADD f DECIMAL(4,1) NOT NULL DEFAULT -1.5", "ALTER TABLE t ADD m ENUM('x','y') NOT NULL",
		"ALTER TABLE t MODIFY a INT AFTER b", "ALTER TABLE t AUTO_INCREMENT = 120", "CREATE INDEX i ON t ((a + b))", "ALTER TABLE t ADD FOREIGN KEY (a) REFERENCES p (a)",
		"CREATE TRIGGER up BEFORE INSERT ON t FOR EACH ROW SET NEW.b = 9", "DROP TRIGGER up", "CREATE TEMPORARY TABLE t (id INT PRIMARY KEY, a INT, b INT)", "DROP TEMPORARY TABLE t",
		"BEGIN", "START TRANSACTION READ ONLY", "COMMIT", "ROLLBACK", "SET sql_select_limit = 1", "SET sql_select_limit = DEFAULT", "SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO'", "DELETE FROM t",
	}
	value := func() string { return w.pick("1", "2", "3", "NULL") }
	for range 25 {
		w.agree("DROP TEMPORARY TABLE IF EXISTS t")
		w.setUp("CREATE TABLE t (id TINYINT AUTO_INCREMENT PRIMARY KEY, a INT, b INT NOT NULL DEFAULT 2, KEY (a))", "CREATE TABLE p (a INT PRIMARY KEY)",
			"INSERT INTO p VALUES (1), (2)", "SET sql_mode = DEFAULT, sql_select_limit = DEFAULT")
		for range 30 {
			if w.random.IntN(6) == 0 {
				w.agree(w.pick(changes...))
			}
			id := w.pick("NULL", "NULL", "0", "-3", strconv.Itoa(w.random.IntN(40)))
			w.agree(w.pick("INSERT INTO t ", "insert test.T", "INSERT INTO `t`", "INSERT IGNORE t") + w.pick(
				"(a) VALUES ("+value()+")", "(B, a) values ("+value()+", 1),(2,"+value()+");", " VALUES ("+id+", 1, 2), (NULL, "+value()+", 3)",
				"(id, a) VALUES ("+id+", 2)", "(a, a) VALUES (1, 2)", "(a, c) VALUES (1, 2)", "(a) VALUES (1), (2, 3)", "(a) VALUES (1) ON DUPLICATE KEY UPDATE b = 5"))
			w.agree("SELECT " + w.pick("*", "t.*", "x.*", "A, id", "b AS a, id", "t.b", "(b)", "id, id", "c", "DISTINCT b", "COUNT(*)") + " FROM " + w.pick("t", "t", "test.T", "t x") + " WHERE " +
				w.pick("a = "+value(), "id = "+id, "(2 = t.a) AND b BETWEEN 1 AND 2", "a = 1 AND a = 2", "a = 1 AND id > 5 AND 20 >= id", "a = 1 OR a = 2", "b = 2") +
				w.pick("", "", " ORDER BY id DESC LIMIT 2", " ORDER BY a, id", " ORDER BY id LIMIT 0", " ORDER BY id LIMIT 1, 1", " ORDER BY id LIMIT 1.5"))
		}
		w.agree("SELECT * FROM t")
	}
	w.finish(200)
}

func TestFastPathsAnswerWhereAPartWasAsThePlannerDoes(t *testing.T) {
	t.Parallel()
	w := newTwins(t)
	keys := []string{
		"PRIMARY KEY (part, p WITHOUT OVERLAPS)", "UNIQUE (part, p WITHOUT OVERLAPS)", "UNIQUE (part, p WITHOUT OVERLAPS) NOT ENFORCED", "KEY (part, s)",
		"UNIQUE (part, shelf, p WITHOUT OVERLAPS)", "EXCLUDE (part WITH =, shelf WITH <>, p WITH &&)", "EXCLUDE (part WITH =, p WITH &&) WHERE (shelf = 1)",
	}
	for round := range 42 {
		typ, day := "TIMEPOINT(INTEGER)", strconv.Itoa
		if round%3 > 0 {
			typ, day = w.pick("TIMEPOINT(DAY)", "TIMEPOINT(DAY)", "DATE"), func(n int) string { return fmt.Sprintf("'2026-01-%02d'", n+1) }
		}
		w.setUp(fmt.Sprintf("CREATE TABLE stay (n INT, part INT, shelf INT, s %s, e %[1]s, PERIOD FOR p (s, e), %s)", typ, keys[round%len(keys)]))
		for n := range 30 {
			start := w.random.IntN(22)
			s, e := day(start), day(start+w.random.IntN(5))
			w.agree(fmt.Sprintf("INSERT INTO stay VALUES (%d, %s, %s, %s, %s)", n, w.pick("1", "2"), w.pick("1", "2"),
				w.pick(s, s, s, s, s, "'?'", "'?a'", "'-infinity'"), w.pick(e, e, e, e, e, "'?'", "'?b'", "'infinity'")))
			if n%8 == 7 {
				w.agree(w.pick("BEGIN", "ROLLBACK"))
			}
			holds := strings.NewReplacer("@", day(w.random.IntN(26)), "#", day(w.random.IntN(26))).Replace(w.pick(
				"s <= @ AND e > @", "@ < e AND @ >= s", "OVERLAP(PERIOD(s, e), @)", "OVERLAP(@, PERIOD(s, e))", "@ BETWEEN s AND e", "s < @ AND e >= #", "s <= @", "s = @", "e = @", "e < @"))
			w.agree("SELECT n, shelf, e FROM stay WHERE part = " + w.pick("1", "2") + w.pick("", "", " AND shelf = 1") + " AND " +
				w.pick(holds, "POSSIBLY("+holds+")", "CERTAINLY("+holds+")") + w.pick("", "", " ORDER BY s DESC, n LIMIT 1"))
		}
	}
	w.finish(1200)
}

func TestFastPathsLoadEveryValueAsThePlannerDoes(t *testing.T) {
	t.Parallel()
	w := newTwins(t)
	for _, typ := range everyType {
		w.setUp("CREATE TABLE t (n INT PRIMARY KEY, v "+typ+", d DECIMAL(4,1) DEFAULT 1.5)", "CREATE TABLE trial (v "+typ+")", "SET sql_mode = "+w.pick("DEFAULT", "DEFAULT", "''"))
		fields := []string{`\N`, "0.1", "16777217.0", "0.30000001192092896", "-0.001", strings.Repeat("9", 50)}
		for _, value := range everyLiteral {
			fields = append(fields, strings.ToValidUTF8(strings.Trim(value, "'"), ""))
		}
		w.agree("BEGIN")
		for n, field := range fields {
			// IGNORE does not pass over a bad instant, and the driver gives up its connection when a file is refused.
			if w.clients[1].exec("INSERT IGNORE INTO trial VALUES (?)", field) == nil {
				w.agree(offer(t, fmt.Sprintf("\\N\t-%d\n%s\t%d", n+1, field, n), "INTO TABLE t (v, n)"))
			}
		}
		w.agree("COMMIT")
		w.agree("SELECT * FROM t")
	}
	w.finish(1000)
}

func TestFastPathsLoadTheRowsThatThePlannerKeeps(t *testing.T) {
	t.Parallel()
	w := newTwins(t)
	for range 40 {
		w.setUp("CREATE TABLE t (id INT " + w.pick("", "", "", "AUTO_INCREMENT") + " UNIQUE, part INT NOT NULL, s TIMEPOINT(INTEGER), e TIMEPOINT(INTEGER), PERIOD FOR p (s, e), " +
			w.pick("PRIMARY KEY (part, p WITHOUT OVERLAPS)", "UNIQUE (part, p WITHOUT OVERLAPS)", "KEY (part)", "CHECK (part < 30)") + ")")
		for range 3 {
			var lines []string
			for part := range 60 {
				for range w.random.IntN(3) {
					start := w.random.IntN(20)
					key := strconv.Itoa(part)
					lines = append(lines, fmt.Sprintf("%s\t%s\t%d\t%d%s", w.pick(`\N`, strconv.Itoa(1+w.random.IntN(200))),
						w.pick(key, key, key, key, key, key+".0", `\N`), start, start+w.random.IntN(6), w.pick("", "", "", "", "\tmore")))
				}
			}
			w.agree(w.pick("BEGIN", "COMMIT"))
			w.agree(offer(t, strings.Join(lines, "\n"), "INTO TABLE t "+w.pick("", "", "IGNORE 2 LINES", "(id, PART, s, e)", "(@id, part, s, e)", "(id, part, s, e) SET id = id + 1")))
			w.agree("SELECT * FROM t")
		}
	}
	w.finish(30)
}

func TestFastPathsNeedTheSameGrants(t *testing.T) {
	t.Parallel()
	running := newInstance(t)
	root := running.connect(t)
	root.must("CREATE TABLE t (a INT PRIMARY KEY)")
	root.must("CREATE USER clerk")
	root.must("GRANT SELECT, INSERT ON test.t TO clerk")
	clerk := dial(t, "clerk", running.address(), "test")
	clerk.must("INSERT INTO t VALUES (1)")
	require.Equal(t, "1", clerk.mustRow("SELECT a FROM t WHERE a = 1"))
	require.Equal(t, "Fast_path_statements|2", root.mustRow("SHOW STATUS LIKE 'Fast_path_statements'"))
	root.must("REVOKE INSERT ON test.t FROM clerk")
	clerk.mustFail(1142, "INSERT INTO t VALUES (2)")
	root.must("GRANT INSERT ON test.t TO clerk")
	root.must("REVOKE SELECT ON test.t FROM clerk")
	clerk.mustFail(1142, "SELECT a FROM t WHERE a = 1")
}
