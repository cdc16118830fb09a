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

type shownRow struct {
	ID    string
	Cells []string
}

type shownLane struct {
	Key        []*string
	Rows, Amid []shownRow
	Next       fields
	Gappy      bool
}

type shownPage struct {
	Lanes []shownLane
	More  bool
}

type shownConflicts struct {
	Conflicts [][]shownRow
	More      bool
	Stopped   fields
}

// walk reads every stretch of every lane, and gives each lane as the sorted first cells of its rows.
func (w *website) walk(table, index string, backward bool) (lanes []string) {
	w.t.Helper()
	var beyond []*string
	for more := true; more; {
		page := answerOf[shownPage](w, "lanes", about(table, "index", index, "beyond", beyond, "backward", backward))
		if more = page.More; backward {
			slices.Reverse(page.Lanes)
		}
		for _, lane := range page.Lanes {
			var cells []string
			for stretch := lane; ; stretch = answerOf[shownLane](w, "lane", about(table, "index", index, "key", lane.Key, "from", stretch.Next)) {
				for _, row := range stretch.Rows {
					cells = append(cells, row.Cells[0])
				}
				if require.Less(w.t, len(cells), 10_000); stretch.Next == nil {
					break
				}
			}
			slices.Sort(cells)
			lanes, beyond = append(lanes, strings.Join(cells, " ")), lane.Key
		}
	}
	if backward {
		slices.Reverse(lanes)
	}
	return lanes
}

