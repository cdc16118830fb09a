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

// endpoints generates the cell of a start or an end. Half of them are unknowns.
var endpoints = rapid.OneOf(
	rapid.SampledFrom(unknownNames[:]),
	rapid.SampledFrom(unknownNames[:]),
	rapid.Map(rapid.IntRange(0, lastInstant), strconv.Itoa),
	rapid.SampledFrom([]string{"infinity", "-infinity", "0", "5"}),
)

// hasKnownEmptyPeriod reports whether both ends are known and out of order. The server refuses such a row at once,
// without waiting for the commit.
func (r modelRow) hasKnownEmptyPeriod() bool {
	var w world
	return r.table != factTable && !isUnknown(r.start) && !isUnknown(r.end) && w.value(r.start) >= w.value(r.end)
}

// drawChange draws a random statement, and returns it with the model after it. The ids 8 and 9 belong to facts.
func (m model) drawChange(t *rapid.T, tables []string) (statement string, after model) {
	id := rapid.IntRange(1, 9).Draw(t, "id")
	_, exists := m[id]
	switch {
	case id > 7 && (!exists || rapid.Bool().Draw(t, "restated")):
		return m.drawFact(t, id)
	case id > 7:
		return m.deleteRow(id)
	case !exists:
		return m.drawInsert(t, id, tables)
	default:
		return m.drawUpdateOrDelete(t, id)
	}
}

// withRow returns a copy of the model with one row added or replaced.
func (m model) withRow(id int, row modelRow) model {
	after := maps.Clone(m)
	after[id] = row
	return after
}

func (m model) deleteRow(id int) (statement string, after model) {
	after = maps.Clone(m)
	delete(after, id)
	return fmt.Sprintf("DELETE FROM %s WHERE id = %d", m[id].table, id), after
}

func (m model) drawFact(t *rapid.T, id int) (statement string, after model) {
	row := modelRow{table: factTable, others: [2]string{"0", "0"}}
	row.drawPeriod(t)
	if rapid.Bool().Draw(t, "disjunctive") {
		row.others = [2]string{endpoints.Draw(t, "other"), endpoints.Draw(t, "other")}
	}
	return fmt.Sprintf("REPLACE INTO known VALUES (%d, '%s')", id, row.fact()), m.withRow(id, row)
}

func (r *modelRow) drawPeriod(t *rapid.T) {
	r.start = endpoints.Draw(t, "start")
	r.end = endpoints.Draw(t, "end")
}

func (m model) drawInsert(t *rapid.T, id int, tables []string) (statement string, after model) {
	row := modelRow{
		table: rapid.SampledFrom(tables).Draw(t, "table"),
		part:  rapid.SampledFrom([]int{1, 1, 1, 2, 0}).Draw(t, "part"),
		shelf: rapid.IntRange(1, 3).Draw(t, "shelf"),
	}
	row.drawPeriod(t)
	statement = fmt.Sprintf("INSERT INTO %s VALUES (%d, NULLIF(%d, 0), %d, 0, '%s', '%s')",
		row.table, id, row.part, row.shelf, row.start, row.end)
	return statement, m.withRow(id, row)
}

// drawUpdateOrDelete changes an existing row, deletes it, or resolves the unknown at its end.
func (m model) drawUpdateOrDelete(t *rapid.T, id int) (statement string, after model) {
	row := m[id]
	var assignment string
	switch kind := rapid.IntRange(0, 5).Draw(t, "kind"); {
	case kind == 0:
		return m.deleteRow(id)
	case kind == 1:
		row.start = endpoints.Draw(t, "start")
		assignment = "s = '" + row.start + "'"
	case kind == 2:
		row.part = rapid.IntRange(1, 2).Draw(t, "part")
		row.cancelled = !row.cancelled
		assignment = fmt.Sprintf("part = %d, cancelled = NOT cancelled", row.part)
	case kind == 3 && isUnknown(row.end):
		return m.resolve(row.end, rapid.SampledFrom([]string{"?a", "?b", "1", "3", "4"}).Draw(t, "value"))
	default:
		row.end = endpoints.Draw(t, "end")
		assignment = "e = '" + row.end + "'"
	}
	return fmt.Sprintf("UPDATE %s SET %s WHERE id = %d", row.table, assignment, id), m.withRow(id, row)
}

