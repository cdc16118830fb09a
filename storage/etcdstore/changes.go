package etcdstore

import "github.com/meanwhiledb/meanwhile/storage"

// KeysBetween implements [storage.ChangeLog].
func (s *Store) KeysBetween(older, newer storage.Snapshot) (batches [][][]byte, known bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.history.KeysBetween(older.Version(), newer.Version())
}
