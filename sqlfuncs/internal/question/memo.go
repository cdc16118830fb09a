package question

import (
	"fmt"
	"slices"
	"time"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/internal/threshold"
)

var maxAnswers = threshold.Threshold{Usual: 4096, Lowered: 8}

// memo caches the answers of one question during one statement, by the values of its leaves. Rows that share an unknown
// often ask the same thing.
type memo map[string]any

// add caches an answer. If the cache is full, it is emptied first.
func (m memo) add(key string, answer any) {
	if len(m) >= maxAnswers.Value() {
		clear(m)
	}
	m[key] = answer
}

// memoKey encodes the values of the leaves so that no two lists share a key: each value becomes its Go type, the length
// of its text, and that text. There is no key if no value is an unknown, because the answer is then cheap, or if a
// value has a type whose text may not identify it.
func memoKey(values sql.Row) (_ string, exists bool) {
	if !slices.ContainsFunc(values, isUnknown) {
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
