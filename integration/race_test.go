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

// racers is the number of connections that write at once in a test of concurrency.
const racers = 8

// race calls act for all clients at once. It returns their error numbers in ascending order, with 0 for a success.
func race(clients []*client, act func(racer int, c *client) error) []int {
	numbers := make([]int, len(clients))
	var running sync.WaitGroup
	start := make(chan struct{})
	for racer, c := range clients {
		running.Go(func() {
			<-start
			numbers[racer] = errorNumber(act(racer, c))
		})
	}
	close(start)
	running.Wait()

	slices.Sort(numbers)
	return numbers
}

// connectRacers opens one connection for each racer.
func (i *instance) connectRacers(t *testing.T) []*client {
	t.Helper()
	clients := make([]*client, racers)
	for racer := range clients {
		clients[racer] = i.connect(t)
	}
	return clients
}

// withWinners returns the result of race when count racers succeed and the others get error 1062, a duplicate key.
func withWinners(count int) []int {
	return append(make([]int, count), slices.Repeat([]int{1062}, racers-count)...)
}

// Of several overlapping bookings that commit at once, exactly one succeeds, with or without an explicit transaction.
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
				c.mustAll("BEGIN", booking(racer))
			}
			act = func(_ int, c *client) error { return c.exec("COMMIT") }
		}
		require.Equal(t, withWinners(1), race(clients, act), "part %d", part)
	}
	require.Equal(t, "60|60", clients[0].mustRow("SELECT COUNT(*), COUNT(DISTINCT part) FROM stay"))
}

// Concurrent stays with unknown bounds succeed as long as some world has room for them, and no longer. Only the
// instants 0, 1 and 10 are free, so exactly three fit.
func TestRacersWithUnknownDatesFillTheFreeTimeExactly(t *testing.T) {
	t.Parallel()
	clients := newInstance(t).connectRacers(t)
	clients[0].must(stayTable)

	for part := range 20 {
		clients[0].must("INSERT INTO stay (part, s, e) VALUES (?, '-infinity', 0), (?, 2, 10), (?, 11, 'infinity')",
			part, part, part)
		require.Equal(t, withWinners(3), race(clients, func(_ int, c *client) error {
			return c.exec("INSERT INTO stay (part, s, e) VALUES (?, '?', '?')", part)
		}))
	}
}

// An INSERT IGNORE whose row overlaps a concurrent one succeeds without storing that row.
func TestLosersOfInsertIgnoreSkipTheirRow(t *testing.T) {
	t.Parallel()
	clients := newInstance(t).connectRacers(t)
	clients[0].must(stayTable)

	for part := range 30 {
		require.Equal(t, withWinners(racers), race(clients, func(racer int, c *client) error {
			return c.exec("INSERT IGNORE INTO stay (part, s, e) VALUES (?, ?, 100)", part, racer)
		}))
	}
	require.Equal(t, "30", clients[0].mustRow("SELECT COUNT(*) FROM stay"))
}

// The server retries an autocommit statement that meets a write conflict. The client gets the result that the
// statement would have had if it had come later, and never error 1213.
func TestAutocommitLosersAreRunAgain(t *testing.T) {
	t.Parallel()
	clients := newInstance(t).connectRacers(t)
	clients[0].must("CREATE TABLE counter (id INT PRIMARY KEY, n INT)")
	clients[0].must("CREATE TABLE once (name INT UNIQUE)")

	require.Equal(t, withWinners(racers), race(clients, func(_ int, c *client) (err error) {
		for i := 0; i < 50 && err == nil; i++ {
			err = c.exec("INSERT INTO counter VALUES (1, 1) ON DUPLICATE KEY UPDATE n = n + 1")
		}
		return err
	}))
	require.Equal(t, "400", clients[0].mustRow("SELECT n FROM counter"))

	for name := range 20 {
		require.Equal(t, withWinners(1), race(clients, func(_ int, c *client) error {
			return c.exec("INSERT INTO once VALUES (?)", name)
		}))
	}
}

