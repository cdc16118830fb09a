package check

import (
	"testing"

	"github.com/dolthub/go-mysql-server/sql"
)

// SettleFunc is the type of [Settle].
type SettleFunc = func(*sql.Context, Change, *Budget) (*World, error)

// InterceptSettle sends every call of [Settle] through a wrapper until the test ends. Call it before starting a server.
func InterceptSettle(t *testing.T, wrap func(next SettleFunc) SettleFunc) {
	original := settle
	settle = wrap(original)
	t.Cleanup(func() { settle = original })
}
