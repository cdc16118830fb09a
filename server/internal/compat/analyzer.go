package compat

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"

	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// The identifiers of the added analyzer rules. The SQL engine's own are not negative.
const (
	unionsID        analyzer.RuleId = -2
	structureID     analyzer.RuleId = -18
	planningCheckID analyzer.RuleId = -11
)

// NewAnalyzer builds the SQL engine's analyzer, with its rules corrected.
func NewAnalyzer(provider sql.DatabaseProvider, overrides sql.EngineOverrides) *analyzer.Analyzer {
	a := analyzer.NewBuilder(provider).AddOverrides(overrides).
		AddPreAnalyzeRule(unionsID, mend.Unions).
		AddPreAnalyzeRule(structureID, mend.Structure).
		Build()
	for name, guard := range mend.Optimisations {
		rule := privateRule(a, name)
		rule.Apply = guard(rule.Apply)
	}
	seekExtremes(a)
	meterSubqueries(a)
	interruptBetweenRules(a)
	return a
}

// privateRule returns one of an analyzer's rules, copied so that a change to it affects no other analyzer.
func privateRule(a *analyzer.Analyzer, name string) *analyzer.Rule {
	for _, batch := range a.Batches {
		if i := slices.IndexFunc(batch.Rules, func(r analyzer.Rule) bool { return r.Id.String() == name }); i >= 0 {
			batch.Rules = slices.Clone(batch.Rules)
			return &batch.Rules[i]
		}
	}
	panic("go-mysql-server has no rule " + name)
}

// InstallPlanningCheck makes every analyzer in the process call check for each statement, and for each of its
// subqueries and triggers. An error ends the planning, on whose time and memory the SQL engine puts no limit.
func InstallPlanningCheck(check func(*sql.Context) error) {
	apply := func(
		ctx *sql.Context, _ *analyzer.Analyzer, node sql.Node, _ *plan.Scope,
		_ analyzer.RuleSelector, _ *sql.QueryFlags,
	) (sql.Node, transform.TreeIdentity, error) {
		return node, transform.SameTree, check(ctx)
	}
	// This is the only list of rules that the SQL engine's shortcuts for simple writes also run.
	analyzer.OnceAfterAll = slices.Insert(analyzer.OnceAfterAll, 0, analyzer.Rule{Id: planningCheckID, Apply: apply})
}

// interruptBetweenRules checks for an interruption before each rule. The SQL engine's analyzer never does.
func interruptBetweenRules(a *analyzer.Analyzer) {
	for _, batch := range a.Batches {
		batch.Rules = slices.Clone(batch.Rules)
		for i, rule := range batch.Rules {
			batch.Rules[i].Apply = func(
				ctx *sql.Context, a *analyzer.Analyzer, node sql.Node, scope *plan.Scope,
				selector analyzer.RuleSelector, flags *sql.QueryFlags,
			) (sql.Node, transform.TreeIdentity, error) {
				if err := ctx.Err(); err != nil {
					return node, transform.SameTree, err
				}
				return rule.Apply(ctx, a, node, scope, selector, flags)
			}
		}
	}
}
