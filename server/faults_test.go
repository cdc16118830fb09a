package server

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"runtime/pprof"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
)

// workload has one commit in each entry. The large rows fill the memtable, so that it is flushed and compacted.
var workload = []string{
	"CREATE DATABASE d",
	"CREATE TABLE d.stay (id INT AUTO_INCREMENT PRIMARY KEY, part INT, s TIMEPOINT(INTEGER), e TIMEPOINT, " +
		"note LONGTEXT, PERIOD FOR p (s, e), UNIQUE k (part, p WITHOUT OVERLAPS))",
	"INSERT INTO d.stay (part, s, e) VALUES (1, 0, '?x'), (1, '?y', 20)",
	"BEGIN; INSERT INTO d.stay (part, s, e) VALUES (2, '?x', 9); UPDATE d.stay SET s = 5 WHERE s = 0; COMMIT",
	"UPDATE d.stay SET note = REPEAT('a', 100000)",
	"ALTER TABLE d.stay ADD n INT DEFAULT 7, ADD KEY (n), DROP KEY k, ADD EXCLUDE (part WITH =, p WITH &&)",
	"CREATE USER clerk",
	"UPDATE d.stay SET note = REPEAT('b', 90000), n = id",
	"CALL d.RESOLVE('?y', 8)",
	"CREATE TABLE d.kept AS SELECT part, e FROM d.stay",
	"DELETE FROM d.stay WHERE part = 2",
	"DROP TABLE d.stay",
}

// probes are queries whose answers, taken together, differ after each commit of the workload.
var probes = []string{
	"SELECT COUNT(*) FROM information_schema.SCHEMATA",
	"SELECT COUNT(*) FROM mysql.user",
	"SELECT COUNT(*) FROM d.kept",
	"SELECT CONCAT_WS(' ', COUNT(*), " +
		"GROUP_CONCAT(id, s, e, IFNULL(LENGTH(note), ''), IFNULL(LATEST(e), ''))) FROM d.stay",
	"SELECT SUM(n) FROM d.stay",
}

func openOn(files vfs.FS) func(*slog.Logger) (storage.Engine, error) {
	return func(log *slog.Logger) (storage.Engine, error) {
		return pebblestore.Open("store", pebblestore.Options{FS: files, CacheBytes: 1 << 20, Logger: log})
	}
}

func connect(t *testing.T, s *Server) *sql.DB {
	t.Helper()
	config := mysql.NewConfig()
	config.User, config.Addr = "root", s.Addr().String()
	config.MultiStatements = true
	config.Logger = &mysql.NopLogger{}
	connector, err := mysql.NewConnector(config)
	require.NoError(t, err)
	pool := sql.OpenDB(connector)
	t.Cleanup(func() { _ = pool.Close() })
	return pool
}

// stateOf returns the answers to the probes. A probe of something that does not exist gives "".
func stateOf(t *testing.T, pool *sql.DB) string {
	t.Helper()
	var answers []string
	for _, probe := range probes {
		var answer sql.NullString
		if err := pool.QueryRowContext(t.Context(), probe).Scan(&answer); err != nil {
			absent, is := errors.AsType[*mysql.MySQLError](err)
			require.True(t, is, err)
			require.Contains(t, []uint16{1049, 1054, 1146}, absent.Number, err)
		}
		answers = append(answers, answer.String)
	}
	return strings.Join(answers, "|")
}

// faultyDisk fails the operation whose number is failAt. If full is set, it fails every write from then on instead.
type faultyDisk struct {
	memory  *vfs.MemFS
	failAt  int64
	full    bool
	count   atomic.Int64
	serving atomic.Bool
	// acknowledged counts the commits of the workload that succeeded.
	acknowledged atomic.Int32
	// died is closed at the point where a real process would have ended. The goroutine that got there is parked.
	died    chan struct{}
	dieOnce sync.Once
	// parkedBefore is the value of goroutinesWritingLog at the start, which counts those of earlier, dead servers.
	parkedBefore int
}

func (d *faultyDisk) inject(op errorfs.Op) error {
	switch n := d.count.Add(1); {
	case (n == d.failAt || d.full && n > d.failAt) && d.serving.Load() && d.endsProcess(op):
		d.die()
	case d.full && n >= d.failAt && needsSpace(op.Kind):
		if n > d.failAt+200 {
			d.die() // Pebble tries a flush again for as long as the disk is full.
		}
		return syscall.ENOSPC
	case !d.full && n == d.failAt:
		return syscall.EIO
	}
	return nil
}

