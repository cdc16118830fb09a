package integration

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The tests in this file check the JSON from which the timeline page is drawn, without a browser. A lane holds the rows
// of one key. A long lane is sent in batches, which the page calls stretches.

type shownRow struct {
	ID    string
	Cells []string
}

type shownLane struct {
	Key []*string
	// Rows holds the rows of this stretch. Amid holds rows of other stretches that may lie among them in time.
	Rows, Amid []shownRow
	// Next says where the next stretch begins, and is nil for the last.
	Next jsonObject
	// Gappy says that further rows, which were not sent, may lie among them.
	Gappy bool
}

type shownPage struct {
	Lanes []shownLane
	More  bool
}

type shownConflicts struct {
	Conflicts [][]shownRow
	More      bool
	Stopped   jsonObject
}

// readAllLanes pages through a table in one direction. It returns each lane as the sorted first cells of its rows.
func (w *website) readAllLanes(table, index string, backward bool) (lanes []string) {
	w.t.Helper()
	var beyond []*string
	for more := true; more; {
		query := tableQuery(table, "index", index, "beyond", beyond, "backward", backward)
		page := answerOf[shownPage](w, "lanes", query)
		more = page.More
		if backward {
			slices.Reverse(page.Lanes)
		}
		for _, lane := range page.Lanes {
			lanes = append(lanes, w.readWholeLane(table, index, lane))
			beyond = lane.Key
		}
	}
	if backward {
		slices.Reverse(lanes)
	}
	return lanes
}

// readWholeLane follows a lane from its first stretch to its last, and returns the sorted first cells of its rows.
func (w *website) readWholeLane(table, index string, first shownLane) string {
	w.t.Helper()
	var cells []string
	for stretch := first; ; {
		for _, row := range stretch.Rows {
			cells = append(cells, row.Cells[0])
		}
		require.Less(w.t, len(cells), 10_000)
		if stretch.Next == nil {
			break
		}
		query := tableQuery(table, "index", index, "key", first.Key, "from", stretch.Next)
		stretch = answerOf[shownLane](w, "lane", query)
	}

	slices.Sort(cells)
	return strings.Join(cells, " ")
}

