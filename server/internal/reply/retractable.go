package reply

import (
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// retractableBytes is well below what the server's result holds back, since a row's size is only estimated here.
const retractableBytes = 256 << 10

// Retractable is a [Result] that can always be retracted. It drops the rows that might make the client see it.
type Retractable struct {
	Result
	bytes int
}

// Add implements [Result].
func (r *Retractable) Add(ctx *sql.Context, row sql.Row) error {
	const bytesPerValue = 32
	for _, value := range row {
		r.bytes += budget.Memory(value) + bytesPerValue
	}
	if r.Overflowed() {
		return nil
	}
	return r.Result.Add(ctx, row)
}

// Overflowed reports whether rows were dropped.
func (r *Retractable) Overflowed() bool { return r.bytes > retractableBytes }
