package integration

import (
	"bufio"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// writeStaysCSV writes a file with ten stays for each item, sorted by time and not by item. A tenth of the ends are
// blank, and one item in a hundred has an overlap.
func writeStaysCSV(t testing.TB, rows int) string {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "stays.csv"))
	require.NoError(t, err)
	out := bufio.NewWriter(file)
	items := rows / 10
	day := func(n int) string { return time.Date(2020, 1, 1+n, 0, 0, 0, 0, time.UTC).Format(time.DateOnly) }

	_, _ = out.WriteString("item,shelf,from,to\n") // Flush returns any error.
	for i := range rows {
		item, stay := i%items, i/items
		end := day(stay*30 + 30)
		if item%100 == 0 && stay == 4 {
			end = day(stay*30 + 31)
		} else if (item+stay)%10 == 0 {
			end = ""
		}
		_, _ = fmt.Fprintf(out, "item-%d,shelf %d,%s,%s\n", item, stay, day(stay*30), end)
	}

	require.NoError(t, out.Flush())
	require.NoError(t, file.Close())
	return file.Name()
}

// BenchmarkCheckAMillionRows compares the time of `meanwhile check` on a million rows with its time on a tenth of them.
// The latter is the mean of one run before and one after.
func BenchmarkCheckAMillionRows(b *testing.B) {
	const rows = 1_000_000
	files := map[int]string{rows: writeStaysCSV(b, rows), rows / 10: writeStaysCSV(b, rows/10)}
	check := func(rows int) (seconds, megabytes float64) {
		cmd := command(b, "check", files[rows], "--key", "item", "--from", "from", "--to", "to", "--format", "json")
		start := time.Now()
		output, _ := cmd.Output()
		seconds = time.Since(start).Seconds()
		require.Equal(b, 1, cmd.ProcessState.ExitCode())
		require.Contains(b, string(output), fmt.Sprintf(`"overlap":%d,`, rows/1000))
		return seconds, float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024
	}

	for b.Loop() {
		before, _ := check(rows / 10)
		large, peak := check(rows)
		after, _ := check(rows / 10)
		small := (before + after) / 2
		b.ReportMetric(small, "100k-s")
		b.ReportMetric(large, "1M-s")
		b.ReportMetric(large/small, "ratio")
		b.ReportMetric(peak, "peak-MB")
	}
}
