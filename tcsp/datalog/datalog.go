// Package datalog answers goals in Schwalb's TCSP-Datalog and Token-Datalog, as one language, which
// docs/datalog.md teaches.
//
// Evaluation is top-down and tabled. Clauses that assert constraints run first, and whole, because any of
// them can change what is entailed. The goal then calls only the clauses and rows that it needs.
package datalog

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
)

const (
	// DefaultDepth is how deep tokens nest unless [Options] say otherwise.
	DefaultDepth = 1000
	// MaxDepth is the most that they can say.
	MaxDepth = 100_000
)

// Program is parsed clauses. It is safe for concurrent use, as is a [Query].
type Program struct {
	clauses []*clause
	goals   []string
}

// Parse reads a program.
func Parse(text string) (*Program, error) {
	p := newParser("program", text)
	program := p.program()
	return program, p.err
}

// Goals returns the goals that the program marks with "?-". Without any, it has one for each predicate that it defines.
func (p *Program) Goals() []string {
	goals := slices.Clone(p.goals)
	met := map[string]bool{}
	for _, c := range p.clauses {
		for _, head := range c.heads {
			if p.goals != nil || head.predicate == "" || met[head.predicate] {
				continue
			}
			names := make([]string, len(head.args))
			for i := range names {
				names[i] = fmt.Sprint("X", i+1)
			}
			met[head.predicate] = true
			goals = append(goals, strings.TrimSuffix(spellName(head.predicate)+"("+strings.Join(names, ", ")+")", "()"))
		}
	}
	return goals
}

// Query is a goal put to a program.
type Query struct {
	program *Program
	goal    *clause
	// shown numbers the variables that answers have.
	shown []int
}

// Ask reads a goal.
func (p *Program) Ask(goal string) (*Query, error) {
	parser := newParser("goal", goal)
	q := &Query{program: p, goal: parser.goal()}
	for number, name := range q.goal.variables {
		if !strings.HasPrefix(name, "_") {
			q.shown = append(q.shown, number)
		}
	}
	return q, parser.err
}

// Variables names the members of an answer: the goal's variables as they first appear, but for those that start with "_".
func (q *Query) Variables() []string {
	names := make([]string, len(q.shown))
	for i, number := range q.shown {
		names[i] = q.goal.variables[number]
	}
	return names
}

func (q *Query) clauses() []*clause { return append(slices.Clip(q.program.clauses), q.goal) }

// Options say what a query runs over. The zero value has no tables, and counts time in integers.
type Options struct {
	Depth    int
	Database Database
	// Calendar, if set, is given the constants of the query, and the sample times of its tables. It returns how times are spelled, or nil for integers.
	// Its result is ignored by a query that involves no date and no stored unknown.
	Calendar func(constants []string) Calendar
}

// Run returns every answer once, or else an error and none. A goal that shows no variable has one empty answer if it holds.
func (q *Query) Run(ctx context.Context, options Options) ([][]Datum, error) {
	e := newEvaluation(ctx, min(cmp.Or(options.Depth, DefaultDepth), MaxDepth), options.Database)
	e.prepare(q, options.Calendar)
	if e.err == nil {
		e.assertAll()
	}
	answers := e.answer(q)
	if e.err != nil {
		return nil, e.err
	}
	return answers, nil
}
