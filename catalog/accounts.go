package catalog

import (
	"bytes"
	"context"
	"errors"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
)

// The accounts and their grants are one stored value, which the catalog does not interpret. They are read and written
// outside transactions.

// RequiredKeys returns the keys that a server must be able to read before it lets anybody in.
func RequiredKeys() [][]byte { return [][]byte{schema.AccountsKey()} }

// Accounts returns what SaveAccounts stored last, or nil.
func (s *Store) Accounts(ctx context.Context) ([]byte, error) {
	latest, err := s.engine.Snapshot(ctx)
	if err != nil {
		return nil, err
	}
	defer latest.Release()
	return latest.Get(schema.AccountsKey())
}

// RecentAccounts is a cheaper Accounts for a shared store, which seldom needs a round trip. Its answer is at least as
// recent as the snapshot of the last transaction that began.
func (s *Store) RecentAccounts() ([]byte, error) {
	recent := s.member.Recent()
	defer recent.Release()
	return recent.Get(schema.AccountsKey())
}

// SaveAccounts stores the accounts durably. It returns [ErrConflict] if the stored ones are not equal to before.
func (s *Store) SaveAccounts(ctx context.Context, before, after []byte) error {
	latest, err := s.engine.Snapshot(ctx)
	if err != nil {
		return err
	}
	defer latest.Release()

	key := schema.AccountsKey()
	stored, err := latest.Get(key)
	if err != nil {
		return err
	}
	if !bytes.Equal(stored, before) {
		return ErrConflict
	}

	err = s.engine.Commit(ctx, storage.Batch{
		Writes:   []storage.Write{{Key: key, Value: after}},
		Premises: []storage.Premise{{Snapshot: latest, Spans: []storage.Span{storage.KeySpan(key)}}},
	})
	if errors.Is(err, storage.ErrOutcomeUnknown) {
		return sqlerr.CommitFailed.New(
			"The accounts were changed whole or not at all, and the server cannot tell which: %v", err)
	}
	return txn.AsConflict(err)
}
