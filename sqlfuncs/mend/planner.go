package mend

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
)

// Optimisations maps the name of a stock analyzer rule to a wrapper that keeps the rule from changing a result, or from
// taking too long.
var Optimisations = map[string]func(analyzer.RuleFunc) analyzer.RuleFunc{
	"replaceIdxSort":             correctIndexSort,
	"applyIndexesFromOuterScope": skipIfAny(filtersAboveLimitOrWindow),
	"optimizeJoins":              correctJoinPlanning,
	"pushFilters":                precededBy(limitConjuncts),
	"replaceCrossJoins":          moveOnlyComparisons,
	"unnestInSubqueries":         precededBy(guardSubqueries),
	"unnestExistsSubqueries":     skipIfDeeplyNested,
	"validateGroupBy":            allowGroupConstants,
	// This rule is always skipped. It moves a predicate out of a NOT EXISTS as if the predicate could not be NULL.
	"hoistOutOfScopeFilters": skipIfAny(func(*sql.Context, sql.Node) bool { return true }),
}

func correctIndexSort(rule analyzer.RuleFunc) analyzer.RuleFunc {
	rule = skipIfAny(hasManyRanges)(rule)
	return skipIfAny(sortsByWrongIndex)(rule)
}

func correctJoinPlanning(rule analyzer.RuleFunc) analyzer.RuleFunc {
	return precededBy(separateJoinConditions, hideMisplannedPredicates)(limitJoinSearch(rule))
}

// skipIfAny returns a wrapper that skips a rule if any node of the plan matches.
func skipIfAny(matches func(*sql.Context, sql.Node) bool) func(analyzer.RuleFunc) analyzer.RuleFunc {
	return func(rule analyzer.RuleFunc) analyzer.RuleFunc {
		return func(
			ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, scope *plan.Scope,
			selector analyzer.RuleSelector, flags *sql.QueryFlags,
		) (sql.Node, transform.TreeIdentity, error) {
			if containsNode(root, func(node sql.Node) bool { return matches(ctx, node) }) {
				return root, transform.SameTree, nil
			}
			return rule(ctx, a, root, scope, selector, flags)
		}
	}
}

// precededBy returns a wrapper that rewrites the plan before a rule sees it.
func precededBy(rewrites ...transform.NodeFunc) func(analyzer.RuleFunc) analyzer.RuleFunc {
	return func(rule analyzer.RuleFunc) analyzer.RuleFunc {
		return func(
			ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, scope *plan.Scope,
			selector analyzer.RuleSelector, flags *sql.QueryFlags,
		) (sql.Node, transform.TreeIdentity, error) {
			unchanged := transform.SameTree
			for _, rewrite := range rewrites {
				rewritten, same, err := rewrite(ctx, root)
				if err != nil {
					return nil, transform.SameTree, err
				}
				root, unchanged = rewritten, unchanged && same
			}

			root, same, err := rule(ctx, a, root, scope, selector, flags)
			return root, same && unchanged, err
		}
	}
}

// containsNode reports whether a node or one below it matches. It does not look into the subqueries of expressions.
func containsNode(root sql.Node, matches func(sql.Node) bool) bool {
	if matches(root) {
		return true
	}
	return slices.ContainsFunc(root.Children(), func(child sql.Node) bool { return containsNode(child, matches) })
}

func isLimitOrOffset(node sql.Node) bool {
	switch node.(type) {
	case *plan.Limit, *plan.Offset, *plan.TopN:
		return true
	}
	return false
}

// sortsByWrongIndex matches a sort that the SQL engine may replace by the order of the wrong index scan. That is a scan
// below a LIMIT, of another use of the same table, or in an inner loop of a join of three or more tables.
func sortsByWrongIndex(_ *sql.Context, node sql.Node) bool {
	if _, isSort := node.(*plan.Sort); !isSort {
		return false
	}

	seen := map[string]bool{}
	return containsNode(node, func(below sql.Node) bool {
		table, isTable := below.(sql.TableNode)
		if !isTable {
			return isLimitOrOffset(below)
		}
		isRepeatedOrThird := seen[table.Name()] || len(seen) == 2
		seen[table.Name()] = true
		return isRepeatedOrThird
	})
}

// hasManyRanges matches an index lookup whose rows are cheaper to sort than to prove sorted. For that proof, the SQL
// engine compares every range of the lookup with every other.
func hasManyRanges(ctx *sql.Context, node sql.Node) bool {
	const many = 1000
	table, isIndexed := node.(*plan.IndexedTableAccess)
	if !isIndexed || !table.IsStatic() {
		return false
	}
	lookup, _, err := table.GetLookup(ctx, nil)
	return err == nil && lookup.Ranges != nil && lookup.Ranges.Len() > many
}

// filtersAboveLimitOrWindow matches a filter above a LIMIT or a window. The SQL engine would turn the filter into an
// index lookup below them, which changes the rows that they see.
func filtersAboveLimitOrWindow(_ *sql.Context, node sql.Node) bool {
	_, isFilter := node.(*plan.Filter)
	return isFilter && containsNode(node, func(below sql.Node) bool {
		_, isWindow := below.(*plan.Window)
		return isWindow || isLimitOrOffset(below)
	})
}

// maxConjuncts is the most predicates of one AND that the optimizer is shown. It compares each with all the others.
const maxConjuncts = 200

// limitConjuncts combines the predicates of a filter that come after the first maxConjuncts into one hidden predicate.
func limitConjuncts(ctx *sql.Context, root sql.Node) (sql.Node, transform.TreeIdentity, error) {
	return transform.Node(ctx, root, func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
		filter, isFilter := node.(*plan.Filter)
		if !isFilter || countConjuncts(filter.Expression) <= maxConjuncts+1 {
			return node, transform.SameTree, nil
		}

		conjuncts := expression.SplitConjunction(ctx, filter.Expression)
		rest := hideFromOptimizer(ctx, expression.JoinAnd(conjuncts[maxConjuncts:]...))
		conjuncts = append(conjuncts[:maxConjuncts], rest)
		return plan.NewFilter(ctx, expression.JoinAnd(conjuncts...), filter.Child), transform.NewTree, nil
	})
}

func countConjuncts(predicate sql.Expression) int {
	if and, isAnd := predicate.(*expression.And); isAnd {
		return countConjuncts(and.LeftChild) + countConjuncts(and.RightChild)
	}
	return 1
}

// hideFromOptimizer wraps a predicate so that no analyzer rule recognises its operator. Its value does not change.
func hideFromOptimizer(ctx *sql.Context, predicate sql.Expression) sql.Expression {
	return &conversion{predicate, collatedTypeOf(ctx, predicate), keepValue}
}