// endsProcess reports whether Pebble may answer a failure of op with a panic that nothing can recover from. It does so
// when it syncs the folder, and when it switches to a new log while it is writing a commit to the old one.
func (d *faultyDisk) endsProcess(op errorfs.Op) bool {
	if strings.HasSuffix(op.Path, ".log") && op.Kind != errorfs.OpFileRead {
		return goroutinesWritingLog() > d.parkedBefore
	}
	return op.Path == "store" && op.Kind == errorfs.OpFileSync
}

// goroutinesWritingLog counts the goroutines that are inside Pebble's function for writing a commit to the log.
func goroutinesWritingLog() (goroutines int) {
	var stacks strings.Builder
	_ = pprof.Lookup("goroutine").WriteTo(&stacks, 2) // Writing to a builder cannot fail.
	return strings.Count(stacks.String(), "(*DB).commitWrite(")
}

func needsSpace(kind errorfs.OpKind) bool {
	return kind.ReadOrWrite() == errorfs.OpIsWrite && kind != errorfs.OpRemove && kind != errorfs.OpFileClose
}

func (d *faultyDisk) die() {
	d.dieOnce.Do(func() { close(d.died) })
	select {}
}

// run starts a server on the disk and sends it the workload. It returns how many commits were acknowledged
// before the first error, or before the server died.
func (d *faultyDisk) run(t *testing.T) int {
	t.Helper()
	finished := make(chan struct{})
	go func() {
		defer close(finished)
		s, err := start(Config{Address: "127.0.0.1:0"}, func(*slog.Logger) (storage.Engine, error) {
			return pebblestore.Open("store", pebblestore.Options{
				FS:         errorfs.Wrap(d.memory, errorfs.InjectorFunc(d.inject)),
				CacheBytes: 1 << 20,
				Fatal:      func(error) { d.die() },
			})
		})
		if err != nil {
			return
		}
		d.serving.Store(true)
		t.Cleanup(s.stopAccepting)
		pool := connect(t, s)
		for _, statement := range workload {
			if _, err := pool.ExecContext(t.Context(), statement); err != nil {
				break
			}
			d.acknowledged.Add(1)
		}
		_ = s.Shutdown(context.Background()) // The disk may fail that too.
	}()
	select {
	case <-finished:
	case <-d.died:
	case <-time.After(time.Minute):
		t.Fatal("the server hangs")
	}
	return int(d.acknowledged.Load())
}

// For every N, the Nth disk operation fails and the power is then cut. The store must open, pass verify, and hold every
// acknowledged commit.
func TestEveryFailedIOLeavesEveryAcknowledgedCommit(t *testing.T) {
	s, err := start(Config{Address: "127.0.0.1:0"}, openOn(vfs.NewMem()))
	require.NoError(t, err)
	pool := connect(t, s)
	states := []string{stateOf(t, pool)}
	for _, statement := range workload {
		_, err := pool.ExecContext(t.Context(), statement)
		require.NoError(t, err)
		require.NotContains(t, states, stateOf(t, pool), statement)
		states = append(states, stateOf(t, pool))
	}
	require.NoError(t, s.Shutdown(t.Context()))

	for _, full := range []bool{false, true} {
		for n, reached := int64(1), true; reached; n++ {
			t.Run(fmt.Sprintf("full=%t/%d", full, n), func(t *testing.T) {
				d := &faultyDisk{
					memory:       vfs.NewCrashableMem(),
					failAt:       n,
					full:         full,
					died:         make(chan struct{}),
					parkedBefore: goroutinesWritingLog(),
				}
				acknowledged := d.run(t)
				reached = d.count.Load() >= n
				require.True(t, reached || acknowledged == len(workload))

				// A power cut keeps none, or some, of what was not synced.
				after := d.memory.CrashClone(vfs.CrashCloneCfg{
					UnsyncedDataPercent: int(n%2) * 50,
					RNG:                 rand.New(rand.NewPCG(1, uint64(n))),
				})
				data, err := openOn(after)(nil)
				require.NoError(t, err)
				_, err = verify(t.Context(), data, func(problem string) { t.Error(problem) })
				require.NoError(t, err)

				s, err := start(Config{Address: "127.0.0.1:0"}, openOn(after))
				require.NoError(t, err)
				// The commit that failed may have been stored, but only whole.
				// If only a background goroutine died, the workload may have gone on until the power was cut.
				allowed := states[acknowledged:min(int(d.acknowledged.Load())+2, len(states))]
				require.Contains(t, allowed, stateOf(t, connect(t, s)))
				require.NoError(t, s.Shutdown(t.Context()))
			})
		}
	}
}
