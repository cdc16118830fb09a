package integration

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Each statement from REPAIRS() changes one row, even among identical rows, so the statements work in any order.
func TestRepairsTellIdenticalRowsApart(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connect(t)
	for _, backward := range []bool{false, true} {
		c.must("DROP TABLE IF EXISTS stay")
		c.must("CREATE TABLE stay (part INT, s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e), " +
			"UNIQUE k (part, p WITHOUT OVERLAPS) NOT ENFORCED)")
		c.must("INSERT INTO stay VALUES (1, 0, 1), (1, 0, 1), (1, 0, 1), (1, 0, 1)")
		require.Equal(t, "6", c.mustRow("SELECT COUNT(DISTINCT violation) FROM VIOLATIONS()"))

		statements := c.must("SELECT statement FROM REPAIRS() ORDER BY column_name")
		require.Len(t, statements, 6, "three of the rows must move whole")
		if backward {
			slices.Reverse(statements)
		}
		c.mustAll(statements...)

		c.must("ALTER TABLE stay ALTER CONSTRAINT k ENFORCED")
		const knownAndUnknown = "SELECT SUM(IS_KNOWN(s) AND IS_KNOWN(e)), " +
			"SUM(NOT IS_KNOWN(s) AND NOT IS_KNOWN(e)) FROM stay"
		require.Equal(t, "1|3", c.mustRow(knownAndUnknown))
	}
}

// BenchmarkViolationsBesideMariaDB times Meanwhile and MariaDB as they find the overlaps among a million stays. Each
// part has ten stays, and one stay in a thousand overlaps the next. MariaDB has an index that covers its query.
func BenchmarkViolationsBesideMariaDB(b *testing.B) {
	address := os.Getenv("MEANWHILE_MARIADB")
	if address == "" {
		b.Skip("MariaDB is absent: set MEANWHILE_MARIADB to its address")
	}

	clients := [...]*client{newInstance(b).connect(b), dial(b, "root", address, "")}
	clients[1].mustAll(
		"DROP DATABASE IF EXISTS meanwhile_audit", "CREATE DATABASE meanwhile_audit", "USE meanwhile_audit")
	clients[0].must("CREATE TABLE stay (id INT PRIMARY KEY, part INT, s TIMEPOINT(DAY), e TIMEPOINT, " +
		"PERIOD FOR p (s, e), UNIQUE (part, p WITHOUT OVERLAPS) NOT ENFORCED)")
	clients[1].must("CREATE TABLE stay (id INT PRIMARY KEY, part INT, s DATE, e DATE, " +
		"PERIOD FOR p (s, e), KEY (part, s, e))")

	var rows []string
	for id := range 1_000_000 {
		day := func(n int) string {
			return time.Date(2026, 1, 1+10*(id%10)+n, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
		}
		length := 10
		if id%1000 == 0 {
			length = 12
		}
		rows = append(rows, fmt.Sprintf("(%d, %d, '%s', '%s')", id, id/10, day(0), day(length)))
		if len(rows) == 10_000 {
			for _, c := range clients {
				c.must("INSERT INTO stay VALUES " + strings.Join(rows, ","))
			}
			rows = rows[:0]
		}
	}

	queries := [...]string{
		"SELECT COUNT(DISTINCT violation) FROM VIOLATIONS()",
		"SELECT COUNT(*) FROM (SELECT s, LAG(e) OVER (PARTITION BY part ORDER BY s) AS before_end FROM stay) AS t " +
			"WHERE s < before_end",
	}
	var spent [len(clients)]time.Duration
	for b.Loop() {
		for i, c := range clients {
			start := time.Now()
			require.Equal(b, "1000", c.mustRow(queries[i]))
			spent[i] += time.Since(start)
		}
	}

	clients[1].must("DROP DATABASE meanwhile_audit")
	b.ReportMetric(spent[0].Seconds()/float64(b.N), "s/audit")
	b.ReportMetric(spent[1].Seconds()/spent[0].Seconds(), "speed/MariaDB")
}
