package txn

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/cluster"
	"github.com/meanwhiledb/meanwhile/catalog/internal/lock"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/sequence"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/fastpath"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Store is what all transactions of one server share.
type Store struct {
	engine    storage.Engine
	schemas   *schema.Cache
	sequences *sequence.Pool
	// member is nil if no other server uses the storage engine.
	member *cluster.Member

	// locks holds the locks on rows and tables, and gates the write gates.
	locks, gates        lock.Manager
	uncommitted         uncommittedWrites
	maxTransactionBytes int
	// conflicts counts the races that were lost, whether or not a client was told.
	conflicts atomic.Uint64

	// committed counts commits by how the witness check decided them, and refused those that it found no world for.
	committed [check.BySearch + 1]atomic.Uint64
	refused   atomic.Uint64
	solver    check.Meter
}

// NewStore returns a store that borrows its arguments: the caller closes them. member is nil if no other server uses
// the storage engine.
func NewStore(engine storage.Engine, schemas *schema.Cache, sequences *sequence.Pool, member *cluster.Member) *Store {
	return &Store{
		engine: engine, schemas: schemas, sequences: sequences, member: member,
		maxTransactionBytes: DefaultTransactionBytes,
	}
}

// DefaultTransactionBytes is the default limit on the memory that a transaction's writes and locks take.
const DefaultTransactionBytes = 256 << 20

// LimitTransactions sets that limit. It must be called before the first transaction.
func (s *Store) LimitTransactions(bytes int) { s.maxTransactionBytes = bytes }

// Locks returns the manager of the locks on rows and tables, for its reports.
func (s *Store) Locks() *lock.Manager { return &s.locks }

// Conflicts counts the races that transactions have lost, including those after which a statement ran again unseen.
func (s *Store) Conflicts() uint64 { return s.conflicts.Load() }

// Committed counts the commits that the witness check decided by a method.
func (s *Store) Committed(method check.Method) uint64 { return s.committed[method].Load() }

// Refused counts the commits for which the witness check found no world.
func (s *Store) Refused() uint64 { return s.refused.Load() }

// SolverMeter returns the total of all statements' time in the solver.
func (s *Store) SolverMeter() *check.Meter { return &s.solver }

// latest returns a snapshot of the latest state. When fast paths are off, it bypasses the storage engine's optional
// caches.
func (s *Store) latest(ctx context.Context) (storage.Snapshot, error) {
	snapshot, err := s.engine.Snapshot(ctx)
	if cached, is := snapshot.(interface{ Uncached() storage.Snapshot }); is && !fastpath.Enabled(ctx) {
		return cached.Uncached(), err
	}
	return snapshot, err
}

// recent returns a state that holds every commit of this server, without a round trip to a shared store.
func (s *Store) recent(ctx context.Context) (storage.Snapshot, error) {
	if shared, is := s.engine.(storage.Shared); is {
		return shared.Recent(), nil
	}
	return s.latest(ctx)
}

// requireUnchanged returns ErrConflict if a read set has changed since its snapshot.
func (s *Store) requireUnchanged(ctx context.Context, readSet storage.Premise) error {
	// A batch without writes only tests its read sets.
	return AsConflict(s.engine.Commit(ctx, storage.Batch{Premises: []storage.Premise{readSet}}))
}

// ErrConflict is the error of a transaction that lost a race with another commit.
var ErrConflict error = sqlerr.Conflict.New(
	"Another commit came first and changed what this transaction relied on; try restarting transaction")

// AsConflict turns the storage engine's conflict into [ErrConflict], and returns any other error as it is.
func AsConflict(err error) error {
	if errors.Is(err, storage.ErrConflict) {
		return ErrConflict
	}
	return err
}
