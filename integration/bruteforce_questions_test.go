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

// checkOrders checks POSSIBLY and CERTAINLY of a condition on two random pairs of unknowns.
func checkOrders(t *rapid.T, c *modelClient, mentioned []int, worlds []world) {
	var at [4]int
	for i := range at {
		at[i] = rapid.SampledFrom(mentioned).Draw(t, "unknown")
	}
	holds := func(w world) bool { return w[at[0]] <= w[at[1]] && w[at[2]] != w[at[3]] }
	condition := fmt.Sprintf("'%s' <= '%s' AND '%s' <> '%s'",
		unknownNames[at[0]], unknownNames[at[1]], unknownNames[at[2]], unknownNames[at[3]])
	want := answers(worlds, holds)
	require.Equal(t, want, c.mustRow("SELECT POSSIBLY("+condition+"), CERTAINLY("+condition+")"), condition)
}

// answers returns the row that SELECT POSSIBLY(c), CERTAINLY(c) must give for a condition c.
func answers(worlds []world, holds func(world) bool) string {
	digit := map[bool]string{false: "0", true: "1"}
	fails := func(w world) bool { return !holds(w) }
	return digit[slices.ContainsFunc(worlds, holds)] + "|" + digit[!slices.ContainsFunc(worlds, fails)]
}

// checkEachUnknown compares every unknown with every probe instant in one statement, so that the questions of its rows
// share cached answers and solvers.
func checkEachUnknown(t *rapid.T, c *modelClient, mentioned []int, worlds []world) {
	var want []string
	for _, i := range mentioned {
		for instant := firstProbe; instant <= lastProbe; instant++ {
			want = append(want, answers(worlds, func(w world) bool { return w[i] <= instant }))
		}
	}
	const query = "SELECT POSSIBLY(name <= t), CERTAINLY(name <= t) FROM UNKNOWNS() u, probe ORDER BY name, t"
	require.Equal(t, want, c.must(query))
}

// checkEachRow checks in one statement which rows of a table possibly and certainly contain each probe instant.
func (m model) checkEachRow(t *rapid.T, c *modelClient, table string, worlds []world) {
	var want []string
	for _, id := range slices.Sorted(maps.Keys(m)) {
		row := m[id]
		for instant := firstProbe; instant <= lastProbe && row.table == table; instant++ {
			holds := func(w world) bool { return w.contains(row, instant) }
			want = append(want, answers(worlds, holds))
		}
	}
	const questions = "POSSIBLY(OVERLAP(t, PERIOD(s, e))), CERTAINLY(OVERLAP(t, PERIOD(s, e)))"
	require.Equal(t, want, c.must("SELECT "+questions+" FROM "+table+", probe ORDER BY id, t"))
}

// checkPossibleTimes checks POSSIBLE_TIMES of each unknown.
func checkPossibleTimes(t *rapid.T, c *modelClient, mentioned []int, worlds []world) {
	// These two instants stand for all values beyond them. A run that reaches one has no bound on that side.
	const first, last = -unknownCount - 1, lastInstant + unknownCount + 1
	format := func(instant int) string {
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
				runs = append(runs, "["+format(instant))
			}
			if !taken[instant+1] {
				runs = append(runs, format(instant)+"]")
			}
		}
		want := "[" + strings.Join(runs, ", ") + "]"
		require.Equal(t, want, c.mustRow("SELECT POSSIBLE_TIMES('"+unknownNames[i]+"')"), unknownNames[i])
	}
}

// checkTightened checks that TIGHTENED, with a random algorithm, rules out no gap that some world has.
func checkTightened(t *rapid.T, c *modelClient, worlds []world) {
	algorithms := strings.Fields("pc dpc ult ult-2 dult lpc lpc-2 dlpc plpc ac ac-pc")
	algorithm := rapid.SampledFrom(algorithms).Draw(t, "algorithm")
	for _, line := range c.must("SELECT * FROM TIGHTENED(?)", algorithm) {
		cells := strings.Split(line, "|")
		var runs [][2]*int
		require.NoError(t, json.Unmarshal([]byte(cells[2]), &runs))
		a, b := slices.Index(unknownNames[:], cells[0]), slices.Index(unknownNames[:], cells[1])
		for _, w := range worlds {
			gap := w[b] - w[a]
			holdsGap := func(run [2]*int) bool {
				return (run[0] == nil || *run[0] <= gap) && (run[1] == nil || gap <= *run[1])
			}
			if !slices.ContainsFunc(runs, holdsGap) {
				t.Fatalf("%s gave %s, and %v is a world", algorithm, line, w)
			}
		}
	}
}

// signature is equal for two worlds exactly if they belong to one scenario. It encodes the truth of the facts'
// comparisons, and the order of each unknown against every endpoint and every other unknown.
func (m model) signature(w world, mentioned []int) string {
	var marks []byte
	for _, id := range slices.Sorted(maps.Keys(m)) {
		if m[id].table == factTable {
			marks = fmt.Append(marks, w.predicates(m[id]))
			continue
		}
		for _, i := range mentioned {
			marks = append(marks, byte(cmp.Compare(w[i], w.value(m[id].start))))
			marks = append(marks, byte(cmp.Compare(w[i], w.value(m[id].end))))
		}
	}
	for _, i := range mentioned {
		for _, j := range mentioned {
			marks = append(marks, byte(cmp.Compare(w[i], w[j])))
		}
	}
	return string(marks)
}

// checkScenarios checks that SCENARIOS lists exactly one world of each signature. It skips a model with many worlds.
func (m model) checkScenarios(t *rapid.T, c *modelClient, worlds []world) {
	if len(worlds) > 1000 {
		return
	}

	mentioned := m.mentioned()
	rows := slices.Collect(maps.Values(m))
	unlisted := map[string]bool{}
	for _, w := range worlds {
		unlisted[m.signature(w, mentioned)] = true
	}

	listed := c.must("SELECT value FROM SCENARIOS(2000) ORDER BY scenario, name")
	for values := range slices.Chunk(listed, len(mentioned)) {
		var w world
		for at, i := range mentioned {
			w[i] = w.value(values[at]) - c.origin
		}
		require.True(t, w.satisfies(rows, unknownCount), "%v is no world", w)
		require.True(t, unlisted[m.signature(w, mentioned)], "%v repeats a scenario", w)
		delete(unlisted, m.signature(w, mentioned))
	}
	require.Empty(t, unlisted, "scenarios are missing")
}
