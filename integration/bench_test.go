package integration

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// loadWindows starts a server with a table of 100 stays for each part. Every fifth stay has an unknown end.
func loadWindows(b *testing.B, count int) *client {
	b.Helper()
	c := newInstance(b).connect(b)
	c.must(stayTable)
	rows := make([]string, count)
	for i := range rows {
		end := strconv.Itoa(10*i + 8)
		if i%5 == 0 {
			end = "'?'"
		}
		rows[i] = fmt.Sprintf("(%d, %d, %s)", i/100, 10*i, end)
	}
	for batch := range slices.Chunk(rows, 10_000) {
		c.must("INSERT INTO stay (part, s, e) VALUES " + strings.Join(batch, ","))
	}
	return c
}

// BenchmarkWindowsOfATable reports how much longer EARLIEST and LATEST of every end take over ten times the rows.
// A tenth of the endpoints are unknown.
func BenchmarkWindowsOfATable(b *testing.B) {
	clients := [...]*client{loadWindows(b, 10_000), loadWindows(b, 100_000)}
	var spent [len(clients)]time.Duration
	for b.Loop() {
		for i, c := range clients {
			start := time.Now()
			c.must("SELECT EARLIEST(e), LATEST(e) FROM stay")
			spent[i] += time.Since(start)
		}
	}
	b.ReportMetric(spent[0].Seconds()/float64(b.N), "s/10,000-rows")
	b.ReportMetric(spent[1].Seconds()/spent[0].Seconds(), "ten-times-the-rows/base")
}
