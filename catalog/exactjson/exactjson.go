// Package exactjson parses JSON text without rounding its 64-bit integers. The SQL engine parses every number as a
// float64, which is exact only up to 2^53. This package is not part of Meanwhile's Go API.
package exactjson

import (
	"context"
	"encoding/json"
	"regexp"
	"strconv"
	"strings"

	"github.com/dolthub/go-mysql-server/sql/types"
)

// longNumber matches the integers that may be too large for a float64 to hold exactly.
var longNumber = regexp.MustCompile(`\d{16}`)

// Absent stands for SQL's NULL in a value that is on its way to a JSON column. The SQL engine would turn a plain NULL
// there into JSON's null.
type Absent struct{ types.JSONDocument }

// Convert converts a value to JSON as the SQL engine does, but keeps large integers exact.
func Convert(ctx context.Context, raw any) (any, error) {
	converted, _, err := types.JSON.Convert(ctx, raw)
	text, isText := raw.(string)
	if bytes, isBytes := raw.([]byte); isBytes {
		text, isText = string(bytes), true
	}
	if err != nil || !isText || !longNumber.MatchString(text) {
		return converted, err
	}
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	var value any
	err = decoder.Decode(&value)
	return types.JSONDocument{Val: convertNumbers(value)}, err
}

// convertNumbers replaces each [json.Number] in place: a long integer by an int64 or a uint64, any other by a float64.
func convertNumbers(value any) any {
	switch value := value.(type) {
	case []any:
		for i, member := range value {
			value[i] = convertNumbers(member)
		}
	case map[string]any:
		for name, member := range value {
			value[name] = convertNumbers(member)
		}
	case json.Number:
		if longNumber.MatchString(string(value)) {
			if signed, err := value.Int64(); err == nil {
				return signed
			}
			if unsigned, err := strconv.ParseUint(string(value), 10, 64); err == nil {
				return unsigned
			}
		}
		float, _ := value.Float64() // This cannot fail, since the SQL engine has parsed the same number.
		return float
	}
	return value
}
