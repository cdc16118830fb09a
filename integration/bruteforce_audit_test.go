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

// agree reports whether some of the rows have a world by themselves. All parents count for the foreign key.
func (m model) agree(ids ...int) bool {
	some := model{}
	for id, row := range m {
		if row.ghost = !slices.Contains(ids, id); !row.ghost || row.table == "parent" {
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

// checkViolations returns how many conflicts are listed.
func (m model) checkViolations(t *rapid.T, c *modelClient) int {
	conflicts := map[string][]int{}
	unlisted := slices.Sorted(maps.Keys(m))
	for _, line := range c.must("SELECT violation, row_data->>'$.id' AS id FROM VIOLATIONS() ORDER BY id") {
		number, text, _ := strings.Cut(line, "|")
		id, err := strconv.Atoi(text)
		require.NoError(t, err)
		conflicts[number], unlisted = append(conflicts[number], id), without(unlisted, id)
	}
	require.True(t, m.agree(unlisted...), "the unlisted rows %v conflict", unlisted)
	listed := slices.Collect(maps.Values(conflicts))
	for _, ids := range listed {
		require.False(t, m.agree(ids...), "%v is no conflict", ids)
		for _, id := range ids {
			require.True(t, m.agree(without(ids, id)...), "%d is needless in %v", id, ids)
		}
	}
	for a := range m {
		for b := range m {
			known := !strings.Contains(strings.Join(slices.Concat(m[a].cells(), m[b].cells()), ""), "?")
			if a < b && known && m[a].table == m[b].table && m[a].table != "child" && !m.agree(a, b) && m.agree(a) && m.agree(b) {
				require.Contains(t, listed, []int{a, b})
			}
		}
	}
	return len(listed)
}

// checkRepairs runs the statements in any order, and then without each.
func checkRepairs(t *rapid.T, c *modelClient) {
	statements := rapid.Permutation(c.must("SELECT statement FROM REPAIRS()")).Draw(t, "order")
	for skipped := -1; skipped < len(statements); skipped++ {
		c.must("SAVEPOINT unrepaired")
		for i, statement := range statements {
			if i != skipped {
				c.must(statement)
			}
		}
		require.Equal(t, skipped < 0, c.mustRow("SELECT COUNT(*) FROM VIOLATIONS()") == "0", "without statement %d of %q", skipped, statements)
		c.must("ROLLBACK TO SAVEPOINT unrepaired")
	}
}

// auditsAgree judges stored rows under constraints that are not enforced, with uncommitted ones on top.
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
			statement, after := rows.change(t, tables)
			statement = c.placed(statement)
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

// createModel makes the tables of the model in an empty database. suffix follows each constraint.
func (c *modelClient) createModel(tables []string, suffix string) {
	for _, statement := range []string{"DROP DATABASE test", "CREATE DATABASE test", "USE test", "CREATE TABLE known (id INT PRIMARY KEY, fact TIMEFACT(INTEGER))"} {
		c.must(statement)
	}
	c.createProbes()
	for _, table := range tables {
		clauses := modelSchema[table]
		if table != "parent" {
			clauses += suffix
		}
		c.must("CREATE TABLE " + table + " (id INT PRIMARY KEY, part INT, shelf INT, cancelled BOOL, s TIMEPOINT, e TIMEPOINT, PERIOD FOR p (s, e), " + clauses + ")")
		if table == "child" {
			c.must(fmt.Sprintf(modelRule, suffix))
		}
	}
}
