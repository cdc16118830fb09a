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

// The model's instants are 0 to lastInstant. With n unknowns, every order of them and the instants
// occurs within n of that range, and reach lets each unknown without a bound show that it has none.
const (
	lastInstant  = 5
	unknownCount = 4
	reach        = 2 * unknownCount
	openEnd      = 1 << 60
)

var unknownNames = [unknownCount]string{"?a", "?b", "?c", "?d"}

// modelRow is a row of one of the tables. Endpoints are the text of their cells. A row of the table known has
// no period, and states that its start is at most its end, or else that two others differ.
type modelRow struct {
	table       string
	part, shelf int
	cancelled   bool
	start, end  string
	others      [2]string
	// ghost marks a parent that covers what it can, and requires nothing.
	ghost bool
}

const factTable = "known"

func (r modelRow) cells() []string { return []string{r.start, r.end, r.others[0], r.others[1]} }

func (r modelRow) fact() string {
	return fmt.Sprintf("%s <= %s OR %s <> %s", r.start, r.end, r.others[0], r.others[1])
}

// predicates decides the two comparisons of a fact.
func (w *world) predicates(r modelRow) [2]bool {
	return [2]bool{w.value(r.start) <= w.value(r.end), w.value(r.others[0]) != w.value(r.others[1])}
}

// model is the rows by id.
type model map[int]modelRow

type world [unknownCount]int

func (w *world) value(cell string) int {
	switch {
	case cell[0] == '?':
		return w[cell[1]-'a']
	case cell == "infinity":
		return openEnd
	case cell == "-infinity":
		return -openEnd
	}
	instant, _ := strconv.Atoi(cell) // Nothing else is stored.
	return instant
}

// modelSchema holds the constraints of each table, and modelRule one on the children.
var modelSchema = map[string]string{
	"single":  "UNIQUE (part, p WITHOUT OVERLAPS)",
	"shelved": "EXCLUDE (part WITH =, shelf WITH <>, p WITH &&) WHERE (NOT cancelled)",
	"parent":  "KEY (part)",
	"child":   "KEY (part, shelf), FOREIGN KEY (part, PERIOD p) REFERENCES parent (part, PERIOD p)",
}

const modelRule = `CREATE RULE r %s AS SELECT FACT(a.e <= b.s OR a.s = b.s) FROM child a JOIN child b ON a.part = b.part
	WHERE a.shelf = 1 AND b.shelf > 1 AND NOT b.cancelled`

// clash says what the keys and the rule mean.
func (w *world) clash(a, b modelRow) bool {
	overlap := w.value(a.start) < w.value(b.end) && w.value(b.start) < w.value(a.end)
	switch {
	case a.table != b.table || a.part != b.part || a.part == 0 || a.table == "parent":
		return false
	case a.table == "child":
		return a.shelf == 1 && b.shelf > 1 && !b.cancelled && w.value(a.end) > w.value(b.start) && w.value(a.start) != w.value(b.start)
	}
	return overlap && (a.table == "single" || a.shelf != b.shelf && !a.cancelled && !b.cancelled)
}

// uncovered says what the foreign key means. A parent that is not judged yet may cover anything.
func (w *world) uncovered(child modelRow, rows []modelRow, judged func(modelRow) bool) bool {
	if child.table != "child" || child.part == 0 {
		return false
	}
	for at := w.value(child.start); at < w.value(child.end); {
		holder := slices.IndexFunc(rows, func(p modelRow) bool {
			return p.table == "parent" && p.part == child.part && (!judged(p) || w.value(p.start) <= at && at < w.value(p.end))
		})
		if holder < 0 || !judged(rows[holder]) {
			return holder < 0
		}
		at = w.value(rows[holder].end)
	}
	return false
}

// fits judges the rows whose unknowns are all among the first so many.
func (w *world) fits(rows []modelRow, valued int) bool {
	judged := func(r modelRow) bool {
		return valued == unknownCount || !slices.ContainsFunc(r.cells(), func(cell string) bool { return cell != "" && cell[0] == '?' && int(cell[1]-'a') >= valued })
	}
	for i, a := range rows {
		if !judged(a) || a.ghost {
			continue
		} else if a.table == factTable {
			if w.predicates(a) == [2]bool{} {
				return false
			}
			continue
		} else if w.value(a.start) >= w.value(a.end) || w.uncovered(a, rows, judged) {
			return false
		}
		for _, b := range rows[:i] {
			if judged(b) && (w.clash(a, b) || w.clash(b, a)) {
				return false
			}
		}
	}
	return true
}

func (m model) mentioned() (positions []int) {
	for i, name := range unknownNames {
		for _, row := range m {
			if slices.Contains(row.cells(), name) && !slices.Contains(positions, i) {
				positions = append(positions, i)
			}
		}
	}
	return positions
}

func (m model) worlds() []world { return slices.Collect(m.eachWorld) }

func (m model) eachWorld(yield func(world) bool) {
	rows := slices.Collect(maps.Values(m))
	var w world
	var try func(rest []int) (more bool)
	try = func(rest []int) bool {
		if len(rest) == 0 {
			return !w.fits(rows, unknownCount) || yield(w)
		} else if !w.fits(rows, rest[0]) {
			return true
		}
		for w[rest[0]] = -reach; w[rest[0]] <= lastInstant+reach; w[rest[0]]++ {
			if !try(rest[1:]) {
				return false
			}
		}
		return true
	}
	try(m.mentioned())
}

