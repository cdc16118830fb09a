package sqlfuncs

import (
	"cmp"
	"slices"
	"strconv"
	"sync"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"

	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/datefunc"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/dml"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/operator"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/question"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// The identifiers of our analyzer rules are negative, so that they cannot clash with the SQL engine's.
const (
	prepareWritesID   analyzer.RuleId = -1
	guardAggregatesID analyzer.RuleId = -3
)

// Install adds our functions and analyzer rules to the SQL engine's global lists. Only the first call has an effect.
var Install = sync.OnceFunc(func() {
	for i, stock := range function.BuiltIns {
		function.BuiltIns[i] = operator.AdaptFunction(mend.Function(stock))
	}
	function.BuiltIns = append(function.BuiltIns, builtIns()...)
	function.BuiltIns = append(function.BuiltIns, datefunc.Added()...)
	installRules()
})

// builtIns returns the functions that are added to the global list.
func builtIns() []sql.Function {
	return []sql.Function{
		expr.Function(hook.Operator, 1, operator.Build),
		sql.Function1{Name: hook.Date, Fn: operator.AsKnown},
		expr.Function(hook.Number, 1, operator.BuildNumber),
		operator.CastFunction(""),
		sql.FunctionN{Name: hook.First, Fn: firstArgument},
		expr.Function(hook.Outer, 1, hideFromIndexes),
		expr.Function(hook.Weight, 1, mend.DistinctKey),
		sql.Function1{Name: hook.Hold, Fn: mend.Hold},
		sql.Function1{Name: hook.Text, Fn: mend.AsText},
		sql.Function1{Name: hook.JSON, Fn: mend.ParsedJSON},
		sql.Function1{Name: hook.Aggregate, Fn: mend.Distinguished},
		expr.Function(hook.Decimal, 3, castToDecimal),
		expr.Function(hook.SizedCast, 4, sizedCast),
		sql.FunctionN{Name: hook.Default, Fn: mend.ColumnDefault},
		expr.Function(hook.Portion, 3, dml.BuildPortion),

		operator.IsKnown,
		question.Period,
		question.Overlap,
		question.Relates,
		question.Ticks(""),
		question.InTick(""),
	}
}

func firstArgument(_ *sql.Context, args ...sql.Expression) (sql.Expression, error) {
	return args[0], nil
}

func hideFromIndexes(_ *sql.Context, args []sql.Expression) (sql.Expression, error) {
	return mend.OuterTest{Expression: args[0]}, nil
}

func castToDecimal(ctx *sql.Context, args []sql.Expression) (sql.Expression, error) {
	const defaultPrecision = 10

	precision, precisionErr := expression.LiteralToInt(args[1])
	scale, scaleErr := expression.LiteralToInt(args[2])
	if err := cmp.Or(precisionErr, scaleErr); err != nil {
		return nil, err
	}
	return mend.CastToDecimal(ctx, args[0], cmp.Or(precision, defaultPrecision), scale)
}

func sizedCast(ctx *sql.Context, args []sql.Expression) (_ sql.Expression, err error) {
	var to mend.CastTarget
	to.Name, _ = expr.LiteralText(args[1])
	to.Charset, _ = expr.LiteralText(args[3])
	to.Length, err = strconv.Atoi(args[2].String())
	if err != nil {
		return nil, err
	}
	return mend.Cast(ctx, args[0], to), nil
}

// installRules adds our analyzer rules, and wraps those of the SQL engine's rules that need it.
func installRules() {
	guardAggregates := analyzer.Rule{Id: guardAggregatesID, Apply: question.GuardAggregates}
	analyzer.OnceBeforeDefault = slices.Insert(analyzer.OnceBeforeDefault, 0, guardAggregates)

	wrapRule(analyzer.DefaultRules, "pushdownSubqueryAliasFilters", question.KeepGuardsInPlace)
	wrapRule(analyzer.OnceAfterDefault, "pushFilters", question.KeepGuardsInPlace)
	wrapRule(analyzer.OnceAfterAll, "resolveInsertRows", mend.Writes)

	// Writes are prepared late, when the plan has its triggers and foreign keys.
	tracksProcess := func(rule analyzer.Rule) bool { return rule.Id == analyzer.TrackProcessId }
	position := slices.IndexFunc(analyzer.OnceAfterAll, tracksProcess)
	prepareWrites := analyzer.Rule{Id: prepareWritesID, Apply: dml.PrepareWrites}
	analyzer.OnceAfterAll = slices.Insert(analyzer.OnceAfterAll, position, prepareWrites)
}

// wrapRule replaces one of the SQL engine's rules. It goes by name, because most identifiers are not exported.
func wrapRule(rules []analyzer.Rule, name string, wrap func(analyzer.RuleFunc) analyzer.RuleFunc) {
	position := slices.IndexFunc(rules, func(rule analyzer.Rule) bool { return rule.Id.String() == name })
	rules[position].Apply = wrap(rules[position].Apply)
}