// A temporal key that is added while other connections insert constrains all their rows. Each of the seven writers
// starts a row every 10 instants, so the key limits every row but the writer's last to a length of 10.
func TestAKeyAddedUnderWritesCoversEveryRow(t *testing.T) {
	t.Parallel()
	clients := newInstance(t).connectRacers(t)
	clients[0].must("CREATE TABLE t " +
		"(id INT AUTO_INCREMENT PRIMARY KEY, n INT, s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e))")

	require.Equal(t, withWinners(racers), race(clients, func(racer int, c *client) (err error) {
		for i := 0; i < 60 && err == nil; i++ {
			switch {
			case racer > 0:
				err = c.exec("INSERT INTO t (n, s, e) VALUES (?, ?, '?')", racer, 10*i)
			case i == 20:
				err = c.exec("ALTER TABLE t ADD UNIQUE (n, p WITHOUT OVERLAPS)")
			default:
				err = c.exec("SELECT COUNT(*) FROM t")
			}
		}
		return err
	}))
	require.Equal(t, "420|413", clients[0].mustRow("SELECT COUNT(*), SUM(LATEST(e - s) = 10) FROM t WHERE n > 0"))
}

// writeSkews lists pairs of writes to different rows. Each write is valid alone, but together they break a foreign
// key or a rule. In the statements, # stands for the number of the round, and shelf # exists over [0, 50) and
// [50, 100).
var writeSkews = []struct {
	setup  []string
	writes [2]string
	// errorNumbers lists the errors that the later commit may get, depending on which of the two it is.
	errorNumbers []int
}{
	{
		writes:       [2]string{"INSERT INTO stay VALUES (#, 40, 60)", "DELETE FROM shelf WHERE n = # AND s = 50"},
		errorNumbers: []int{1451, 1452},
	},
	{
		setup:        []string{"INSERT INTO shelf VALUES (#, 0, 99)", "INSERT INTO stay VALUES (#, 1, 9)"},
		writes:       [2]string{"DELETE FROM shelf WHERE n = # AND e = 50", "DELETE FROM shelf WHERE n = # AND e = 99"},
		errorNumbers: []int{1451},
	},
	{
		writes:       [2]string{"INSERT INTO stay VALUES (#, 1, 9)", "INSERT INTO scan VALUES (#, 20)"},
		errorNumbers: []int{4025},
	},
	{
		setup:        []string{"INSERT INTO stay VALUES (#, 1, '?e#')"},
		writes:       [2]string{"INSERT INTO known VALUES ('?e# < 10')", "INSERT INTO scan VALUES (#, 20)"},
		errorNumbers: []int{4025},
	},
	{
		setup:        []string{"INSERT INTO stay VALUES (#, 1, '?e#')"},
		writes:       [2]string{"INSERT INTO known VALUES ('?e# > 60')", "DELETE FROM shelf WHERE n = # AND s = 50"},
		errorNumbers: []int{1451, 1452},
	},
}

// Write skew cannot break a constraint: when two transactions that are valid only alone commit at once, one succeeds
// and the other gets the constraint's error.
func TestRacersCannotBreakAConstraintBetweenThem(t *testing.T) {
	t.Parallel()
	clients := newInstance(t).connectRacers(t)[:2]
	clients[0].mustAll(
		"CREATE TABLE shelf (n INT, s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e), KEY (n))",
		"CREATE TABLE stay (n INT, s TIMEPOINT, e TIMEPOINT, PERIOD FOR p (s, e), KEY (n), "+
			"FOREIGN KEY (n, PERIOD p) REFERENCES shelf (n, PERIOD p))",
		"CREATE TABLE scan (n INT, seen TIMEPOINT, KEY (n))",
		"CREATE RULE still_there AS SELECT FACT(seen < e) FROM scan JOIN stay USING (n)",
		"CREATE TABLE known (fact TIMEFACT)",
	)

	round := 0
	for _, skew := range writeSkews {
		for range 15 {
			round++
			numbered := strings.NewReplacer("#", strconv.Itoa(round)).Replace
			clients[0].must(numbered("INSERT INTO shelf VALUES (#, 0, 50), (#, 50, 100)"))
			for _, statement := range skew.setup {
				clients[0].must(numbered(statement))
			}

			for racer, c := range clients {
				c.mustAll("BEGIN", numbered(skew.writes[racer]))
			}
			outcomes := race(clients, func(_ int, c *client) error { return c.exec("COMMIT") })
			require.Zero(t, outcomes[0], skew.writes)
			require.Contains(t, skew.errorNumbers, outcomes[1], skew.writes)
		}
	}
}
