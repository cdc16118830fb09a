package mend

import (
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// This file estimates the length of a function's result from its arguments, so that a [limitedCall] can refuse a result
// that is too long before the stock function allocates it.

// A lengthEstimator returns about how many bytes a function's result would have. It never returns too many.
type lengthEstimator func(ctx *sql.Context, arguments sql.Row) float64

// lengthEstimators lists the functions that can return a long value, or take long over one. The estimator is nil if the
// result is at most a few times as long as one argument, so that it is safe to measure it afterwards.
var lengthEstimators = splitNames(map[string]lengthEstimator{
	"concat":      concatLength,
	"concat_ws":   concatWSLength,
	"replace":     replaceLength,
	"repeat":      repeatLength,
	"space":       spaceLength,
	"lpad rpad":   paddedLength,
	"export_set":  exportSetLength,
	"make_set":    makeSetLength,
	"json_pretty": prettyLength,
	"hex":         scaledLength(2),
	"to_base64":   scaledLength(4.0 / 3),

	`json_array json_object json_array_append json_array_insert json_insert json_set json_replace
	json_merge json_merge_preserve json_merge_patch`: documentLength,

	`compress date_format find_in_set from_base64 insert instr json_contains json_contains_path json_depth json_extract
	json_keys json_length json_overlaps json_quote json_remove json_search json_unquote json_valid lcase left lower mid
	quote reverse right soundex substr substring_index time_format ucase uncompress unhex upper`: nil,
})

// asString converts an argument to text. It returns "" for NULL, and for a value that the function itself will refuse.
func asString(ctx *sql.Context, value any) string {
	switch value := value.(type) {
	case nil:
		return ""
	case string:
		return value
	case []byte:
		return string(value)
	}
	converted, _, _ := types.LongText.Convert(ctx, value)
	str, _ := converted.(string)
	return str
}

func lengthOf(ctx *sql.Context, value any) float64 {
	switch value.(type) {
	case string, []byte, sql.JSONWrapper:
		return float64(budget.Length(value))
	}
	return float64(len(asString(ctx, value)))
}

// asCount converts an argument to a count. It returns 0 for NULL and for any value that is not a positive number.
func asCount(ctx *sql.Context, value any) float64 {
	converted, _, _ := types.Float64.Convert(ctx, value) // The function itself reports a bad argument.
	count, _ := converted.(float64)
	return max(0, math.Round(count))
}

func hasNull(values sql.Row) bool {
	return slices.ContainsFunc(values, func(value any) bool { return value == nil })
}

// totalLength adds up the lengths of some values. It stops once the sum is over the limit, because measuring a JSON
// document takes time.
func totalLength(values sql.Row) (total float64) {
	for _, value := range values {
		total += float64(budget.Length(value))
		if total > budget.MaxValueBytes {
			break
		}
	}
	return total
}

func concatLength(_ *sql.Context, arguments sql.Row) float64 {
	if hasNull(arguments) {
		return 0
	}
	return totalLength(arguments)
}

func concatWSLength(ctx *sql.Context, arguments sql.Row) float64 {
	if arguments[0] == nil {
		return 0
	}
	separators := -1.0
	for _, part := range arguments[1:] {
		if part != nil {
			separators++
		}
	}
	return totalLength(arguments[1:]) + separators*lengthOf(ctx, arguments[0])
}

func replaceLength(ctx *sql.Context, arguments sql.Row) float64 {
	length := lengthOf(ctx, arguments[0])
	sought := lengthOf(ctx, arguments[1])
	growth := lengthOf(ctx, arguments[2]) - sought

	// Count the occurrences only if the greatest possible number of them would make the result too long.
	if sought == 0 || length+length/sought*growth <= budget.MaxValueBytes {
		return 0
	}
	return length + growth*float64(strings.Count(asString(ctx, arguments[0]), asString(ctx, arguments[1])))
}

func repeatLength(ctx *sql.Context, arguments sql.Row) float64 {
	return lengthOf(ctx, arguments[0]) * asCount(ctx, arguments[1])
}

func spaceLength(ctx *sql.Context, arguments sql.Row) float64 { return asCount(ctx, arguments[0]) }

// paddedLength estimates LPAD and RPAD, at one byte for each character.
func paddedLength(ctx *sql.Context, arguments sql.Row) float64 {
	if hasNull(arguments) {
		return 0
	}
	return asCount(ctx, arguments[1])
}

func exportSetLength(ctx *sql.Context, arguments sql.Row) float64 {
	const allBits = 64
	if hasNull(arguments) {
		return 0
	}

	count, separator := float64(allBits), 1.0
	if len(arguments) > 3 {
		separator = lengthOf(ctx, arguments[3])
	}
	if len(arguments) > 4 {
		if given, _, _ := types.Int64.Convert(ctx, arguments[4]); given != nil && given.(int64) >= 0 {
			count = min(count, float64(given.(int64)))
		}
	}

	ones := float64(bits.OnesCount64(asBits(ctx, arguments[0]) << (allBits - uint(count))))
	return ones*lengthOf(ctx, arguments[1]) + (count-ones)*lengthOf(ctx, arguments[2]) + (count-1)*separator
}

func asBits(ctx *sql.Context, value any) uint64 {
	converted, _, _ := types.Uint64.Convert(ctx, value) // The function itself reports a bad argument.
	set, _ := converted.(uint64)
	return set
}

func makeSetLength(ctx *sql.Context, arguments sql.Row) (total float64) {
	chosen := asBits(ctx, arguments[0])
	for bit, member := range arguments[1:] {
		if chosen>>bit&1 == 1 {
			total += lengthOf(ctx, member)
		}
	}
	return total
}

func scaledLength(factor float64) lengthEstimator {
	return func(_ *sql.Context, arguments sql.Row) float64 { return factor * totalLength(arguments) }
}

// documentLength estimates a function that builds or changes a JSON document. It leaves out the first argument, because
// the others may replace most of that.
func documentLength(_ *sql.Context, arguments sql.Row) float64 {
	return totalLength(arguments[min(1, len(arguments)):])
}

func prettyLength(ctx *sql.Context, arguments sql.Row) float64 {
	converted, _, _ := types.JSON.Convert(ctx, arguments[0]) // The function itself reports a bad argument.
	document, isDocument := converted.(sql.JSONWrapper)
	if !isDocument {
		return 0
	}
	parsed, _ := document.ToInterface(ctx)
	return float64(budget.IndentedLength(parsed))
}