// Paging in either direction shows every row exactly once, in the lane of its key, whatever the key's types and values.
func TestPagesShowEachRowOnceInItsLane(t *testing.T) {
	t.Parallel()
	w := newWebsite(t)
	random := rand.New(rand.NewPCG(1, 1))
	c := w.connect(t)
	c.must(`CREATE TABLE t (
		id INT PRIMARY KEY, word VARCHAR(9) COLLATE utf8mb4_0900_ai_ci, size ENUM('z', '1', 'a'), big BIGINT UNSIGNED,
		price DECIMAL(30, 20), code VARBINARY(2), day DATE, ratio FLOAT,
		s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e),
		UNIQUE a (word, size, p WITHOUT OVERLAPS) NOT ENFORCED, UNIQUE b (big, price, p WITHOUT OVERLAPS) NOT ENFORCED,
		KEY c (code, day), KEY d (size, s), KEY f (ratio), KEY g (day, ratio, e))`)

	pick := func(values ...string) string { return values[random.IntN(len(values))] }
	var rows []string
	for id := range 900 {
		key := strings.Join([]string{
			pick("NULL", "''", "'a'", "'A'", "'é'", `'\\'`, "'it''s'", "'%'", "'?'", "'NULL'"),
			pick("NULL", "'z'", "'1'", "'a'"),
			pick("NULL", "0", "18446744073709551614", "18446744073709551615"),
			pick("NULL", "-1", "1.5", "1.50000000000000000001"),
			pick("NULL", "x''", "x'00'", "x'27FF'", "x'FF'"),
			pick("NULL", "'2026-01-01'", "'1999-12-31'"),
			pick("NULL", "0.1", "0.3"),
		}, ", ")
		if id%3 > 0 {
			// This lane is long. It has more equal ends, and more unknown ends, than one stretch holds.
			key = "'a', 'z', 0, -1, x'00', NULL, 0.1"
		}
		rows = append(rows, fmt.Sprintf("(%d, %s, %s, %s)", id, key, pick("'-infinity'", "-3", "0", "'?'"),
			pick("'?'", "'?'", "'?'", "'infinity'", "50", "50", "50", fmt.Sprint(1+random.IntN(99)))))
	}
	c.must("INSERT INTO t VALUES " + strings.Join(rows, ", "))

	// The expected lanes come from grouping the rows in Go, by a text that is the same for keys that compare equal.
	canonical := strings.NewReplacer("word", "CONCAT('=', LOWER(word))", "code", "HEX(code)").Replace
	for index, key := range map[string]string{
		"a": "word, size", "b": "big, price", "c": "code, day", "d": "size", "f": "NULL", "g": "day",
	} {
		groups := map[string][]string{}
		for _, line := range c.must("SELECT id, " + canonical(key) + " FROM t") {
			id, group, _ := strings.Cut(line, "|")
			groups[group] = append(groups[group], id)
		}
		var want []string
		for _, ids := range groups {
			want = append(want, strings.Join(slices.Sorted(slices.Values(ids)), " "))
		}
		forward := w.readAllLanes("t", index, false)
		require.ElementsMatch(t, want, forward, index)
		if index < "d" {
			require.Equal(t, forward, w.readAllLanes("t", index, true), index)
		}
	}

	for filter, lanes := range map[*jsonObject]int{
		{"word": "A"}: 4, {"size": "1"}: 9, {"word": nil, "size": "z"}: 1, {"word": "' OR ''='"}: 0, {"word": `\`}: 4,
	} {
		assert.Len(t, answerOf[shownPage](w, "lanes", tableQuery("t", "filter", filter)).Lanes, lanes, "%v", filter)
	}
}

// A stretch holds every row in its span of time, unless it is marked as having gaps.
func TestAStretchOfALongLaneHasNoHolesOrSaysSo(t *testing.T) {
	t.Parallel()
	w := newWebsite(t)
	var rows []string
	for n := range 700 {
		end := fmt.Sprint(10*n + 8)
		if n%3 == 0 {
			end = "'?'"
		}
		rows = append(rows, fmt.Sprintf("(%d, 1, %d, %s)", n+1, 10*n, end))
	}
	w.runSQL(stayTable, "INSERT INTO stay VALUES "+strings.Join(rows, ", "))

	var gappy []bool
	for from := (jsonObject{}); from != nil; {
		stretch := answerOf[shownLane](w, "lane", tableQuery("stay", "key", []string{"1"}, "from", from))
		var ids []int
		for _, row := range slices.Concat(stretch.Rows, stretch.Amid) {
			id, err := strconv.Atoi(row.Cells[0])
			require.NoError(t, err)
			ids = append(ids, id)

		}
		slices.Sort(ids)
		if !stretch.Gappy {
			// Check only the last rows: the second stretch also holds the remaining unknown ends, which lie earlier.
			ids = ids[len(ids)-min(len(ids), 240):]
			assert.Equal(t, len(ids), ids[len(ids)-1]-ids[0]+1, "from %v", from)
		}
		gappy = append(gappy, stretch.Gappy)
		from = stretch.Next
	}
	assert.Equal(t, []bool{true, false, false, false}, gappy)
}

// A row has the same id in its lane, in a conflict and in a repair, even without a primary key and for every type.
func TestAConflictsRowsAreThoseOfThePageWhateverTheirTypes(t *testing.T) {
	t.Parallel()
	w := newWebsite(t)
	w.runSQL(
		`CREATE TABLE t (n BIGINT UNSIGNED, price DECIMAL(9, 3), ratio FLOAT, wide DOUBLE, bits BIT(9), code BINARY(3),
			image BLOB, note TEXT, old CHAR(4) CHARSET latin1, size ENUM('s'), tags SET('a', 'b'), doc JSON,
			place POINT, year YEAR, clock TIME, at TIMEPOINT(DAY), fact TIMEFACT, twice INT AS (year + 1),
			s DATETIME(3), e DATETIME(3), PERIOD FOR p (s, e), UNIQUE k (n, p WITHOUT OVERLAPS) NOT ENFORCED)`,
		`INSERT INTO t VALUES (18446744073709551615, 10.5, 0.1, 1e300, 257, x'FF',
			REPEAT('z', 900), REPEAT('é\0"', 900), 'é ', 's', 'a,b', '{"a": [1]}', POINT(1, 2),
			2026, '10:00', '?x', '?x > 2026-01-01', DEFAULT, '2026-01-01', '2026-03-01 00:00:00.5')`,
		"INSERT INTO t (n, price, s, e) VALUES (18446744073709551615, 100, '2026-02-01', '2026-04-01'), "+
			"(18446744073709551615, 100, '2026-05-01', '2026-06-01')",
	)

	rows := answerOf[shownPage](w, "lanes", tableQuery("t")).Lanes[0].Rows
	found := answerOf[shownConflicts](w, "conflicts", tableQuery("t")).Conflicts
	require.Len(t, found, 1)
	inConflict := []string{found[0][0].ID, found[0][1].ID}
	require.ElementsMatch(t, []string{rows[1].ID, rows[2].ID}, inConflict, "%v\n%v", rows, found)
	require.NotEqual(t, rows[0].ID, rows[1].ID)
	assert.Subset(t, rows[2].Cells,
		[]string{"10.500", "257", "0xFF0000", "a,b", `{"a": [1]}`, "POINT(1 2)", "?x > 2026-01-01"})

	allRows := tableQuery("t", "rows", []string{rows[0].ID, rows[1].ID, rows[2].ID})
	repaired := slices.Collect(maps.Keys(answerOf[map[string][]string](w, "repairs", allRows)))
	require.Len(t, repaired, 1)
	assert.Contains(t, []string{rows[1].ID, rows[2].ID}, repaired[0])
}

// A long list of conflicts is sent in batches, which together hold each conflict once.
func TestConflictsComeInBatches(t *testing.T) {
	t.Parallel()
	const rows = 70
	w := newWebsite(t)
	w.runSQL(stayTable, "ALTER TABLE stay ALTER CONSTRAINT one_place NOT ENFORCED",
		"INSERT INTO stay (part, s, e) VALUES (1, 0, 9)"+strings.Repeat(", (1, 0, 9)", rows-1))

	pairs, batches := map[string]bool{}, 0
	for more := true; more; batches++ {
		batch := answerOf[shownConflicts](w, "conflicts", tableQuery("stay", "after", len(pairs)))
		for _, conflict := range batch.Conflicts {
			require.Len(t, conflict, 2)
			pairs[conflict[0].ID+conflict[1].ID] = true
		}
		more = batch.More
	}
	assert.Equal(t, rows*(rows-1)/2, len(pairs))
	assert.Equal(t, 2, batches)
}

// The gaps in an unknown's possible times come with the rows that cause them. An unknown whose bounds lie beyond the
// calendar is left out, and does not fail the request.
func TestAWindowsGapsAreExplainedAndOneOutsideTheCalendarIsLeftOut(t *testing.T) {
	t.Parallel()
	w := newWebsite(t)
	w.runSQL(strings.ReplaceAll(stayTable, "INTEGER", "DAY"), "CREATE TABLE known (fact TIMEFACT)",
		"INSERT INTO stay VALUES (1, 1, '?x', '?y'), (2, 1, '2026-01-10', '2026-01-20'), (3, 2, '2026-01-01', '?far')",
		"INSERT INTO known VALUES ('?x >= 2026-01-01'), (FACT('?far' - '?x' <= 9000000 AND '?x' < '2026-02-01'))")

	unknown := w.ask("unknown", tableQuery("stay", "name", "?x"))
	unknown.expect(t, http.StatusOK, `"runs":[["2026-01-01","2026-01-09"],["2026-01-20","2026-01-31"]]`)
	assert.Regexp(t, `"gaps":.*"cells":\["2","1","2026-01-10","2026-01-20"\]`, unknown.body)
	windows := answerOf[struct{ Windows jsonObject }](w, "lanes", tableQuery("stay")).Windows
	assert.ElementsMatch(t, []string{"?x", "?y"}, slices.Collect(maps.Keys(windows)))
}

// A request with bad parameters gets a client error that explains it, and its text is never run as SQL.
func TestBadRequestsAreRefusedAndChangeNothing(t *testing.T) {
	t.Parallel()
	w := newWebsite(t)
	w.runSQL(strings.ReplaceAll(stayTable, "INTEGER", "DAY"), "CREATE TABLE plain (n INT)",
		"INSERT INTO stay VALUES (1, 1, '2026-01-01', '?x')")
	for message, query := range map[string]jsonObject{
		"has no period":       tableQuery("plain"),
		"not found":           tableQuery("stay`; DROP TABLE `stay"),
		"has no index":        tableQuery("stay", "index", "absent"),
		"no key column":       tableQuery("stay", "filter", jsonObject{"id": "1"}),
		"holds numbers":       tableQuery("stay", "filter", jsonObject{"part": "1 OR 1"}),
		"has changed":         tableQuery("stay", "beyond", []string{"1", "2"}),
		"is not a time":       tableQuery("stay", "until", "2026-02-30"),
		"write 2026-01-31":    tableQuery("stay", "until", "?x"),
		"unknown field":       tableQuery("stay", "sql", "DELETE FROM stay"),
		"the limit is 131072": tableQuery(strings.Repeat("t", 140_000)),
	} {
		answer := w.ask("lanes", query)
		assert.Equal(t, 4, answer.status/100, message)
		assert.Contains(t, answer.body, message)
	}

	w.ask("unknown", tableQuery("stay", "name", "?x'), SLEEP(9), ('")).expect(t, http.StatusUnprocessableEntity, "1292")
	negativeSkip := tableQuery("stay", "key", []string{"1"}, "from", jsonObject{"skip": -1})
	w.ask("lane", negativeSkip).expect(t, http.StatusBadRequest, "no such place")
	assert.Equal(t, "1", w.connect(t).mustRow("SELECT COUNT(*) FROM stay"))
}

// A long audit stops when its client goes away, and when the server shuts down.
func TestAnAbandonedRequestAndAShutdownStopTheAudit(t *testing.T) {
	t.Parallel()
	w := newWebsite(t)
	// Fifty million pairs conflict, and the request skips over all of them.
	w.runSQL(stayTable, "ALTER TABLE stay ALTER CONSTRAINT one_place NOT ENFORCED",
		"INSERT INTO stay (part, s, e) VALUES (1, 0, 9)"+strings.Repeat(", (1, 0, 9)", 10_000))

	c := w.connect(t)
	auditing := func() bool { return strings.Contains(fmt.Sprint(c.must("SHOW PROCESSLIST")), "VIOLATIONS") }
	startAudit := func(ctx context.Context) {
		body := w.encode(tableQuery("stay", "after", 1_000_000_000))
		request := w.request("internal/conflicts", body).WithContext(ctx)
		go func() {
			if answer, err := w.client.Do(request); err == nil {
				_ = answer.Body.Close()
			}
		}()
		require.Eventually(t, auditing, testTimeout, 5*time.Millisecond)
	}

	ctx, leave := context.WithCancel(t.Context())
	startAudit(ctx)
	leave()
	require.Eventually(t, func() bool { return !auditing() }, testTimeout/4, 5*time.Millisecond)

	startAudit(t.Context())
	ctx, cancel := context.WithTimeout(t.Context(), testTimeout/4)
	defer cancel()
	require.NoError(t, w.running.Shutdown(ctx))
	require.NoError(t, ctx.Err(), "the shutdown did not wait for the audit")
}
