package mend

import (
	"strings"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/expression/function/json"
	"github.com/dolthub/go-mysql-server/sql/plan"
)

// A callBuilder builds the corrected call of a stock function. It is given at least one argument.
type callBuilder func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error)

// callBuilders holds the correction of each function that has one, by the function's name in lower case.
var callBuilders = splitNames(map[string]callBuilder{
	// Functions that return one of their arguments.
	"coalesce ifnull": choiceFrom(0),
	"if elt":          choiceFrom(1),
	"nullif":          buildNullIf,
	"greatest":        greatestOrLeast(1),
	"least":           greatestOrLeast(-1),

	// Numbers.
	"round":        roundOrTruncate(apd.RoundHalfUp),
	"truncate":     roundOrTruncate(apd.RoundDown),
	"ceil ceiling": ceilOrFloor(1),
	"floor":        ceilOrFloor(-1),
	"format":       buildFormat,
	"mod":          buildMod,
	"abs":          buildAbs,
	"sign":         buildSign,

	// Functions that can leave the range of a DOUBLE.
	"pow power exp degrees": buildFinite,

	// Text.
	"concat concat_ws replace":                        textArguments(),
	"char_length character_length length":             textArguments(0),
	"lcase lower ucase upper ltrim rtrim":             textArguments(0),
	"left mid right substr substring substring_index": textArguments(0),
	"regexp_replace regexp_substr repeat reverse":     textArguments(0),
	"find_in_set regexp_like strcmp":                  enumsAndDatesAsText,
	"lpad":                                            padFunction(true),
	"rpad":                                            padFunction(false),
	"insert":                                          onCharacters(3, insertCharacters),
	"instr":                                           substringSearch(0, 1),
	"locate":                                          substringSearch(1, 0),
	"field":                                           buildField,
	"space":                                           buildSpace,

	// Binary strings.
	"crc32": onText(onBytes(checksum)),
	"ascii": onText(onBytes(firstByte[uint8])),
	"ord":   onText(onBytes(firstByte[int64])),
	"hex":   enumsAndDatesAsText,
	"quote": onText(buildQuote),

	// Other functions that read the bytes of a text.
	"md5 sha sha1 sha2 to_base64 from_base64 unhex": onText(buildStock),
	"bit_length octet_length compress soundex":      onText(buildStock),

	// JSON.
	"json_array json_arrayagg json_object json_objectagg": enumsAndDatesAsText,
	"json_type": buildJSONType,

	// Dates and times.
	"adddate date_add date_sub subdate": buildDateAdd,
	"str_to_date":                       buildStrToDate,
	"unix_timestamp":                    buildUnixTimestamp,
	"from_unixtime":                     buildFromUnixtime,
	"convert_tz":                        buildConvertTZ,

	// Aggregates.
	"min max": buildMinOrMax,
	"std stddev stddev_pop stddev_samp variance var_pop var_samp": buildVariance,
})

// splitNames turns a map whose keys are lists of names, separated by spaces, into a map by single names.
func splitNames[T any](byList map[string]T) map[string]T {
	byName := map[string]T{}
	for names, value := range byList {
		for name := range strings.FieldsSeq(names) {
			byName[name] = value
		}
	}
	return byName
}

// Function returns a stock function with all its corrections, or the function itself if it needs none.
func Function(stock sql.Function) sql.Function {
	corrected := withSessionClock(withDateFunction(stock))
	corrected = withInterruptibleRegexp(corrected)
	corrected = withCallBuilder(corrected)
	corrected = withParseLimit(corrected)
	return withValueLimit(corrected)
}

func withCallBuilder(stock sql.Function) sql.Function {
	name := stock.FunctionName()
	if name == "curdate" || name == "current_date" {
		return withDateType(stock)
	}
	build := callBuilders[name]
	if build == nil {
		return stock
	}

	return sql.FunctionN{Name: name, Fn: func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
		if len(args) == 0 {
			return stock.NewInstance(ctx, args)
		}
		return build(ctx, stock, args)
	}}
}

// Operator corrects an expression that has a syntax of its own, such as a comparison or a CASE. It returns any other
// expression as it is. Arithmetic operators go through [Arithmetic] instead.
func Operator(ctx *sql.Context, e sql.Expression) (sql.Expression, error) {
	switch e := e.(type) {
	case *expression.Not:
		return correctNot(ctx, e)
	case *expression.Equals, *expression.NullSafeEquals, *expression.Between,
		*expression.LessThan, *expression.LessThanOrEqual, *expression.GreaterThan, *expression.GreaterThanOrEqual:
		return correctComparison(ctx, e)
	case *expression.InTuple:
		return correctInList(ctx, e), nil
	case *plan.InSubquery:
		return correctInSubquery(ctx, e), nil
	case *expression.Like:
		return correctLike(ctx, e), nil
	case *expression.Case:
		return correctCase(ctx, e), nil
	case *expression.BitOp:
		return correctBitOperator(ctx, e), nil
	case *expression.UnaryMinus:
		return correctNegation(ctx, e), nil
	case *function.DateAdd:
		return correctDateAdd(ctx, e)
	case *function.Extract, *function.TimestampDiff:
		return correctUnitCall(ctx, e)
	case *json.JSONExtract, *json.JSONUnquote:
		return limitArrow(ctx, e)
	case *function.RegexpLike:
		return buildOnText(ctx, e.Children(), []int{0}, func(args []sql.Expression) (sql.Expression, error) {
			return newRegexpCall(e).WithChildren(ctx, args...)
		})
	case *function.Trim, *function.Substring:
		return buildOnText(ctx, e.Children(), []int{0}, func(args []sql.Expression) (sql.Expression, error) {
			return e.WithChildren(ctx, args...)
		})
	}
	return e, nil
}
