package datalog

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

const (
	// maxFacts bounds the total cost of a query. Each row read, fact derived and call made costs 1.
	maxFacts = 2_000_000
	// heavyCost is the cost of a successor token or an assertion.
	heavyCost = 15
)

// evaluation is the state of one run of a query. After the first error, all of its results are discarded.
type evaluation struct {
	ctx      context.Context
	err      error
	depth    int
	database Database
	calendar Calendar
	// at is the position being evaluated, for error messages.
	at position
	// cost is checked against maxFacts. polls counts the calls of shouldContinue.
	cost, polls int

	predicates map[string]*predicate
	// shapes says, for each constant that is a token, whether it is an instant or a period.
	shapes map[string]tcsp.Shape
	// asserting lists the rules that assert constraints.
	asserting []*rule
	goal      *rule
	tables    map[string]*storedTable
	// needsRows is set if the query uses member or attribute, so that rows without a period need tokens too.
	needsRows bool

	// These intern the values.
	valueCount uint32
	null       *value
	data       map[string]*value
	symbolics  map[linear]*value
	composites map[string]*value

	solver   *solverState
	asserted map[assertion]bool
	// reliedOnPossible is set once this pass has found a world for some condition. A later assertion may remove that
	// world, and so sets needsAnotherPass.
	reliedOnPossible, needsAnotherPass bool

	subgoals map[subgoalKey]*subgoal
	// worklist has one entry for each subgoal that must be started, and one for each answer that must be delivered.
	worklist []*subgoal
	// proved is set once a goal without shown variables holds, so that evaluation can stop.
	proved bool
}

func newEvaluation(ctx context.Context, depth int, database Database) *evaluation {
	if database == nil {
		database = emptyDatabase{}
	}
	e := &evaluation{
		ctx:        ctx,
		depth:      depth,
		database:   database,
		predicates: map[string]*predicate{},
		shapes:     map[string]tcsp.Shape{},
		tables:     map[string]*storedTable{},
		data:       map[string]*value{},
		symbolics:  map[linear]*value{},
		composites: map[string]*value{},
		asserted:   map[assertion]bool{},
	}
	e.null = e.newValue(value{kind: null})
	return e
}

// fail records an error, unless there already is one. A nil error does nothing.
func (e *evaluation) fail(err error) {
	if e.err == nil {
		e.err = err
	}
}

// charge adds to the cost of the query, and fails once that passes the limit.
func (e *evaluation) charge(cost int) {
	e.cost += cost
	if e.cost > maxFacts {
		e.fail(limitErrorf("Datalog program: it needs more than %d facts and the like, which is the limit: "+
			"bind more arguments, or lower the depth", maxFacts))
	}
}

// shouldContinue reports whether there has been no error and the goal is still open. It polls the context at intervals.
func (e *evaluation) shouldContinue() bool {
	e.polls++
	if e.polls%256 == 0 {
		e.fail(e.ctx.Err())
	}
	return e.err == nil && !e.proved
}

// assertAll runs the rules that assert constraints, to a fixed point. A new assertion can entail something that an
// earlier test found not to be entailed. If that may have happened, the rules run again with the assertions so far. The
// subgoals of the last pass are kept for the goal.
func (e *evaluation) assertAll() {
	e.needsAnotherPass = true
	for e.needsAnotherPass && e.err == nil {
		// Discard the subgoals of the previous pass, and refund their cost.
		for _, c := range e.subgoals {
			e.cost -= 1 + len(c.answers) + len(c.consumers)
		}
		e.subgoals = map[subgoalKey]*subgoal{}
		e.needsAnotherPass, e.reliedOnPossible = false, false

		// Rules without a body go first, so that the others can use their assertions in the same pass.
		for _, withoutBody := range []bool{true, false} {
			for _, r := range e.asserting {
				if (r.body == nil) == withoutBody {
					e.startAsserting(r)
				}
			}
		}
		e.runWorklist()
		e.checkConsistency()
	}
}

// startAsserting starts a rule, and asserts its constraints for each solution of its body.
func (e *evaluation) startAsserting(r *rule) {
	e.start(r, make([]*value, r.slots), func(f bindings) {
		for _, a := range r.assertions {
			e.assert(a, f)
		}
	})
}

// answer evaluates the goal and formats its answers.
func (e *evaluation) answer(q *Query) [][]Datum {
	if e.err != nil {
		return nil
	}
	var found subgoal
	shown := make([]*value, len(q.shown))
	e.start(e.goal, make([]*value, e.goal.slots), func(f bindings) {
		for i, number := range q.shown {
			shown[i] = f.values[number]
		}
		if found.add(fact{args: shown, speculative: f.speculative}) {
			e.charge(1)
		}
		e.proved = e.proved || len(shown) == 0 && !f.speculative
	})
	e.runWorklist()

	for _, answer := range found.answers {
		if anySummary(answer.args...) || answer.speculative && !found.has(answer.args, false) {
			e.fail(limitErrorf("Datalog goal: its answers need tokens, or sums, nested more than %d deep, "+
				"which is the limit", e.depth))
		}
	}
	return e.formatAnswers(slices.DeleteFunc(found.answers, func(f *fact) bool { return f.speculative }))
}

func (e *evaluation) formatAnswers(facts []*fact) (answers [][]Datum) {
	size := 0
	for _, answer := range facts {
		e.fail(e.ctx.Err())
		if e.err != nil {
			break
		}
		row := make([]Datum, len(answer.args))
		for i, v := range answer.args {
			row[i] = Datum{Null: v.kind == null, Unknown: v.kind == symbolic}
			if v.kind != null {
				row[i].Text = e.format(v)
				size += len(row[i].Text)
			}
		}
		answers = append(answers, row)
		if size > maxText {
			e.fail(limitErrorf(
				"Datalog goal: its answers have more than %d MB of text, which is the limit", maxText>>20))
		}
	}
	return answers
}
