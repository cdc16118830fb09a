// Package cluster does the upkeep that a store needs while several servers share it.
//
// Transactions need nothing from here to be isolated: their read sets see to that. This package deals with the two
// things that read sets cannot: a server may die while it holds something, and etcd serves nobody while it deletes a
// large range. Start reading at [Member].
//
// Invariants:
//
//  1. Whatever a server holds only while it lives is under a lease (package lease): backfills, temporary tables,
//     write gates and named locks. When the server dies its leases expire, and any other server cleans up after it.
//  2. No commit deletes a whole space. It marks the space as dropped, and one server then deletes it in pieces.
//  3. No transaction commits a write to a space that is marked as dropped, because its read set includes the mark of
//     every space that it relies on. See [MarkSpans].
package cluster

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/meanwhiledb/meanwhile/catalog/internal/cluster/lease"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Member is one server's part in a shared store. A nil *Member stands for a store that is not shared: a method accepts
// one unless it says otherwise. It is safe for concurrent use.
type Member struct {
	engine storage.Shared
	leases *lease.Keeper

	stopTasks context.CancelFunc
	tasks     sync.WaitGroup
}

// NewMember returns a member that runs no background tasks until [Member.Start].
func NewMember(engine storage.Shared) *Member {
	return &Member{engine: engine, leases: lease.NewKeeper(engine)}
}

// Start runs three tasks in the background until [Member.Stop]: the renewal of leases, the deletion of dropped spaces,
// and dropAbandoned, which removes what dead servers left behind. The member must not be nil.
func (m *Member) Start(log *slog.Logger, dropAbandoned func(context.Context) error) {
	ctx, stop := context.WithCancel(context.Background())
	m.stopTasks = stop

	// Each task has its own goroutine, so that a long deletion does not delay the renewal of a lease.
	for _, task := range []func(context.Context) error{m.leases.Maintain, dropAbandoned, m.sweep} {
		m.tasks.Go(func() { repeat(ctx, task, log) })
	}
}

// Stop ends the background tasks, and waits for them.
func (m *Member) Stop() {
	if m != nil {
		m.stopTasks()
		m.tasks.Wait()
	}
}

// Recent returns a recent state without waiting: see [storage.Shared]. The member must not be nil.
func (m *Member) Recent() storage.Snapshot { return m.engine.Recent() }

// BatchBytes returns a size of write buffer that one commit can always hold. The member must not be nil.
func (m *Member) BatchBytes() int { return m.engine.BatchBytes() }

// Protect takes a lease under a name that was never used, so that the other servers leave alone whatever carries that
// name. It returns nil if the store is not shared.
func (m *Member) Protect(ctx context.Context, kind schema.LeaseKind, name string) (*lease.Lease, error) {
	if m == nil {
		return nil, nil
	}
	return m.leases.Take(ctx, lease.Long, nil, kind.Key(name))
}

// repeat runs a task once in each lease interval until ctx ends. Of a run of failures it logs only the first.
func repeat(ctx context.Context, task func(context.Context) error, log *slog.Logger) {
	failing := false
	for sleep(ctx, lease.Interval) == nil {
		err := task(ctx)
		if err != nil && !failing && ctx.Err() == nil && !errors.Is(err, storage.ErrUnavailable) {
			log.Warn("cannot look after what the servers hold", "error", err)
		}
		failing = err != nil
	}
}

// poll calls try, with growing pauses, until it is done or fails. It is how one server waits for another.
func poll(ctx context.Context, try func() (done bool, err error)) error {
	const maxPause = 50 * time.Millisecond
	for pause := time.Millisecond; ; pause = min(pause+pause/2, maxPause) {
		if done, err := try(); done || err != nil {
			return err
		}
		if err := sleep(ctx, pause); err != nil {
			return err
		}
	}
}

func sleep(ctx context.Context, pause time.Duration) error {
	select {
	case <-time.After(pause):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
