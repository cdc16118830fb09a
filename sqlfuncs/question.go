package sqlfuncs

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/fastpath"
)

// inquiry is one of the functions that read their arguments as speaking of a world: the questions, and FACT.
type inquiry struct {
	about  subject
	answer func(q *question, r *reading) (any, error)
}

// subject is what an inquiry's arguments are.
type subject int

const (
	aCondition subject = iota
	aTerm
	twoExtents
)

func (s subject) arity() int {
	if s == twoExtents {
		return 2
	}
	return 1
}

const (
	factName          = "fact"
	possibleTimesName = "possible_times"
)

var inquiries = map[string]*inquiry{
	"possibly":        {aCondition, func(q *question, r *reading) (any, error) { return q.holds(r, true) }},
	"certainly":       {aCondition, func(q *question, r *reading) (any, error) { return q.holds(r, false) }},
	"earliest":        {aTerm, func(q *question, r *reading) (any, error) { return q.extreme(r, false) }},
	"latest":          {aTerm, func(q *question, r *reading) (any, error) { return q.extreme(r, true) }},
	relationsName:     {twoExtents, (*question).relations},
	"scenario":        {aTerm, (*question).scenario},
	possibleTimesName: {aTerm, (*question).possibleTimes},
	factName:          {aCondition, (*question).fact},
}

// question is a call of an inquiry, or a part of a condition outside any.
type question struct {
	*inquiry
	name     string
	skeleton sql.Expression
	leaves   []sql.Expression
	typ      sql.Type
	// grain is the unit of an answer that is a time, and Unstated for a difference.
	grain timepoint.Unit

	// refusal, if set, takes the place of the NULL that such a part gives for unknowns.
	refusal error

	// database holds the unknowns.
	database string
	unit     timepoint.Unit
	point    catalog.ReadPoint
	// answers is nil if none may be remembered.
	answers memo
}

var _ sql.NonDeterministicExpression = (*question)(nil)

// unfoldable is a leaf that keeps the optimiser from answering a routine's question before the routine runs.
var unfoldable = expression.NewBindVar("")

func newQuestion(ctx *sql.Context, asks *inquiry, name, home string, args []sql.Expression) (_ sql.Expression, err error) {
	q := &question{inquiry: asks, name: name, typ: types.Boolean}
	if name != factName && fastpath.Enabled(ctx) {
		q.answers = memo{}
	}
	parts := splitter{ctx: ctx}
	switch q.about {
	case aCondition:
		q.skeleton, err = parts.condition(args[0])
	case aTerm:
		q.skeleton, err = parts.term(args[0])
	case twoExtents:
		q.typ = types.Text
		q.skeleton, err = parts.extents(&call{args: args})
	}
	if err != nil {
		return nil, err
	}
	if err := q.takeLeaves(ctx, parts.leaves); err != nil {
		return nil, err
	}
	if home != "" {
		q.leaves = append(q.leaves, unfoldable)
	}
	if err := q.findDatabase(ctx, cmp.Or(home, ctx.GetCurrentDatabase())); err != nil {
		return nil, err
	}
	if q.about == aTerm {
		q.chooseGrain(ctx)
	}
	switch name {
	case factName:
		q.typ = timefact.NewType(q.database, q.unit)
	case possibleTimesName:
		q.typ = types.JSON
	}
	q.point, err = catalog.Now(ctx)
	return q, err
}

// takeLeaves gives a new question its leaves, with their subqueries guarded.
func (q *question) takeLeaves(ctx *sql.Context, leaves []sql.Expression) (err error) {
	q.leaves = make([]sql.Expression, len(leaves))
	for i, leaf := range leaves {
		q.leaves[i], _, err = guardSubqueries(ctx, leaf)
		if err != nil {
			return err
		}
	}
	return nil
}

