package catalog

import "github.com/meanwhiledb/meanwhile/catalog/internal/lock"

// LockWait says that one connection waits for a lock that another holds.
type LockWait = lock.Wait

// LockWaits lists who waits for whom on this server, the longest wait first.
func (s *Store) LockWaits() []LockWait { return s.transactions.Locks().Waits() }

// LockCounts are the figures of this server's locks on rows and tables.
type LockCounts = lock.Counts

// LockCounts returns the figures since the store was opened.
func (s *Store) LockCounts() LockCounts { return s.transactions.Locks().Counts() }

// Conflicts counts the races that transactions have lost, including those after which a statement ran again unseen.
func (s *Store) Conflicts() uint64 { return s.transactions.Conflicts() }
