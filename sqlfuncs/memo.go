package sqlfuncs

import (
	"fmt"
	"slices"
	"time"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/threshold"
)

var maxAnswers = threshold.Threshold{Usual: 4096, Lowered: 8}

// memo holds the answers that one question has given in one statement, by the values of its leaves.
// Rows that share an unknown often ask alike.
type memo map[string]any

// keep starts afresh when the memo is full.
func (m memo) keep(key string, answer any) {
	if len(m) >= maxAnswers.Value() {
		clear(m)
	}
	m[key] = answer
}

// memoKey encodes values so that no two lists share a key: each is its Go type, and its text with the length in front.
// There is no key for values that need no solver, or that have a type whose text could hide a difference.
func memoKey(values sql.Row) (_ string, exists bool) {
	if !slices.ContainsFunc(values, namesUnknown) {
		return "", false
	}
	var key []byte
	for _, value := range values {
		var text string
		switch value := value.(type) {
		case string:
			text = value
		case []byte:
			text = string(value)
		case time.Time:
			text = value.Format(time.RFC3339Nano)
		case *apd.Decimal:
			text = value.String()
		case nil, bool, int, int8, int16, int32, int64, uint, uint8, uint16, uint32, uint64, float32, float64:
			text = fmt.Sprint(value)
		default:
			return "", false
		}
		key = fmt.Appendf(key, "%T %d %s", value, len(text), text)
	}
	return string(key), true
}

func namesUnknown(value any) bool {
	text, _ := value.(string)
	return timepoint.IsUnknown(text)
}
