package integration

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// consistent reports whether the given rows have a world by themselves. The other parents still cover children.
func (m model) consistent(ids ...int) bool {
	some := model{}
	for id, row := range m {
		row.coversOnly = !slices.Contains(ids, id)
		if !row.coversOnly || row.table == "parent" {
			some[id] = row
		}
	}

	for range some.eachWorld {
		return true
	}
	return false
}

func without(ids []int, others ...int) []int {
	return slices.DeleteFunc(slices.Clone(ids), func(id int) bool { return slices.Contains(others, id) })
}

// checkViolations checks VIOLATIONS(), and returns the number of conflicts that it lists. The unlisted rows must be
// consistent, each conflict must be minimal, and every conflict between two fully known rows must be listed.
func (m model) checkViolations(t *rapid.T, c *modelClient) int {
	conflicts := map[string][]int{}
	unlisted := slices.Sorted(maps.Keys(m))
	for _, line := range c.must("SELECT violation, row_data->>'$.id' AS id FROM VIOLATIONS() ORDER BY id") {
		number, text, _ := strings.Cut(line, "|")
		id, err := strconv.Atoi(text)
		require.NoError(t, err)
		conflicts[number] = append(conflicts[number], id)
		unlisted = without(unlisted, id)
	}
	require.True(t, m.consistent(unlisted...), "the unlisted rows %v conflict", unlisted)

	listed := slices.Collect(maps.Values(conflicts))
	for _, ids := range listed {
		require.False(t, m.consistent(ids...), "%v is no conflict", ids)
		for _, id := range ids {
			require.True(t, m.consistent(without(ids, id)...), "%d is needless in %v", id, ids)
		}
	}

	for a := range m {
		for b := range m {
			known := !slices.ContainsFunc(slices.Concat(m[a].cells(), m[b].cells()), isUnknown)
			underOneKey := m[a].table == m[b].table && m[a].table != "child"
			if a < b && known && underOneKey && !m.consistent(a, b) && m.consistent(a) && m.consistent(b) {
				require.Contains(t, listed, []int{a, b})
			}
		}
	}
	return len(listed)
}

// checkRepairs checks that the statements of REPAIRS(), run in a random order, remove all violations, and that leaving
// out any one of them does not.
func checkRepairs(t *rapid.T, c *modelClient) {
	statements := rapid.Permutation(c.must("SELECT statement FROM REPAIRS()")).Draw(t, "order")
	for skipped := -1; skipped < len(statements); skipped++ {
		c.must("SAVEPOINT unrepaired")
		for i, statement := range statements {
			if i != skipped {
				c.must(statement)
			}
		}
		repaired := c.mustRow("SELECT COUNT(*) FROM VIOLATIONS()") == "0"
		require.Equal(t, skipped < 0, repaired, "without statement %d of %q", skipped, statements)
		c.must("ROLLBACK TO SAVEPOINT unrepaired")
	}
}

// auditsAgree audits random rows under constraints that are not enforced: first committed rows alone, and then with
// uncommitted changes on top.
func auditsAgree(t *testing.T) {
	server := newInstance(t)
	conflicts := 0
	rapid.Check(t, func(t *rapid.T) {
		c := drawClient(t, server)
		tables := rapid.SampledFrom([][]string{{"single", "shelved"}, {"parent", "child"}}).Draw(t, "tables")
		c.createModel(tables, " NOT ENFORCED")
		rows := model{}
		for step := range 16 {
			if step == 11 {
				conflicts += rows.checkViolations(t, c)
				c.must("BEGIN")
			}
			statement, after := rows.drawChange(t, tables)
			statement = c.shiftToOrigin(statement)
			t.Log(statement)
			if c.exec(statement) == nil {
				rows = after
			}
		}
		conflicts += rows.checkViolations(t, c)
		checkRepairs(t, c)
	})
	requireCommon(t, "conflicts", conflicts, 150)
}

// createModel empties the database and creates the model's tables. The suffix follows each constraint.
func (c *modelClient) createModel(tables []string, suffix string) {
	c.mustAll("DROP DATABASE test", "CREATE DATABASE test", "USE test")
	c.must("CREATE TABLE known (id INT PRIMARY KEY, fact TIMEFACT(INTEGER))")
	c.createProbes()

	for _, table := range tables {
		clauses := modelSchema[table]
		if table != "parent" {
			clauses += suffix
		}
		c.must("CREATE TABLE " + table + " (id INT PRIMARY KEY, part INT, shelf INT, cancelled BOOL, " +
			"s TIMEPOINT, e TIMEPOINT, PERIOD FOR p (s, e), " + clauses + ")")
		if table == "child" {
			c.must(fmt.Sprintf(modelRule, suffix))
		}
	}
}
