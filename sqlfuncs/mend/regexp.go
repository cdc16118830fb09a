package mend

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// maxPatternBytes limits the length of a regular expression, because its compilation cannot be stopped.
const maxPatternBytes = 1 << 20

// regexpLayout gives the positions of the arguments that follow a function's subject and pattern. A position of 0 means
// that the function has no such argument.
type regexpLayout struct{ replacement, start, occurrence, returnsEnd, flags int }

var regexpLayouts = map[string]regexpLayout{
	"regexp_like":    {flags: 2},
	"regexp_substr":  {start: 2, occurrence: 3, flags: 4},
	"regexp_instr":   {start: 2, occurrence: 3, returnsEnd: 4, flags: 5},
	"regexp_replace": {replacement: 2, start: 3, occurrence: 4, flags: 5},
}

// withInterruptibleRegexp makes the calls of a REGEXP function into a [regexpCall]. It returns any other function as it
// is.
func withInterruptibleRegexp(stock sql.Function) sql.Function {
	name := stock.FunctionName()
	if _, isRegexp := regexpLayouts[name]; !isRegexp {
		return stock
	}
	return sql.FunctionN{Name: name, Fn: func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
		call, err := stock.NewInstance(ctx, args)
		if err != nil {
			return nil, err
		}
		return newRegexpCall(call), nil
	}}
}

// regexpCall is the call of a REGEXP function. The stock functions find all matches at once, which can take time
// quadratic in the subject, and cannot be stopped. So they are left only the calls that are sure to be quick.
type regexpCall struct {
	eagerCall
	layout regexpLayout
	// search caches the last pattern used.
	search *regexpSearch
	// ignoresCase caches whether the arguments' collation ignores case. It is nil until it is needed.
	ignoresCase *bool
}

func newRegexpCall(stock sql.Expression) *regexpCall {
	name := stock.(sql.FunctionExpression).FunctionName()
	return &regexpCall{eagerCall: eagerCall{Expression: stock, name: name}, layout: regexpLayouts[name]}
}

func (r *regexpCall) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	stock, err := r.Expression.WithChildren(ctx, children...)
	if err != nil {
		return nil, err
	}
	return newRegexpCall(stock), nil
}

// Dispose implements [sql.Disposable].
func (r *regexpCall) Dispose(ctx *sql.Context) { sql.Dispose(ctx, r.onValues) }

func (r *regexpCall) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	arguments, err := r.evalArguments(ctx, row)
	if err != nil {
		return nil, err
	}

	pattern := asString(ctx, arguments[1])
	if len(pattern) > maxPatternBytes {
		return nil, sqlerr.BadArgument.New(
			"The regular expression is too long: the limit is %d bytes", maxPatternBytes)
	}
	subject := asString(ctx, arguments[0])
	start := r.intArgument(ctx, arguments, r.layout.start) - 1
	flags, flagsAreValid := r.flagPrefix(ctx, arguments)

	// The stock function refuses these calls, or answers them, without a search.
	if hasNull(arguments) || pattern == "" || !flagsAreValid || r.layout.replacement > 0 && start < 0 {
		return r.onValues.Eval(ctx, arguments)
	}

	if r.search == nil || r.search.pattern != flags+pattern {
		r.search = newRegexpSearch(flags + pattern)
	}
	replacement := ""
	if r.layout.replacement > 0 {
		replacement = asString(ctx, arguments[r.layout.replacement])
	}
	mayBeLong := (len(subject)+1)*(len(replacement)+1) > budget.MaxValueBytes
	if start >= len(subject) || !mayBeLong && r.search.isQuick(subject) || !r.search.compile() {
		return r.onValues.Eval(ctx, arguments)
	}

	start = max(start, 0)
	occurrence := r.intArgument(ctx, arguments, r.layout.occurrence)
	if r.layout.replacement > 0 {
		return r.replace(ctx, subject, start, occurrence, replacement)
	}
	return r.find(ctx, subject[start:], start, occurrence, arguments)
}

// intArgument returns the argument at a position as an integer, or 1 if the function has no such argument.
func (r *regexpCall) intArgument(ctx *sql.Context, arguments sql.Row, position int) int {
	if position == 0 {
		return 1
	}
	converted, _, _ := types.Int32.Convert(ctx, arguments[position]) // Text converts to its leading digits.
	value, _ := converted.(int32)
	return int(value)
}

// flagPrefix returns the call's match type as a prefix for the pattern, in Go's syntax. If the call gives no match
// type, the collation decides whether case is ignored.
func (r *regexpCall) flagPrefix(ctx *sql.Context, arguments sql.Row) (prefix string, valid bool) {
	if r.layout.flags >= len(arguments) {
		if r.collationIgnoresCase(ctx) {
			return "(?i)", true
		}
		return "", true
	}

	for _, flag := range asString(ctx, arguments[r.layout.flags]) {
		setting, isKnown := regexpFlags[flag]
		if !isKnown {
			return "", false
		}
		prefix = strings.ReplaceAll(prefix, setting, "") + setting
	}
	return prefix, true
}

func (r *regexpCall) collationIgnoresCase(ctx *sql.Context) bool {
	if r.ignoresCase == nil {
		subjectCollation, subjectCoercibility := sql.GetCoercibility(ctx, r.arguments[0])
		patternCollation, patternCoercibility := sql.GetCoercibility(ctx, r.arguments[1])
		collation, _ := sql.ResolveCoercibility(
			subjectCollation, subjectCoercibility, patternCollation, patternCoercibility)
		r.ignoresCase = new(strings.HasSuffix(collation.Name(), "_ci"))
	}
	return *r.ignoresCase
}

// regexpFlags translates the letters of MySQL's match type into Go's flags.
var regexpFlags = map[rune]string{'c': "(?-i)", 'i': "(?i)", 'm': "(?m)", 'n': "(?s)", 'u': ""}

// find computes REGEXP_LIKE, REGEXP_SUBSTR or REGEXP_INSTR on the part of the subject that begins at an offset.
func (r *regexpCall) find(ctx *sql.Context, part string, offset, occurrence int, arguments sql.Row) (any, error) {
	var match []int
	for found := range r.search.matches(ctx, part) {
		occurrence--
		if occurrence <= 0 {
			match = found
			break
		}
	}

	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case r.name == "regexp_like" && match == nil:
		return int8(0), nil
	case r.name == "regexp_like":
		return int8(1), nil
	case r.name == "regexp_substr" && match == nil:
		return nil, nil
	case r.name == "regexp_substr":
		return part[match[0]:match[1]], nil
	case match == nil:
		return int32(0), nil
	case r.intArgument(ctx, arguments, r.layout.returnsEnd) == 1:
		return int32(offset + match[1] + 1), nil
	}
	return int32(offset + match[0] + 1), nil
}

// replace computes REGEXP_REPLACE. An occurrence of 0 means that every match is replaced.
func (r *regexpCall) replace(ctx *sql.Context, subject string, start, occurrence int, with string) (any, error) {
	var result strings.Builder
	copied, count := 0, 0
	for match := range r.search.matches(ctx, subject[start:]) {
		count++
		if count < occurrence {
			continue
		}
		if result.Len()+len(with) > budget.MaxValueBytes {
			return budget.Oversized(ctx, r.name)
		}
		result.WriteString(subject[copied : start+match[0]])
		result.WriteString(with)
		copied = start + match[1]
		if occurrence != 0 {
			break
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	result.WriteString(subject[copied:])
	return budget.Admit(ctx, r.name, result.String())
}
