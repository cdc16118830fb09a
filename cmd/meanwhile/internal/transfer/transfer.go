// Package transfer implements meanwhile copy, which copies a store from a folder to etcd or back.
//
// Invariants:
//
//  1. The copy is of one snapshot, and is compared with that snapshot key by key.
//  2. The folder is verified, whether it is the source or the target. Since both sides are equal, that covers etcd too.
//  3. No server can open the copy until those checks have passed.
//
// Start reading at [Transfer.ToEtcd].
package transfer

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/backup"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
	"github.com/meanwhiledb/meanwhile/server"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/etcdstore"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
)

// Transfer is one copy, in either direction.
type Transfer struct {
	Folder   string
	Etcd     etcdstore.Options
	Progress terminal.Progress
	// Rows and Bytes say how much was copied.
	Rows, Bytes int64
}

const folderBatchBytes = 4 << 20

// ToEtcd copies the folder to an unused prefix in etcd.
func (t *Transfer) ToEtcd(ctx context.Context) (err error) {
	if err := t.verify(ctx, t.Folder); err != nil {
		return err
	}
	source, err := pebblestore.Open(t.Folder, pebblestore.Options{ReadOnly: true})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, source.Close()) }()
	return etcdstore.Fill(ctx, t.uncached(), func(target storage.Shared) error {
		return t.copy(ctx, source, target, target.BatchBytes())
	})
}

// ToFolder copies a snapshot of the store in etcd, which servers may be using, to a new folder.
func (t *Transfer) ToFolder(ctx context.Context) (err error) {
	options := t.uncached()
	options.ReadOnly = true
	source, err := etcdstore.Open(ctx, options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, source.Close()) }()
	return backup.MakeFolder(t.Folder, func(partial string) error {
		target, err := pebblestore.Open(partial, pebblestore.Options{})
		if err != nil {
			return err
		}
		err = t.copy(ctx, source, target, folderBatchBytes)
		if err := errors.Join(err, target.Close()); err != nil {
			return err
		}
		return t.verify(ctx, partial)
	})
}

// uncached returns etcd's options with the cache turned off, so that the comparison reads what etcd really holds.
func (t *Transfer) uncached() etcdstore.Options {
	options := t.Etcd
	options.CacheBytes = 1
	return options
}

func (t *Transfer) verify(ctx context.Context, folder string) (err error) {
	defer t.Progress.Begin("verifying", 0).End()
	var first string
	t.Rows, err = server.Verify(ctx, folder, func(problem string) {
		if first == "" {
			first = problem
		}
	})
	if err == nil && first != "" {
		return fmt.Errorf("the store is damaged, and was not copied (%s): meanwhile verify lists the problems", first)
	}
	return err
}

// copy writes a snapshot of one store to another in batches, and then compares the two.
func (t *Transfer) copy(ctx context.Context, from, to storage.Engine, batchBytes int) error {
	source, err := from.Snapshot(ctx)
	if err != nil {
		return err
	}
	defer source.Release()
	t.Bytes, err = t.walk(ctx, "measuring", source, func(_, _ []byte) error { return nil })
	if err != nil {
		return err
	}

	var batch storage.Buffer
	flush := func() error {
		defer func() { batch = storage.Buffer{} }()
		return to.Commit(ctx, storage.Batch{Writes: batch.Writes()})
	}
	_, err = t.walk(ctx, "copying", source, func(key, value []byte) (err error) {
		if batch.Size()+len(key)+len(value) > batchBytes {
			err = flush()
		}
		batch.Set(bytes.Clone(key), bytes.Clone(value))
		return err
	})
	if err == nil {
		err = flush()
	}
	if err != nil {
		return err
	}
	return t.compare(ctx, source, to)
}

var errDiffers = errors.New("the copy differs from the original, and was not finished: check the disks, and copy again")

func (t *Transfer) compare(ctx context.Context, source storage.Reader, with storage.Engine) error {
	target, err := with.Snapshot(ctx)
	if err != nil {
		return err
	}
	defer target.Release()
	copied := target.Scan(catalog.CopiedSpan(), storage.Ascending)
	_, err = t.walk(ctx, "comparing", source, func(key, value []byte) error {
		if !copied.Next() || !bytes.Equal(key, copied.Key()) || !bytes.Equal(value, copied.Value()) {
			return errDiffers
		}
		return nil
	})
	if err == nil && copied.Next() {
		err = errDiffers
	}
	return cmp.Or(copied.Close(), err)
}

// walk visits every key that belongs in a copy, under a progress bar, and returns the total size of keys and values.
func (t *Transfer) walk(
	ctx context.Context, stage string, source storage.Reader, visit func(key, value []byte) error,
) (size int64, err error) {
	bar := t.Progress.Begin(stage, t.Bytes)
	defer bar.End()
	err = storage.Each(source, catalog.CopiedSpan(), storage.Ascending, func(key, value []byte) (bool, error) {
		size += int64(len(key) + len(value))
		bar.Reach(size)
		return true, cmp.Or(ctx.Err(), visit(key, value))
	})
	return size, err
}
