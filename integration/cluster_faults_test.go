package integration

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/storage/etcdstore/etcdtest"
)

const bookingTable = `CREATE TABLE booking (id INT AUTO_INCREMENT PRIMARY KEY, ticket INT, room INT, s TIMEPOINT(INTEGER), e TIMEPOINT,
	PERIOD FOR p (s, e), UNIQUE (room, p WITHOUT OVERLAPS))`

func serveOn(t testing.TB, cluster *etcdtest.Cluster) *process {
	t.Helper()
	serving := command(t, "serve", "--listen", "127.0.0.1:0")
	serving.Env = append(serving.Environ(), "MEANWHILE_ETCD="+strings.Join(cluster.URLs(), ","))
	return launch(t, serving)
}

// visit books some hours of a room, or counts its bookings if there are none.
type visit struct {
	ticket, room int
	// hours has a bit for each. An unknown end needs only the first hour to be free.
	hours   uint32
	failure int
	counted int
}

// roomModel has as its state the hours that are taken, and those at which a booking starts.
var roomModel = porcupine.Model{
	Init: func() any { return [2]uint32{} },
	Step: func(state, input, _ any) (bool, any) {
		room, v := state.([2]uint32), input.(visit)
		switch {
		case v.hours == 0:
			return v.counted == bits.OnesCount32(room[1]), room
		case v.failure == 1062:
			return room[0]&v.hours != 0, room
		}
		return room[0]&v.hours == 0, [2]uint32{room[0] | v.hours, room[1] | v.hours&-v.hours}
	},
}

// frontDesk records the visits of racing clients.
type frontDesk struct {
	opened          time.Time
	tickets, booked atomic.Int64
	mu              sync.Mutex
	visits          []porcupine.Operation
}

