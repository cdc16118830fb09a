package direct

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// residualCondition is what remains of a question's condition for one row, once its known cells have passed: a
// conjunction of comparisons between unknowns and literals.
type residualCondition struct {
	database  string
	unknowns  []string
	conjuncts []timefact.Condition
}

// add adds a comparison if its cell is an unknown.
func (r *residualCondition) add(ctx *sql.Context, b boundComparison, cell any) error {
	value, err := b.readInstant(ctx, cell)
	if value.Kind != timepoint.Unknown || err != nil {
		return err
	}

	typ := b.typ.(timepoint.Type)
	unknown, err := timefact.Time(typ.Unit, value)
	if err != nil {
		return err
	}
	given, err := timefact.Time(typ.Unit, b.instant)
	if err != nil {
		return err
	}
	conjunct, err := timefact.Compare(unknown, b.order, given)

	r.database = typ.Database
	r.unknowns = append(r.unknowns, value.Name)
	r.conjuncts = append(r.conjuncts, conjunct)
	return err
}

// holds reports whether the condition is true in some world, or in every world. It is true in every world if no world
// satisfies its negation.
func (r *residualCondition) holds(ctx *sql.Context, kind questionKind) (bool, error) {
	sought, err := timefact.Join(timefact.And, r.conjuncts...)
	if err != nil {
		return false, err
	}
	if kind == certainly {
		sought = timefact.Not(sought)
	}

	worlds, err := catalog.ReadPoint{}.Worlds(ctx, r.database)
	if err != nil {
		return false, err
	}
	slices.Sort(r.unknowns)
	question, err := worlds.Ask(ctx, slices.Compact(r.unknowns))
	if err != nil {
		return false, err
	}
	found, err := question.Possible(sought.Over(question.Point), worlds.Budget(ctx))
	return found == (kind == possibly), err
}
