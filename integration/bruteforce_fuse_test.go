package integration

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// certainOrder compares cells in all the worlds of a model.
type certainOrder []world

// atMost reports whether a <= b in every world.
func (worlds certainOrder) atMost(a, b string) bool {
	return !slices.ContainsFunc(worlds, func(w world) bool { return w.value(a) > w.value(b) })
}

// agreeOn reports whether two cells have the same order in every world.
func (worlds certainOrder) agreeOn(a, b string) bool {
	order := func(w world) int { return cmp.Compare(w.value(a), w.value(b)) }
	return !slices.ContainsFunc(worlds, func(w world) bool { return order(w) != order(worlds[0]) })
}

// joinable reports whether PACK can merge two rows: they certainly overlap or meet, and it is certain which starts
// first and which ends last.
func (worlds certainOrder) joinable(a, b modelRow) bool {
	ordered := func(x, y string) bool { return worlds.atMost(x, y) || worlds.atMost(y, x) }
	touch := worlds.atMost(a.start, b.end) && worlds.atMost(b.start, a.end)
	return touch && ordered(a.start, b.start) && ordered(a.end, b.end)
}

// fused returns the rows that FUSE must give. It returns false if the order of two endpoints is uncertain.
func (worlds certainOrder) fused(rows []modelRow, origin int) (lines []string, certain bool) {
	var cells []string
	for _, row := range rows {
		cells = append(cells, row.start, row.end)
	}
	for _, a := range cells {
		if slices.ContainsFunc(cells, func(b string) bool { return !worlds.agreeOn(a, b) }) {
			return nil, false
		}
	}

	// Of several cells with one value, keep a known instant if there is one. Digits sort before '?'.
	w := worlds[0]
	slices.SortFunc(cells, func(a, b string) int { return cmp.Or(w.value(a)-w.value(b), cmp.Compare(a, b)) })
	cells = slices.CompactFunc(cells, func(a, b string) bool { return w.value(a) == w.value(b) })

	for _, row := range rows {
		for i, end := range cells[1:] {
			if w.value(row.start) <= w.value(cells[i]) && w.value(end) <= w.value(row.end) {
				lines = append(lines, fmt.Sprintf("%d|%s", row.shelf, shifted(cells[i]+"|"+end, origin)))
			}
		}
	}
	return lines, true
}

// covered reports which instants lie in at least one of the rows.
func (w *world) covered(rows []modelRow) (instants [lastInstant + 2*reach + 3]bool) {
	for i := range instants {
		at := i - reach - 1
		instants[i] = slices.ContainsFunc(rows, func(r modelRow) bool { return w.contains(r, at) })
	}
	return instants
}

// requirePacked checks the lines that PACK gave: no two can be merged, and in every world they cover exactly the
// instants that the rows cover.
func (worlds certainOrder) requirePacked(t *rapid.T, rows []modelRow, lines []string, origin int) {
	var packed []modelRow
	for _, line := range lines {
		start, end, _ := strings.Cut(shifted(line, -origin), "|")
		row := modelRow{start: start, end: end}
		joinsRow := func(other modelRow) bool { return worlds.joinable(row, other) }
		require.False(t, slices.ContainsFunc(packed, joinsRow), "more can be joined: %v", lines)
		packed = append(packed, row)
	}

	differs := func(w world) bool { return w.covered(rows) != w.covered(packed) }
	require.False(t, slices.ContainsFunc(worlds, differs), "other instants are covered: %v", lines)
}

// storePeriods inserts the rows one at a time into new tables, and returns those that the server accepted.
func storePeriods(c *modelClient, rows []modelRow) (stored model) {
	c.must("DROP TABLE IF EXISTS occupancy, known")
	c.must("CREATE TABLE occupancy (shelf INT, s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e))")
	c.must("CREATE TABLE known (f TIMEFACT)")
	stored = model{}
	for _, row := range rows {
		statement := fmt.Sprintf("INSERT INTO occupancy VALUES (%d, '%s', '%s')", row.shelf, row.start, row.end)
		if row.table == factTable {
			statement = fmt.Sprintf("INSERT INTO known VALUES ('%s')", row.fact())
		}
		if c.exec(c.shiftToOrigin(statement)) == nil {
			stored[len(stored)] = row
		}
	}
	return stored
}

// fuseAndPackAgree checks FUSE and PACK on random periods and facts. FUSE must be exact, or name two endpoints whose
// order is uncertain. The result of PACK must not depend on the order of insertion.
func fuseAndPackAgree(t *testing.T) {
	server := newInstance(t)
	uncertainPair := regexp.MustCompile(`order of (\S+) and (\S+),`)
	fusions, refusals := 0, 0
	rapid.Check(t, func(t *rapid.T) {
		c := drawClient(t, server)
		var drawn []modelRow
		for shelf := range rapid.IntRange(2, 14).Draw(t, "rows") {
			row := modelRow{table: "occupancy", shelf: shelf}
			row.drawPeriod(t)
			if shelf%3 == 2 {
				row.table, row.others = factTable, [2]string{"0", "0"}
			}
			drawn = append(drawn, row)
		}

		stored := storePeriods(c, drawn)
		worlds := certainOrder(stored.worlds())
		var all []modelRow
		for _, id := range slices.Sorted(maps.Keys(stored)) {
			all = append(all, stored[id])
		}
		rows := slices.DeleteFunc(slices.Clone(all), func(r modelRow) bool { return r.table == factTable })

		if want, certain := worlds.fused(rows, c.origin); certain {
			require.ElementsMatch(t, want, c.must("SELECT * FROM FUSE('occupancy')"))
			fusions++
		} else {
			named := uncertainPair.FindStringSubmatch(c.mustFail(4025, "SELECT * FROM FUSE('occupancy')"))
			require.False(t, worlds.agreeOn(shifted(named[1], -c.origin), shifted(named[2], -c.origin)), named[0])
			refusals++
		}

		packed := c.must("SELECT * FROM PACK('occupancy', '')")
		worlds.requirePacked(t, rows, packed, c.origin)
		storePeriods(c, rapid.Permutation(all).Draw(t, "shuffled"))
		require.Equal(t, packed, c.must("SELECT * FROM PACK('occupancy', '')"))
	})
	requireCommon(t, "fusions", fusions, 5)
	requireCommon(t, "refusals", refusals, 5)
}
