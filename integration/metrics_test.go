package integration

import (
	"fmt"
	"net/http"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// metrics returns the samples whose names start with meanwhile_, without that prefix.
func (w *website) metrics() map[string]float64 {
	w.t.Helper()
	samples := map[string]float64{}
	for line := range strings.Lines(w.send("metrics", nil).body) {
		if sample, own := strings.CutPrefix(line, "meanwhile_"); own {
			name, text, _ := strings.Cut(strings.TrimSpace(sample), " ")
			value, err := strconv.ParseFloat(text, 64)
			require.NoError(w.t, err)
			samples[name] = value
		}
	}
	return samples
}

// The metrics count commits by the kind of check that they needed, refusals, connections and the solver's time. Another
// server in the same process counts none of them.
func TestMetricsCountWhatOneServerDid(t *testing.T) {
	t.Parallel()
	w, idle := newWebsite(t), newWebsite(t)
	w.send("healthz", nil).expect(t, http.StatusOK, "ok")
	before := w.metrics()
	c := w.connect(t)
	c.must(stayTable)
	c.must("INSERT INTO stay VALUES (1, 1, 0, 5)")
	c.must("INSERT INTO stay VALUES (2, 1, 5, 9)")
	c.must("INSERT INTO stay VALUES (3, 1, 9, '?x')")
	c.mustFail(1062, "INSERT INTO stay VALUES (4, 1, 1, 2)")

	after := w.metrics()
	for name, growth := range map[string]float64{
		`commits_total{check="none"}`: 1, `commits_total{check="seek"}`: 2,
		`commits_total{check="propagation"}`: 1, `commits_total{check="search"}`: 0,
		"commits_refused_total": 1, "connections": 1, "connections_total": 1, "solver_timeouts_total": 0,
	} {
		require.Contains(t, after, name)
		assert.Equal(t, growth, after[name]-before[name], name)
	}
	assert.Greater(t, after["pebble_log_bytes_total"], before["pebble_log_bytes_total"])
	assert.Positive(t, after["pebble_disk_bytes"])

	// Thirty stays that average ten instants do not fit into 299, and the solver cannot prove that in a millisecond.
	var stays, facts []string
	for n := range 30 {
		stays = append(stays, fmt.Sprintf("(2, '?s%d', '?e%[1]d')", n))
		facts = append(facts, fmt.Sprintf("('?s%d >= 0 AND ?e%[1]d <= 299 AND ?e%[1]d - ?s%[1]d >= %d')", n, 9+n%3))
	}

	c.must("CREATE TABLE known (fact TIMEFACT)")
	c.must("INSERT INTO known VALUES " + strings.Join(facts, ", "))
	c.must("SET meanwhile_solve_timeout = 1")
	before = w.metrics()
	c.mustFail(3024, "INSERT INTO stay (part, s, e) VALUES "+strings.Join(stays, ", "))
	after = w.metrics()
	assert.Equal(t, 1.0, after["solver_timeouts_total"])
	assert.GreaterOrEqual(t, after["solver_seconds_total"]-before["solver_seconds_total"], 0.001)

	c.close()
	w.ask("tables", nil).expect(t, http.StatusOK, "stay")
	require.Eventually(t, func() bool { return w.metrics()["connections"] == 1 }, testTimeout, 5*time.Millisecond)
	assert.Zero(t, idle.metrics()["solver_seconds_total"]+idle.metrics()[`commits_total{check="seek"}`])
}

// Every metric follows Prometheus's conventions, and is listed in docs/monitoring.md.
func TestMetricsAreWellNamedAndInTheManual(t *testing.T) {
	t.Parallel()
	requireMetricsLintedAndDocumented(t, newWebsite(t))
}

func requireMetricsLintedAndDocumented(t *testing.T, w *website) {
	t.Helper()
	problems, err := promlint.New(strings.NewReader(w.send("metrics", nil).body)).Lint()
	require.NoError(t, err)
	assert.Empty(t, problems)
	page, err := os.ReadFile("../docs/monitoring.md")
	require.NoError(t, err)
	for sample := range w.metrics() {
		name, _, _ := strings.Cut(sample, "{")
		assert.Contains(t, string(page), "`meanwhile_"+name+"`")
	}
}
