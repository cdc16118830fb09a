package catalog

import (
	"context"
	"errors"
	"log/slog"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/cluster"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/sequence"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Binder turns SQL text into what evaluates it.
type Binder = schema.Binder

// Query is the query of a rule, bound to its tables.
type Query = schema.Query

// Store holds the databases of one storage engine. It is safe for concurrent use.
type Store struct {
	engine       storage.Engine
	transactions *txn.Store
	sequences    *sequence.Pool
	// member is nil if no other server uses the storage engine.
	member *cluster.Member
}

// NewStore returns a store that owns the storage engine.
//
// It drops the backfills and temporary tables that a crashed server left behind: at once, or if the storage engine is
// shared, whenever that server's leases have ended. A storage engine that is open only for reading is left as it is.
func NewStore(ctx context.Context, engine storage.Engine, bind Binder, log *slog.Logger) (*Store, error) {
	schemas, err := schema.NewCache(bind)
	if err != nil {
		return nil, err
	}
	s := &Store{engine: engine, sequences: sequence.NewPool(engine)}
	readOnly := isReadOnly(engine)
	if shared, is := engine.(storage.Shared); is && !readOnly {
		s.member = cluster.NewMember(shared)
	}
	s.transactions = txn.NewStore(engine, schemas, s.sequences, s.member)

	if readOnly {
		return s, nil
	}
	if s.member != nil {
		s.member.Start(log, s.dropAbandoned)
		return s, nil
	}
	err = s.dropAbandoned(ctx)
	if errors.Is(err, storage.ErrDamaged) {
		// What is left only takes up room, and the sound tables must stay within reach.
		log.Warn("cannot drop unfinished and temporary tables", "error", err)
		return s, nil
	}
	return s, err
}

func isReadOnly(engine storage.Engine) bool {
	opened, tells := engine.(interface{ ReadOnly() bool })
	return tells && opened.ReadOnly()
}

// dropAbandoned drops the backfills and temporary tables that have no lease. Unless the store is shared, none has one.
func (s *Store) dropAbandoned(ctx context.Context) error {
	return errors.Join(s.dropAbandonedTemporaries(ctx), s.transactions.DropAbandonedBackfills(ctx))
}

// Close closes the storage engine. Every transaction must have been closed.
func (s *Store) Close() error {
	s.member.Stop()
	return errors.Join(s.sequences.Close(context.Background()), s.engine.Close())
}

// LimitTransactions bounds the memory of each transaction's writes and locks. It must be called before the first.
func (s *Store) LimitTransactions(bytes int) { s.transactions.LimitTransactions(bytes) }

// Shared reports whether other servers may be using the store.
func (s *Store) Shared() bool { return s.member != nil }

// NamedLocks holds the locks that one connection took with GET_LOCK, among all servers of a shared store.
type NamedLocks = cluster.NamedLocks

// NamedLocks returns the locks of a new connection. Unless the store is shared, none can be taken.
func (s *Store) NamedLocks(connection uint32) *NamedLocks {
	return cluster.NewNamedLocks(s.engine, s.member, connection)
}

// Counts says how the commits of rows with periods or unknowns were decided, since the store was opened.
type Counts struct {
	BySeek, ByPropagation, BySearch, Refused uint64
}

// Counts returns the current counts.
func (s *Store) Counts() Counts {
	return Counts{
		BySeek:        s.transactions.Committed(check.BySeek),
		ByPropagation: s.transactions.Committed(check.ByPropagation),
		BySearch:      s.transactions.Committed(check.BySearch),
		Refused:       s.transactions.Refused(),
	}
}

// UncheckedCommits counts the commits that changed no row with a period, a TIMEPOINT or a TIMEFACT.
func (s *Store) UncheckedCommits() uint64 { return s.transactions.Committed(check.Unneeded) }

// Solver returns the total of all statements' time in the solver.
func (s *Store) Solver() *check.Meter { return s.transactions.SolverMeter() }

// storageErrorCodes gives each failure of a storage engine its MySQL error number.
var storageErrorCodes = []struct {
	kind error
	code sqlerr.Code
}{
	{storage.ErrUnavailable, sqlerr.StoreUnavailable},
	{storage.ErrSnapshotGone, sqlerr.SnapshotGone},
	{storage.ErrTooLarge, sqlerr.TransactionTooLarge},
	{storage.ErrFull, sqlerr.StoreFull},
	{storage.ErrDamaged, sqlerr.StoreDamaged},
}

// Coded gives a storage engine's failure its MySQL error number, and returns any other error as it is.
func Coded(err error) error {
	for _, failure := range storageErrorCodes {
		if errors.Is(err, failure.kind) {
			return failure.code.New("%s", sqlerr.Shorten(err.Error(), 500))
		}
	}
	if errors.Is(err, storage.ErrOutcomeUnknown) {
		// A commit reports this itself, so what failed was a backfill, a lease or the reservation of numbers.
		return sqlerr.StoreUnavailable.New("The statement was undone, as the store failed beneath it (%s)",
			sqlerr.Shorten(err.Error(), 400))
	}
	return err
}
