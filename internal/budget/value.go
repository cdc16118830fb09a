package budget

import (
	"strings"
	"unsafe"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/mysql"
)

// MaxValueBytes is the length of the longest value that a function returns. It equals max_allowed_packet.
const MaxValueBytes = 64 << 20

// These estimate the memory that Go needs beyond the data itself.
const (
	cellOverhead    = 32 // An interface and its boxed value.
	rowOverhead     = 48 // A slice within a growing slice of slices.
	decimalOverhead = 48 // The struct of a decimal.
)

// TooLong returns the error of a function whose result would be too long.
func TooLong(function string) *mysql.SQLError {
	const packetOverflowed = 1301
	return mysql.NewSQLError(packetOverflowed, mysql.SSUnknownSQLState,
		"Result of %s() was larger than max_allowed_packet (%d)", strings.ToLower(function), MaxValueBytes)
}

// Oversized returns the outcome of a function call whose result would be too long. As in MySQL, a SELECT gets NULL and
// a warning. Any other statement fails, so that the NULL is not stored.
func Oversized(ctx *sql.Context, function string) (any, error) {
	err := TooLong(function)
	if session, limited := ctx.Session.(Session); !limited || !session.OnlyReads() {
		return nil, err
	}
	ctx.Warn(err.Num, "%s", err.Message)
	return nil, nil
}

// Admit returns a function's result if it is within the limit on a value, and reports it to the ledger if it is large.
func Admit(ctx *sql.Context, function string, result any) (any, error) {
	length := Length(result)
	if length > MaxValueBytes {
		return Oversized(ctx, function)
	}
	if length < sampleBytes {
		return result, nil
	}
	_, err := holdIfLarge(ctx, result)
	return result, err
}

// Length returns the length in bytes of a string, an estimate for the text of a JSON document, and 0 for any other
// value. It may stop counting beyond [MaxValueBytes].
func Length(value any) int {
	switch value := value.(type) {
	case string:
		return len(value)
	case []byte:
		return len(value)
	case types.JSONDocument:
		return measure(value.Val, 0).text
	case *types.LazyJSONDocument:
		return len(value.Bytes)
	}
	return 0
}

// IndentedLength estimates the length of a parsed JSON document when it is printed with one member on each line.
func IndentedLength(document any) int {
	size := measure(document, 0)
	return size.text + size.indentation
}

// documentSize holds three sizes of a JSON document in bytes: a lower bound for its text, an estimate of the
// indentation that JSON_PRETTY adds, and an estimate of its memory.
type documentSize struct{ text, indentation, memory int }

// measure returns the size of a parsed JSON document. It stops once the text is too long, because a document that
// shares its parts can be exponentially large.
func measure(node any, depth int) documentSize {
	const punctuation, indent = 2, 2
	size := documentSize{text: punctuation, indentation: indent * depth, memory: cellOverhead}
	include := func(member any, keyBytes int) (fits bool) {
		inner := measure(member, depth+1)
		size.text += inner.text + keyBytes
		size.indentation += inner.indentation
		size.memory += inner.memory + keyBytes
		return size.text <= MaxValueBytes
	}

	switch node := node.(type) {
	case []any:
		size.indentation *= 2 // The closing bracket has a line too.
		for _, member := range node {
			if !include(member, 0) {
				break
			}
		}
	case map[string]any:
		size.indentation *= 2
		size.memory += HashEntryBytes * len(node)
		for key, member := range node {
			if !include(member, len(key)+punctuation) {
				break
			}
		}
	default:
		length := Length(node)
		size.text += length
		size.memory += length
	}
	return size
}

// Memory estimates how many bytes a value takes in memory.
func Memory(value any) int {
	switch value := value.(type) {
	case string:
		return cellOverhead + len(value)
	case []byte:
		return cellOverhead + len(value)
	case *apd.Decimal:
		return cellOverhead + decimalOverhead
	case types.JSONDocument:
		return measure(value.Val, 0).memory
	case *types.LazyJSONDocument:
		return cellOverhead + len(value.Bytes)
	}
	return cellOverhead
}

// holdIfLarge charges a long string to its own address, and not to a row, because rows and variables often share one
// string. It does nothing for any other value.
func holdIfLarge(ctx *sql.Context, value any) (held bool, err error) {
	switch value := value.(type) {
	case string:
		if len(value) >= sampleBytes {
			return true, holdOnce(ctx, unsafe.StringData(value), len(value))
		}
	case []byte:
		if len(value) >= sampleBytes {
			return true, holdOnce(ctx, &value[0], len(value))
		}
	}
	return false, nil
}

// HoldValues is [Hold] for some values that owner keeps, plus some bytes of overhead.
func HoldValues[T any](ctx *sql.Context, owner *T, overhead int, values ...any) error {
	bytes := overhead
	for _, value := range values {
		size := Memory(value)
		if size >= sampleBytes {
			held, err := holdIfLarge(ctx, value)
			if err != nil {
				return err
			}
			if held {
				size = cellOverhead
			}
		}
		bytes += size
	}
	return Hold(ctx, owner, bytes)
}

// HoldRow reports a row that is buffered, together with some bytes that the buffer adds to it.
func HoldRow(ctx *sql.Context, row sql.Row, overhead int) error {
	if len(row) == 0 {
		return Hold(ctx, ctx, rowOverhead+overhead)
	}
	return HoldValues(ctx, &row[0], rowOverhead+overhead, row...)
}

// CheckRow refuses a row that is about to be encoded, if the copy alone would exceed the statement's limit. The cells
// of the row may all share one string, in which case the ledger has counted that only once.
func CheckRow(ctx *sql.Context, row sql.Row) error {
	var bytes int64
	for _, cell := range row {
		bytes += int64(Length(cell))
	}

	if bytes <= MinBytes {
		return nil
	}
	if limit := Limit(ctx); bytes > limit {
		return Exceeded(limit)
	}
	return nil
}
