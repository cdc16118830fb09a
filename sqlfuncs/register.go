// Package sqlfuncs is the SQL functions, table functions and procedures of Meanwhile, and what ordinary
// operators make of a TIMEPOINT. It is not part of Meanwhile's Go API.
//
// The engine compares a TIMEPOINT as text. So the parser wraps operators and some arguments in calls of
// two functions that no user can spell, [OperatorHook] and [KnownHook]. Each returns its argument as it
// is, unless a TIMEPOINT takes part. This happens while the plan is built, before any optimisation.
package sqlfuncs

import (
	"slices"
	"strings"
	"sync"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression/function"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// The names of the hooks. Calls of them print as parentheses.
const (
	// OperatorHook takes a comparison, a CASE or arithmetic.
	OperatorHook = ""
	// KnownHook takes an argument that must be a date or a number.
	KnownHook = " "
)

// Install adds to the engine's global tables what must be found there. Only the first call acts.
var Install = sync.OnceFunc(func() {
	for i, stock := range function.BuiltIns {
		if adapt := choosers[stock.FunctionName()]; adapt != nil {
			function.BuiltIns[i] = sql.FunctionN{Name: stock.FunctionName(), Fn: func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
				return adapt(ctx, stock, args)
			}}
		}
	}
	function.BuiltIns = append(function.BuiltIns,
		withArity(OperatorHook, 1, func(ctx *sql.Context, args []sql.Expression) (sql.Expression, error) { return rewrite(ctx, args[0]) }),
		withArity(KnownHook, 1, func(ctx *sql.Context, args []sql.Expression) (sql.Expression, error) {
			return asKnown(ctx, args[0]), nil
		}),
		withArity("is_known", 1, newIsKnown),
		withArity(periodName, 2, newPeriod),
		withArity(overlapName, 2, newOverlap),
	)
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

func wrongArity(name string, arity int) error {
	return sqlerr.WrongArgumentCount.New("Incorrect parameter count in the call to %s: it takes %d", strings.ToUpper(name), arity)
}

// Provider is the catalog's provider, with the functions and procedures that read a database.
type Provider struct {
	catalog.Provider
	// Analyzer plans the statements that procedures run.
	Analyzer *analyzer.Analyzer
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
func (*Provider) Function(_ *sql.Context, home, name string) (sql.Function, bool) {
	if !IsQuestion(name) {
		return nil, false
	}
	return withArity(name, 1, func(ctx *sql.Context, args []sql.Expression) (sql.Expression, error) {
		return newQuestion(ctx, name, home, args[0])
	}), true
}

// TableFunction implements [sql.TableFunctionProvider].
func (*Provider) TableFunction(_ *sql.Context, name string) (sql.TableFunction, bool) {
	if !strings.EqualFold(name, unknownsName) {
		return nil, false
	}
	return new(unknowns), true
}

// WithTableFunctions implements [sql.TableFunctionProvider].
func (*Provider) WithTableFunctions(...sql.TableFunction) (sql.TableFunctionProvider, error) {
	return nil, sqlerr.Unsupported.New("Table functions cannot be added")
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

var takingKnownValues = func() map[string]bool {
	names := map[string]bool{}
	for name := range strings.FieldsSeq(`
		adddate addtime convert_tz date date_add date_format date_sub datediff datetime day dayname dayofmonth dayofweek
		dayofyear from_days from_unixtime hour last_day microsecond minute month monthname quarter sec_to_time second
		subdate subtime time time_format time_to_sec timediff timestamp to_days to_seconds unix_timestamp week weekday
		weekofyear year yearweek
		abs avg bit_and bit_or bit_xor ceil ceiling exp floor ln log log10 log2 mod pow power round sign sqrt std stddev
		stddev_pop stddev_samp sum truncate var_pop var_samp variance`) {
		names[name] = true
	}
	return names
}()

// TakesKnownValues reports whether a function, named in lower case, needs [KnownHook] around its arguments.
func TakesKnownValues(name string) bool { return takingKnownValues[name] }
