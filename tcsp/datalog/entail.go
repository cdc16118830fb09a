package datalog

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// variable is a time that a solver chooses.
type variable struct {
	// name is that of an unknown, or else the function that gives this endpoint of a token.
	name   string
	of     *value
	stored bool
	// definition, which may be nil, holds of the variable by its nature. It can be met whatever else holds.
	definition func() tcsp.Condition
	// point is valid if in is the current network.
	in    *network
	point tcsp.Point
}

// network is a solver, and the worlds that it has found since it last changed.
type network struct {
	Solver
	last   tcsp.Point
	worlds [][]int64
}

const (
	// A network without assertions is replaced at this size, so that a question costs no more for those before it.
	freshAfter = 64
	keptWorlds = 8
)

func (e *evaluation) point(v *variable) tcsp.Point {
	if v == nil {
		return tcsp.Origin
	} else if e.network == nil {
		e.network = &network{Solver: e.database.Solver()}
	}
	if n := e.network; v.in != n {
		var err error
		if v.stored {
			v.point, err = n.Unknown(v.name)
		} else {
			v.point = n.AddPoint(int64(n.last)) // Worlds that keep tokens apart refute more.
		}
		e.fail(err)
		if v.in, n.last, n.worlds = n, max(n.last, v.point), nil; v.definition != nil {
			n.Require(v.definition(), 0)
		}
	}
	return v.point
}

func (e *evaluation) formulate(question func() tcsp.Condition) tcsp.Condition {
	if e.network != nil && e.network.last > freshAfter && len(e.asserted) == 0 {
		e.network = nil
	}
	return question()
}

// world returns one in which c holds, or nil.
func (e *evaluation) world(c tcsp.Condition) func(tcsp.Point) int64 {
	n := e.network
	for _, world := range slices.Backward(n.worlds) {
		if in := func(p tcsp.Point) int64 { return world[p] }; c.Holds(in) {
			return in
		}
	}
	if e.err != nil {
		return nil
	}
	found, err := n.Solve(e.ctx, c)
	if e.fail(err); !found || err != nil {
		return nil
	}
	world := make([]int64, n.last+1)
	for p := range world {
		world[p] = n.Value(tcsp.Point(p))
	}
	n.worlds = append(n.worlds[max(0, len(n.worlds)+1-keptWorlds):], world)
	return func(p tcsp.Point) int64 { return world[p] }
}

// possible reports whether a condition holds in some world. A later assertion may take that back.
func (e *evaluation) possible(question func() tcsp.Condition) bool {
	c := e.formulate(question)
	if holds, decided := c.Decided(); decided {
		return holds
	}
	found := e.world(c) != nil
	e.provisional = e.provisional || found
	return found
}

func (e *evaluation) certain(question func() tcsp.Condition) bool {
	return !e.possible(func() tcsp.Condition { return tcsp.Not(question()) })
}

// settled returns a known value in place of an unknown one that is the same in all worlds.
func (e *evaluation) settled(v *value) *value {
	if v.kind != unknown || v.horizon != nil {
		return v
	}
	var plus, minus tcsp.Point
	world := e.world(e.formulate(func() tcsp.Condition {
		plus, minus = e.point(v.time.plus), e.point(v.time.minus)
		return tcsp.Constant(true)
	}))
	if world == nil {
		e.requireWorld()
		return v
	}
	fixed := linear{offset: world(plus) - world(minus) + v.time.offset, times: v.time.times}
	if e.certain(func() tcsp.Condition { return e.equalTimes(*v.time, fixed) }) {
		return e.valueAt(fixed)
	}
	return v
}

// assertion is a constraint of a head, with the values of its variables.
type assertion struct {
	atom   *atom
	values string
}

func (e *evaluation) assert(a *atom, f frame) {
	question, involved := e.constraint(a, &f)
	if question == nil || f.unsure || pastHorizon(involved...) {
		return
	}
	c, made := e.formulate(question), assertion{a, string(appendKey(nil, involved))}
	for _, number := range variablesOf(a.args...) {
		made.values += string(appendKey(nil, f.values[number:number+1]))
	}
	if holds, decided := c.Decided(); decided && !holds && a.implied {
		e.fail(a.at.errorf(ErrContradiction, "this interval does not begin before it ends%s", e.spellBindings(a, f)))
	} else if decided && !holds {
		e.fail(a.at.errorf(ErrContradiction, "this constraint cannot hold%s", e.spellBindings(a, f)))
	} else if !decided && !e.asserted[made] {
		e.asserted[made], e.outdated, e.network.worlds = true, e.outdated || e.provisional, nil
		e.network.Require(c, a.at.line)
		e.count(heavy)
	}
}

func (e *evaluation) spellBindings(a *atom, f frame) string {
	var bindings []string
	for _, arg := range a.args {
		arg.each(func(t *term) {
			if t.form == variableTerm {
				bindings = append(bindings, fmt.Sprintf(", with %s = %.70s", t.name, e.spell(f.values[t.number])))
			}
		})
	}
	return strings.Join(slices.Compact(bindings), "")
}

func (e *evaluation) requireWorld() {
	if len(e.asserted) == 0 || e.world(tcsp.Constant(true)) != nil || e.err != nil {
		return
	}
	const shown = 20
	var lines []string
	for _, line := range slices.Compact(slices.Sorted(slices.Values(e.network.Conflict(e.ctx)))) {
		if line > 0 && len(lines) < shown {
			lines = append(lines, strconv.Itoa(line))
		}
	}
	e.fail(failure{ErrContradiction, "Datalog program: its constraints contradict each other or the database (lines: " + strings.Join(lines, ", ") + ")"})
}
