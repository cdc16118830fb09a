package catalog

import (
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Export returns the chunks of a copy of all that was committed at the read point: see [storage.Exporter].
func (p ReadPoint) Export(ctx *sql.Context) (next func() ([]byte, error), err error) {
	if p, err = p.resolve(ctx); err != nil {
		return nil, err
	}
	return (&storage.Exporter{From: p.tx.core.Snapshot(), Rest: schema.WholeSpan()}).Next, nil
}

// CopiedSpan holds the keys that a copy of a store must have.
func CopiedSpan() storage.Span { return schema.WholeSpan() }
