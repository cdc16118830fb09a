package integration

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// series repeats a pattern for the numbers from first to last. {n} stands for the number, and {n-1} for the one before.
func series(first, last int, pattern, separator string) string {
	var parts []string
	for n := first; n <= last; n++ {
		parts = append(parts, strings.NewReplacer("{n}", strconv.Itoa(n), "{n-1}", strconv.Itoa(n-1)).Replace(pattern))
	}
	return strings.Join(parts, separator)
}

// newInstanceWithNumbers connects to a new server whose table n has the ids 0 to 999.
func newInstanceWithNumbers(t *testing.T) (*instance, *client) {
	t.Helper()
	server := newInstance(t)
	c := server.connect(t)
	c.must("CREATE TABLE n (id INT PRIMARY KEY, v INT)")
	c.must("INSERT INTO n VALUES " + series(0, 999, "({n}, {n} * 7 MOD 1000)", ","))
	return server, c
}

// billionRows is a FROM clause that joins n with itself twice.
const billionRows = "n a, n b, n c"

// Every operator that holds rows or values stops at meanwhile_statement_memory, and no handler can catch that error.
// The test is not parallel, because it forces garbage collections of the whole heap.
func TestAStatementEndsAtItsMemoryLimit(t *testing.T) {
	_, c := newInstanceWithNumbers(t)
	c.must("SET meanwhile_statement_memory = 8 << 20")
	c.must("CREATE PROCEDURE ignoring() BEGIN DECLARE failed INT; " +
		"DECLARE CONTINUE HANDLER FOR SQLEXCEPTION SET failed = 1; " +
		"SELECT a.id FROM " + billionRows + "; SET @continued = 1; END")
	c.must("SET @m = REPEAT('x', 1 << 20)")
	c.must("CREATE TABLE wide (" + series(1, 100, "c{n} LONGTEXT", ",") + ")")

	for _, statement := range []string{
		"SELECT a.id FROM " + billionRows + " ORDER BY a.v + b.v",
		"SELECT a.id FROM " + billionRows + " ORDER BY a.v + b.v LIMIT 100000000",
		"SELECT COUNT(*) FROM (SELECT DISTINCT a.id x, b.id y FROM n a, n b) pairs",
		"SELECT COUNT(*) FROM (SELECT a.id x, b.id y FROM n a, n b UNION SELECT 1, 1) pairs",
		"SELECT 1, 1 EXCEPT SELECT a.id, b.id FROM n a, n b",
		"SELECT COUNT(*) FROM n a, n b GROUP BY a.id, b.id",
		"SELECT COUNT(DISTINCT a.id * 1e3 + b.id) FROM n a, n b",
		"SELECT SUM(DISTINCT a.id * 1e3 + b.id) FROM n a, n b",
		"SELECT JSON_ARRAYAGG(a.id) FROM " + billionRows,
		"SELECT GROUP_CONCAT(a.id ORDER BY b.id) FROM " + billionRows,
		"SELECT ROW_NUMBER() OVER () FROM " + billionRows,
		"SELECT 5 IN (SELECT a.v FROM " + billionRows + ")",
		"SELECT COUNT(*) FROM n LEFT JOIN (SELECT a.v FROM " + billionRows + ") d ON d.v = n.v",
		"WITH RECURSIVE r (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM r, n) SELECT COUNT(*) FROM r",
		"CALL ignoring()",
		"SELECT " + series(1, 100, "CONCAT(@m, {n})", ","),
		"SELECT " + series(1, 100, "@m", ","),
		"INSERT INTO wide VALUES (" + series(1, 100, "@m", ",") + ")",
		"SET " + series(1, 100, "@copy{n} = @m", ","),
	} {
		require.Contains(t, c.mustFail(3170, statement), "meanwhile_statement_memory")
	}
	require.Equal(t, "NULL", c.mustRow("SELECT @continued"))
}

// The memory limit counts neither what a statement has released nor what the rest of the process holds.
func TestOnlyMemoryThatIsStillHeldCounts(t *testing.T) {
	t.Parallel()
	_, c := newInstanceWithNumbers(t)
	c.must("SET meanwhile_statement_memory = 8 << 20")
	// The program that embeds the server holds more than the limit.
	ballast := make([]byte, 32<<20)
	require.Equal(t, "100000000", c.mustRow("SELECT SUM(LENGTH(REPEAT(id MOD 10, 100000))) FROM n"))
	require.Equal(t, "200", c.mustRow("SELECT COUNT(*) FROM n a WHERE a.id < 200 AND "+
		"(SELECT b.v FROM n b WHERE b.v + a.id >= 0 GROUP BY b.v ORDER BY b.v + 0 LIMIT 1 OFFSET 5) = 5"))
	require.Equal(t, "1000", c.mustRow("SELECT COUNT(DISTINCT b.v) FROM n a, n b WHERE a.id < 300"))
	require.Zero(t, ballast[rand.N(len(ballast))])
}

