package catalog

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
)

// A setting is the text of a global variable's value, which the catalog does not interpret. Settings are read and
// written outside transactions. Each has its own key, so servers that change different ones do not undo each other.

// Settings returns the stored settings, by name.
func (s *Store) Settings(ctx context.Context) (map[string]string, error) {
	latest, err := s.engine.Snapshot(ctx)
	if err != nil {
		return nil, err
	}
	defer latest.Release()

	settings := map[string]string{}
	err = storage.Each(latest, schema.SettingsSpan(), storage.Ascending, func(key, value []byte) (bool, error) {
		settings[schema.SettingAt(key)] = string(value)
		return true, nil
	})
	return settings, err
}

// SaveSettings stores some settings durably, in one commit. Their names must be in lower case.
func (s *Store) SaveSettings(ctx context.Context, settings map[string]string) error {
	var writes []storage.Write
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		writes = append(writes, storage.Write{Key: schema.SettingKey(name), Value: []byte(settings[name])})
	}
	return s.commitSettings(ctx, writes)
}

// RemoveSettings removes the settings with some distinct names durably, in one commit.
func (s *Store) RemoveSettings(ctx context.Context, names []string) error {
	var deletions []storage.Write
	for _, name := range slices.Sorted(slices.Values(names)) {
		deletions = append(deletions, storage.Write{Key: schema.SettingKey(name)})
	}
	return s.commitSettings(ctx, deletions)
}

func (s *Store) commitSettings(ctx context.Context, writes []storage.Write) error {
	err := s.engine.Commit(ctx, storage.Batch{Writes: writes})
	if errors.Is(err, storage.ErrOutcomeUnknown) {
		return sqlerr.CommitFailed.New(
			"The stored settings were changed whole or not at all, and the server cannot tell which: %v", err)
	}
	return txn.AsConflict(err)
}
