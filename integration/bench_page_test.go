package integration

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

// loadStays starts a server with a table of ten stays for each item, except that item 0 has a tenth of all rows. Every
// fifth stay has an unknown end.
func loadStays(b *testing.B, rows int) *website {
	b.Helper()
	w := newWebsite(b)
	c := w.connect(b)
	c.must(`CREATE TABLE stay (item INT, place INT, s TIMEPOINT(INTEGER), e TIMEPOINT,
		PERIOD FOR valid (s, e), UNIQUE one_place (item, valid WITHOUT OVERLAPS))`)

	var batch []string
	for row := range rows {
		item, n, end := row/10, row%10, "'?'"
		if row < rows/10 {
			item, n = 0, row
		}
		if n%5 != 2 {
			end = fmt.Sprint(10*n + 8)
		} else if row == rows/2+2 {
			end = "'?x'"
		}
		batch = append(batch, fmt.Sprintf("(%d, %d, %d, %s)", item, n%500, 10*n, end))
		if len(batch) == 10_000 {
			c.must("INSERT INTO stay VALUES " + strings.Join(batch, ","))
			batch = batch[:0]
		}
	}
	return w
}

// BenchmarkPageAsTheTableGrows reports the median time of each request of the timeline page on a million rows, and its
// ratio to that on ten thousand. The two servers alternate. At the end the key is made NOT ENFORCED, to time one audit.
func BenchmarkPageAsTheTableGrows(b *testing.B) {
	sizes := [2]int{10_000, 1_000_000}
	sites := [2]*website{loadStays(b, sizes[0]), loadStays(b, sizes[1])}
	times := map[string]*[2][]time.Duration{}
	measure := func(name, route string, query func(rows int) jsonObject) {
		if times[name] == nil {
			times[name] = new([2][]time.Duration)
		}
		for i, w := range sites {
			began := time.Now()
			if stopped := answerOf[jsonObject](w, route, query(sizes[i]))["stopped"]; stopped != nil {
				b.Fatal(stopped)
			}
			times[name][i] = append(times[name][i], time.Since(began))
		}
	}
	whole := func(int) jsonObject { return tableQuery("stay") }

	for b.Loop() {
		measure("first", "lanes", whole)
		measure("middle", "lanes", func(rows int) jsonObject {
			return tableQuery("stay", "beyond", []string{fmt.Sprint(rows / 20)})
		})
		measure("last", "lanes", func(int) jsonObject { return tableQuery("stay", "backward", true) })
		measure("filter", "lanes", func(rows int) jsonObject {
			return tableQuery("stay", "filter", jsonObject{"item": fmt.Sprint(rows / 20)})
		})
		measure("long-lane", "lane", func(rows int) jsonObject {
			return tableQuery("stay", "key", []string{"0"}, "from", jsonObject{"until": fmt.Sprint(rows / 2)})
		})
		measure("unknown", "unknown", func(int) jsonObject { return tableQuery("stay", "name", "?x") })
		measure("conflicts-enforced", "conflicts", whole)
	}

	for _, w := range sites {
		w.runSQL("ALTER TABLE stay ALTER CONSTRAINT one_place NOT ENFORCED",
			"INSERT INTO stay VALUES (-1, 1, 0, 9), (-1, 2, 5, 12)")
	}
	measure("conflicts-audited", "conflicts", whole)
	measure("repairs", "repairs", whole)

	for name, both := range times {
		median := func(i int) float64 { return slices.Sorted(slices.Values(both[i]))[len(both[i])/2].Seconds() }
		b.ReportMetric(1000*median(1), name+"-ms")
		b.ReportMetric(median(1)/median(0), name+"-large/small")
	}
}
