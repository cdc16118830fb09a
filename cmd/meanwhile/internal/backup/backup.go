// Package backup implements meanwhile backup. It reads a running server's store over an ordinary MySQL connection, as
// the chunks of MEANWHILE_BACKUP(), and writes them to a new store in a folder.
//
// The folder gets its final name only once the copy is complete and durable, so an interrupted backup is never mistaken
// for a store. Start reading at [Take].
package backup

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/go-sql-driver/mysql"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
)

const (
	connectTimeout = 10 * time.Second
	// maxExecutionTime is a week in milliseconds. It replaces the server's time limit for a statement.
	maxExecutionTime = "604800000"
)

// Take copies the store of the source server into dir, and returns the number of bytes copied.
func Take(ctx context.Context, source *mysql.Config, dir string) (size int64, err error) {
	err = MakeFolder(dir, func(partial string) error {
		store, err := pebblestore.Open(partial, pebblestore.Options{})
		if err != nil {
			return err
		}
		size, err = copyInto(ctx, source, store)
		if err := errors.Join(err, store.Close()); err != nil {
			return fmt.Errorf("cannot copy from %s: %w", source.Addr, err)
		}
		return nil
	})
	return size, err
}

// MakeFolder creates dir atomically. It calls fill with a temporary folder beside dir, and renames that if fill
// succeeds. dir must be absent or empty.
func MakeFolder(dir string, fill func(partial string) error) (err error) {
	dir = filepath.Clean(dir)
	if entries, err := os.ReadDir(dir); len(entries) > 0 || err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s is in the way: name a new or an empty folder", dir)
	}
	parent := filepath.Dir(dir)
	if err := os.MkdirAll(parent, 0o700); err != nil {
		return err
	}
	partial, err := os.MkdirTemp(parent, filepath.Base(dir)+".partial-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(partial)) }()
	if err := fill(partial); err != nil {
		return err
	}

	if err := os.Remove(dir); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.Rename(partial, dir); err != nil {
		return err
	}
	// Syncing the parent makes the rename durable.
	folder, err := vfs.Default.OpenDir(parent)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

func copyInto(ctx context.Context, source *mysql.Config, store storage.Engine) (size int64, err error) {
	source = source.Clone()
	source.Net = "tcp"
	source.DBName = "information_schema"
	source.Timeout = connectTimeout
	source.Logger = &mysql.NopLogger{}
	source.Params = map[string]string{"max_execution_time": maxExecutionTime}
	connector, err := mysql.NewConnector(source)
	if err != nil {
		return 0, err
	}
	pool := sql.OpenDB(connector)
	defer func() { err = errors.Join(err, pool.Close()) }()

	chunks, err := pool.QueryContext(ctx, "SELECT chunk FROM MEANWHILE_BACKUP()")
	if err != nil {
		return 0, err
	}
	defer func() { _ = chunks.Close() }() // chunks.Err reports the same error.
	complete := false
	for chunks.Next() {
		var chunk []byte
		if err := chunks.Scan(&chunk); err != nil {
			return 0, err
		}
		complete, err = storage.Import(ctx, store, chunk)
		if err != nil {
			return 0, err
		}
		size += int64(len(chunk))
	}
	err = chunks.Err()
	if err == nil && !complete {
		err = errors.New("the server stopped before the end")
	}
	return size, err
}
