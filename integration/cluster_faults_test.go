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

const bookingTable = `CREATE TABLE booking (
	id INT AUTO_INCREMENT PRIMARY KEY, ticket INT, room INT, s TIMEPOINT(INTEGER), e TIMEPOINT,
	PERIOD FOR p (s, e), UNIQUE (room, p WITHOUT OVERLAPS))`

// serveOn starts a server process on a cluster.
func serveOn(t testing.TB, cluster *etcdtest.Cluster) *process {
	t.Helper()
	serving := command(t, "serve", "--listen", "127.0.0.1:0")
	serving.Env = append(serving.Environ(), "MEANWHILE_ETCD="+strings.Join(cluster.URLs(), ","))
	return launch(t, serving)
}

// bookingCall is a request with its result. It books some hours of a room, or else counts the room's bookings.
type bookingCall struct {
	// ticket is unique to the call, and is stored with its booking.
	ticket, room int
	// hours has a bit for each hour booked, and is zero for a count. An unknown end needs only the first hour.
	hours uint32
	// errorNumber is 0 for a success, and -1 for a lost connection.
	errorNumber int
	counted     int
}

// roomState has a bit for each hour that is taken, and one for each hour at which a booking starts.
type roomState struct{ taken, starts uint32 }

// roomModel specifies a room that serves one call at a time.
var roomModel = porcupine.Model{
	Init: func() any { return roomState{} },
	Step: func(state, input, _ any) (bool, any) {
		room, call := state.(roomState), input.(bookingCall)
		switch {
		case call.hours == 0:
			return call.counted == bits.OnesCount32(room.starts), room
		case call.errorNumber == 1062:
			return room.taken&call.hours != 0, room
		}

		firstHour := call.hours & -call.hours
		return room.taken&call.hours == 0, roomState{taken: room.taken | call.hours, starts: room.starts | firstHour}
	},
}

// bookingHistory records the calls of concurrent clients.
type bookingHistory struct {
	start time.Time
	// tickets counts the calls begun, and booked the bookings that succeeded.
	tickets, booked atomic.Int64
	mu              sync.Mutex
	operations      []porcupine.Operation
}

// recordRandomCall makes and records a random call, and returns its error number.
func (h *bookingHistory) recordRandomCall(c *client, random *rand.Rand) int {
	call := bookingCall{ticket: int(h.tickets.Add(1))}
	call.room = call.ticket / 24
	start, length := random.IntN(24), random.IntN(4)
	call.hours = (1<<max(length, 1) - 1) << start
	end := strconv.Itoa(start + length)
	if length == 0 {
		end = "'?'"
	}
	statement := fmt.Sprintf("INSERT INTO booking (ticket, room, s, e) VALUES (%d, %d, %d, %s)",
		call.ticket, call.room, start, end)
	if random.IntN(4) == 0 {
		call.hours = 0
		statement = fmt.Sprintf("SELECT ticket FROM booking WHERE room = %d", call.room)
	}

	called := time.Since(h.start)
	rows, err := c.query(statement)
	call.errorNumber = errorNumber(err)
	call.counted = len(rows)
	if err == nil && call.hours != 0 {
		h.booked.Add(1)
	}

	h.mu.Lock()
	defer h.mu.Unlock()
	returned := time.Since(h.start)
	h.operations = append(h.operations, porcupine.Operation{Input: call, Call: int64(called), Return: int64(returned)})
	return call.errorNumber
}

// awaitBookings waits until count more bookings have succeeded.
func (h *bookingHistory) awaitBookings(t *testing.T, count int64) {
	t.Helper()
	count += h.booked.Load()
	require.Eventually(t, func() bool { return h.booked.Load() >= count }, testTimeout, time.Millisecond)
}

// check compares the history with the tickets that were stored, and requires each room's calls to be linearizable.
func (h *bookingHistory) check(t *testing.T, stored []string) {
	t.Helper()
	rooms := map[int][]porcupine.Operation{}
	outcomes := map[int]int{}
	found := 0
	for _, operation := range h.operations {
		call := operation.Input.(bookingCall)
		outcomes[call.errorNumber]++
		isStored := slices.Contains(stored, strconv.Itoa(call.ticket))
		if isStored {
			found++
		}

		switch call.errorNumber {
		case -1, 1180: // The client was not told the outcome, so the booking may take effect at any later time.
			operation.Return = math.MaxInt64
		case 0, 1062, 1297:
			require.Equal(t, call.errorNumber == 0 && call.hours != 0, isStored, "%+v", call)
		default:
			t.Errorf("%+v", call)
		}
		if isStored || call.errorNumber == 0 || call.errorNumber == 1062 {
			rooms[call.room] = append(rooms[call.room], operation)
		}
	}

	t.Logf("calls by error number: %v", outcomes)
	require.Len(t, stored, found, "a booking is stored twice")
	require.Positive(t, outcomes[1062])
	for room, operations := range rooms {
		verdict := porcupine.CheckOperationsTimeout(roomModel, operations, testTimeout)
		require.Equal(t, porcupine.Ok, verdict, "room %d: %+v", room, operations)
	}
}

