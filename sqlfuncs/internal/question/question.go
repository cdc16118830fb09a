package question

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/fastpath"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/operator"
)

// kind describes one of the SQL functions that interpret their arguments: a question, FACT, or a standalone function.
type kind struct {
	argument argumentKind
	// resultType is nil if the type depends on the argument.
	resultType sql.Type
	// answer computes the result for one row.
	answer func(q *question, in *interpreter) (any, error)
}

// argumentKind says what the arguments of a function are.
type argumentKind int

const (
	// aCondition is one argument that is true or false in each world.
	aCondition argumentKind = iota
	// aTerm is one argument that is a time or a difference of times.
	aTerm
	// twoExtents is two arguments, each of which is a time or a PERIOD(s, e).
	twoExtents
)

func (a argumentKind) arity() int {
	if a == twoExtents {
		return 2
	}
	return 1
}

const factName = "fact"

// kinds lists the questions, and FACT.
var kinds = map[string]*kind{
	"possibly":       {aCondition, types.Boolean, (*question).possibly},
	"certainly":      {aCondition, types.Boolean, (*question).certainly},
	"earliest":       {aTerm, nil, (*question).earliest},
	"latest":         {aTerm, nil, (*question).latest},
	"scenario":       {aTerm, nil, (*question).scenario},
	"possible_times": {aTerm, types.JSON, (*question).possibleTimes},
	"relations":      {twoExtents, types.Text, (*question).relations},
	factName:         {aCondition, nil, (*question).fact},
}

// Exists reports whether a function, named in lower case, is a question or FACT.
func Exists(name string) bool { return kinds[name] != nil }

// Function returns the question with a name, or FACT. The unknowns that its literals name belong to the home database.
// That is the database of the view or routine that contains the call, and is empty for the current database.
func Function(name, home string) (sql.Function, bool) {
	k := kinds[name]
	if k == nil {
		return nil, false
	}
	build := func(ctx *sql.Context, args []sql.Expression) (sql.Expression, error) {
		return newQuestion(ctx, k, name, home, args)
	}
	return expr.Function(name, k.argument.arity(), build), true
}

// question is a call of a question, of FACT, or of a standalone function (see standalone.go).
type question struct {
	kind     *kind
	name     string
	skeleton sql.Expression
	// leaves may end with [expr.NotConstant], which has no slot in the skeleton.
	leaves     []sql.Expression
	resultType sql.Type
	// answerUnit is the unit of an answer that is a time. It is Unstated for any other answer.
	answerUnit timepoint.Unit

	// onUnknown, if set, is the error that a standalone function returns for an unknown, in place of NULL.
	onUnknown error

	// database holds the unknowns, and unit is the unit of its TIMEPOINTs.
	database  string
	unit      timepoint.Unit
	readPoint catalog.ReadPoint
	// answers is nil if answers are not to be cached.
	answers memo
}

var _ interface {
	sql.NonDeterministicExpression
	operator.Question
} = (*question)(nil)

func newQuestion(ctx *sql.Context, k *kind, name, home string, args []sql.Expression) (sql.Expression, error) {
	q := &question{kind: k, name: name}
	if name != factName && fastpath.Enabled(ctx) {
		q.answers = memo{}
	}

	if err := q.split(ctx, args); err != nil {
		return nil, err
	}
	if home != "" {
		q.leaves = append(q.leaves, expr.NotConstant)
	}
	if err := q.findDatabase(ctx, cmp.Or(home, ctx.GetCurrentDatabase())); err != nil {
		return nil, err
	}
	q.chooseResultType(ctx)

	var err error
	q.readPoint, err = catalog.Now(ctx)
	return q, err
}

// split sets the skeleton and the leaves, and guards the subqueries in the leaves.
func (q *question) split(ctx *sql.Context, args []sql.Expression) (err error) {
	s := splitter{ctx: ctx}
	switch q.kind.argument {
	case aCondition:
		q.skeleton, err = s.condition(args[0])
	case aTerm:
		q.skeleton, err = s.term(args[0])
	case twoExtents:
		q.skeleton, err = s.extents(&expr.Call{Args: args})
	}
	if err != nil {
		return err
	}

	q.leaves = make([]sql.Expression, len(s.leaves))
	for i, leaf := range s.leaves {
		q.leaves[i], _, err = guardSubqueries(ctx, leaf)
		if err != nil {
			return err
		}
	}
	return nil
}

