// Package transfer copies a store between a folder and etcd, and checks the copy.
//
// Both sides are compared key by key. The folder is verified as well, which then holds for the other side too.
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

// ToEtcd makes a store under an unused prefix. No server opens it before it is whole.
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

// ToFolder copies one moment of a store that servers may be using. The folder appears once it is whole.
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
		} else if err := errors.Join(t.copy(ctx, source, target, folderBatchBytes), target.Close()); err != nil {
			return err
		}
		return t.verify(ctx, partial)
	})
}

// uncached makes the comparison read etcd itself.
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

func (t *Transfer) copy(ctx context.Context, from, to storage.Engine, batchBytes int) error {
	source, err := from.Snapshot(ctx)
	if err != nil {
		return err
	}
	defer source.Release()
	if t.Bytes, err = t.walk(ctx, "measuring", source, func(_, _ []byte) error { return nil }); err != nil {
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

// walk visits all keys as one stage, and returns their size.
func (t *Transfer) walk(ctx context.Context, stage string, source storage.Reader, visit func(key, value []byte) error) (size int64, err error) {
	bar := t.Progress.Begin(stage, t.Bytes)
	defer bar.End()
	err = storage.Each(source, catalog.CopiedSpan(), storage.Ascending, func(key, value []byte) (bool, error) {
		size += int64(len(key) + len(value))
		bar.Reach(size)
		return true, cmp.Or(ctx.Err(), visit(key, value))
	})
	return size, err
}
