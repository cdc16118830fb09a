package catalog

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/meanwhiledb/meanwhile/catalog/internal/lease"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
)

// sharing is what a store needs while other servers use its engine. Whatever a server holds only while it
// lives is then under a lease: drafts, temporary tables, gates and named locks.
type sharing struct {
	storage.Shared
	leases  *lease.Keeper
	stop    context.CancelFunc
	tending sync.WaitGroup
}

// Shared reports whether other servers may be using the store.
func (s *Store) Shared() bool { return s.sharing != nil }

func (s *Store) share(engine storage.Shared, log *slog.Logger) {
	ctx, stop := context.WithCancel(context.Background())
	s.sharing = &sharing{Shared: engine, leases: lease.NewKeeper(engine), stop: stop}
	s.turnstile.sharing = s.sharing
	// Apart, so that a long drop delays no renewal.
	for _, chore := range []func(context.Context) error{s.sharing.leases.Tend, s.dropAbandoned, s.sharing.sweep} {
		s.sharing.tending.Go(func() { repeat(ctx, chore, log) })
	}
}

// writeFailure returns why the engine takes no writes, or nil. No lease ends meanwhile, so none is worth waiting for.
func (s *sharing) writeFailure() error {
	if fallible, is := s.Shared.(interface{ WriteFailure() error }); is {
		return fallible.WriteFailure()
	}
	return nil
}

func repeat(ctx context.Context, chore func(context.Context) error, log *slog.Logger) {
	for failing := false; wait(ctx, lease.Interval) == nil; {
		err := chore(ctx)
		if err != nil && !failing && ctx.Err() == nil && !errors.Is(err, storage.ErrUnavailable) {
			log.Warn("cannot look after what the servers hold", "error", err)
		}
		failing = err != nil
	}
}

func wait(ctx context.Context, pause time.Duration) error {
	select {
	case <-time.After(pause):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// poll tries something that another server may be in the way of, until it is done.
func poll(ctx context.Context, try func() (done bool, err error)) error {
	for pause := time.Millisecond; ; pause = min(pause+pause/2, 50*time.Millisecond) {
		if done, err := try(); done || err != nil {
			return err
		} else if err := wait(ctx, pause); err != nil {
			return err
		}
	}
}

// protect takes a lease under a new name. Without sharing it returns nil.
func (s *Store) protect(ctx context.Context, kind schema.LeaseKind, name string) (*lease.Lease, error) {
	if s.sharing == nil {
		return nil, nil
	}
	return s.sharing.leases.Take(ctx, lease.Long, nil, kind.Key(name))
}

// dropAbandoned drops the drafts and temporary tables that have no lease. Without sharing, none has one.
func (s *Store) dropAbandoned(ctx context.Context) error {
	return errors.Join(s.dropAbandonedTemporaries(ctx), s.dropAbandonedDrafts(ctx))
}

// Coded gives an engine's failure its MySQL number, and returns any other error as it is.
func Coded(err error) error {
	for _, failure := range []struct {
		kind error
		code sqlerr.Code
	}{
		{storage.ErrUnavailable, sqlerr.StoreUnavailable}, {storage.ErrSnapshotGone, sqlerr.SnapshotGone},
		{storage.ErrTooLarge, sqlerr.TransactionTooLarge}, {storage.ErrFull, sqlerr.StoreFull},
		{storage.ErrDamaged, sqlerr.StoreDamaged},
	} {
		if errors.Is(err, failure.kind) {
			return failure.code.New("%s", sqlerr.Shorten(err.Error(), 500))
		}
	}
	if errors.Is(err, storage.ErrOutcomeUnknown) {
		// Commits report this themselves, so it was a draft, a lease or a block of numbers.
		return sqlerr.StoreUnavailable.New("The statement was undone, as the store failed beneath it (%s)", sqlerr.Shorten(err.Error(), 400))
	}
	return err
}
