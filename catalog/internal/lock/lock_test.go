package lock

import (
	"context"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const timeout = time.Minute

// pending is a request that runs in a goroutine of its own.
type pending chan error

// ask makes a request, and returns once it is answered or waits.
func ask(ctx context.Context, owner *Owner, key string, mode Mode, weight int) pending {
	outcome := make(pending, 1)
	go func() { outcome <- owner.Request(ctx, Request{Key: key, Mode: mode, Weight: weight, Timeout: timeout}) }()
	synctest.Wait()
	return outcome
}

func (p pending) waits() bool {
	synctest.Wait()
	return len(p) == 0
}

func take(t *testing.T, owner *Owner, key string, mode Mode) {
	t.Helper()
	_, granted := owner.TryLock(key, mode)
	require.True(t, granted)
}

// scenario runs a test with four owners and a simulated clock, and checks that nothing is left once all have released.
func scenario(t *testing.T, test func(t *testing.T, m *Manager, a, b, c, d *Owner)) {
	synctest.Test(t, func(t *testing.T) {
		m := new(Manager)
		owners := []*Owner{m.NewOwner(1), m.NewOwner(2), m.NewOwner(3), m.NewOwner(4)}
		test(t, m, owners[0], owners[1], owners[2], owners[3])
		for _, owner := range owners {
			owner.ReleaseAll()
		}
		require.Zero(t, m.Counts().LockedKeys)
		require.Zero(t, m.Counts().Waiting)
	})
}

func TestAReaderDoesNotOvertakeAWaitingWriter(t *testing.T) {
	scenario(t, func(t *testing.T, m *Manager, a, b, c, d *Owner) {
		take(t, a, "k", Shared)
		writer := ask(t.Context(), b, "k", Exclusive, 0)
		first := ask(t.Context(), c, "k", Shared, 0)
		second := ask(t.Context(), d, "k", Shared, 0)
		require.True(t, writer.waits() && first.waits() && second.waits())
		require.Len(t, m.Waits(), 3)

		a.ReleaseAll()
		require.NoError(t, <-writer)
		require.True(t, first.waits())

		b.Downgrade("k", Shared)
		require.NoError(t, <-first)
		require.NoError(t, <-second)
	})
}

func TestAHolderUpgradesAheadOfTheQueue(t *testing.T) {
	scenario(t, func(t *testing.T, _ *Manager, a, b, c, _ *Owner) {
		take(t, a, "k", Shared)
		take(t, b, "k", Shared)
		writer := ask(t.Context(), c, "k", Exclusive, 0)
		upgrade := ask(t.Context(), a, "k", Exclusive, 0)
		b.ReleaseAll()
		require.NoError(t, <-upgrade)
		require.True(t, writer.waits())
		a.ReleaseAll()
		require.NoError(t, <-writer)
	})
}

func TestARequestThatGivesUpLetsThoseBehindItIn(t *testing.T) {
	scenario(t, func(t *testing.T, m *Manager, a, b, c, d *Owner) {
		take(t, a, "k", Shared)
		killable, kill := context.WithCancel(t.Context())
		killed := ask(killable, b, "k", Exclusive, 0)
		slow := ask(t.Context(), c, "k", Exclusive, 0)
		time.Sleep(timeout / 2)
		reader := ask(t.Context(), d, "k", Shared, 0)

		kill()
		require.ErrorIs(t, <-killed, context.Canceled)
		require.True(t, reader.waits())
		require.ErrorIs(t, <-slow, ErrTimeout)
		require.NoError(t, <-reader)
		require.False(t, c.Holds([]byte("k")))
		require.Equal(t, Counts{Waits: 3, Timeouts: 1, Waited: 2 * timeout, LockedKeys: 1}, m.Counts())
	})
}

func TestADeadlockIsBrokenAtItsLightestRequest(t *testing.T) {
	scenario(t, func(t *testing.T, _ *Manager, a, b, c, _ *Owner) {
		take(t, a, "a", Exclusive)
		take(t, b, "b", Exclusive)
		take(t, c, "c", Exclusive)
		heavy := ask(t.Context(), a, "b", Exclusive, 5)
		light := ask(t.Context(), b, "c", Exclusive, 1)
		closing := ask(t.Context(), c, "a", Exclusive, 5)
		require.ErrorIs(t, <-light, ErrDeadlock)
		b.ReleaseAll()
		require.NoError(t, <-heavy)
		a.ReleaseAll()
		require.NoError(t, <-closing)
	})
}

func TestTwoUpgradesAreADeadlock(t *testing.T) {
	scenario(t, func(t *testing.T, _ *Manager, a, b, _, _ *Owner) {
		take(t, a, "k", Shared)
		take(t, b, "k", Shared)
		first := ask(t.Context(), a, "k", Exclusive, 0)
		require.ErrorIs(t, <-ask(t.Context(), b, "k", Exclusive, 0), ErrDeadlock)
		b.ReleaseAll()
		require.NoError(t, <-first)
	})
}

func TestADeadlockThroughAQueueIsFound(t *testing.T) {
	scenario(t, func(t *testing.T, _ *Manager, a, b, c, _ *Owner) {
		take(t, a, "k", Shared)
		take(t, c, "c", Exclusive)
		writer := ask(t.Context(), b, "k", Exclusive, 0)
		reader := ask(t.Context(), c, "k", Shared, 0)
		require.ErrorIs(t, <-ask(t.Context(), a, "c", Shared, 0), ErrDeadlock)
		a.ReleaseAll()
		require.NoError(t, <-writer)
		b.ReleaseAll()
		require.NoError(t, <-reader)
	})
}

// The clock is simulated, so a deadlock that is missed shows as a timeout.
func TestRandomOwnersExcludeEachOtherAndNeverHang(t *testing.T) {
	const keys, owners, rounds = 5, 8, 300
	scenario(t, func(t *testing.T, m *Manager, _, _, _, _ *Owner) {
		var readers, writers [keys]atomic.Int32
		var running sync.WaitGroup
		for id := range uint32(owners) {
			running.Go(func() {
				random := rand.New(rand.NewPCG(1, uint64(id)))
				owner := m.NewOwner(id)
				for range rounds {
					var held [keys]Mode
					for range 3 {
						key, mode := random.IntN(keys), Shared+Mode(random.IntN(2))
						err := owner.Request(t.Context(), Request{Key: strconv.Itoa(key), Mode: mode, Timeout: timeout})
						if err != nil {
							assert.ErrorIs(t, err, ErrDeadlock)
							break
						}
						if held[key] == None {
							readers[key].Add(1)
						}
						if held[key] != Exclusive && mode == Exclusive {
							writers[key].Add(1)
						}
						held[key] = max(held[key], mode)
						assert.True(t, writers[key].Load() == 0 || readers[key].Load() == 1)
						time.Sleep(time.Millisecond)
					}
					for key, mode := range held {
						if mode == Exclusive {
							writers[key].Add(-1)
						}
						if mode != None {
							readers[key].Add(-1)
						}
					}
					owner.ReleaseAll()
				}
			})
		}
		running.Wait()
		require.NotZero(t, m.Counts().Deadlocks)
	})
}

func TestTheTableShrinksAfterALargeTransaction(t *testing.T) {
	scenario(t, func(t *testing.T, m *Manager, a, b, _, _ *Owner) {
		take(t, b, "kept", Exclusive)
		for key := range 50_000 {
			take(t, a, strconv.Itoa(key), Exclusive)
		}
		a.ReleaseAll()
		require.Less(t, m.peak, 1000)
		require.True(t, b.Holds([]byte("kept")))
	})
}
