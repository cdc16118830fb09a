package integration

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

var peakLine = regexp.MustCompile(`VmHWM:\s+(\d+) kB`)

// BenchmarkTenMillionRows loads stays with unknown ends, scans them and adds an index. It then kills the server and
// starts it again. It reports the time of each step, and the peak of resident memory from Linux's /proc.
func BenchmarkTenMillionRows(b *testing.B) {
	const rows, batch = 10_000_000, 10_000
	for b.Loop() {
		dir := b.TempDir()
		p := serve(b, dir)
		c := dial(b, "root", p.address, "")
		c.timeout = time.Hour
		timed := func(metric string, work func()) {
			start := time.Now()
			work()
			b.ReportMetric(time.Since(start).Seconds(), metric+"-s")
		}

		c.must("CREATE DATABASE test")
		c.must("USE test")
		c.must("CREATE TABLE stay (item INT, place INT, s TIMEPOINT, e TIMEPOINT, PERIOD FOR valid (s, e), " +
			"PRIMARY KEY (item, valid WITHOUT OVERLAPS))")

		timed("load", func() {
			values := make([]string, batch)
			for i := range rows {
				values[i%batch] = stayOf(i/10, i%10)
				if (i+1)%batch == 0 {
					c.must("INSERT INTO stay VALUES " + strings.Join(values, ","))
				}
			}
		})
		timed("scan", func() { require.Equal(b, "10000000|9", c.mustRow("SELECT COUNT(*), MAX(place) FROM stay")) })
		timed("index", func() { c.must("CREATE INDEX by_place ON stay (place, s)") })

		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid))
		require.NoError(b, err)
		peak, err := strconv.Atoi(string(peakLine.FindSubmatch(status)[1]))
		require.NoError(b, err)
		b.ReportMetric(float64(peak)/1024, "peak-MB")

		p.kill(b)
		timed("restart", func() {
			c = dial(b, "root", serve(b, dir).address, "test")
			require.Equal(b, "10", c.mustRow("SELECT COUNT(*) FROM stay WHERE item = 999999"))
		})
		require.Equal(b, "1000000", c.mustRow("SELECT COUNT(*) FROM stay WHERE place = 9"))
	}
}

// stayOf returns the VALUES row of an item's nth stay, which has an unknown end.
func stayOf(item, n int) string {
	start := time.Date(2000, 1, 1, 2*n, 0, 0, 0, time.UTC)
	return fmt.Sprintf("(%d, %d, '%s', '?')", item, n%500, start.Format(time.DateTime))
}
