package question

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// This file answers the questions about conditions. Those about terms are in values.go.

// possibly reports whether the condition holds in some world.
func (q *question) possibly(in *interpreter) (any, error) {
	condition, err := in.condition(q.skeleton)
	if err != nil {
		return nil, err
	}
	return q.isPossible(in, condition)
}

// certainly reports whether the condition holds in every world, which is so if its negation holds in none.
func (q *question) certainly(in *interpreter) (any, error) {
	condition, err := in.condition(q.skeleton)
	if err != nil {
		return nil, err
	}
	canFail, err := q.isPossible(in, timefact.Not(condition))
	return !canFail, err
}

// fact returns the text of the condition, as a TIMEFACT column stores it.
func (q *question) fact(in *interpreter) (any, error) {
	condition, err := in.condition(q.skeleton)
	if err != nil {
		return nil, err
	}
	return condition.String(), nil
}

// relations lists the relations between two extents that hold in some world.
func (q *question) relations(in *interpreter) (any, error) {
	extents := q.skeleton.Children()
	pair, err := in.extentPair(extents[0], extents[1])
	if err != nil {
		return nil, err
	}

	var found tcsp.Relations
	for candidate := range pair.All().Each() {
		possible, err := q.isPossible(in, pair.Related(candidate))
		if err != nil {
			return nil, err
		}
		if possible {
			found |= candidate
		}
	}
	return found.String(), nil
}

// why is the kind of the argument of the table function WHY.
var why = &kind{aCondition, types.Boolean, (*question).why}

// NewWhy returns the argument of the table function WHY as an expression. Its value is a []catalog.Finding with the
// rows that make the condition certain, or nil.
func NewWhy(ctx *sql.Context, database string, condition sql.Expression) (sql.Expression, error) {
	return newQuestion(ctx, why, "why", database, []sql.Expression{condition})
}

func (q *question) why(in *interpreter) (any, error) {
	condition, err := in.condition(q.skeleton)
	if len(in.unknowns) == 0 || err != nil {
		return nil, err
	}
	worlds, err := q.readPoint.Worlds(in.ctx, q.database)
	if err != nil {
		return nil, err
	}
	return worlds.Why(in.ctx, condition, in.unknowns)
}

func (q *question) isPossible(in *interpreter, condition timefact.Condition) (bool, error) {
	return IsPossible(in.ctx, q.readPoint, q.database, condition, in.unknowns)
}

// IsPossible reports whether a condition holds in some world of a database. The caller lists the unknowns of the
// condition, in any order and perhaps with repeats.
func IsPossible(
	ctx *sql.Context, at catalog.ReadPoint, database string, condition timefact.Condition, unknowns []string,
) (bool, error) {
	if len(unknowns) == 0 {
		return evaluateKnown(condition), nil
	}
	solver, budget, err := newSolver(ctx, at, database, unknowns)
	if err != nil {
		return false, err
	}
	return solver.Possible(condition.Over(solver.Point), budget)
}

// newSolver prepares to ask about some unknowns. It also returns the limit on the work that the solver may do.
func newSolver(
	ctx *sql.Context, at catalog.ReadPoint, database string, unknowns []string,
) (*check.Question, *check.Budget, error) {
	worlds, err := at.Worlds(ctx, database)
	if err != nil {
		return nil, nil, err
	}
	distinct := slices.Clone(unknowns)
	slices.Sort(distinct)
	solver, err := worlds.Ask(ctx, slices.Compact(distinct))
	return solver, worlds.Budget(ctx), err
}

// evaluateKnown evaluates a condition that has no unknowns.
func evaluateKnown(condition timefact.Condition) bool {
	holds, _ := condition.Over(nil).Decided()
	return holds
}
