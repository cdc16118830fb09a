package pebblestore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"

	"github.com/meanwhiledb/meanwhile/storage"
)

// badBlockError is the [storage.ErrDamaged] of a read that met a block with a wrong checksum.
type badBlockError struct {
	// file is empty if Pebble did not name it.
	file string
}

func (e badBlockError) Error() string {
	return fmt.Sprintf("%v (%s): restore a backup, or dump the tables that meanwhile verify does not list",
		storage.ErrDamaged, describeDamage(e))
}

func (badBlockError) Unwrap() error { return storage.ErrDamaged }

func describeDamage(err error) string {
	bad, _ := errors.AsType[badBlockError](err)
	return cmp.Or(bad.file, "a file") + " has a bad block"
}

// translateError turns Pebble's report of corruption into a badBlockError, and returns any other error unchanged.
func translateError(err error) error {
	if err == nil {
		return nil
	}
	if info := pebble.ExtractDataCorruptionInfo(err); info != nil {
		return badBlockError{filepath.Base(info.Path)}
	}
	if pebble.IsCorruptionError(err) {
		return badBlockError{}
	}
	return err
}

// Damage returns the first damage that any read has met since the store was opened, or nil.
func (s *Store) Damage() error {
	s.monitor.mu.Lock()
	defer s.monitor.mu.Unlock()
	return s.monitor.damage
}

// CheckFiles reads every block of every table file, and reports the files that have a bad one. That includes blocks
// which no scan reads, such as Bloom filters. Nothing may be writing to the store.
func (s *Store) CheckFiles(ctx context.Context, report func(problem string)) error {
	levels, err := s.db.SSTables()
	if err != nil {
		return err
	}
	names := map[string]bool{}
	for _, table := range slices.Concat(levels...) {
		names[table.BackingSSTNum.String()+tableSuffix] = true
	}
	for _, name := range slices.Sorted(maps.Keys(names)) {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := s.checkTable(ctx, name); err != nil {
			report(fmt.Sprintf("the file %s cannot be read whole: %s", name, firstLine(err.Error())))
		}
	}
	return nil
}

func (s *Store) checkTable(ctx context.Context, name string) (err error) {
	defer recoverInto(&err)
	file, err := s.folder.files.Open(s.folder.path(name))
	if err != nil {
		return err
	}
	readable, err := sstable.NewSimpleReadable(file)
	if err != nil {
		return errors.Join(err, file.Close())
	}
	options := pebbleFormat()
	options.EnsureDefaults()
	table, err := sstable.NewReader(ctx, readable, options.MakeReaderOptions())
	if err != nil {
		return errors.Join(err, readable.Close())
	}
	return errors.Join(table.ValidateBlockChecksums(), table.Close())
}
