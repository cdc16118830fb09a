package integration

import (
	"fmt"
	"testing"
	"time"
)

// workload is a connection to a server of its own, and a source of statements to commit there.
type workload struct {
	c     *client
	next  func() string
	spent time.Duration
}

// compareRates reports the commit rate of the larger workload as a fraction of the smaller one's. They alternate in
// batches, so that changes in the machine's speed affect both alike.
func compareRates(b *testing.B, batchSize int, smaller, larger *workload) {
	b.Helper()
	for b.Loop() {
		for _, w := range []*workload{smaller, larger} {
			start := time.Now()
			for range batchSize {
				w.c.must(w.next())
			}
			w.spent += time.Since(start)
		}
	}
	b.ReportMetric(float64(batchSize*b.N)/smaller.spent.Seconds(), "base-commits/s")
	b.ReportMetric(smaller.spent.Seconds()/larger.spent.Seconds(), "larger/base")
}

// constrainedStays gives each part ten stays and one row in the table life, under the given constraint. Each commit of
// the workload adds a stay with an unknown end.
func constrainedStays(b *testing.B, parts int, constraint string) *workload {
	b.Helper()
	c := newInstance(b).connect(b)
	c.must("CREATE TABLE life (part INT, s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e), " +
		"PRIMARY KEY (part, p WITHOUT OVERLAPS))")
	c.must("CREATE TABLE stay (part INT, shelf INT, s TIMEPOINT, e TIMEPOINT, PERIOD FOR p (s, e), " +
		"PRIMARY KEY (part, p WITHOUT OVERLAPS))")
	c.must(constraint)

	rows := map[string][]string{}
	for part := range parts {
		rows["life"] = append(rows["life"], fmt.Sprintf("(%d, 0, 'infinity')", part))
		for n := range 10 {
			rows["stay"] = append(rows["stay"], fmt.Sprintf("(%d, %d, %d, %d)", part, n, 10*n, 10*n+5))
		}
	}
	for _, table := range []string{"life", "stay"} {
		insertAll(c, table, rows[table])
	}

	count := 0
	return &workload{c: c, next: func() string {
		count++
		return fmt.Sprintf("INSERT INTO stay VALUES (%d, %d, %d, '?')", count*7919%parts, 10+count, 100+10*count)
	}}
}

// BenchmarkConstraintsAtTenTimesTheRows compares the commit rate on 500,000 stays with that on 50,000.
func BenchmarkConstraintsAtTenTimesTheRows(b *testing.B) {
	for name, constraint := range map[string]string{
		"rule": "CREATE RULE transit AS SELECT FACT(b.s >= a.e + 2 OR a.s >= b.e + 2) " +
			"FROM stay a JOIN stay b ON a.part = b.part AND a.shelf < b.shelf",
		"foreign key": "ALTER TABLE stay ADD FOREIGN KEY (part, PERIOD p) REFERENCES life (part, PERIOD p)",
	} {
		b.Run(name, func(b *testing.B) {
			compareRates(b, 100, constrainedStays(b, 5000, constraint), constrainedStays(b, 50_000, constraint))
		})
	}
}

// movedPart moves one part the given number of times, each at an unknown instant. Each commit of the workload is one
// more such move.
func movedPart(b *testing.B, moves int) *workload {
	b.Helper()
	w := &workload{c: newInstance(b).connect(b), next: func() string {
		return "UPDATE stay FOR PORTION OF p FROM '?' TO 'infinity' SET shelf = shelf + 1 " +
			"WHERE part = 1 AND e = 'infinity'"
	}}
	w.c.must("CREATE TABLE stay (part INT, shelf INT, s TIMEPOINT, e TIMEPOINT, PERIOD FOR p (s, e), " +
		"PRIMARY KEY (part, p WITHOUT OVERLAPS))")
	w.c.must("INSERT INTO stay VALUES (1, 0, '2026-01-01', 'infinity')")
	for range moves {
		w.c.must(w.next())
	}
	return w
}

// BenchmarkOneMoreMove compares the commit rate for a part that has 10,000 moves with that for one that has 1,000.
func BenchmarkOneMoreMove(b *testing.B) {
	compareRates(b, 10, movedPart(b, 1000), movedPart(b, 10_000))
}
