package mend

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// maxPatternBytes bounds a regular expression, whose compilation cannot be stopped.
const maxPatternBytes = 1 << 20

// regexpLayout gives the positions of a function's arguments after the text and the pattern. 0 means that it has none.
type regexpLayout struct{ replacement, start, occurrence, returnsEnd, flags int }

var regexpLayouts = map[string]regexpLayout{
	"regexp_like":    {flags: 2},
	"regexp_substr":  {start: 2, occurrence: 3, flags: 4},
	"regexp_instr":   {start: 2, occurrence: 3, returnsEnd: 4, flags: 5},
	"regexp_replace": {replacement: 2, start: 3, occurrence: 4, flags: 5},
}

// interruptibleRegexp returns any other function as it is.
func interruptibleRegexp(stock sql.Function) sql.Function {
	name := stock.FunctionName()
	if _, matches := regexpLayouts[name]; !matches {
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

// regexpCall is a function of a regular expression. The engine finds all matches at once, in a time that can be
// quadratic in the text, and cannot be stopped. So it is given only the calls that are sure to be quick.
type regexpCall struct {
	staged
	layout regexpLayout
	// search is for the last pattern used.
	search *regexpSearch
	// ignoresCase is what the collation says. It is nil until it is needed.
	ignoresCase *bool
}

func newRegexpCall(stock sql.Expression) *regexpCall {
	name := stock.(sql.FunctionExpression).FunctionName()
	return &regexpCall{staged: staged{Expression: stock, name: name}, layout: regexpLayouts[name]}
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
		return nil, sqlerr.BadArgument.New("The regular expression is too long: the limit is %d bytes", maxPatternBytes)
	}
	subject := asString(ctx, arguments[0])
	start := r.number(ctx, arguments, r.layout.start) - 1
	flags, flagsAreValid := r.flags(ctx, arguments)
	// The engine refuses these calls, or answers them, before it searches.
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
	occurrence := r.number(ctx, arguments, r.layout.occurrence)
	if r.layout.replacement > 0 {
		return r.replace(ctx, subject, start, occurrence, replacement)
	}
	return r.find(ctx, subject[start:], start, occurrence, arguments)
}

// number returns 1 for an argument that the function does not have.
func (r *regexpCall) number(ctx *sql.Context, arguments sql.Row, position int) int {
	if position == 0 {
		return 1
	}
	converted, _, _ := types.Int32.Convert(ctx, arguments[position]) // A text counts as its leading digits.
	number, _ := converted.(int32)
	return int(number)
}

// flags returns the match type as a prefix of the pattern.
func (r *regexpCall) flags(ctx *sql.Context, arguments sql.Row) (prefix string, valid bool) {
	if r.layout.flags >= len(arguments) {
		if r.ignoresCase == nil {
			subject, pattern := r.arguments[0], r.arguments[1]
			subjectCollation, subjectCoercibility := sql.GetCoercibility(ctx, subject)
			patternCollation, patternCoercibility := sql.GetCoercibility(ctx, pattern)
			collation, _ := sql.ResolveCoercibility(
				subjectCollation, subjectCoercibility, patternCollation, patternCoercibility)
			r.ignoresCase = new(strings.HasSuffix(collation.Name(), "_ci"))
		}
		if *r.ignoresCase {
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

var regexpFlags = map[rune]string{'c': "(?-i)", 'i': "(?i)", 'm': "(?m)", 'n': "(?s)", 'u': ""}

// find answers REGEXP_LIKE, REGEXP_SUBSTR or REGEXP_INSTR for the part of a text that begins at an offset.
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
	case r.number(ctx, arguments, r.layout.returnsEnd) == 1:
		return int32(offset + match[1] + 1), nil
	}
	return int32(offset + match[0] + 1), nil
}

// replace answers REGEXP_REPLACE. Occurrence 0 means all.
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
