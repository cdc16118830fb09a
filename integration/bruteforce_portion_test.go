package integration

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// piecesIn returns what a portion makes of a row in one world. An updated piece is on shelf 0, and a deleted one is absent.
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
	if middle.shelf = 0; !deletes {
		pieces = append(pieces, middle)
	}
	return pieces
}

// afterPortion returns the rows after a portion of part 1, unless the worlds disagree about them.
func (m model) afterPortion(from, to string, deletes bool) (after model, certain bool) {
	worlds := m.worlds()
	after = model{}
	for _, row := range m {
		pieces := []modelRow{row}
		if row.part == 1 {
			pieces = row.piecesIn(worlds[0], from, to, deletes)
			if slices.ContainsFunc(worlds, func(w world) bool { return !slices.Equal(pieces, row.piecesIn(w, from, to, deletes)) }) {
				return m, false
			}
		}
		for _, piece := range pieces {
			after[len(after)] = piece
		}
	}
	return after, true
}

func portionsAgree(t *testing.T) {
	server := newInstance(t)
	splits, refusals := 0, 0
	rapid.Check(t, func(t *rapid.T) {
		c := drawClient(t, server)
		c.must("DROP TABLE IF EXISTS single")
		c.must("CREATE TABLE single (part INT, shelf INT, s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e), " + modelSchema["single"] + ")")
		rows := model{}
		for shelf := 1; shelf <= 6; shelf++ {
			row := modelRow{table: "single", part: 1 + shelf/3%2, shelf: shelf, start: endpoints.Draw(t, "start"), end: endpoints.Draw(t, "end")}
			if shelf == 1 {
				row.start = "-infinity" // A long row, for portions to split.
			}
			start, end := shifted(row.start, c.origin), shifted(row.end, c.origin)
			if c.exec("INSERT INTO single VALUES (?, ?, ?, ?)", row.part, row.shelf, start, end) == nil {
				rows[len(rows)] = row
			}
		}
		for range 10 {
			cuts := endpoints.Filter(func(cell string) bool { return cell[0] != '?' || slices.Contains(rows.mentioned(), int(cell[1]-'a')) })
			from, to, deletes := cuts.Draw(t, "from"), cuts.Draw(t, "to"), rapid.Bool().Draw(t, "deletes")
			statement := fmt.Sprintf("UPDATE single FOR PORTION OF p FROM '%s' TO '%s' SET shelf = 0 WHERE part = 1", from, to)
			if deletes {
				statement = fmt.Sprintf("DELETE FROM single FOR PORTION OF p FROM '%s' TO '%s' WHERE part = 1", from, to)
			}
			statement = c.placed(statement)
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
