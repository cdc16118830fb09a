package sqlfuncs

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/dml"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/operator"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/question"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/tablefunc"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// Provider is the catalog's provider of databases, extended by the functions and procedures that read a database.
type Provider struct {
	catalog.Provider
	// Analyzer plans the statements that procedures run.
	Analyzer *analyzer.Analyzer
	// added holds the table functions given to WithTableFunctions.
	added []sql.TableFunction
}

var _ interface {
	sql.FunctionProvider
	sql.TableFunctionProvider
	sql.ExternalStoredProcedureProvider
} = (*Provider)(nil)

// IsQuestion reports whether a function, named in lower case, is a question or FACT. The qualifier of its call is the
// database whose unknowns its literals name.
func IsQuestion(name string) bool { return question.Exists(name) }

// UsesGranularity reports whether a function, named in lower case, reads a granularity. The qualifier of its call is
// the database that defines the granularity.
func UsesGranularity(name string) bool {
	return name == question.TicksName || name == question.InTickName
}

// RuleQuery returns the query of a rule, given its filters and the argument of its FACT.
func RuleQuery(
	ctx *sql.Context, filters []sql.Expression, condition sql.Expression, unit timepoint.Unit,
) (*catalog.Query, error) {
	return question.RuleQuery(ctx, filters, condition, unit)
}

// Function implements [sql.FunctionProvider]. The SQL engine asks here before it looks in its global list. The
// qualifier is [hook.Window], or the name of a database, or empty for the current database.
func (p *Provider) Function(ctx *sql.Context, qualifier, name string) (sql.Function, bool) {
	switch {
	case name == hook.Cast:
		return operator.CastFunction(qualifier), true
	case qualifier == hook.Window:
		return p.windowFunction(ctx, name)
	case name == "sum" || name == "avg":
		return mend.Sum(name), true
	case name == "group_concat":
		return sql.FunctionN{Name: name, Fn: mend.GroupConcat}, true
	case name == question.TicksName:
		return question.Ticks(qualifier), true
	case name == question.InTickName:
		return question.InTick(qualifier), true
	}
	return question.Function(name, qualifier)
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
	for _, candidate := range slices.Concat(tablefunc.All, p.added) {
		if strings.EqualFold(name, candidate.Name()) {
			return candidate, true
		}
	}
	return nil, false
}

// WithTableFunctions implements [sql.TableFunctionProvider].
func (p *Provider) WithTableFunctions(functions ...sql.TableFunction) (sql.TableFunctionProvider, error) {
	return &Provider{Analyzer: p.Analyzer, added: functions}, nil
}

// ExternalStoredProcedure implements [sql.ExternalStoredProcedureProvider]. The only procedure is RESOLVE.
func (p *Provider) ExternalStoredProcedure(
	_ *sql.Context, name string, _ int,
) (*sql.ExternalStoredProcedureDetails, error) {
	if name != hook.Resolve {
		return nil, nil
	}
	resolve := func(ctx *sql.Context, unknown, replacement, database string) (sql.RowIter, error) {
		return nil, dml.Resolve(ctx, p.Analyzer, database, unknown, replacement)
	}
	return &sql.ExternalStoredProcedureDetails{Name: name, Function: resolve}, nil
}

// ExternalStoredProcedures implements [sql.ExternalStoredProcedureProvider]. It lists none.
func (*Provider) ExternalStoredProcedures(*sql.Context, string) ([]sql.ExternalStoredProcedureDetails, error) {
	return nil, nil
}
