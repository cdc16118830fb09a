package integration

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// timeChainCommit commits 1,000 unknowns, each one or two ticks of a granularity after the last, and returns how long
// that took. An empty granularity means plain days.
func timeChainCommit(c *client, granularity string) time.Duration {
	facts := []string{"('?t0 = 2026-01-05 09:00:00')"}
	for i := range 1000 {
		facts = append(facts, fmt.Sprintf(`('TICKS("%s", ?t%d, ?t%d) BETWEEN 1 AND 2')`, granularity, i, i+1))
		if granularity == "" {
			facts[i+1] = fmt.Sprintf("('?t%d - ?t%d BETWEEN INTERVAL 1 DAY AND INTERVAL 2 DAY')", i+1, i)
		}
	}

	c.must("TRUNCATE known")
	start := time.Now()
	c.must("INSERT INTO known VALUES " + strings.Join(facts, ","))
	return time.Since(start)
}

// BenchmarkCalendars reports the time of a chain in business days as a multiple of one in plain days. It also reports
// the slowest refusal of a contradiction between unbounded unknowns, as a fraction of the default time limit.
func BenchmarkCalendars(b *testing.B) {
	for _, unit := range []string{"HOUR", "MICROSECOND"} {
		b.Run(unit, func(b *testing.B) {
			c := newInstance(b).connect(b)
			c.must("CREATE TABLE known (fact TIMEFACT(" + unit + "))")
			var plain, business, slowest time.Duration
			for b.Loop() {
				plain += timeChainCommit(c, "")
				business += timeChainCommit(c, "business_day")
				for _, fact := range []string{
					`TICKS("business_day", ?a, ?b) >= 1 AND TICKS("week", ?b, ?a) >= 1`,
					`TICKS("month", ?a, ?b) = 0 AND TICKS("business_day", ?a, ?b) = 23`,
					`TICKS("year", ?a, ?b) = 0 AND TICKS("business_month", ?a, ?b) = 11 AND TICKS("week", ?a, ?b) = 42`,
				} {
					start := time.Now()
					c.mustFail(4025, "INSERT INTO known VALUES ('"+fact+"')")
					slowest = max(slowest, time.Since(start))
				}
			}
			b.ReportMetric(business.Seconds()/plain.Seconds(), "business/plain")
			b.ReportMetric(slowest.Seconds()/10, "refusal/limit")
		})
	}
}

// SHOW CREATE TABLE includes the database's custom granularities, so that a dump restores them. Once some table holds
// facts, which can use them, a table without facts leaves them out.
func TestOnlyATableThatMayUseTheCalendarRestoresIt(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connect(t)
	c.must("CREATE GRANULARITY workday AS business_day")
	c.must("CREATE TABLE plain (t TIMEPOINT(DAY))")
	require.Contains(t, c.mustRow("SHOW CREATE TABLE plain"), "workday")

	c.must("CREATE TABLE known (f TIMEFACT)")
	require.NotContains(t, c.mustRow("SHOW CREATE TABLE plain"), "workday")
	require.Contains(t, c.mustRow("SHOW CREATE TABLE known"), "workday")
}
