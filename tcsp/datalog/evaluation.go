package datalog

import (
	"context"
	"fmt"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

const (
	// maxFacts bounds the rows read, the facts derived and the calls of a query, all together.
	maxFacts = 2_000_000
	// heavy is as how many of those a successor token or an assertion counts.
	heavy = 15
)

// evaluation is one run of a query. After its first error, nothing that it computes counts.
type evaluation struct {
	ctx      context.Context
	err      error
	depth    int
	database Database
	calendar Calendar
	// at is the part of the program that is being evaluated.
	at           place
	facts, moves int

	predicates map[string]*predicate
	shapes     map[string]tcsp.Shape
	asserting  []*rule
	goal       *rule
	tables     map[string]*storedTable
	// needsRows says that rows without a period need tokens too.
	needsRows bool

	values     uint32
	null       *value
	data       map[string]*value
	unknowns   map[linear]*value
	composites map[string]*value

	network  *network
	asserted map[assertion]bool
	// provisional says that something was found not to be entailed, and outdated that a constraint was asserted after that.
	provisional, outdated bool

	calls  map[callKey]*call
	agenda []*call
	// proved says that a goal which shows no variable holds, so that no more need be derived.
	proved bool
}

func newEvaluation(ctx context.Context, depth int, database Database) *evaluation {
	if database == nil {
		database = emptyDatabase{}
	}
	e := &evaluation{
		ctx: ctx, depth: depth, database: database, predicates: map[string]*predicate{}, shapes: map[string]tcsp.Shape{},
		tables: map[string]*storedTable{}, data: map[string]*value{}, unknowns: map[linear]*value{}, composites: map[string]*value{},
		asserted: map[assertion]bool{},
	}
	e.null = e.newValue(value{kind: null})
	return e
}

func (e *evaluation) fail(err error) {
	if e.err == nil {
		e.err = err
	}
}

func (e *evaluation) count(facts int) {
	if e.facts += facts; e.facts > maxFacts {
		e.fail(failure{ErrLimit, fmt.Sprintf("Datalog program: it needs more than %d facts and the like, which is the limit: bind more arguments, or lower the depth", maxFacts)})
	}
}

// goesOn reports whether there has been no error, and now and then looks at the context.
func (e *evaluation) goesOn() bool {
	if e.moves++; e.moves%256 == 0 {
		e.fail(e.ctx.Err())
	}
	return e.err == nil && !e.proved
}

// assertAll runs the clauses that assert constraints. Entailment only grows, so they run again, with what they have
// asserted, until no refusal precedes an assertion. The facts of that last pass serve the goal.
func (e *evaluation) assertAll() {
	for e.outdated = true; e.outdated && e.err == nil; e.requireWorld() {
		for _, c := range e.calls {
			e.facts -= 1 + len(c.answers) + len(c.consumers)
		}
		e.calls, e.outdated, e.provisional = map[callKey]*call{}, false, false
		for _, ground := range []bool{true, false} {
			for _, r := range e.asserting {
				if (r.body == nil) == ground {
					e.start(r, make([]*value, r.width), func(f frame) {
						for _, a := range r.assertions {
							e.assert(a, f)
						}
					})
				}
			}
		}
		e.drain()
	}
}

func (e *evaluation) answer(q *Query) (answers [][]Datum) {
	if e.err != nil {
		return nil
	}
	var found call
	shown := make([]*value, len(q.shown))
	e.start(e.goal, make([]*value, e.goal.width), func(f frame) {
		for i, number := range q.shown {
			shown[i] = f.values[number]
		}
		if found.add(fact{args: shown, unsure: f.unsure}) {
			e.count(1)
		}
		e.proved = e.proved || len(shown) == 0 && !f.unsure
	})
	e.drain()
	size := 0
	for _, answer := range found.answers {
		if pastHorizon(answer.args...) || answer.unsure && !found.has(answer.args, false) {
			e.fail(failure{ErrLimit, fmt.Sprintf("Datalog goal: its answers need tokens, or sums, nested more than %d deep, which is the limit", e.depth)})
		}
	}
	for _, answer := range slices.DeleteFunc(found.answers, func(f *fact) bool { return f.unsure }) {
		if e.fail(e.ctx.Err()); e.err != nil {
			break
		}
		row := make([]Datum, len(answer.args))
		for i, v := range answer.args {
			if row[i] = (Datum{Null: v.kind == null, Unknown: v.kind == unknown}); v.kind != null {
				row[i].Text = e.spell(v)
				size += len(row[i].Text)
			}
		}
		if answers = append(answers, row); size > maxText {
			e.fail(failure{ErrLimit, fmt.Sprintf("Datalog goal: its answers have more than %d MB of text, which is the limit", maxText>>20)})
		}
	}
	return answers
}
