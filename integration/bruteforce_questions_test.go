package integration

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// askOrders compares questions about two pairs of unknowns with the worlds.
func askOrders(t *rapid.T, c *modelClient, mentioned []int, worlds []world) {
	var at [4]int
	for i := range at {
		at[i] = rapid.SampledFrom(mentioned).Draw(t, "unknown")
	}
	holds := func(w world) bool { return w[at[0]] <= w[at[1]] && w[at[2]] != w[at[3]] }
	condition := fmt.Sprintf("'%s' <= '%s' AND '%s' <> '%s'", unknownNames[at[0]], unknownNames[at[1]], unknownNames[at[2]], unknownNames[at[3]])
	want := answers(worlds, holds)
	require.Equal(t, want, c.mustRow("SELECT POSSIBLY("+condition+"), CERTAINLY("+condition+")"), condition)
}

// answers spells whether something holds in some world, and whether it holds in all.
func answers(worlds []world, holds func(world) bool) string {
	digit := map[bool]string{false: "0", true: "1"}
	fails := func(w world) bool { return !holds(w) }
	return digit[slices.ContainsFunc(worlds, holds)] + "|" + digit[!slices.ContainsFunc(worlds, fails)]
}

// askEachUnknown has one statement compare every unknown with every instant, so that rows share their questions' memos
// and solvers.
func askEachUnknown(t *rapid.T, c *modelClient, mentioned []int, worlds []world) {
	var want []string
	for _, i := range mentioned {
		for instant := firstProbe; instant <= lastProbe; instant++ {
			want = append(want, answers(worlds, func(w world) bool { return w[i] <= instant }))
		}
	}
	const query = "SELECT POSSIBLY(name <= t), CERTAINLY(name <= t) FROM UNKNOWNS() u, probe ORDER BY name, t"
	require.Equal(t, want, c.must(query))
}

// askEachRow asks in one statement which rows of a table hold each instant.
func (m model) askEachRow(t *rapid.T, c *modelClient, table string, worlds []world) {
	var want []string
	for _, id := range slices.Sorted(maps.Keys(m)) {
		row := m[id]
		for instant := firstProbe; instant <= lastProbe && row.table == table; instant++ {
			holds := func(w world) bool { return w.value(row.start) <= instant && instant < w.value(row.end) }
			want = append(want, answers(worlds, holds))
		}
	}
	const questions = "POSSIBLY(OVERLAP(t, PERIOD(s, e))), CERTAINLY(OVERLAP(t, PERIOD(s, e)))"
	require.Equal(t, want, c.must("SELECT "+questions+" FROM "+table+", probe ORDER BY id, t"))
}

// askTimes compares the possible times of each unknown with the worlds.
func askTimes(t *rapid.T, c *modelClient, mentioned []int, worlds []world) {
	const first, last = -unknownCount - 1, lastInstant + unknownCount + 1
	spell := func(instant int) string {
		if instant == first || instant == last {
			return "null"
		}
		return strconv.Itoa(c.origin + instant)
	}
	for _, i := range mentioned {
		taken := map[int]bool{}
		for _, w := range worlds {
			taken[max(first, min(w[i], last))] = true
		}
		var runs []string
		for _, instant := range slices.Sorted(maps.Keys(taken)) {
			if !taken[instant-1] {
				runs = append(runs, "["+spell(instant))
			}
			if !taken[instant+1] {
				runs = append(runs, spell(instant)+"]")
			}
		}
		require.Equal(t, "["+strings.Join(runs, ", ")+"]", c.mustRow("SELECT POSSIBLE_TIMES('"+unknownNames[i]+"')"), unknownNames[i])
	}
}

// askTightened requires that an algorithm rules out no gap that a world has.
func askTightened(t *rapid.T, c *modelClient, worlds []world) {
	algorithm := rapid.SampledFrom(strings.Fields("pc dpc ult ult-2 dult lpc lpc-2 dlpc plpc ac ac-pc")).Draw(t, "algorithm")
	for _, line := range c.must("SELECT * FROM TIGHTENED(?)", algorithm) {
		cells := strings.Split(line, "|")
		var runs [][2]*int
		require.NoError(t, json.Unmarshal([]byte(cells[2]), &runs))
		a, b := slices.Index(unknownNames[:], cells[0]), slices.Index(unknownNames[:], cells[1])
		for _, w := range worlds {
			gap := w[b] - w[a]
			if !slices.ContainsFunc(runs, func(run [2]*int) bool { return (run[0] == nil || *run[0] <= gap) && (run[1] == nil || gap <= *run[1]) }) {
				t.Fatalf("%s gave %s, and %v is a world", algorithm, line, w)
			}
		}
	}
}

// signature is what tells one scenario from another.
func (m model) signature(w world, mentioned []int) string {
	var marks []byte
	for _, id := range slices.Sorted(maps.Keys(m)) {
		if m[id].table == factTable {
			marks = fmt.Append(marks, w.predicates(m[id]))
			continue
		}
		for _, i := range mentioned {
			marks = append(marks, byte(cmp.Compare(w[i], w.value(m[id].start))), byte(cmp.Compare(w[i], w.value(m[id].end))))
		}
	}
	for _, i := range mentioned {
		for _, j := range mentioned {
			marks = append(marks, byte(cmp.Compare(w[i], w[j])))
		}
	}
	return string(marks)
}

// askScenarios requires one world of each signature, where there are few worlds.
func (m model) askScenarios(t *rapid.T, c *modelClient, worlds []world) {
	if len(worlds) > 1000 {
		return
	}
	mentioned, rows := m.mentioned(), slices.Collect(maps.Values(m))
	left := map[string]bool{}
	for _, w := range worlds {
		left[m.signature(w, mentioned)] = true
	}
	for values := range slices.Chunk(c.must("SELECT value FROM SCENARIOS(2000) ORDER BY scenario, name"), len(mentioned)) {
		var w world
		for at, i := range mentioned {
			w[i] = w.value(values[at]) - c.origin
		}
		require.True(t, w.fits(rows, unknownCount), "%v is no world", w)
		require.True(t, left[m.signature(w, mentioned)], "%v repeats a scenario", w)
		delete(left, m.signature(w, mentioned))
	}
	require.Empty(t, left, "scenarios are missing")
}