func (q *question) findDatabase(ctx *sql.Context, home string) (err error) {
	var databases []string
	for _, leaf := range q.leaves {
		if typ, is := timepointOf(ctx, leaf); is {
			databases, q.unit = append(databases, strings.ToLower(typ.Database)), typ.Unit
		} else if typ, is := factOf(ctx, leaf); is && typ.Database != "" {
			databases, q.unit = append(databases, strings.ToLower(typ.Database)), typ.Unit
		} else if value, _ := symbolOf(leaf); value.Kind == timepoint.Unknown && home != "" {
			databases = append(databases, strings.ToLower(home))
		}
	}
	slices.Sort(databases)
	if databases = slices.Compact(databases); len(databases) > 1 {
		return sqlerr.Unsupported.New("A condition cannot span databases '%s' and '%s': a name in a literal belongs to '%s'", databases[0], databases[1], home)
	}
	if q.database = append(databases, home)[0]; q.unit == timepoint.Unstated {
		q.unit, err = catalog.UnitOf(ctx, q.database)
	}
	return err
}

func (q *question) Resolved() bool               { return allResolved(q.leaves) }
func (q *question) Type(*sql.Context) sql.Type   { return q.typ }
func (q *question) IsNullable(*sql.Context) bool { return true }
func (q *question) Children() []sql.Expression   { return q.leaves }
func (q *question) IsNonDeterministic() bool     { return !q.isOfKnown() }

func (q *question) String() string {
	if q.isOfKnown() {
		return q.skeleton.String()
	}
	return q.name + "(" + q.skeleton.String() + ")"
}

func (q *question) WithChildren(ctx *sql.Context, leaves ...sql.Expression) (_ sql.Expression, err error) {
	changed := *q
	changed.leaves = leaves
	changed.skeleton, err = refill(ctx, q.skeleton, func(at slot) sql.Expression { return slot{at.position, leaves[at.position]} })
	return &changed, err
}

func (q *question) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	leaves := q.leaves
	if leaves[len(leaves)-1] == sql.Expression(unfoldable) {
		leaves = leaves[:len(leaves)-1]
	}
	values, err := evalAll(ctx, leaves, row)
	if err != nil {
		return nil, err
	}
	key, remembers := "", false
	if q.answers != nil && q.point != (catalog.ReadPoint{}) {
		key, remembers = memoKey(values)
	}
	if answer, known := q.answers[key]; known {
		return answer, nil
	}
	answer, err := q.answer(q, &reading{ctx: ctx, values: values, unit: q.unit, database: q.database})
	if errors.Is(err, errNull) {
		return nil, nil
	}
	if remembers && err == nil {
		q.answers.keep(key, answer)
	}
	return answer, err
}

func (q *question) ask(r *reading) (*check.Question, *check.Budget, error) {
	worlds, err := q.point.Worlds(r.ctx, q.database)
	if err != nil {
		return nil, nil, err
	}
	slices.Sort(r.names)
	asked, err := worlds.Ask(r.ctx, slices.Compact(slices.Clone(r.names)))
	return asked, worlds.Budget(r.ctx), err
}

// holds answers whether the condition is true in some world, or else in all.
func (q *question) holds(r *reading, inSome bool) (any, error) {
	sought, err := r.condition(q.skeleton)
	if err != nil {
		return nil, err
	} else if !inSome {
		sought = timefact.Not(sought)
	}
	found, err := q.possible(r, sought)
	return found == inSome, err
}

func (q *question) possible(r *reading, sought timefact.Condition) (bool, error) {
	if len(r.names) == 0 {
		return decide(sought), nil
	}
	asked, budget, err := q.ask(r)
	if err != nil {
		return false, err
	}
	return asked.Possible(sought.Over(asked.Point), budget)
}

// fact answers with the text of the condition.
func (q *question) fact(r *reading) (any, error) {
	condition, err := r.condition(q.skeleton)
	if err != nil {
		return nil, err
	}
	return condition.String(), nil
}

func (q *question) holdsOfKnown(r *reading) (any, error) {
	condition, err := r.condition(q.skeleton)
	if len(r.names) > 0 || err != nil {
		return nil, cmp.Or(err, q.refusal)
	}
	return decide(condition), nil
}

// decide evaluates a condition without unknowns.
func decide(condition timefact.Condition) bool {
	holds, _ := condition.Over(nil).Decided()
	return holds
}
