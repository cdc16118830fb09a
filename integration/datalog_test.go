package integration

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// insertAll inserts rows, each given as "(a, b)", in statements of 10,000.
func insertAll(c *client, table string, rows []string) {
	for batch := range slices.Chunk(rows, 10_000) {
		c.must("INSERT INTO " + table + " VALUES " + strings.Join(batch, ","))
	}
}

// Datalog reasons under the database's temporal keys. A program that asserts one comparison entails another exactly if
// CERTAINLY finds that the first implies the second. If the first is impossible, the program is refused with 4025.
func TestDatalogEntailsWhatIsCertainUnderTheKeys(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connect(t)
	c.must("CREATE TABLE stay (part INT, s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e), " +
		"UNIQUE (part, p WITHOUT OVERLAPS))")
	random := rand.New(rand.NewPCG(1, 2))
	outcomes := map[string]int{}
	for range 40 {
		c.must("DELETE FROM stay")
		terms := []string{"3", "9"}
		for row := range 5 {
			ends := []string{fmt.Sprint(random.IntN(12)), fmt.Sprintf("'?u%d'", random.IntN(4))}
			if row%2 == 1 {
				ends = []string{ends[1], fmt.Sprint(4 + random.IntN(12))}
			}
			err := c.exec(fmt.Sprintf("INSERT INTO stay VALUES (%d, %s, %s)", random.IntN(2), ends[0], ends[1]))
			if err == nil {
				terms = append(terms, ends[1-row%2])
			} else {
				require.Contains(t, []int{1062, 4025}, errorNumber(err))
			}
		}

		comparison := func() string {
			unknown := terms[2+random.IntN(len(terms)-2)]
			operator := []string{"<", ">=", "!=", "="}[random.IntN(4)]
			other := terms[random.IntN(len(terms))]
			return fmt.Sprintf("%s %s %s + %d", unknown, operator, other, random.IntN(4))
		}
		inDatalog := strings.NewReplacer("'", `"`).Replace
		for range 10 {
			given, asked := comparison(), comparison()
			wanted := c.mustRow(fmt.Sprintf("SELECT IF(POSSIBLY(%s), CERTAINLY(NOT (%[1]s) OR %s), 4025)",
				given, asked))
			outcomes[wanted]++

			got, err := c.query(fmt.Sprintf("SELECT COUNT(*) FROM DATALOG('%s.', '%s')",
				inDatalog(given), inDatalog(asked)))
			if err != nil {
				got = []string{fmt.Sprint(errorNumber(err))}
			}
			require.Equal(t, []string{wanted}, got, "%s, then %s, over %v", given, asked, c.must("SELECT * FROM stay"))
		}
	}
	require.Len(t, outcomes, 3)
}

// BenchmarkDatalogByKey asks which of one part's ten stays, all with unknown ends, certainly precede which. It compares
// the rate among 100,000 parts with that among 10,000.
func BenchmarkDatalogByKey(b *testing.B) {
	var sizes [2]*workload
	for i, parts := range []int{10_000, 100_000} {
		c := newInstance(b).connect(b)
		c.must("CREATE TABLE stay (part INT, shelf INT, s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e), " +
			"PRIMARY KEY (part, p WITHOUT OVERLAPS))")
		var rows []string
		for n := range 10 * parts {
			rows = append(rows, fmt.Sprintf("(%d, %d, %d, '?')", n/10, n%10, 10*(n%10)))
		}
		insertAll(c, "stay", rows)

		count := 0
		sizes[i] = &workload{c: c, next: func() string {
			count++
			const program = "earlier(P, A, B) :- stay(P, A, K), stay(P, B, L), end(K) <= begin(L)."
			return fmt.Sprintf("SELECT * FROM DATALOG('%s', 'earlier(%d, A, B)')", program, count*7919%parts)
		}}
		require.Len(b, c.must(sizes[i].next()), 45)
	}
	compareRates(b, 50, sizes[0], sizes[1])
}

// BenchmarkClosureBesideRecursiveSQL compares Datalog with WITH RECURSIVE on the transitive closure of a random acyclic
// graph of 1,000 nodes and 3,000 edges.
func BenchmarkClosureBesideRecursiveSQL(b *testing.B) {
	c := newInstance(b).connect(b)
	c.must("CREATE TABLE edge (a INT, b INT, KEY (a))")
	var rows []string
	random := rand.New(rand.NewPCG(1, 1))
	for range 3000 {
		from := random.IntN(999)
		rows = append(rows, fmt.Sprintf("(%d, %d)", from, from+1+random.IntN(999-from)))
	}
	insertAll(c, "edge", rows)

	var spent [2]time.Duration
	for b.Loop() {
		var counts [2]string
		for i, query := range []string{
			"SELECT COUNT(*) FROM DATALOG(" +
				"'path(A, B) :- edge(A, B). path(A, C) :- path(A, B), edge(B, C).', 'path(A, B)')",
			"WITH RECURSIVE path (a, b) AS (SELECT a, b FROM edge " +
				"UNION SELECT path.a, edge.b FROM path JOIN edge ON edge.a = path.b) SELECT COUNT(*) FROM path",
		} {
			start := time.Now()
			counts[i] = c.mustRow(query)
			spent[i] += time.Since(start)
		}
		require.Equal(b, counts[1], counts[0])
	}
	b.ReportMetric(spent[0].Seconds()/float64(b.N), "datalog-s")
	b.ReportMetric(spent[0].Seconds()/spent[1].Seconds(), "datalog/sql")
}
