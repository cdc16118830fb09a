package integration

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// These tests run the patterns of contention that inventory applications have. None may meet an error in either mode.

// runWorkers calls work on each of several connections at once, until it reports that it is done.
func (s *lockStage) runWorkers(work func(c *client) (done bool, err error)) {
	var running sync.WaitGroup
	for range racers {
		c := s.connect().client
		running.Go(func() {
			for done := false; !done; {
				var err error
				done, err = work(c)
				if !assert.NoError(s.t, err) {
					c.close() // The others may be waiting for its locks.
					return
				}
			}
		})
	}
	running.Wait()
}

// execAll runs statements until one fails.
func (c *client) execAll(statements ...string) error {
	for _, statement := range statements {
		if err := c.exec(statement); err != nil {
			return fmt.Errorf("%s: %w", statement, err)
		}
	}
	return nil
}

// besideWriter runs a function while another connection keeps writing. It returns the number of writes.
func (s *lockStage) besideWriter(write func(c *client, n int) error, run func()) (writes int) {
	var stop atomic.Bool
	var writing sync.WaitGroup
	writer := s.connect().client
	writing.Go(func() {
		for ; !stop.Load(); writes++ {
			if !assert.NoError(s.t, write(writer, writes)) {
				writer.close()
				return
			}
		}
	})
	func() {
		defer writing.Wait()
		defer stop.Store(true)
		run()
	}()
	return writes
}

func TestContentionForAQueueDoesEachJobOnce(t *testing.T) {
	t.Parallel()
	const jobs = 160
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		for _, index := range []string{", KEY (state, id)", ""} {
			stage.observer.mustAll("DROP TABLE IF EXISTS job",
				"CREATE TABLE job (id INT PRIMARY KEY, state INT, runs INT"+index+")",
				"INSERT INTO job VALUES "+series(1, jobs, "({n}, 0, 0)", ","))
			var taken atomic.Int64
			stage.runWorkers(func(c *client) (bool, error) {
				if err := c.exec("BEGIN"); err != nil {
					return false, err
				}
				ids, err := c.query("SELECT id FROM job WHERE state = 0 ORDER BY id LIMIT 1 FOR UPDATE SKIP LOCKED")
				if ids == nil || err != nil {
					return taken.Load() >= jobs, cmp.Or(err, c.exec("COMMIT"))
				}
				taken.Add(1)
				return false, c.execAll("UPDATE job SET state = 1, runs = runs + 1 WHERE id = "+ids[0], "COMMIT")
			})
			require.EqualValues(t, jobs, taken.Load())
			require.Equal(t, "1|1", stage.observer.mustRow("SELECT MIN(runs), MAX(runs) FROM job"))
		}
	})
}

// A result too large to hold back is read twice, and must be the same both times.
func TestContentionForLargeJobsDoesEachOnce(t *testing.T) {
	t.Parallel()
	const jobs = 120
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		stage.observer.mustAll("DELETE FROM t", "ALTER TABLE t ADD KEY (v)",
			"INSERT INTO t VALUES "+series(1, jobs, "({n}, 0)", ","))
		var taken atomic.Int64
		stage.runWorkers(func(c *client) (bool, error) {
			if err := c.exec("BEGIN"); err != nil {
				return false, err
			}
			rows, err := c.query(
				"SELECT id, SPACE(200000) FROM t WHERE v = 0 LIMIT 2 FOR UPDATE SKIP LOCKED")
			for _, row := range rows {
				id, _, _ := strings.Cut(row, "|")
				err = cmp.Or(err, c.exec("UPDATE t SET v = 1 WHERE id = "+id))
			}
			return taken.Add(int64(len(rows))) >= jobs, cmp.Or(err, c.exec("COMMIT"))
		})
		require.EqualValues(t, jobs, taken.Load())
	})
}

func TestContentionForOneArticleNeverOversells(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		stage.observer.mustAll("UPDATE t SET v = 200 WHERE id = 1",
			"CREATE TABLE sold (id INT AUTO_INCREMENT PRIMARY KEY, article INT REFERENCES t (id))")
		stage.runWorkers(func(c *client) (bool, error) {
			if err := c.exec("BEGIN"); err != nil {
				return false, err
			}
			stock, err := c.query("SELECT v FROM t WHERE id = 1 FOR UPDATE")
			if err != nil || stock[0] == "0" {
				return true, cmp.Or(err, c.exec("COMMIT"))
			}
			return false, c.execAll(
				"UPDATE t SET v = "+stock[0]+" - 1 WHERE id = 1", "INSERT INTO sold (article) VALUES (1)", "COMMIT")
		})
		require.Equal(t, "200", stage.observer.mustRow("SELECT COUNT(*) FROM sold"))
	})
}

func TestContentionDoesNotStarveALargeUpdate(t *testing.T) {
	t.Parallel()
	const rows, rounds = 5000, 3
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		stage.observer.mustAll("DELETE FROM t", "INSERT INTO t VALUES "+series(1, rows, "({n}, 0)", ","))
		random := rand.New(rand.NewPCG(1, 1))
		writes := stage.besideWriter(func(c *client, _ int) error {
			return c.exec("UPDATE t SET v = v + 1 WHERE id = " + strconv.Itoa(1+random.IntN(rows)))
		}, func() {
			for range rounds {
				stage.begin("UPDATE t SET v = v + 1", "COMMIT")
			}
		})
		require.Equal(t, strconv.Itoa(rows*rounds+writes), stage.observer.mustRow("SELECT SUM(v) FROM t"))
	})
}

// The writer's transactions are explicit, so that a conflict would reach it.
func TestContentionDoesNotStarveAChangeOfSchema(t *testing.T) {
	t.Parallel()
	const rows = 2000
	inBothModes(t, func(t *testing.T, stage *lockStage) {
		stage.observer.mustAll(stayTable,
			"CREATE TABLE part (id INT, s TIMEPOINT, e TIMEPOINT, PERIOD FOR life (s, e))",
			"INSERT INTO part VALUES (0, 0, 'infinity')",
			"INSERT INTO stay (part, s, e) VALUES "+series(1, rows, "(0, {n-1}, {n})", ","))
		writes := stage.besideWriter(func(c *client, n int) error {
			return c.execAll("BEGIN",
				fmt.Sprintf("INSERT INTO stay (part, s, e) VALUES (0, %d, %d)", rows+n, rows+n+1),
				fmt.Sprintf("INSERT INTO part VALUES (%d, 0, 1)", n+1), "COMMIT")
		}, func() {
			stage.connect().mustAll(
				"CREATE RULE born AS SELECT FACT(part.s <= stay.s) FROM stay JOIN part ON part.id = stay.part",
				"ALTER TABLE stay ALTER CONSTRAINT one_place NOT ENFORCED",
				"ALTER TABLE stay ALTER CONSTRAINT one_place ENFORCED",
				"ALTER TABLE part ADD UNIQUE one_life (id, life WITHOUT OVERLAPS)",
				"ALTER TABLE stay ADD FOREIGN KEY (part, PERIOD valid) REFERENCES part (id, PERIOD life)",
				"ALTER TABLE stay ADD note INT, ADD KEY (note)")
		})
		require.Equal(t, strconv.Itoa(rows+writes), stage.observer.mustRow("SELECT COUNT(*) FROM stay"))
		require.Empty(t, stage.server.stopAndVerify(t))
	})
}
