package integration

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// history is a table of stays whose ends are all unknown, on a server of its own.
type history struct {
	c *client
	// stays counts those of each item.
	stays  []int
	random *rand.Rand
	spent  time.Duration
}

func stayOf(item, n int) string {
	start := time.Date(2000, 1, 1, 2*n, 0, 0, 0, time.UTC)
	return fmt.Sprintf("(%d, %d, '%s', '?')", item, n%500, start.Format(time.DateTime))
}

func loadHistory(b *testing.B, items, staysEach int) *history {
	b.Helper()
	h := &history{c: newInstance(b).connect(b), stays: make([]int, items), random: rand.New(rand.NewPCG(1, 1))}
	h.c.must(`CREATE TABLE stay (item INT NOT NULL, place INT NOT NULL, s TIMEPOINT, e TIMEPOINT,
		PERIOD FOR valid (s, e), PRIMARY KEY (item, valid WITHOUT OVERLAPS))`)
	var rows []string
	for item := range items {
		for ; h.stays[item] < staysEach; h.stays[item]++ {
			if rows = append(rows, stayOf(item, h.stays[item])); len(rows) == 10_000 {
				h.c.must("INSERT INTO stay VALUES " + strings.Join(rows, ","))
				rows = rows[:0]
			}
		}
	}
	return h
}

// commit adds the next stay of random items, each in its own durable commit.
func (h *history) commit(count int) {
	start := time.Now()
	for range count {
		item := h.random.IntN(len(h.stays))
		h.c.must("INSERT INTO stay VALUES " + stayOf(item, h.stays[item]))
		h.stays[item]++
	}
	h.spent += time.Since(start)
}

// BenchmarkCommitsAsHistoryGrows reports commit rates as fractions of that on 10,000 items with 10 stays
// each. The three servers take turns, so that they share the machine's moods.
func BenchmarkCommitsAsHistoryGrows(b *testing.B) {
	const turn = 200
	base, larger, longer := loadHistory(b, 10_000, 10), loadHistory(b, 100_000, 10), loadHistory(b, 1, 100_000)
	for b.Loop() {
		for _, h := range []*history{base, larger, longer} {
			h.commit(turn)
		}
	}
	b.ReportMetric(float64(turn*b.N)/base.spent.Seconds(), "base-commits/s")
	b.ReportMetric(base.spent.Seconds()/larger.spent.Seconds(), "ten-times-the-rows/base")
	b.ReportMetric(base.spent.Seconds()/longer.spent.Seconds(), "one-long-history/base")
}

// loadWindows fills a table with stays of 100 to an item, of which every fifth has an unknown end.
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

// BenchmarkWindowsOfATable reports how much longer the bounds of every end take over ten times the rows. A tenth
// of the endpoints are unknown.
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
