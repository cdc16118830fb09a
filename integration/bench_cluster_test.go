package integration

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/storage/etcdstore/etcdtest"
)

// bookers is a group of clients that commit one row at a time. Each books its own room, so they never conflict.
type bookers struct {
	clients []*client
	// rows counts the rows of all groups, which gives each row an hour of its own.
	rows *atomic.Int64
	// latencies holds the duration of each commit, by client.
	latencies [][]time.Duration
	spent     time.Duration
}

// newBookers spreads count clients evenly over the servers.
func newBookers(b *testing.B, rows *atomic.Int64, count int, servers ...*process) *bookers {
	b.Helper()
	group := &bookers{rows: rows, latencies: make([][]time.Duration, count)}
	for i := range count {
		group.clients = append(group.clients, dial(b, "root", servers[i%len(servers)].address, "?multiStatements=true"))
		group.clients[i].must(`CREATE DATABASE IF NOT EXISTS test; USE test; CREATE TABLE IF NOT EXISTS booking
			(room INT, s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e), PRIMARY KEY (room, p WITHOUT OVERLAPS))`)
	}
	return group
}

// book has all clients commit the given number of rows each, concurrently.
func (g *bookers) book(b *testing.B, each int) {
	b.Helper()
	start := time.Now()
	require.Equal(b, make([]int, len(g.clients)), race(g.clients, func(room int, c *client) (err error) {
		for i := 0; i < each && err == nil; i++ {
			hour := g.rows.Add(1)
			sent := time.Now()
			err = c.exec(fmt.Sprintf("INSERT INTO booking VALUES (%d, %d, %d)", room, hour, hour+1))
			g.latencies[room] = append(g.latencies[room], time.Since(sent))
		}
		return err
	}))
	g.spent += time.Since(start)
}

// BenchmarkClusterCommits measures the rate and latency of commits for one server on Pebble, and for one and two
// servers on three etcd members. The configurations run in rotation.
func BenchmarkClusterCommits(b *testing.B) {
	cluster := etcdtest.Start(b, 3)
	rows := new(atomic.Int64)
	alone, first, second := serve(b, b.TempDir()), serveOn(b, cluster), serveOn(b, cluster)
	groups := map[string]*bookers{
		"pebble-1":  newBookers(b, rows, 1, alone),
		"pebble-16": newBookers(b, rows, 16, alone),
		"etcd-1":    newBookers(b, rows, 1, first),
		"etcd-16":   newBookers(b, rows, 16, first),
		"etcd-8+8":  newBookers(b, rows, 16, first, second),
	}

	for b.Loop() {
		for _, group := range groups {
			group.book(b, 100)
		}
	}

	for name, group := range groups {
		latencies := slices.Concat(group.latencies...)
		slices.Sort(latencies)
		b.ReportMetric(float64(len(latencies))/group.spent.Seconds(), name+"-commits/s")
		b.ReportMetric(latencies[len(latencies)/2].Seconds()*1000, name+"-median-ms")
		b.ReportMetric(latencies[len(latencies)*99/100].Seconds()*1000, name+"-p99-ms")
	}
}

// BenchmarkClusterResumes reports the time from killing etcd's leader until both servers have committed again.
func BenchmarkClusterResumes(b *testing.B) {
	cluster := etcdtest.Start(b, 3)
	group := newBookers(b, new(atomic.Int64), 2, serveOn(b, cluster), serveOn(b, cluster))
	var pauses []time.Duration
	for b.Loop() {
		group.book(b, 20)
		leader := cluster.Leader()
		died := time.Now()
		leader.Kill()
		group.book(b, 1)
		pauses = append(pauses, time.Since(died))

		leader.Start()
		time.Sleep(3 * time.Second) // Let the restarted member catch up.
	}

	slices.Sort(pauses)
	b.ReportMetric(pauses[len(pauses)/2].Seconds(), "median-s")
	b.ReportMetric(pauses[len(pauses)-1].Seconds(), "longest-s")
}