// ORDER BY with a large LIMIT returns the same rows as a full sort.
func TestALargeLimitKeepsTheFirstRows(t *testing.T) {
	t.Parallel()
	_, c := newInstanceWithNumbers(t)
	const sorted = "a.id, b.id FROM n a, n b WHERE a.id < 9 ORDER BY b.v DESC, a.v"
	all := c.must("SELECT " + sorted)
	require.Equal(t, all[1100:1300], c.must("SELECT "+sorted+" LIMIT 200 OFFSET 1100"))
	require.Equal(t, all[:1500], c.must("SELECT SQL_CALC_FOUND_ROWS "+sorted+" LIMIT 1500"))
	require.Equal(t, "9000", c.mustRow("SELECT FOUND_ROWS()"))
}

// KILL QUERY ends a statement wherever it is busy: in a join, a sort, a function, the planner or a stored program.
func TestEveryRunawayEndsOnKill(t *testing.T) {
	t.Parallel()
	server, _ := newInstanceWithNumbers(t)
	// KILL must reach the same server. With -etcd, connect would alternate between two.
	killer := dial(t, "root", server.running.Addr().String(), "test")
	c := dial(t, "root", server.running.Addr().String(), "test")
	id := c.mustRow("SELECT CONNECTION_ID()")
	c.must("CREATE PROCEDURE spin() BEGIN again: LOOP ITERATE again; END LOOP; END")
	c.must("CREATE PROCEDURE stubborn() BEGIN DECLARE CONTINUE HANDLER FOR SQLEXCEPTION BEGIN END; " +
		"WHILE TRUE DO SET @a = 1; END WHILE; END")
	c.must("CREATE TABLE fired (id INT)")
	c.must("CREATE TRIGGER spins BEFORE INSERT ON fired FOR EACH ROW BEGIN again: LOOP ITERATE again; END LOOP; END")
	c.must("SET @text = REPEAT('a', 4000000)")
	killer.must("SELECT GET_LOCK('held', 0)")

	for _, statement := range []string{
		"SELECT COUNT(*) FROM " + billionRows + ", n d WHERE a.v + b.v + c.v + d.v < 0",
		"SELECT a.id FROM n a, n b ORDER BY MD5(CONCAT(@text, a.v))",
		"SELECT MAX(a.v) OVER (ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING) FROM n a, n b",
		"SELECT @text LIKE CONCAT('%', REPEAT('a', 100000), 'b')",
		"SELECT LOCATE(CONCAT(REPEAT('a', 1000000), 'b'), @text)",
		"SELECT REGEXP_REPLACE(@text, 'a*b|a', 'c')",
		"SELECT SLEEP(1000)",
		"SELECT GET_LOCK('held', -1)",
		series(1, 1900, "SELECT {n}", " UNION "),
		"CALL spin()",
		"CALL stubborn()",
		"INSERT INTO fired VALUES (1)",
	} {
		ended := make(chan error, 1)
		go func() { ended <- c.exec(statement) }()
		for running := true; running; {
			select {
			case err := <-ended:
				require.Equal(t, 1317, errorNumber(err), "%.80s: %v", statement, err)
				running = false
			case <-time.After(100 * time.Millisecond):
				killer.must("KILL QUERY " + id)
			}
		}
	}
}

// An error in the argument of an aggregate reaches the client, and does not leave the statement hanging.
func TestAFailingAggregateEndsItsStatement(t *testing.T) {
	t.Parallel()
	_, c := newInstanceWithNumbers(t)
	c.mustFail(1242, "SELECT MAX(IF(SLEEP(0.05), 0, (SELECT id FROM n WHERE n.id >= a.id))) FROM n a GROUP BY v")
}

