// Package hook is the table of hooks: hidden SQL functions through which Meanwhile changes the meaning of an expression
// without changing go-mysql-server.
//
// The parser (server/internal/syntax) wraps parts of a statement in calls of hooks, and package sqlfuncs registers a
// function under each name. The SQL engine calls that function while it builds the plan, before any optimisation, and
// puts the result in place of the call. Most hooks return their argument unchanged unless its type needs attention.
//
// Invariants:
//
//  1. The name of a hook that wraps an expression is a run of spaces, and the hooks differ in how many. The SQL engine
//     prints parts of the syntax tree, for example in the title of a column, and prints a function's name without
//     quotes. A call with a blank name thus prints as a pair of parentheses, which is valid SQL with the same meaning.
//  2. Every name is empty or contains a space, so it cannot clash with an ordinary function or procedure.
//  3. The names do not change, because they can appear in printed expressions. A new hook takes the next length.
package hook

import "strings"

// The hooks that wrap an expression. Each comment gives the arguments, and then what the hook does with them.
const (
	// Operator(e) takes a comparison, a CASE, arithmetic, or a function with its own syntax, such as TRIM. It gives the
	// operator its meaning over TIMEPOINT operands, and otherwise applies the corrections of package mend.
	Operator = ""

	// Date(e) takes an argument that must be a date. It turns a TIMEPOINT into one, or into NULL if it is not known.
	Date = " "

	// Number(e) takes an argument that must be a number. It refuses a TIMEPOINT unless its unit is INTEGER.
	Number = "  "

	// Cast(e, unit) is CAST(e AS TIMEPOINT(unit)). An empty unit means that of the database, which is the
	// qualifier of the call.
	Cast = "   "

	// First(e, others...) returns e. It makes the SQL engine resolve the other expressions, and then drops them.
	First = "    "

	// Outer(test) takes a test that reads only the columns of an enclosing statement. It hides the test from the
	// choice of an index.
	Outer = "     "

	// Weight(e) takes an argument of COUNT(DISTINCT). It makes texts that are equal in their collation count once.
	Weight = "      "

	// Hold(e) takes a literal that is compared. It keeps the SQL engine from converting the literal before
	// [Operator] sees the comparison.
	Hold = "       "

	// Text(e) takes the operand of a cast to text, and formats it as MySQL would.
	Text = "        "

	// Aggregate(e) takes an argument of an aggregate. It keeps the SQL engine, which identifies aggregates by their
	// printed form, from confusing two of them.
	Aggregate = "         "

	// Decimal(e, precision, scale) is CAST(e AS DECIMAL(precision, scale)). A precision of 0 means the default.
	Decimal = "          "

	// SizedCast(e, type, length, charset) is a cast whose length or character set the SQL engine may ignore. A length
	// of -1 means none, and an empty character set means UTF-8.
	SizedCast = "           "

	// JSON(e) takes an operand that is read as JSON. It parses a long text within the statement's limits.
	JSON = "            "
)

// The hooks that stand for other syntax.
const (
	// Window is not a function, but the qualifier that marks a call with an OVER clause.
	Window = " "

	// Portion(period, from, to) is FOR PORTION OF. It is joined with AND to the filter of an UPDATE or a DELETE.
	Portion = "for portion of"

	// Default(column, alias, table, ...) is DEFAULT(column). Each table of the statement adds an alias and a name.
	Default = "default of"

	// Resolve(unknown, value, database) is the procedure behind CALL RESOLVE. An empty database is the current one.
	Resolve = "resolve in"
)

// dateFunctions and numberFunctions list the built-in functions that read their arguments as dates or as numbers.
const (
	dateFunctions = `
		addtime subtime makedate maketime period_add period_diff
		adddate convert_tz date date_add date_format date_sub datediff datetime day dayname dayofmonth dayofweek
		dayofyear from_days from_unixtime hour last_day microsecond minute month monthname quarter sec_to_time second
		subdate time time_format time_to_sec timediff timestamp to_days to_seconds unix_timestamp week weekday
		weekofyear year yearweek`
	numberFunctions = `
		abs avg bit_and bit_or bit_xor ceil ceiling exp floor ln log log10 log2 mod pow power round sign sqrt std stddev
		stddev_pop stddev_samp sum truncate var_pop var_samp variance`
)

var hookByFunction = func() map[string]string {
	hooks := map[string]string{}
	for function := range strings.FieldsSeq(dateFunctions) {
		hooks[function] = Date
	}
	for function := range strings.FieldsSeq(numberFunctions) {
		hooks[function] = Number
	}
	return hooks
}()

// ForArguments returns the hook that must wrap each argument of a built-in function: [Date], [Number] or none.
// The function is named in lower case.
func ForArguments(function string) (name string, needed bool) {
	name, needed = hookByFunction[function]
	return name, needed
}
