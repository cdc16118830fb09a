package server

import (
	"context"
	"errors"
	"log/slog"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/server/internal/session"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
)

// Verify checks the store in a folder that no server has open: every row against its indexes, and the
// witness against every period and temporal key. It reports each problem, and returns the number of rows.
// It changes no file.
func Verify(ctx context.Context, dataDir string, report func(problem string)) (rows int64, err error) {
	data, err := pebblestore.Open(dataDir, pebblestore.Options{ReadOnly: true})
	if err != nil {
		return 0, err
	}
	if err := data.CheckFiles(ctx, report); err != nil {
		return 0, errors.Join(err, data.Close())
	}
	return verify(ctx, data, report)
}

func verify(ctx context.Context, data storage.Engine, report func(problem string)) (rows int64, err error) {
	engine, err := session.NewEngine(data, slog.New(slog.DiscardHandler))
	if err != nil {
		return 0, errors.Join(err, data.Close())
	}
	rows, err = engine.Store.Verify(sql.NewContext(ctx), report)
	return rows, errors.Join(err, engine.Store.Close())
}
