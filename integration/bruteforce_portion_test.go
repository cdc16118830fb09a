package integration

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// piecesIn returns the pieces into which FOR PORTION OF splits a row in one world. The piece within the portion is
// absent after a DELETE, and is on shelf 0 after an UPDATE.
func (r modelRow) piecesIn(w world, from, to string, deletes bool) (pieces []modelRow) {
	if w.value(from) >= min(w.value(to), w.value(r.end)) || w.value(r.start) >= w.value(to) {
		return []modelRow{r}
	}

	left, middle, right := r, r, r
	if w.value(r.start) < w.value(from) {
		left.end, middle.start = from, from
		pieces = append(pieces, left)
	}
	if w.value(to) < w.value(r.end) {
		right.start, middle.end = to, to
		pieces = append(pieces, right)
	}
	if !deletes {
		middle.shelf = 0
		pieces = append(pieces, middle)
	}
	return pieces
}

// afterPortion returns the model after a FOR PORTION OF statement on part 1. It returns false if the pieces differ
// between worlds.
func (m model) afterPortion(from, to string, deletes bool) (after model, certain bool) {
	worlds := m.worlds()
	after = model{}
	for _, row := range m {
		pieces := []modelRow{row}
		if row.part == 1 {
			pieces = row.piecesIn(worlds[0], from, to, deletes)
			differs := func(w world) bool { return !slices.Equal(pieces, row.piecesIn(w, from, to, deletes)) }
			if slices.ContainsFunc(worlds, differs) {
				return m, false
			}
		}
		for _, piece := range pieces {
			after[len(after)] = piece
		}
	}
	return after, true
}

// storeRowsToSplit inserts six random rows into a new table, and returns those that the server accepted.
func storeRowsToSplit(t *rapid.T, c *modelClient) model {
	c.must("DROP TABLE IF EXISTS single")
	c.must("CREATE TABLE single (part INT, shelf INT, s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e), " +
		modelSchema["single"] + ")")

	rows := model{}
	for shelf := 1; shelf <= 6; shelf++ {
		row := modelRow{table: "single", part: 1 + shelf/3%2, shelf: shelf}
		row.drawPeriod(t)
		if shelf == 1 {
			row.start = "-infinity" // A long row is likely to be split.
		}
		start, end := shifted(row.start, c.origin), shifted(row.end, c.origin)
		if c.exec("INSERT INTO single VALUES (?, ?, ?, ?)", row.part, row.shelf, start, end) == nil {
			rows[len(rows)] = row
		}
	}
	return rows
}

// portionStatement returns the statement that afterPortion models.
func portionStatement(from, to string, deletes bool) string {
	portion := fmt.Sprintf("single FOR PORTION OF p FROM '%s' TO '%s'", from, to)
	if deletes {
		return "DELETE FROM " + portion + " WHERE part = 1"
	}
	return "UPDATE " + portion + " SET shelf = 0 WHERE part = 1"
}

// portionsAgree checks random FOR PORTION OF statements. One must succeed if it splits the rows alike in every world,
// and otherwise fail with an error that names an unknown.
func portionsAgree(t *testing.T) {
	server := newInstance(t)
	splits, refusals := 0, 0
	rapid.Check(t, func(t *rapid.T) {
		c := drawClient(t, server)
		rows := storeRowsToSplit(t, c)
		for range 10 {
			cuts := endpoints.Filter(func(cell string) bool {
				return !isUnknown(cell) || slices.Contains(rows.mentioned(), unknownIndex(cell))
			})
			from, to := cuts.Draw(t, "from"), cuts.Draw(t, "to")
			deletes := rapid.Bool().Draw(t, "deletes")
			statement := c.shiftToOrigin(portionStatement(from, to, deletes))

			after, certain := rows.afterPortion(from, to, deletes)
			if !certain {
				require.Contains(t, c.mustFail(4025, statement), "?")
				refusals++
				continue
			}

			c.must(statement)
			var want []string
			for row := range maps.Values(after) {
				period := shifted(row.start+"|"+row.end, c.origin)
				want = append(want, fmt.Sprintf("%d|%d|%s", row.part, row.shelf, period))
			}
			require.ElementsMatch(t, want, c.must("SELECT * FROM single"), statement)
			require.Equal(t, after.windows(after.worlds(), c.origin), c.must("SELECT * FROM UNKNOWNS()"))

			// Move the updated pieces off shelf 0, so that those of the next round can be told from them.
			if !deletes {
				c.must("UPDATE single SET shelf = 9 WHERE shelf = 0")
				for id, row := range after {
					if row.shelf == 0 {
						row.shelf = 9
						after[id] = row
					}
				}
			}
			if len(after) > len(rows) {
				splits++
			}
			rows = after
		}
	})
	requireCommon(t, "splits", splits, 15)
	requireCommon(t, "refusals", refusals, 15)
}
