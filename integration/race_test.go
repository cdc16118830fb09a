package integration

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

const racers = 8

// race has each client act at once, and returns their error numbers in ascending order.
func race(clients []*client, act func(racer int, c *client) error) []int {
	numbers := make([]int, len(clients))
	var all sync.WaitGroup
	start := make(chan struct{})
	for racer, c := range clients {
		all.Go(func() {
			<-start
			numbers[racer] = errorNumber(act(racer, c))
		})
	}
	close(start)
	all.Wait()
	slices.Sort(numbers)
	return numbers
}

func (i *instance) connectRacers(t *testing.T) []*client {
	t.Helper()
	clients := make([]*client, racers)
	for racer := range clients {
		clients[racer] = i.connect(t)
	}
	return clients
}

func winners(count int) []int {
	return append(make([]int, count), slices.Repeat([]int{1062}, racers-count)...)
}

func TestOneOfEightWinsABooking(t *testing.T) {
	t.Parallel()
	clients := newInstance(t).connectRacers(t)
	clients[0].must(stayTable)
	for part := range 60 {
		booking := func(racer int) string {
			return fmt.Sprintf("INSERT INTO stay (part, s, e) VALUES (%d, %d, 100)", part, racer)
		}
		act := func(racer int, c *client) error { return c.exec(booking(racer)) }
		if part%2 == 1 {
			for racer, c := range clients {
				c.must("BEGIN")
				c.must(booking(racer))
			}
			act = func(_ int, c *client) error { return c.exec("COMMIT") }
		}
		require.Equal(t, winners(1), race(clients, act), "part %d", part)
	}
	require.Equal(t, "60|60", clients[0].one("SELECT COUNT(*), COUNT(DISTINCT part) FROM stay"))
}

func TestRacersWithUnknownDatesFillTheFreeTimeExactly(t *testing.T) {
	t.Parallel()
	clients := newInstance(t).connectRacers(t)
	clients[0].must(stayTable)
	for part := range 20 {
		clients[0].must("INSERT INTO stay (part, s, e) VALUES (?, '-infinity', 0), (?, 2, 10), (?, 11, 'infinity')", part, part, part)
		require.Equal(t, winners(3), race(clients, func(_ int, c *client) error {
			return c.exec("INSERT INTO stay (part, s, e) VALUES (?, '?', '?')", part)
		}))
	}
}

func TestLosersOfInsertIgnoreSkipTheirRow(t *testing.T) {
	t.Parallel()
	clients := newInstance(t).connectRacers(t)
	clients[0].must(stayTable)
	for part := range 30 {
		require.Equal(t, winners(racers), race(clients, func(racer int, c *client) error {
			return c.exec("INSERT IGNORE INTO stay (part, s, e) VALUES (?, ?, 100)", part, racer)
		}))
	}
	require.Equal(t, "30", clients[0].one("SELECT COUNT(*) FROM stay"))
}

func TestAutocommitLosersAreRunAgain(t *testing.T) {
	t.Parallel()
	clients := newInstance(t).connectRacers(t)
	clients[0].must("CREATE TABLE counter (id INT PRIMARY KEY, n INT)")
	clients[0].must("CREATE TABLE once (name INT UNIQUE)")
	require.Equal(t, winners(racers), race(clients, func(_ int, c *client) (err error) {
		for i := 0; i < 50 && err == nil; i++ {
			err = c.exec("INSERT INTO counter VALUES (1, 1) ON DUPLICATE KEY UPDATE n = n + 1")
		}
		return err
	}))
	require.Equal(t, "400", clients[0].one("SELECT n FROM counter"))
	for name := range 20 {
		require.Equal(t, winners(1), race(clients, func(_ int, c *client) error { return c.exec("INSERT INTO once VALUES (?)", name) }))
	}
}

func TestAKeyAddedUnderWritesCoversEveryRow(t *testing.T) {
	t.Parallel()
	clients := newInstance(t).connectRacers(t)
	clients[0].must("CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, n INT, s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e))")
	require.Equal(t, winners(racers), race(clients, func(racer int, c *client) (err error) {
		for i := 0; i < 60 && err == nil; i++ {
			if racer == 0 && i == 20 {
				err = c.exec("ALTER TABLE t ADD UNIQUE (n, p WITHOUT OVERLAPS)")
			} else if racer > 0 {
				err = c.exec("INSERT INTO t (n, s, e) VALUES (?, ?, '?')", racer, 10*i)
			} else {
				err = c.exec("SELECT COUNT(*) FROM t")
			}
		}
		return err
	}))
	require.Equal(t, "420|413", clients[0].one("SELECT COUNT(*), SUM(LATEST(e - s) = 10) FROM t WHERE n > 0"))
}

// TestRacersCannotBreakAConstraintBetweenThem has two transactions, each harmless alone, commit at once.
func TestRacersCannotBreakAConstraintBetweenThem(t *testing.T) {
	t.Parallel()
	clients := newInstance(t).connectRacers(t)[:2]
	for _, statement := range []string{
		"CREATE TABLE shelf (n INT, s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e), KEY (n))",
		"CREATE TABLE stay (n INT, s TIMEPOINT, e TIMEPOINT, PERIOD FOR p (s, e), KEY (n), FOREIGN KEY (n, PERIOD p) REFERENCES shelf (n, PERIOD p))",
		"CREATE TABLE scan (n INT, seen TIMEPOINT, KEY (n))",
		"CREATE RULE still_there AS SELECT FACT(seen < e) FROM scan JOIN stay USING (n)",
		"CREATE TABLE known (fact TIMEFACT)",
	} {
		clients[0].must(statement)
	}
	n := 0
	for _, duel := range []struct {
		before   string
		writes   [2]string
		refusals []int
	}{
		{"", [2]string{"INSERT INTO stay VALUES (#, 40, 60)", "DELETE FROM shelf WHERE n = # AND s = 50"}, []int{1451, 1452}},
		{"INSERT INTO shelf VALUES (#, 0, 99); INSERT INTO stay VALUES (#, 1, 9)", [2]string{"DELETE FROM shelf WHERE n = # AND e = 50", "DELETE FROM shelf WHERE n = # AND e = 99"}, []int{1451}},
		{"", [2]string{"INSERT INTO stay VALUES (#, 1, 9)", "INSERT INTO scan VALUES (#, 20)"}, []int{4025}},
		{"INSERT INTO stay VALUES (#, 1, '?e#')", [2]string{"INSERT INTO known VALUES ('?e# < 10')", "INSERT INTO scan VALUES (#, 20)"}, []int{4025}},
		{"INSERT INTO stay VALUES (#, 1, '?e#')", [2]string{"INSERT INTO known VALUES ('?e# > 60')", "DELETE FROM shelf WHERE n = # AND s = 50"}, []int{1451, 1452}},
	} {
		for range 15 {
			n++
			numbered := strings.NewReplacer("#", strconv.Itoa(n)).Replace
			for statement := range strings.SplitSeq(strings.TrimSuffix("INSERT INTO shelf VALUES (#, 0, 50), (#, 50, 100);"+duel.before, ";"), ";") {
				clients[0].must(numbered(statement))
			}
			for racer, c := range clients {
				c.must("BEGIN")
				c.must(numbered(duel.writes[racer]))
			}
			outcomes := race(clients, func(_ int, c *client) error { return c.exec("COMMIT") })
			require.Zero(t, outcomes[0], duel.writes)
			require.Contains(t, duel.refusals, outcomes[1], duel.writes)
		}
	}
}