// findDatabase sets the database and the unit from the types of the leaves. Literals belong to the home database.
func (q *question) findDatabase(ctx *sql.Context, home string) (err error) {
	var databases []string
	for _, leaf := range q.leaves {
		if database, unit, isTyped := databaseOfType(ctx, leaf); isTyped {
			databases = append(databases, strings.ToLower(database))
			q.unit = unit
			continue
		}
		if value, _ := expr.LiteralSymbol(leaf); value.Kind == timepoint.Unknown && home != "" {
			databases = append(databases, strings.ToLower(home))
		}
	}
	slices.Sort(databases)
	databases = slices.Compact(databases)

	switch len(databases) {
	case 0:
		q.database = home
	case 1:
		q.database = databases[0]
	default:
		return sqlerr.Unsupported.New(
			"A condition cannot span databases '%s' and '%s': a name in a literal belongs to '%s'",
			databases[0], databases[1], home)
	}
	if q.unit == timepoint.Unstated {
		q.unit, err = catalog.UnitOf(ctx, q.database)
	}
	return err
}

// databaseOfType returns the database and the unit that the type of a TIMEPOINT or a TIMEFACT carries.
func databaseOfType(ctx *sql.Context, e sql.Expression) (database string, unit timepoint.Unit, found bool) {
	if !expr.HasType(e) {
		return "", timepoint.Unstated, false
	}
	switch typ := e.Type(ctx).(type) {
	case timepoint.Type:
		return typ.Database, typ.Unit, true
	case timefact.Type:
		return typ.Database, typ.Unit, typ.Database != ""
	}
	return "", timepoint.Unstated, false
}

func (q *question) chooseResultType(ctx *sql.Context) {
	switch {
	case q.name == factName:
		q.resultType = timefact.NewType(q.database, q.unit)
	case q.kind.argument == aTerm:
		q.chooseTermType(ctx)
	}
	if q.kind.resultType != nil {
		q.resultType = q.kind.resultType
	}
}

func (q *question) Resolved() bool               { return expr.AllResolved(q.leaves) }
func (q *question) Type(*sql.Context) sql.Type   { return q.resultType }
func (q *question) IsNullable(*sql.Context) bool { return true }
func (q *question) Children() []sql.Expression   { return q.leaves }
func (q *question) IsNonDeterministic() bool     { return !q.isStandalone() }

func (q *question) String() string {
	if q.isStandalone() {
		return q.skeleton.String()
	}
	return q.name + "(" + q.skeleton.String() + ")"
}

func (q *question) WithChildren(ctx *sql.Context, leaves ...sql.Expression) (_ sql.Expression, err error) {
	changed := *q
	changed.leaves = leaves
	changed.skeleton, err = replaceSlots(ctx, q.skeleton, func(s slot) sql.Expression {
		return slot{s.position, leaves[s.position]}
	})
	return &changed, err
}

func (q *question) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	leaves := q.leaves
	if leaves[len(leaves)-1] == expr.NotConstant {
		leaves = leaves[:len(leaves)-1]
	}
	values, err := expr.EvalAll(ctx, leaves, row)
	if err != nil {
		return nil, err
	}

	key, cacheable := "", false
	if q.answers != nil && q.readPoint != (catalog.ReadPoint{}) {
		key, cacheable = memoKey(values)
	}
	if answer, cached := q.answers[key]; cached {
		return answer, nil
	}

	answer, err := q.kind.answer(q, &interpreter{ctx: ctx, values: values, unit: q.unit, database: q.database})
	if errors.Is(err, errNull) {
		return nil, nil
	}
	if cacheable && err == nil {
		q.answers.add(key, answer)
	}
	return answer, err
}

// SeeAllWrites makes each evaluation read all that was written before it, as it must in the body of a trigger.
func (q *question) SeeAllWrites() { q.readPoint = catalog.ReadPoint{} }

// AnswerAsTimepoint implements [operator.Question].
func (q *question) AnswerAsTimepoint() (timepoint.Type, bool) {
	isDate := q.answerUnit != timepoint.Unstated && q.unit != timepoint.Unstated && q.unit != timepoint.Integer
	return timepoint.Type{Database: q.database, Unit: q.unit}, isDate
}

// CountsTicks implements [operator.Question].
func (q *question) CountsTicks() bool { return q.kind == standaloneCount }

// isQuestion reports whether e is a question or a FACT, and not a standalone function.
func isQuestion(e sql.Expression) bool {
	q, isOurs := e.(*question)
	return isOurs && !q.isStandalone()
}