func TestPagesShowEachRowOnceInItsLane(t *testing.T) {
	t.Parallel()
	w, random := newWebsite(t), rand.New(rand.NewPCG(1, 1))
	c := w.connect(t)
	c.must(`CREATE TABLE t (id INT PRIMARY KEY, word VARCHAR(9) COLLATE utf8mb4_0900_ai_ci, size ENUM('z', '1', 'a'), big BIGINT UNSIGNED,
		price DECIMAL(30, 20), code VARBINARY(2), day DATE, ratio FLOAT, s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e),
		UNIQUE a (word, size, p WITHOUT OVERLAPS) NOT ENFORCED, UNIQUE b (big, price, p WITHOUT OVERLAPS) NOT ENFORCED,
		KEY c (code, day), KEY d (size, s), KEY f (ratio), KEY g (day, ratio, e))`)
	pick := func(values ...string) string { return values[random.IntN(len(values))] }
	var rows []string
	for id := range 900 {
		key := strings.Join([]string{
			pick("NULL", "''", "'a'", "'A'", "'é'", `'\\'`, "'it''s'", "'%'", "'?'", "'NULL'"), pick("NULL", "'z'", "'1'", "'a'"),
			pick("NULL", "0", "18446744073709551614", "18446744073709551615"), pick("NULL", "-1", "1.5", "1.50000000000000000001"),
			pick("NULL", "x''", "x'00'", "x'27FF'", "x'FF'"), pick("NULL", "'2026-01-01'", "'1999-12-31'"), pick("NULL", "0.1", "0.3"),
		}, ", ")
		if id%3 > 0 {
			key = "'a', 'z', 0, -1, x'00', NULL, 0.1" // One lane is long, with more equal ends and more unknown ones than a stretch holds.
		}
		rows = append(rows, fmt.Sprintf("(%d, %s, %s, %s)", id, key, pick("'-infinity'", "-3", "0", "'?'"),
			pick("'?'", "'?'", "'?'", "'infinity'", "50", "50", "50", fmt.Sprint(1+random.IntN(99)))))
	}
	c.must("INSERT INTO t VALUES " + strings.Join(rows, ", "))
	for index, key := range map[string]string{"a": "word, size", "b": "big, price", "c": "code, day", "d": "size", "f": "NULL", "g": "day"} {
		// The twin tells keys apart in Go, by a spelling that is the same for equal ones.
		groups := map[string][]string{}
		for _, line := range c.must("SELECT id, " + strings.NewReplacer("word", "CONCAT('=', LOWER(word))", "code", "HEX(code)").Replace(key) + " FROM t") {
			id, group, _ := strings.Cut(line, "|")
			groups[group] = append(groups[group], id)
		}
		var want []string
		for _, ids := range groups {
			want = append(want, strings.Join(slices.Sorted(slices.Values(ids)), " "))
		}
		forward := w.walk("t", index, false)
		require.ElementsMatch(t, want, forward, index)
		if index < "d" {
			require.Equal(t, forward, w.walk("t", index, true), index)
		}
	}
	for filter, lanes := range map[*fields]int{{"word": "A"}: 4, {"size": "1"}: 9, {"word": nil, "size": "z"}: 1, {"word": "' OR ''='"}: 0, {"word": `\`}: 4} {
		assert.Len(t, answerOf[shownPage](w, "lanes", about("t", "filter", filter)).Lanes, lanes, "%v", filter)
	}
}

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
	w.run(stayTable, "INSERT INTO stay VALUES "+strings.Join(rows, ", "))
	var gappy []bool
	for from := (fields{}); from != nil; {
		stretch := answerOf[shownLane](w, "lane", about("stay", "key", []string{"1"}, "from", from))
		var ids []int
		for _, row := range slices.Concat(stretch.Rows, stretch.Amid) {
			id, err := strconv.Atoi(row.Cells[0])
			require.NoError(t, err)
			ids = append(ids, id)
		}
		// The second stretch also holds the last of the unknown ends, which lie before its known ones.
		if slices.Sort(ids); !stretch.Gappy {
			ids = ids[len(ids)-min(len(ids), 240):]
			assert.Equal(t, len(ids), ids[len(ids)-1]-ids[0]+1, "from %v", from)
		}
		from, gappy = stretch.Next, append(gappy, stretch.Gappy)
	}
	assert.Equal(t, []bool{true, false, false, false}, gappy)
}

func TestAConflictsRowsAreThoseOfThePageWhateverTheirTypes(t *testing.T) {
	t.Parallel()
	w := newWebsite(t)
	w.run(`CREATE TABLE t (n BIGINT UNSIGNED, price DECIMAL(9, 3), ratio FLOAT, wide DOUBLE, bits BIT(9), code BINARY(3), image BLOB, note TEXT, old CHAR(4) CHARSET latin1,
			size ENUM('s'), tags SET('a', 'b'), doc JSON, place POINT, year YEAR, clock TIME, at TIMEPOINT(DAY), fact TIMEFACT, twice INT AS (year + 1),
			s DATETIME(3), e DATETIME(3), PERIOD FOR p (s, e), UNIQUE k (n, p WITHOUT OVERLAPS) NOT ENFORCED)`,
		`INSERT INTO t VALUES (18446744073709551615, 10.5, 0.1, 1e300, 257, x'FF', REPEAT('z', 900), REPEAT('é\0"', 900), 'é ', 's', 'a,b', '{"a": [1]}', POINT(1, 2),
			2026, '10:00', '?x', '?x > 2026-01-01', DEFAULT, '2026-01-01', '2026-03-01 00:00:00.5')`,
		"INSERT INTO t (n, price, s, e) VALUES (18446744073709551615, 100, '2026-02-01', '2026-04-01'), (18446744073709551615, 100, '2026-05-01', '2026-06-01')")
	rows := answerOf[shownPage](w, "lanes", about("t")).Lanes[0].Rows
	found := answerOf[shownConflicts](w, "conflicts", about("t")).Conflicts
	require.Len(t, found, 1)
	require.ElementsMatch(t, []string{rows[1].ID, rows[2].ID}, []string{found[0][0].ID, found[0][1].ID}, "%v\n%v", rows, found)
	require.NotEqual(t, rows[0].ID, rows[1].ID)
	assert.Subset(t, rows[2].Cells, []string{"10.500", "257", "0xFF0000", "a,b", `{"a": [1]}`, "POINT(1 2)", "?x > 2026-01-01"})
	repaired := slices.Collect(maps.Keys(answerOf[map[string][]string](w, "repairs", about("t", "rows", []string{rows[0].ID, rows[1].ID, rows[2].ID}))))
	require.Len(t, repaired, 1)
	assert.Contains(t, []string{rows[1].ID, rows[2].ID}, repaired[0])
}

func TestConflictsComeInBatches(t *testing.T) {
	t.Parallel()
	const rows = 70
	w := newWebsite(t)
	w.run(stayTable, "ALTER TABLE stay ALTER CONSTRAINT one_place NOT ENFORCED", "INSERT INTO stay (part, s, e) VALUES (1, 0, 9)"+strings.Repeat(", (1, 0, 9)", rows-1))
	pairs, batches := map[string]bool{}, 0
	for more := true; more; batches++ {
		batch := answerOf[shownConflicts](w, "conflicts", about("stay", "after", len(pairs)))
		for _, conflict := range batch.Conflicts {
			require.Len(t, conflict, 2)
			pairs[conflict[0].ID+conflict[1].ID] = true
		}
		more = batch.More
	}
	assert.Equal(t, rows*(rows-1)/2, len(pairs))
	assert.Equal(t, 2, batches)
}

func TestAWindowsGapsAreExplainedAndOneOutsideTheCalendarIsLeftOut(t *testing.T) {
	t.Parallel()
	w := newWebsite(t)
	w.run(strings.ReplaceAll(stayTable, "INTEGER", "DAY"), "CREATE TABLE known (fact TIMEFACT)",
		"INSERT INTO stay VALUES (1, 1, '?x', '?y'), (2, 1, '2026-01-10', '2026-01-20'), (3, 2, '2026-01-01', '?far')",
		"INSERT INTO known VALUES ('?x >= 2026-01-01'), (FACT('?far' - '?x' <= 9000000 AND '?x' < '2026-02-01'))")
	unknown := w.ask("unknown", about("stay", "name", "?x"))
	unknown.is(t, http.StatusOK, `"runs":[["2026-01-01","2026-01-09"],["2026-01-20","2026-01-31"]]`)
	assert.Regexp(t, `"gaps":.*"cells":\["2","1","2026-01-10","2026-01-20"\]`, unknown.body)
	windows := answerOf[struct{ Windows fields }](w, "lanes", about("stay")).Windows
	assert.ElementsMatch(t, []string{"?x", "?y"}, slices.Collect(maps.Keys(windows)))
}

func TestBadQuestionsAreRefusedAndChangeNothing(t *testing.T) {
	t.Parallel()
	w := newWebsite(t)
	w.run(strings.ReplaceAll(stayTable, "INTEGER", "DAY"), "CREATE TABLE plain (n INT)", "INSERT INTO stay VALUES (1, 1, '2026-01-01', '?x')")
	for message, question := range map[string]fields{
		"has no period":       about("plain"),
		"not found":           about("stay`; DROP TABLE `stay"),
		"has no index":        about("stay", "index", "absent"),
		"no key column":       about("stay", "filter", fields{"id": "1"}),
		"holds numbers":       about("stay", "filter", fields{"part": "1 OR 1"}),
		"has changed":         about("stay", "beyond", []string{"1", "2"}),
		"is not a time":       about("stay", "until", "2026-02-30"),
		"write 2026-01-31":    about("stay", "until", "?x"),
		"unknown field":       about("stay", "sql", "DELETE FROM stay"),
		"the limit is 131072": about(strings.Repeat("t", 140_000)),
	} {
		answer := w.ask("lanes", question)
		assert.Equal(t, 4, answer.status/100, message)
		assert.Contains(t, answer.body, message)
	}
	w.ask("unknown", about("stay", "name", "?x'), SLEEP(9), ('")).is(t, http.StatusUnprocessableEntity, "1292")
	w.ask("lane", about("stay", "key", []string{"1"}, "from", fields{"skip": -1})).is(t, http.StatusBadRequest, "no such place")
	assert.Equal(t, "1", w.connect(t).mustRow("SELECT COUNT(*) FROM stay"))
}

func TestAnAbandonedRequestAndAShutdownStopTheAudit(t *testing.T) {
	t.Parallel()
	w := newWebsite(t)
	// Fifty million pairs conflict, and the question passes over them all.
	w.run(stayTable, "ALTER TABLE stay ALTER CONSTRAINT one_place NOT ENFORCED", "INSERT INTO stay (part, s, e) VALUES (1, 0, 9)"+strings.Repeat(", (1, 0, 9)", 10_000))
	c := w.connect(t)
	auditing := func() bool { return strings.Contains(fmt.Sprint(c.must("SHOW PROCESSLIST")), "VIOLATIONS") }
	begin := func(ctx context.Context) {
		request := w.request("internal/conflicts", w.encode(about("stay", "after", 1_000_000_000))).WithContext(ctx)
		go func() {
			if answer, err := w.client.Do(request); err == nil {
				_ = answer.Body.Close()
			}
		}()
		require.Eventually(t, auditing, testTimeout, 5*time.Millisecond)
	}
	ctx, leave := context.WithCancel(t.Context())
	begin(ctx)
	leave()
	require.Eventually(t, func() bool { return !auditing() }, testTimeout/4, 5*time.Millisecond)
	begin(t.Context())
	ctx, cancel := context.WithTimeout(t.Context(), testTimeout/4)
	defer cancel()
	require.NoError(t, w.running.Shutdown(ctx))
	require.NoError(t, ctx.Err(), "the shutdown did not wait for the audit")
}
