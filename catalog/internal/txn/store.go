package txn

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/cluster"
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
	gates  gateTable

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
		gates: gateTable{member: member},
	}
}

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
