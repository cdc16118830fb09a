package question

import (
	"cmp"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// OVERLAP, RELATES, IN_TICK and TICKS are first built as standalone functions, which have a value if their times are
// known and are NULL otherwise. If a question or FACT encloses one, the splitter then absorbs it into that skeleton.

// The names of the functions that can appear in a condition.
const (
	overlapName = "overlap"
	relatesName = "relates"
	periodName  = "period"
	TicksName   = "ticks"
	InTickName  = "in_tick"
)

var (
	// standaloneTest is the kind of OVERLAP, RELATES and IN_TICK.
	standaloneTest = &kind{resultType: types.Boolean, answer: (*question).testKnown}
	// standaloneCount is the kind of TICKS.
	standaloneCount = &kind{resultType: types.Int64, answer: (*question).countKnown}
)

var (
	// Overlap is the SQL function OVERLAP(x, y).
	Overlap = standaloneFunction(standaloneTest, overlapName, 2, "")
	// Relates is the SQL function RELATES(x, relations, y).
	Relates = standaloneFunction(standaloneTest, relatesName, 3, "")
	// Period is the SQL function PERIOD(s, e). It has no value, and is only an argument of other functions.
	Period = expr.Function(periodName, 2, buildPeriod)
)

// Ticks returns the SQL function TICKS(granularity, from, to) for a home database; see [Function].
func Ticks(home string) sql.Function { return standaloneFunction(standaloneCount, TicksName, 3, home) }

// InTick returns the SQL function IN_TICK(granularity, t) for a home database; see [Function].
func InTick(home string) sql.Function { return standaloneFunction(standaloneTest, InTickName, 2, home) }

func buildPeriod(_ *sql.Context, args []sql.Expression) (sql.Expression, error) {
	refuse := func(*sql.Context, sql.Row) (any, error) {
		return nil, sqlerr.Unsupported.New(
			"PERIOD(s, e) is not a value: use it as an argument of OVERLAP, RELATES or RELATIONS")
	}
	return &expr.Call{Name: periodName, Args: args, ResultType: types.LongText, Apply: refuse}, nil
}

func standaloneFunction(k *kind, name string, arity int, home string) sql.Function {
	return expr.Function(name, arity, func(ctx *sql.Context, args []sql.Expression) (sql.Expression, error) {
		s := splitter{ctx: ctx}
		skeleton, err := s.extents(&expr.Call{Name: name, Args: args})
		if err != nil {
			return nil, err
		}
		q := &question{kind: k, name: name, skeleton: skeleton, leaves: s.leaves, resultType: k.resultType}
		if home != "" {
			q.leaves = append(q.leaves, expr.NotConstant)
		}

		if typ, hasTimepoint := expr.FirstTimepointType(ctx, q.leaves...); hasTimepoint {
			q.database, q.unit = typ.Database, typ.Unit
			return q, nil
		}
		q.database = cmp.Or(home, ctx.GetCurrentDatabase())
		q.unit, err = catalog.UnitOf(ctx, q.database)
		return q, err
	})
}

func (q *question) isStandalone() bool { return q.kind == standaloneTest || q.kind == standaloneCount }

// testKnown evaluates a standalone OVERLAP, RELATES or IN_TICK.
func (q *question) testKnown(in *interpreter) (any, error) {
	condition, err := in.condition(q.skeleton)
	if len(in.unknowns) > 0 || err != nil {
		return nil, cmp.Or(err, q.onUnknown)
	}
	return evaluateKnown(condition), nil
}

// countKnown evaluates a standalone TICKS.
func (q *question) countKnown(in *interpreter) (any, error) {
	term, err := in.term(q.skeleton)
	if len(in.unknowns) > 0 || err != nil {
		return nil, cmp.Or(err, q.onUnknown)
	}
	count, exists, err := term.TickCount()
	if !exists || err != nil {
		return nil, err
	}
	return count, nil
}
