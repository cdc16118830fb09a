package catalog

import (
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Export returns a function that yields a backup in chunks: see [storage.Exporter]. The backup holds the snapshot of
// the read point's transaction, without its writes.
func (p ReadPoint) Export(ctx *sql.Context) (next func() ([]byte, error), err error) {
	p, err = p.resolve(ctx)
	if err != nil {
		return nil, err
	}
	exporter := &storage.Exporter{From: p.tx.core.Snapshot(), Rest: CopiedSpan()}
	return exporter.Next, nil
}

// CopiedSpan returns the span of the keys that a copy of a store must have. That is all of them but the leases.
func CopiedSpan() storage.Span { return schema.WholeSpan() }