// A short statement whose plan or values would grow without practical bound is refused before it uses the memory.
func TestPlansThatWouldExplodeAreRefused(t *testing.T) {
	t.Parallel()
	_, c := newInstanceWithNumbers(t)
	doubling := "c{n} AS (SELECT x FROM c{n-1} UNION ALL SELECT x FROM c{n-1})"
	require.Equal(t, "32",
		c.mustRow("WITH c0 AS (SELECT 1 x), "+series(1, 5, doubling, ",")+" SELECT COUNT(*) FROM c5"))
	c.mustFail(1436, "WITH c0 AS (SELECT 1 x), "+series(1, 40, doubling, ",")+" SELECT COUNT(*) FROM c40")
	c.mustFail(1436, "SELECT "+strings.Repeat("NULLIF(", 60)+"1"+strings.Repeat(", 2)", 60))
	c.mustFail(1436, "SELECT "+strings.Repeat("(", 60)+"1"+strings.Repeat(" BETWEEN 0 AND 2)", 60))
	c.mustFail(1301, "SELECT CAST('a' AS BINARY(90000000000))")
	c.mustFail(1116, "SELECT 1 FROM "+series(1, 65, "n t{n}", ","))

	// Each view is small when it is made, and grows as those beneath it are replaced.
	for level := range 41 {
		c.must(fmt.Sprintf("CREATE VIEW v%d AS SELECT 1 x", level))
	}
	const doublingView = "CREATE OR REPLACE VIEW v{n} AS SELECT x FROM v{n-1} UNION ALL SELECT x FROM v{n-1}"
	for level := 40; level > 0; level-- {
		c.must(series(level, level, doublingView, ""))
	}
	require.Equal(t, "32", c.mustRow("SELECT COUNT(*) FROM v5"))
	c.mustFail(1436, "SELECT COUNT(*) FROM v40")
	c.must("DROP VIEW v40")
}

// Planning a join of up to 20 tables takes a practical time.
func TestJoinsOfManyTablesAreAnswered(t *testing.T) {
	t.Parallel()
	_, c := newInstanceWithNumbers(t)
	for _, tables := range []int{9, 12, 15, 20} {
		for _, join := range []string{"JOIN n t{n} ON t{n}.id = t0.id", "LEFT JOIN n t{n} ON t{n}.id = t0.id"} {
			query := fmt.Sprintf("SELECT t0.id, t%d.v FROM n t0 %s WHERE t0.v = 7",
				tables-1, series(1, tables-1, join, " "))
			require.Equal(t, "1|7", c.mustRow(query))
		}
	}
}

// A filter with very many values or ranges finds the same rows through an index as on a copy of the table without one.
func TestLargeFiltersFindTheRowsOfAScan(t *testing.T) {
	t.Parallel()
	_, c := newInstanceWithNumbers(t)
	const columns = "a INT, b INT, name VARCHAR(9) COLLATE utf8mb4_0900_ai_ci, day DATE"
	c.must("CREATE TABLE keyed (" + columns + ", PRIMARY KEY (a, b), KEY (name), KEY (day))")
	c.must("CREATE TABLE bare (" + columns + ")")
	c.must("INSERT INTO keyed SELECT id DIV 2 * 3, v, IF(id MOD 9 = 0, NULL, CONCAT('N', v)), " +
		"DATE '2026-01-01' + INTERVAL v DAY FROM n")
	c.must("INSERT INTO bare SELECT * FROM keyed")

	thousand := series(0, 999, "{n}", ",")
	for _, filter := range []string{
		"a IN (" + thousand + ") AND b IN (" + thousand + ")",
		"a IN (" + series(0, 99, "{n}", ",") + ", 3, NULL, 4.5) AND b IN (" + series(0, 99, "{n}", ",") + ")",
		"a IN (" + thousand + ") AND b > 500 AND 900 >= b",
		"a IN (" + thousand + ") AND a > 5000",
		"a NOT IN (" + thousand + ")",
		"(a, b) IN (" + series(0, 999, "({n} * 3, {n} * 14)", ",") + ")",
		"(a, b) NOT IN (" + series(0, 299, "({n} * 3, {n} * 14)", ",") + ")",
		"name IN (" + series(0, 499, "'n{n}'", ",") + ") OR name IS NULL",
		"day IN (" + series(1, 300, "DATE '2026-01-01' + INTERVAL {n} * 2 DAY", ",") + ")",
		series(0, 299, "a BETWEEN {n} * 5 AND {n} * 5 + 1", " OR "),
		series(0, 99, "(a BETWEEN {n} AND {n} + 50 AND b BETWEEN 100 - {n} AND 200 - {n})", " OR "),
		series(0, 39, "(a > {n} OR b > 900 - {n})", " AND "),
		series(0, 299, "a <> {n}", " AND "),
	} {
		query := "SELECT a, b FROM %s WHERE " + filter + " ORDER BY a DESC, b DESC"
		require.Equal(t, c.must(fmt.Sprintf(query, "bare")), c.must(fmt.Sprintf(query, "keyed")), "%.80s", filter)
	}

	filter := " WHERE a IN (" + thousand + ") AND b IN (" + thousand + ")"
	require.Contains(t, strings.Join(c.must("EXPLAIN SELECT * FROM keyed"+filter), "\n"), "IndexedTableAccess")
	require.Equal(t, strconv.Itoa(2*334), c.mustRow("SELECT COUNT(*) FROM keyed JOIN n ON n.id = b"+filter))
	c.must("DELETE FROM keyed" + filter)
	require.Equal(t, strconv.Itoa(1000-2*334), c.mustRow("SELECT COUNT(*) FROM keyed"))
}
