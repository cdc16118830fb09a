package tcsp

import (
	"context"
	"math"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
	"github.com/meanwhiledb/meanwhile/tcsp/internal/search"
)

// ErrRange means that a hint or a constant is beyond [MaxConstant], or that the requirements put two
// points more than about 2^60 apart.
var ErrRange = search.ErrRange

// Solver finds worlds that satisfy a growing set of requirements. R is the type of the reason that the caller attaches
// to each requirement, and that [Solver.Conflict] returns.
//
// Create one with [NewSolver]. It may panic if given a point other than [Origin] or one that it returned.
type Solver[R any] struct {
	// Review, if set, generates requirements lazily. It is called with each candidate world, which it reads with Value,
	// and may add points and requirements. The candidate is accepted only if Review adds nothing.
	Review func(ctx context.Context) error

	// ReviewBetween must be set if Review is and [Solver.Gaps] is used. It checks that the worlds between two accepted
	// ones would be accepted too. It reads one of the two with Value and the other through its argument. It must add
	// every requirement that is not yet added, unless both worlds satisfy it by satisfying the same bounds.
	ReviewBetween func(ctx context.Context, other func(Point) int64) error

	// Steady promises that once Review has accepted a world, it would always accept it again. [Solver.Least] may then
	// reuse earlier worlds.
	Steady bool

	core         *solverCore
	requirements []requirement[R]
	// world has a value for every point: its hint until a world is found.
	world []int64
	// outOfRange is set once a hint or a constant was too large. Every later search then fails with ErrRange.
	outOfRange bool
	extremes   extremes
	// reviewing is set while Review or ReviewBetween runs.
	reviewing bool
}

type requirement[R any] struct {
	condition Condition
	reason    R
}

// NewSolver returns a solver that has only the origin.
func NewSolver[R any]() *Solver[R] {
	return &Solver[R]{core: newSolverCore(), world: []int64{0}}
}

// AddPoint adds a point. The solver tries to keep its value near hint.
func (s *Solver[R]) AddPoint(hint int64) Point { return s.addPoint(hint, true) }

// AddLoosePoint is like AddPoint, but when some point must leave its hint, the solver prefers to move a loose one.
func (s *Solver[R]) AddLoosePoint(hint int64) Point { return s.addPoint(hint, false) }

func (s *Solver[R]) addPoint(hint int64, firm bool) Point {
	if !inRange(hint) {
		s.outOfRange = true
		hint = 0
	}
	s.world = append(s.world, hint)
	return Point(s.core.search.AddPoint(hint, firm))
}

func inRange(constant int64) bool { return -MaxConstant-1 <= constant && constant <= MaxConstant }

func (c Condition) inRange() bool {
	if c.form == tickConstraint && (!inRange(c.tick.ShiftA) || !inRange(c.tick.ShiftB) || !inRange(c.tick.Max)) {
		return false
	}
	return inRange(c.atom.Max) && !slices.ContainsFunc(c.parts, func(part Condition) bool { return !part.inRange() })
}

// Require makes c hold in every later world.
func (s *Solver[R]) Require(c Condition, reason R) {
	if !c.inRange() {
		s.outOfRange = true
		return
	}
	if holds, _ := c.Decided(); holds {
		return
	}

	s.extremes.addConstants(c)
	if !s.reviewing { // A requirement from a steady review cannot rule out a world that was accepted earlier.
		s.extremes.clear()
	}
	s.core.require(c, logic.Requirement(len(s.requirements)))
	s.requirements = append(s.requirements, requirement[R]{c, reason})
}

// Solve reports whether there is a world that satisfies the requirements and the given conditions. The given conditions
// apply to this call only.
func (s *Solver[R]) Solve(ctx context.Context, given ...Condition) (bool, error) {
	all := All(given...)
	if !all.inRange() {
		return false, ErrRange
	}
	return s.solve(ctx, all, func() error { return nil })
}

// solve searches until Review accepts a candidate world. It calls refine after each successful search, to constrain the
// candidate further before its values are computed.
func (s *Solver[R]) solve(ctx context.Context, given Condition, refine func() error) (bool, error) {
	guard, retire := s.core.assume(given)
	defer retire()
	for {
		if found, err := s.findCandidate(ctx, guard, refine); !found || err != nil {
			return false, err
		}
		accepted, err := s.accepts(ctx, s.Review)
		if err != nil {
			return false, err
		}
		if accepted {
			if s.Review == nil || s.Steady {
				s.extremes.record(s.world)
			}
			return true, nil
		}
	}
}

// accepts runs a review of the current world, and reports whether it added nothing. The review may be nil.
func (s *Solver[R]) accepts(ctx context.Context, review func(context.Context) error) (bool, error) {
	if review == nil {
		return true, nil
	}
	points, requirements := len(s.world), len(s.requirements)
	s.reviewing = true
	defer func() { s.reviewing = false }()

	err := review(ctx)
	return err == nil && points == len(s.world) && requirements == len(s.requirements) && !s.outOfRange, err
}

// findCandidate runs one search that assumes guard, and stores the candidate world that it finds.
func (s *Solver[R]) findCandidate(ctx context.Context, guard search.Lit, refine func() error) (bool, error) {
	if s.outOfRange {
		return false, ErrRange
	}
	if err := ctx.Err(); err != nil {
		return false, err
	}
	if err := s.core.propagate(ctx); err != nil {
		return false, err
	}

	defer s.core.search.Reset()
	if found, err := s.core.search.Search(ctx, guard, math.MaxInt); !found || err != nil {
		return false, err
	}

	if err := refine(); err != nil {
		return false, err
	}
	world, err := s.core.search.World()
	if err == nil {
		s.world = world
	}
	return err == nil, err
}

// Value returns the value of p in the world that was found last, or in the candidate world during a review.
func (s *Solver[R]) Value(p Point) int64 { return s.world[p] }

// Backtracks returns the number of conflicts in all searches so far. While it is 0, propagation and the hints have
// decided everything.
func (s *Solver[R]) Backtracks() int { return s.core.search.Conflicts() }
