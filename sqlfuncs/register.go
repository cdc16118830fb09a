// Package sqlfuncs is the SQL functions, table functions and procedures of Meanwhile, and what ordinary
// operators make of a TIMEPOINT. It is not part of Meanwhile's Go API.
//
// The engine compares a TIMEPOINT as text. So the parser wraps operators and some arguments in calls of
// hooks, such as [OperatorHook]: functions without a name, each of which returns its argument as it
// is, unless a TIMEPOINT takes part. This happens while the plan is built, before any optimisation.
package sqlfuncs

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// The names of the hooks. Calls of them print as parentheses.
const (
	// OperatorHook takes a comparison, a CASE or arithmetic.
	OperatorHook = ""
	// DateHook takes an argument that must be a date, and NumberHook one that must be a number.
	DateHook   = " "
	NumberHook = "  "
	// CastHook takes a value and the name of a unit, which may be empty, and gives a TIMEPOINT. Its qualifier
	// is the database, as a question's is.
	CastHook = "   "
	// FirstHook gives its first argument, and ignores the others.
	FirstHook = "    "
	// OuterHook takes a test of only an enclosing statement's columns.
	OuterHook = "     "
	// WeightHook takes an argument of COUNT(DISTINCT), which the engine would compare by its bytes.
	WeightHook = "      "
	// HoldHook takes a literal that is compared, TextHook what is cast to text, and AggregateHook an aggregate's argument.
	HoldHook      = "       "
	TextHook      = "        "
	AggregateHook = "         "
	// DecimalHook takes a value, and the precision and scale that it is cast to.
	DecimalHook = "          "
	// WindowHook is the qualifier of a call with an OVER clause.
	WindowHook = " "
)

// Install adds to the engine's global tables what must be found there. Only the first call acts.
var Install = sync.OnceFunc(func() {
	for i, stock := range function.BuiltIns {
		stock = mend.Function(stock)
		function.BuiltIns[i] = stock
		if adapt := choosers[stock.FunctionName()]; adapt != nil {
			function.BuiltIns[i] = sql.FunctionN{Name: stock.FunctionName(), Fn: func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
				return adapt(ctx, stock, args)
			}}
		}
	}
	function.BuiltIns = append(function.BuiltIns,
		withArity(OperatorHook, 1, func(ctx *sql.Context, args []sql.Expression) (sql.Expression, error) { return operator(ctx, args[0]) }),
		wrapping(HoldHook, mend.Hold),
		wrapping(TextHook, mend.AsText),
		wrapping(AggregateHook, mend.Distinguished),
		withArity(DecimalHook, 3, castToDecimal),
		withArity(NumberHook, 1, func(ctx *sql.Context, args []sql.Expression) (sql.Expression, error) { return asNumber(ctx, args[0]) }),
		castIn(""),
		withArity(WeightHook, 1, byWeight),
		withArity(OuterHook, 1, func(_ *sql.Context, args []sql.Expression) (sql.Expression, error) { return outerTest{args[0]}, nil }),
		sql.FunctionN{Name: FirstHook, Fn: func(_ *sql.Context, args ...sql.Expression) (sql.Expression, error) { return args[0], nil }},
		wrapping(DateHook, asKnown),
		withArity("is_known", 1, newIsKnown),
		withArity(periodName, 2, newPeriod),
		extentTest(overlapName, 2),
		extentTest(relatesName, 3),
		tickFunction(ticksName, ""),
		tickFunction(inTickName, ""),
		withArity(PortionHook, 3, newPortionCall),
	)
	guards := analyzer.Rule{Id: guardAggregatesID, Apply: guardAggregates}
	analyzer.OnceBeforeDefault = slices.Insert(analyzer.OnceBeforeDefault, 0, guards)
	keepGuardsInPlace(analyzer.DefaultRules, "pushdownSubqueryAliasFilters")
	keepGuardsInPlace(analyzer.OnceAfterDefault, "pushFilters")
	rows := slices.IndexFunc(analyzer.OnceAfterAll, func(rule analyzer.Rule) bool { return rule.Id.String() == "resolveInsertRows" })
	analyzer.OnceAfterAll[rows].Apply = mend.Writes(analyzer.OnceAfterAll[rows].Apply)
	last := slices.IndexFunc(analyzer.OnceAfterAll, func(rule analyzer.Rule) bool { return rule.Id == analyzer.TrackProcessId })
	analyzer.OnceAfterAll = slices.Insert(analyzer.OnceAfterAll, last, analyzer.Rule{Id: prepareWritesID, Apply: prepareWrites})
})

func withArity(name string, arity int, build func(*sql.Context, []sql.Expression) (sql.Expression, error)) sql.Function {
	return sql.FunctionN{Name: name, Fn: func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
		if len(args) != arity {
			return nil, wrongArity(name, arity)
		}
		return build(ctx, args)
	}}
}

func wrapping(hook string, wrap func(*sql.Context, sql.Expression) sql.Expression) sql.Function {
	return sql.Function1{Name: hook, Fn: wrap}
}

