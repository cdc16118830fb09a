package datalog

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// variable is a time whose value the solver chooses. It is added to the solver only when a condition uses it.
type variable struct {
	// name is the name of an unknown or, if token is set, the projection that gives this endpoint of the token.
	name  string
	token *value
	// stored is set for an unknown of the database.
	stored bool
	// definition, if set, is a condition that always holds for the variable, such as that a period starts before it
	// ends. It can be satisfied whatever values the other variables have.
	definition lazyCondition
	// point is valid only while solver is the evaluation's current one.
	solver *solverState
	point  tcsp.Point
}

// solverState is a solver with a cache of the worlds that it has found since it last changed.
type solverState struct {
	Solver
	// last is the highest-numbered point in use.
	last   tcsp.Point
	worlds [][]int64
}

const (
	// A solver without assertions is replaced once it has more than maxReusedPoints, so that earlier tests do not make
	// later ones slower.
	maxReusedPoints = 64
	maxCachedWorlds = 8
)

// point returns a variable's point in the current solver, and adds it if it is missing. A nil variable is the origin.
func (e *evaluation) point(v *variable) tcsp.Point {
	if v == nil {
		return tcsp.Origin
	}
	if e.solver == nil {
		e.solver = &solverState{Solver: e.database.Solver()}
	}
	s := e.solver
	if v.solver == s {
		return v.point
	}

	if v.stored {
		var err error
		v.point, err = s.Unknown(v.name)
		e.fail(err)
	} else {
		// Different hints keep the tokens apart, so that a cached world is a counterexample to more conditions.
		v.point = s.AddPoint(int64(s.last))
	}
	v.solver = s
	s.last = max(s.last, v.point)
	s.worlds = nil
	if v.definition != nil {
		s.Require(v.definition(), 0)
	}
	return v.point
}

// buildCondition builds a condition, after it has dropped the solver if that has grown large and holds no assertions.
func (e *evaluation) buildCondition(build lazyCondition) tcsp.Condition {
	if e.solver != nil && e.solver.last > maxReusedPoints && len(e.asserted) == 0 {
		e.solver = nil
	}
	return build()
}

// findWorld returns a world in which c holds, or nil. It tries the cached worlds before it calls the solver.
func (e *evaluation) findWorld(c tcsp.Condition) func(tcsp.Point) int64 {
	s := e.solver
	for _, world := range slices.Backward(s.worlds) {
		if in := func(p tcsp.Point) int64 { return world[p] }; c.Holds(in) {
			return in
		}
	}

	if e.err != nil {
		return nil
	}
	found, err := s.Solve(e.ctx, c)
	e.fail(err)
	if !found || err != nil {
		return nil
	}

	world := make([]int64, s.last+1)
	for p := range world {
		world[p] = s.Value(tcsp.Point(p))
	}
	s.worlds = append(s.worlds[max(0, len(s.worlds)+1-maxCachedWorlds):], world)
	return func(p tcsp.Point) int64 { return world[p] }
}

// possible reports whether a condition holds in some world. A later assertion may make a positive result false.
func (e *evaluation) possible(build lazyCondition) bool {
	c := e.buildCondition(build)
	if holds, decided := c.Decided(); decided {
		return holds
	}
	found := e.findWorld(c) != nil
	e.reliedOnPossible = e.reliedOnPossible || found
	return found
}

// entailed reports whether a condition holds in every world.
func (e *evaluation) entailed(build lazyCondition) bool {
	return !e.possible(func() tcsp.Condition { return tcsp.Not(build()) })
}

// resolveIfFixed replaces a symbolic value by a known one if it is the same in all worlds.
func (e *evaluation) resolveIfFixed(v *value) *value {
	if v.kind != symbolic || v.summary != nil {
		return v
	}
	var plus, minus tcsp.Point
	world := e.findWorld(e.buildCondition(func() tcsp.Condition {
		plus, minus = e.point(v.time.plus), e.point(v.time.minus)
		return tcsp.Constant(true)
	}))
	if world == nil {
		e.checkConsistency()
		return v
	}

	fixed := linear{offset: world(plus) - world(minus) + v.time.offset, timeCount: v.time.timeCount}
	if e.entailed(func() tcsp.Condition { return e.equalTimes(*v.time, fixed) }) {
		return e.valueAt(fixed)
	}
	return v
}

// assertion identifies an instance of a constraint in a head, so that it is asserted only once.
type assertion struct {
	atom   *atom
	values string
}

// assert adds a constraint of a head to the solver. It skips one that is speculative or involves a summary value.
func (e *evaluation) assert(a *atom, f bindings) {
	build, involved := e.constraint(a, &f)
	if build == nil || f.speculative || anySummary(involved...) {
		return
	}
	c := e.buildCondition(build)
	key := assertion{a, string(appendKey(nil, involved))}
	for _, number := range variablesOf(a.args...) {
		key.values += string(appendKey(nil, f.values[number:number+1]))
	}

	holds, decided := c.Decided()
	switch {
	case decided && !holds && a.implied:
		e.fail(a.at.errorf(ErrContradiction, "this interval does not begin before it ends%s", e.formatBindings(a, f)))
	case decided && !holds:
		e.fail(a.at.errorf(ErrContradiction, "this constraint cannot hold%s", e.formatBindings(a, f)))
	case !decided && !e.asserted[key]:
		e.asserted[key] = true
		e.needsAnotherPass = e.needsAnotherPass || e.reliedOnPossible
		e.solver.worlds = nil
		e.solver.Require(c, a.at.line)
		e.charge(heavyCost)
	}
}

// formatBindings lists the values of an atom's variables, for an error message.
func (e *evaluation) formatBindings(a *atom, f bindings) string {
	var parts []string
	for _, arg := range a.args {
		arg.each(func(t *term) {
			if t.form == variableTerm {
				parts = append(parts, fmt.Sprintf(", with %s = %.70s", t.name, e.format(f.values[t.number])))
			}
		})
	}
	return strings.Join(slices.Compact(parts), "")
}

// checkConsistency fails if the assertions leave no world. The message lists the lines that conflict.
func (e *evaluation) checkConsistency() {
	if len(e.asserted) == 0 || e.findWorld(tcsp.Constant(true)) != nil || e.err != nil {
		return
	}

	const maxLines = 20
	var lines []string
	for _, line := range slices.Compact(slices.Sorted(slices.Values(e.solver.Conflict(e.ctx)))) {
		if line > 0 && len(lines) < maxLines {
			lines = append(lines, strconv.Itoa(line))
		}
	}
	const message = "Datalog program: its constraints contradict each other or the database"
	e.fail(failure{ErrContradiction, message + " (lines: " + strings.Join(lines, ", ") + ")"})
}