// resolve returns the call that replaces an unknown everywhere, and the model after it.
func (m model) resolve(name, value string) (statement string, after model) {
	after = model{}
	for id, row := range m {
		for _, cell := range []*string{&row.start, &row.end, &row.others[0], &row.others[1]} {
			*cell = strings.ReplaceAll(*cell, name, value)
		}
		after[id] = row
	}
	return fmt.Sprintf("CALL RESOLVE('%s', '%s')", name, value), after
}

// runRandomTransaction runs a few random statements as one transaction, whose commit must succeed if and only if the
// model has a world. If it has one, every kind of question is checked, before or after the commit. It returns the rows
// that must then be stored.
func (m model) runRandomTransaction(t *rapid.T, c *modelClient, tables []string) (stored model, accepted bool) {
	c.must("BEGIN")
	pending := m
	for range rapid.IntRange(1, 3).Draw(t, "statements") {
		statement, after := pending.drawChange(t, tables)
		statement = c.shiftToOrigin(statement)
		t.Log(statement)
		if slices.ContainsFunc(slices.Collect(maps.Values(after)), modelRow.hasKnownEmptyPeriod) {
			c.mustFail(4025, statement)
		} else {
			c.must(statement)
			pending = after
		}
	}

	worlds := pending.worlds()
	if len(worlds) == 0 {
		require.Contains(t, []int{1062, 1451, 1452, 4025}, errorNumber(c.exec("COMMIT")))
		return m, false
	}

	askedEarly := rapid.Bool().Draw(t, "asked before the commit")
	if !askedEarly {
		c.must("COMMIT")
	}
	require.Equal(t, pending.windows(worlds, c.origin), c.must("SELECT * FROM UNKNOWNS()"))
	if mentioned := pending.mentioned(); mentioned != nil {
		checkOrders(t, c, mentioned, worlds)
		checkPossibleTimes(t, c, mentioned, worlds)
		checkEachUnknown(t, c, mentioned, worlds)
		pending.checkEachRow(t, c, tables[0], worlds)
		checkTightened(t, c, worlds)
		pending.checkScenarios(t, c, worlds)
	}
	c.must("COMMIT")
	return pending, true
}

func keysAgree(t *testing.T) { checkTransactionsOn(t, []string{"single", "shelved"}) }

func foreignKeysAndRulesAgree(t *testing.T) { checkTransactionsOn(t, []string{"parent", "child"}) }

// checkTransactionsOn runs random transactions on the given tables, with an occasional restart. After each one the
// server must hold exactly the model's rows.
func checkTransactionsOn(t *testing.T, tables []string) {
	t.Helper()
	server := newInstance(t)
	outcomes := map[bool]int{}
	listing := "SELECT id, fact, '' FROM known"
	for _, table := range tables {
		listing += " UNION ALL SELECT id, s, e FROM " + table
	}

	rapid.Check(t, func(t *rapid.T) {
		c := drawClient(t, server)
		c.createModel(tables, "")
		rows := model{}
		for range 15 {
			var accepted bool
			rows, accepted = rows.runRandomTransaction(t, c, tables)
			outcomes[accepted]++
			if rapid.IntRange(0, 15).Draw(t, "restart") == 7 {
				server.restart(t)
				c.connect(t, server)
			}
			require.Equal(t, rows.listing(c.origin), c.must(listing+" ORDER BY id"))
		}
	})

	server.stop(t)
	require.Empty(t, problemsIn(t, server.config.DataDir))
	requireCommon(t, "commits", outcomes[true], 100)
	requireCommon(t, "refusals", outcomes[false], 100)
}