// windows is what UNKNOWNS() must list. A bound lies within n of the instants, so an unknown that can go
// further has none.
func (m model) windows(worlds []world, origin int) (lines []string) {
	for _, i := range m.mentioned() {
		least, greatest := openEnd, -openEnd
		for _, w := range worlds {
			least, greatest = min(least, w[i]), max(greatest, w[i])
		}
		bounds := []string{unknownNames[i], strconv.Itoa(origin + least), strconv.Itoa(origin + greatest)}
		if least < -unknownCount {
			bounds[1] = "NULL"
		}
		if greatest > lastInstant+unknownCount {
			bounds[2] = "NULL"
		}
		lines = append(lines, strings.Join(bounds, "|"))
	}
	return lines
}

func (m model) listing(origin int) (lines []string) {
	for _, id := range slices.Sorted(maps.Keys(m)) {
		if row := m[id]; row.table == factTable {
			lines = append(lines, fmt.Sprintf("%d|%s|", id, shifted(row.fact(), origin)))
		} else {
			lines = append(lines, fmt.Sprintf("%d|%s", id, shifted(row.start+"|"+row.end, origin)))
		}
	}
	return lines
}

var endpoints = rapid.OneOf(
	rapid.SampledFrom(unknownNames[:]),
	rapid.SampledFrom(unknownNames[:]),
	rapid.Map(rapid.IntRange(0, lastInstant), strconv.Itoa),
	rapid.SampledFrom([]string{"infinity", "-infinity", "0", "5"}),
)

func (r modelRow) isPlainlyEmpty() bool {
	var w world
	return r.table != factTable && r.start[0] != '?' && r.end[0] != '?' && w.value(r.start) >= w.value(r.end)
}

// change draws a statement, and returns the rows after it.
func (m model) change(t *rapid.T, tables []string) (statement string, after model) {
	after = maps.Clone(m)
	id := rapid.IntRange(1, 9).Draw(t, "id")
	row, exists := m[id]
	if id > 7 && (!exists || rapid.Bool().Draw(t, "restated")) {
		row = modelRow{table: factTable, start: endpoints.Draw(t, "start"), end: endpoints.Draw(t, "end"), others: [2]string{"0", "0"}}
		if rapid.Bool().Draw(t, "disjunctive") {
			row.others = [2]string{endpoints.Draw(t, "other"), endpoints.Draw(t, "other")}
		}
		after[id] = row
		return fmt.Sprintf("REPLACE INTO known VALUES (%d, '%s')", id, row.fact()), after
	} else if id > 7 {
		delete(after, id)
		return fmt.Sprintf("DELETE FROM known WHERE id = %d", id), after
	} else if !exists {
		row = modelRow{
			table: rapid.SampledFrom(tables).Draw(t, "table"), part: rapid.SampledFrom([]int{1, 1, 1, 2, 0}).Draw(t, "part"),
			shelf: rapid.IntRange(1, 3).Draw(t, "shelf"), start: endpoints.Draw(t, "start"), end: endpoints.Draw(t, "end"),
		}
		after[id] = row
		return fmt.Sprintf("INSERT INTO %s VALUES (%d, NULLIF(%d, 0), %d, 0, '%s', '%s')", row.table, id, row.part, row.shelf, row.start, row.end), after
	}
	var assignment string
	switch rapid.IntRange(0, 5).Draw(t, "kind") {
	case 0:
		delete(after, id)
		return fmt.Sprintf("DELETE FROM %s WHERE id = %d", row.table, id), after
	case 1:
		row.start = endpoints.Draw(t, "start")
		assignment = "s = '" + row.start + "'"
	case 2:
		row.part, row.cancelled = rapid.IntRange(1, 2).Draw(t, "part"), !row.cancelled
		assignment = fmt.Sprintf("part = %d, cancelled = NOT cancelled", row.part)
	case 3:
		if row.end[0] == '?' {
			return m.resolve(row.end, rapid.SampledFrom([]string{"?a", "?b", "1", "3", "4"}).Draw(t, "value"))
		}
		fallthrough
	default:
		row.end = endpoints.Draw(t, "end")
		assignment = "e = '" + row.end + "'"
	}
	after[id] = row
	return fmt.Sprintf("UPDATE %s SET %s WHERE id = %d", row.table, assignment, id), after
}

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

// transact runs a few statements as one transaction, and returns the rows that must then be stored.
func (m model) transact(t *rapid.T, c *modelClient, tables []string) (stored model, accepted bool) {
	c.must("BEGIN")
	pending := m
	for range rapid.IntRange(1, 3).Draw(t, "statements") {
		statement, after := pending.change(t, tables)
		statement = c.placed(statement)
		t.Log(statement)
		if slices.ContainsFunc(slices.Collect(maps.Values(after)), modelRow.isPlainlyEmpty) {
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
		askOrders(t, c, mentioned, worlds)
		askTimes(t, c, mentioned, worlds)
		askEachUnknown(t, c, mentioned, worlds)
		pending.askEachRow(t, c, tables[0], worlds)
		askTightened(t, c, worlds)
		pending.askScenarios(t, c, worlds)
	}
	c.must("COMMIT")
	return pending, true
}

func keysAgree(t *testing.T) { holdToBruteForce(t, []string{"single", "shelved"}) }

func foreignKeysAndRulesAgree(t *testing.T) { holdToBruteForce(t, []string{"parent", "child"}) }

func holdToBruteForce(t *testing.T, tables []string) {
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
			rows, accepted = rows.transact(t, c, tables)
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