func (d *frontDesk) visit(c *client, random *rand.Rand) (failure int) {
	v := visit{ticket: int(d.tickets.Add(1))}
	v.room = v.ticket / 24
	start, length := random.IntN(24), random.IntN(4)
	end := strconv.Itoa(start + length)
	if v.hours = (1<<max(length, 1) - 1) << start; length == 0 {
		end = "'?'"
	}
	statement := fmt.Sprintf("INSERT INTO booking (ticket, room, s, e) VALUES (%d, %d, %d, %s)", v.ticket, v.room, start, end)
	if random.IntN(4) == 0 {
		v.hours, statement = 0, fmt.Sprintf("SELECT ticket FROM booking WHERE room = %d", v.room)
	}
	called := time.Since(d.opened)
	rows, err := c.query(statement)
	if v.failure, v.counted = errorNumber(err), len(rows); err == nil && v.hours != 0 {
		d.booked.Add(1)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.visits = append(d.visits, porcupine.Operation{Input: v, Call: int64(called), Return: int64(time.Since(d.opened))})
	return v.failure
}

func (d *frontDesk) awaitBookings(t *testing.T, count int64) {
	t.Helper()
	count += d.booked.Load()
	require.Eventually(t, func() bool { return d.booked.Load() >= count }, testTimeout, time.Millisecond)
}

// check holds the visits against the tickets that were stored, and against a room that serves one visit at a time.
func (d *frontDesk) check(t *testing.T, stored []string) {
	t.Helper()
	rooms, outcomes, found := map[int][]porcupine.Operation{}, map[int]int{}, 0
	for _, operation := range d.visits {
		v := operation.Input.(visit)
		outcomes[v.failure]++
		isStored := slices.Contains(stored, strconv.Itoa(v.ticket))
		if isStored {
			found++
		}
		switch v.failure {
		case -1, 1180:
			operation.Return = math.MaxInt64
		case 0, 1062, 1297:
			require.Equal(t, v.failure == 0 && v.hours != 0, isStored, "%+v", v)
		default:
			t.Errorf("%+v", v)
		}
		if isStored || v.failure == 0 || v.failure == 1062 {
			rooms[v.room] = append(rooms[v.room], operation)
		}
	}
	t.Logf("visits by error number: %v", outcomes)
	require.Len(t, stored, found, "a booking is stored twice")
	require.Positive(t, outcomes[1062])
	for room, visits := range rooms {
		require.Equal(t, porcupine.Ok, porcupine.CheckOperationsTimeout(roomModel, visits, testTimeout), "room %d: %+v", room, visits)
	}
}

func TestBookingsOutliveTheLeaderAndAServer(t *testing.T) {
	t.Parallel()
	cluster := etcdtest.Start(t, 3)
	doomed, survivor := serveOn(t, cluster), serveOn(t, cluster)
	admin := dial(t, "root", survivor.address, "?multiStatements=true")
	admin.must("CREATE DATABASE test; USE test;" + bookingTable)
	desk := &frontDesk{opened: time.Now()}
	var closed atomic.Bool
	var clients sync.WaitGroup
	closeDesk := func() {
		closed.Store(true)
		clients.Wait()
	}
	defer closeDesk()
	for racer := range racers {
		c, spare := dial(t, "root", []*process{doomed, survivor}[racer%2].address, "test"), dial(t, "root", survivor.address, "test")
		clients.Go(func() {
			for random := rand.New(rand.NewPCG(1, uint64(racer))); !closed.Load(); {
				if desk.visit(c, random) == -1 {
					c = spare
				}
			}
		})
	}
	desk.awaitBookings(t, 100)
	cluster.Leader().Kill()
	desk.awaitBookings(t, 100)
	doomed.kill(t)
	desk.awaitBookings(t, 100)
	closeDesk()
	desk.check(t, admin.must("SELECT ticket FROM booking"))
	says(t, true, "is sound", "verify", "--etcd", strings.Join(cluster.URLs(), ","))
}

func slow(t *testing.T) {
	t.Helper()
	if t.Parallel(); !*onEtcd {
		t.Skip("it waits for timeouts: give -etcd")
	}
}

func TestWithoutAQuorumStatementsFailAndThenResume(t *testing.T) {
	slow(t)
	cluster := etcdtest.Start(t, 3)
	server := websiteOn(t, cluster)
	c, open := server.connect(t), server.connect(t)
	c.must(stayTable)
	open.must("BEGIN")
	open.must("INSERT INTO stay (part, s, e) VALUES (1, 0, 5)")
	cluster.Members[0].Kill()
	cluster.Members[1].Kill()
	for _, statement := range []string{"INSERT INTO stay (part, s, e) VALUES (2, 0, 5)", "SELECT * FROM stay", "SHOW DATABASES", "CREATE USER clerk"} {
		require.Contains(t, c.mustFail(1297, statement), "no quorum")
	}
	open.mustFail(1297, "COMMIT")
	_, err := tryDial(t, "root", server.address(), "")
	require.Equal(t, 1297, errorNumber(err), err)
	server.send("healthz", nil).is(t, http.StatusServiceUnavailable, "cannot be read")
	require.Zero(t, server.metrics()["etcd_up"])

	cluster.Members[0].Start()
	require.Eventually(t, func() bool { return c.exec("INSERT INTO stay (part, s, e) VALUES (3, 0, 5)") == nil }, testTimeout, time.Millisecond)
	require.Equal(t, "3", server.connect(t).mustRow("SELECT part FROM stay"))
	server.send("healthz", nil).is(t, http.StatusOK, "ok")
	require.Equal(t, 1.0, server.metrics()["etcd_up"])
}

func TestWhatASilentServerHeldIsCollected(t *testing.T) {
	slow(t)
	cluster := etcdtest.Start(t, 1)
	link := cluster.Members[0].Link()
	silent, other := joining(t, link.URL), joining(t, cluster.URLs()...)
	holder, changer, c := silent.connect(t), silent.connect(t), other.connect(t)
	numbers(c, 1<<10)
	c.must("CREATE TABLE t AS SELECT 'lasting' AS kind")
	keys := keysIn(t, cluster, "\x01", "\x03")
	before := keys()
	holder.must("CREATE TEMPORARY TABLE t AS SELECT 'temporary' AS kind")
	holder.must("SELECT GET_LOCK('door', 0)")
	// The change stops halfway, with a draft in etcd, and does not notice the silence.
	changed := make(chan error)
	go func() {
		changed <- changer.exec("CREATE TABLE wide AS SELECT i, REPEAT('x', 3000) AS filler, IF(i = 900, IF(IS_FREE_LOCK('next try'), GET_LOCK('halfway', 0) + SLEEP(30), 0), 0) AS pause FROM n")
	}()
	c.await("SELECT IS_FREE_LOCK('halfway')", "0")
	c.must("SELECT GET_LOCK('next try', 0)")
	require.Greater(t, keys(), before+500)
	link.Requests.Lock()
	require.Equal(t, "1", c.mustRow("SELECT GET_LOCK('door', 60)"))
	require.Eventually(t, func() bool { return keys() == before }, testTimeout, 100*time.Millisecond)
	link.Cut()
	link.Requests.Unlock()

	require.NoError(t, <-changed)
	require.Equal(t, "1024", c.mustRow("SELECT COUNT(*) FROM wide"))
	require.Equal(t, "0", holder.mustRow("SELECT RELEASE_LOCK('door')"))
	require.Contains(t, holder.mustFail(1296, "DELETE FROM t"), "connect again")
	require.Equal(t, "lasting", c.mustRow("SELECT * FROM t"))
	require.Empty(t, other.stopAndVerify(t))
}