// Bookings stay linearizable while etcd's leader and then one of two servers are killed. Every acknowledged booking is
// stored once, and no refused one is stored.
func TestBookingsOutliveTheLeaderAndAServer(t *testing.T) {
	t.Parallel()
	cluster := etcdtest.Start(t, 3)
	doomed, survivor := serveOn(t, cluster), serveOn(t, cluster)
	admin := dial(t, "root", survivor.address, "?multiStatements=true")
	admin.must("CREATE DATABASE test; USE test;" + bookingTable)

	history := &bookingHistory{start: time.Now()}
	var stopped atomic.Bool
	var clients sync.WaitGroup
	stopClients := func() {
		stopped.Store(true)
		clients.Wait()
	}
	defer stopClients()
	for racer := range racers {
		c := dial(t, "root", []*process{doomed, survivor}[racer%2].address, "test")
		spare := dial(t, "root", survivor.address, "test")
		random := rand.New(rand.NewPCG(1, uint64(racer)))
		clients.Go(func() {
			for !stopped.Load() {
				if history.recordRandomCall(c, random) == -1 {
					c = spare
				}
			}
		})
	}

	history.awaitBookings(t, 100)
	cluster.Leader().Kill()
	history.awaitBookings(t, 100)
	doomed.kill(t)
	history.awaitBookings(t, 100)
	stopClients()

	history.check(t, admin.must("SELECT ticket FROM booking"))
	requireSuccess(t, "is sound", "verify", "--etcd", strings.Join(cluster.URLs(), ","))
}

// parallelSlowTest marks a test as parallel, and skips it without -etcd.
func parallelSlowTest(t *testing.T) {
	t.Helper()
	t.Parallel()
	if !*onEtcd {
		t.Skip("it waits for timeouts: give -etcd")
	}
}

// While etcd has no quorum, statements, logins and the health check fail. They all resume when it returns.
func TestWithoutAQuorumStatementsFailAndThenResume(t *testing.T) {
	parallelSlowTest(t)
	cluster := etcdtest.Start(t, 3)
	server := websiteOn(t, cluster)
	c, open := server.connect(t), server.connect(t)
	c.must(stayTable)
	open.must("BEGIN")
	open.must("INSERT INTO stay (part, s, e) VALUES (1, 0, 5)")

	cluster.Members[0].Kill()
	cluster.Members[1].Kill()
	for _, statement := range []string{
		"INSERT INTO stay (part, s, e) VALUES (2, 0, 5)", "SELECT * FROM stay", "SHOW DATABASES", "CREATE USER clerk",
	} {
		require.Contains(t, c.mustFail(1297, statement), "no quorum")
	}
	open.mustFail(1297, "COMMIT")
	_, err := tryDial(t, "root", server.address(), "")
	require.Equal(t, 1297, errorNumber(err), err)
	server.send("healthz", nil).expect(t, http.StatusServiceUnavailable, "cannot be read")
	require.Zero(t, server.metrics()["etcd_up"])

	cluster.Members[0].Start()
	acceptsWrites := func() bool { return c.exec("INSERT INTO stay (part, s, e) VALUES (3, 0, 5)") == nil }
	require.Eventually(t, acceptsWrites, testTimeout, time.Millisecond)
	require.Equal(t, "3", server.connect(t).mustRow("SELECT part FROM stay"))
	server.send("healthz", nil).expect(t, http.StatusOK, "ok")
	require.Equal(t, 1.0, server.metrics()["etcd_up"])
}

// When a server is cut off from etcd, another frees its named locks, temporary tables and backfills. Once it is back,
// its change of schema runs again, and a connection that lost a temporary table gets an error. That connection must
// not reach the permanent table of the same name.
func TestWhatASilentServerHeldIsCollected(t *testing.T) {
	parallelSlowTest(t)
	cluster := etcdtest.Start(t, 1)
	link := cluster.Members[0].Link()
	silent, other := newInstanceOnEtcd(t, link.URL), newInstanceOnEtcd(t, cluster.URLs()...)
	holder, changer, c := silent.connect(t), silent.connect(t), other.connect(t)

	createNumbers(c, 1<<10)
	c.must("CREATE TABLE t AS SELECT 'lasting' AS kind")
	countKeys := keyCounter(t, cluster, "\x01", "\x03")
	before := countKeys()
	holder.must("CREATE TEMPORARY TABLE t AS SELECT 'temporary' AS kind")
	holder.must("SELECT GET_LOCK('door', 0)")

	// The change pauses halfway, with a backfill in etcd, and does not notice that its server is cut off.
	changed := make(chan error)
	go func() {
		changed <- changer.exec("CREATE TABLE wide AS SELECT i, REPEAT('x', 3000) AS filler, " +
			"IF(i = 900, IF(IS_FREE_LOCK('next try'), GET_LOCK('halfway', 0) + SLEEP(30), 0), 0) AS pause FROM n")
	}()
	c.await("SELECT IS_FREE_LOCK('halfway')", "0")
	c.must("SELECT GET_LOCK('next try', 0)")
	require.Greater(t, countKeys(), before+500)

	link.Requests.Lock()
	require.Equal(t, "1", c.mustRow("SELECT GET_LOCK('door', 60)"))
	require.Eventually(t, func() bool { return countKeys() == before }, testTimeout, 100*time.Millisecond)
	link.Cut()
	link.Requests.Unlock()

	require.NoError(t, <-changed)
	require.Equal(t, "1024", c.mustRow("SELECT COUNT(*) FROM wide"))
	require.Equal(t, "0", holder.mustRow("SELECT RELEASE_LOCK('door')"))
	require.Contains(t, holder.mustFail(1296, "DELETE FROM t"), "connect again")
	require.Equal(t, "lasting", c.mustRow("SELECT * FROM t"))
	require.Empty(t, other.stopAndVerify(t))
}
