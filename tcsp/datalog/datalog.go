package datalog

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
)

const (
	// DefaultDepth is the limit on the nesting of tokens and sums, unless [Options] sets another.
	DefaultDepth = 1000
	// MaxDepth is the greatest limit that [Options] can set.
	MaxDepth = 100_000
)

// Program is a parsed list of clauses. It is safe for concurrent use, as is a [Query].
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

// Goals returns the goals that the program marks with "?-". If there are none, it returns one goal for each predicate
// that the program defines.
func (p *Program) Goals() []string {
	goals := slices.Clone(p.goals)
	seen := map[string]bool{}
	for _, c := range p.clauses {
		for _, head := range c.heads {
			if p.goals != nil || head.predicate == "" || seen[head.predicate] {
				continue
			}
			names := make([]string, len(head.args))
			for i := range names {
				names[i] = fmt.Sprint("X", i+1)
			}
			seen[head.predicate] = true
			goal := formatName(head.predicate) + "(" + strings.Join(names, ", ") + ")"
			goals = append(goals, strings.TrimSuffix(goal, "()"))
		}
	}
	return goals
}

// Query is a program together with one goal.
type Query struct {
	program *Program
	goal    *clause
	// shown lists the numbers of the goal's variables that appear in answers.
	shown []int
}

// Ask parses a goal, and returns the query for it.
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

// Variables returns the names of an answer's columns. They are the goal's variables in order of first appearance,
// except for those that start with "_".
func (q *Query) Variables() []string {
	names := make([]string, len(q.shown))
	for i, number := range q.shown {
		names[i] = q.goal.variables[number]
	}
	return names
}

func (q *Query) clauses() []*clause { return append(slices.Clip(q.program.clauses), q.goal) }

// Options configures a run of a query. With the zero value there are no tables, and times are integers.
type Options struct {
	// Depth limits the nesting of tokens and sums. Zero means [DefaultDepth].
	Depth    int
	Database Database
	// Calendar, if set, chooses how times are written. It receives the constants of the query and the sample times of
	// its tables, and returns nil for integers. A query that involves no date and no stored unknown ignores the result.
	Calendar func(constants []string) Calendar
}

// Run returns each answer once, or an error and no answers. A goal without shown variables has one empty answer if it
// holds.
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
