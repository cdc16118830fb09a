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

// Solver finds worlds. R is the caller's type for the reason of a requirement. Make one with [NewSolver], and give it
// only [Origin] and the points that it returned: another is a panic.
type Solver[R any] struct {
	// Review, if set, is called with each candidate world, which it reads with Value. It may add points
	// and requirements. A candidate is accepted only if it adds none.
	Review func(ctx context.Context) error

	// ReviewBetween, which [Solver.Gaps] needs beside Review, is called with two accepted worlds: one in Value
	// and the other in its argument. It must add each requirement not yet added, unless both worlds meet it
	// through the same bounds.
	ReviewBetween func(ctx context.Context, other func(Point) int64) error

	// Steady promises that Review would accept again every world that it has accepted, so that they can
	// answer later calls of Least.
	Steady bool

	network      *engine
	requirements []requirement[R]
	// world has a value for every point: its hint until a world is found.
	world      []int64
	outOfRange bool
	reach      reach
	reviewing  bool
}

type requirement[R any] struct {
	condition Condition
	reason    R
}

// NewSolver returns a solver that has only the origin.
func NewSolver[R any]() *Solver[R] {
	return &Solver[R]{network: newEngine(), world: []int64{0}}
}

// AddPoint adds a point that worlds keep near hint.
func (s *Solver[R]) AddPoint(hint int64) Point { return s.addPoint(hint, true) }

// AddLoosePoint adds a point that leaves its hint before one from AddPoint leaves its own.
func (s *Solver[R]) AddLoosePoint(hint int64) Point { return s.addPoint(hint, false) }

func (s *Solver[R]) addPoint(hint int64, firm bool) Point {
	if !inRange(hint) {
		s.outOfRange, hint = true, 0
	}
	s.world = append(s.world, hint)
	return Point(s.network.search.AddPoint(hint, firm))
}

func inRange(constant int64) bool { return -MaxConstant-1 <= constant && constant <= MaxConstant }

func (c Condition) inRange() bool {
	if c.form == periodic && (!inRange(c.tick.ShiftA) || !inRange(c.tick.ShiftB) || !inRange(c.tick.Max)) {
		return false
	}
	return inRange(c.atom.Max) && !slices.ContainsFunc(c.parts, func(part Condition) bool { return !part.inRange() })
}

// Require makes c hold in every later world.
func (s *Solver[R]) Require(c Condition, reason R) {
	if !c.inRange() {
		s.outOfRange = true
	} else if holds, _ := c.Decided(); !holds {
		if s.reach.count(c); !s.reviewing {
			s.reach.forget()
		}
		s.network.require(c, logic.Requirement(len(s.requirements)))
		s.requirements = append(s.requirements, requirement[R]{c, reason})
	}
}

// Solve reports whether a world exists in which the given conditions hold too. They are not kept.
func (s *Solver[R]) Solve(ctx context.Context, given ...Condition) (bool, error) {
	all := All(given...)
	if !all.inRange() {
		return false, ErrRange
	}
	return s.solve(ctx, all, func() error { return nil })
}

// solve searches until a candidate passes review. refine may narrow each successful search.
func (s *Solver[R]) solve(ctx context.Context, given Condition, refine func() error) (bool, error) {
	guard, retire := s.network.assume(given)
	defer retire()
	for {
		if found, err := s.findCandidate(ctx, guard, refine); !found || err != nil {
			return false, err
		}
		if accepted, err := s.accepts(ctx, s.Review); err != nil {
			return false, err
		} else if accepted {
			if s.Review == nil || s.Steady {
				s.reach.note(s.world)
			}
			return true, nil
		}
	}
}

// accepts reports whether a review, which may be nil, adds nothing.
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

func (s *Solver[R]) findCandidate(ctx context.Context, guard search.Lit, refine func() error) (bool, error) {
	if s.outOfRange {
		return false, ErrRange
	}
	if err := ctx.Err(); err != nil {
		return false, err
	}
	if err := s.network.propagate(ctx); err != nil {
		return false, err
	}
	defer s.network.search.Reset()
	if found, err := s.network.search.Search(ctx, guard, math.MaxInt); !found || err != nil {
		return false, err
	}
	if err := refine(); err != nil {
		return false, err
	}
	world, err := s.network.search.World()
	if err == nil {
		s.world = world
	}
	return err == nil, err
}

// Value returns where p lies in the world just found, or under review.
func (s *Solver[R]) Value(p Point) int64 { return s.world[p] }

// Backtracks counts the choices that the solver had to take back. While it is 0, propagation and the
// hints have decided everything.
func (s *Solver[R]) Backtracks() int { return s.network.search.Conflicts() }
