package integration

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// setUpPigeonhole fills the timeline of part 1, except for the given number of separate free instants. It returns a
// statement that adds stays with unknown bounds, each of which needs one of those instants.
func setUpPigeonhole(c *client, free, stays int) string {
	c.must(stayTable)
	c.must("INSERT INTO stay (part, s, e) VALUES (1, '-infinity', 0), (1, ?, 'infinity')", 3*free)
	for i := range free {
		c.must("INSERT INTO stay (part, s, e) VALUES (1, ?, ?)", 3*i+1, 3*i+3)
	}
	return "INSERT INTO stay (part, s, e) VALUES " + strings.TrimSuffix(strings.Repeat("(1, '?', '?'),", stays), ",")
}

// A search that exceeds meanwhile_solve_timeout fails with error 3024. At a commit, it also rolls the transaction back.
func TestTheTimeLimitRefusesAndRollsBack(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connect(t)
	// Refuting 21 stays in 20 gaps takes clause learning exponential time.
	tooMany := setUpPigeonhole(c, 20, 21)
	c.must("SET meanwhile_solve_timeout = 50")
	require.Contains(t, c.mustFail(3024, tooMany), "meanwhile_solve_timeout")

	c.must("BEGIN")
	c.must(tooMany)
	c.mustFail(3024, "SELECT * FROM UNKNOWNS()")
	require.Equal(t, "43", c.mustRow("SELECT COUNT(*) FROM stay"), "a question's timeout leaves the transaction open")
	c.mustFail(3024, "COMMIT")
	require.Equal(t, "22", c.mustRow("SELECT COUNT(*) FROM stay"))
}

// A commit that needs the solver's search is counted in a status variable.
func TestSearchIsCounted(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connect(t)
	c.must(setUpPigeonhole(c, 6, 6))
	require.Equal(t, "Meanwhile_commits_by_search|1", c.mustRow("SHOW STATUS LIKE 'Meanwhile_commits_by_search'"))
	require.Equal(t, "6", c.mustRow("SELECT COUNT(*) FROM stay WHERE NOT IS_KNOWN(s) AND CERTAINLY(e - s = 1)"))
}

// A change to one end of a chain of 2,000 stays that share their unknown bounds propagates to the other end.
func TestAMoveRipplesThroughALongChain(t *testing.T) {
	t.Parallel()
	const length = 2000
	c := newInstance(t).connect(t)
	c.must(stayTable)
	links := []string{"(1, 0, '?t1')"}
	for i := 1; i < length; i++ {
		links = append(links, fmt.Sprintf("(1, '?t%d', '?t%d')", i, i+1))
	}
	c.must("INSERT INTO stay (part, s, e) VALUES " + strings.Join(links, ","))

	c.must("UPDATE stay SET s = 5000 WHERE s = 0")
	require.Equal(t, "7000", c.mustRow("SELECT EARLIEST('?t2000')"))
	require.Equal(t, "2000|0", c.mustRow("SELECT COUNT(earliest), COUNT(latest) FROM UNKNOWNS()"))

	refusal := c.mustFail(1062, "INSERT INTO stay (part, s, e) VALUES (1, 6999, 'infinity')")
	require.Regexp(t, `6999.*5000.*more rows`, refusal)
	c.must("INSERT INTO stay (part, s, e) VALUES (1, 7000, 'infinity')")
	require.Equal(t, "6000|6000", c.mustRow("SELECT EARLIEST('?t1000'), LATEST('?t1000')"))
}

// An answer that has too many separate ranges is refused with error 1690. Each fact here doubles their number.
func TestFragmentsStopAtTheirLimits(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connect(t)
	c.must("CREATE TABLE known (fact TIMEFACT(INTEGER))")
	c.must("INSERT INTO known VALUES ('?t0 = 0')")
	for bit := range 14 {
		c.must("INSERT INTO known VALUES (?)", fmt.Sprintf("?t%d - ?t%d IN (0, %d)", bit+1, bit, 2<<bit))
	}
	c.must("SET meanwhile_solve_timeout = 60000")

	require.Equal(t, "1024", c.mustRow("SELECT JSON_LENGTH(POSSIBLE_TIMES('?t10'))"))
	require.Contains(t, c.mustFail(1690, "SELECT POSSIBLE_TIMES('?t14')"), "10000 runs")
	require.Contains(t, c.mustFail(1690, "SELECT * FROM TIGHTENED('pc')"), "limit of 1000 ranges")
	require.Equal(t, "[[0, 32766]]", c.mustRow("SELECT gaps FROM TIGHTENED('lpc') WHERE a = '?t0' AND b = '?t14'"))
}