// operator gives an operator its meaning over TIMEPOINT operands, and mends what is left to the engine.
func operator(ctx *sql.Context, e sql.Expression) (_ sql.Expression, err error) {
	if e, err = mend.Release(ctx, e); err != nil {
		return nil, err
	} else if e, err = rewrite(ctx, e); err != nil {
		return nil, err
	} else if arithmetic, is := e.(expression.ArithmeticOp); is && !isDifference(e) {
		return mend.Arithmetic(ctx, arithmetic)
	}
	return mend.Operator(ctx, e)
}

func castToDecimal(ctx *sql.Context, args []sql.Expression) (sql.Expression, error) {
	precision, precisionErr := expression.LiteralToInt(args[1])
	scale, scaleErr := expression.LiteralToInt(args[2])
	if err := cmp.Or(precisionErr, scaleErr); err != nil {
		return nil, err
	}
	return mend.CastToDecimal(ctx, args[0], cmp.Or(precision, 10), scale)
}

func wrongArity(name string, arity int) error {
	return sqlerr.WrongArgumentCount.New("Incorrect parameter count in the call to %s: it takes %d", strings.ToUpper(name), arity)
}

// Provider is the catalog's provider, with the functions and procedures that read a database.
type Provider struct {
	catalog.Provider
	// Analyzer plans the statements that procedures run.
	Analyzer *analyzer.Analyzer
	added    []sql.TableFunction
}

var _ interface {
	sql.FunctionProvider
	sql.TableFunctionProvider
	sql.ExternalStoredProcedureProvider
} = (*Provider)(nil)

// IsQuestion reports whether a function, named in lower case, asks about unknowns. The qualifier of its
// call is the database that the names in its literals belong to.
func IsQuestion(name string) bool { return inquiries[name] != nil }

// Function implements [sql.FunctionProvider].
func (p *Provider) Function(ctx *sql.Context, home, name string) (sql.Function, bool) {
	if name == CastHook {
		return castIn(home), true
	} else if home == WindowHook {
		return p.windowFunction(ctx, name)
	} else if name == "sum" || name == "avg" {
		return mend.Sum(name), true
	} else if name == "group_concat" {
		return sql.FunctionN{Name: name, Fn: mend.GroupConcat}, true
	} else if UsesGranularity(name) {
		return tickFunction(name, home), true
	} else if !IsQuestion(name) {
		return nil, false
	}
	return withArity(name, inquiries[name].about.arity(), func(ctx *sql.Context, args []sql.Expression) (sql.Expression, error) {
		return newQuestion(ctx, inquiries[name], name, home, args)
	}), true
}

func (p *Provider) windowFunction(ctx *sql.Context, name string) (sql.Function, bool) {
	plain, exists := p.Analyzer.Catalog.Function(ctx, "", name)
	if !exists {
		return nil, false
	}
	return mend.Window(plain), true
}

// TableFunction implements [sql.TableFunctionProvider].
func (p *Provider) TableFunction(_ *sql.Context, name string) (sql.TableFunction, bool) {
	for _, function := range slices.Concat(tableFunctions, p.added) {
		if strings.EqualFold(name, function.Name()) {
			return function, true
		}
	}
	return nil, false
}

// WithTableFunctions implements [sql.TableFunctionProvider].
func (p *Provider) WithTableFunctions(functions ...sql.TableFunction) (sql.TableFunctionProvider, error) {
	return &Provider{Analyzer: p.Analyzer, added: functions}, nil
}

// ExternalStoredProcedure implements [sql.ExternalStoredProcedureProvider].
func (p *Provider) ExternalStoredProcedure(_ *sql.Context, name string, _ int) (*sql.ExternalStoredProcedureDetails, error) {
	if name != ResolveHook {
		return nil, nil
	}
	return &sql.ExternalStoredProcedureDetails{Name: name, Function: p.resolve}, nil
}

// ExternalStoredProcedures implements [sql.ExternalStoredProcedureProvider].
func (*Provider) ExternalStoredProcedures(*sql.Context, string) ([]sql.ExternalStoredProcedureDetails, error) {
	return nil, nil
}

var argumentHooks = func() map[string]string {
	hooks := map[string]string{}
	for name := range strings.FieldsSeq(`
		adddate convert_tz date date_add date_format date_sub datediff datetime day dayname dayofmonth dayofweek
		dayofyear from_days from_unixtime hour last_day microsecond minute month monthname quarter sec_to_time second
		subdate time time_format time_to_sec timediff timestamp to_days to_seconds unix_timestamp week weekday
		weekofyear year yearweek`) {
		hooks[name] = DateHook
	}
	for name := range strings.FieldsSeq(`
		abs avg bit_and bit_or bit_xor ceil ceiling exp floor ln log log10 log2 mod pow power round sign sqrt std stddev
		stddev_pop stddev_samp sum truncate var_pop var_samp variance`) {
		hooks[name] = NumberHook
	}
	return hooks
}()

// ArgumentHook returns the hook that a function, named in lower case, needs around its arguments, if any.
func ArgumentHook(name string) (hook string, needed bool) {
	hook, needed = argumentHooks[name]
	return hook, needed
}
