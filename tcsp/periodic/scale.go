package periodic

import (
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// scale views a granularity as a function from instants to tick numbers. It also numbers the instants between ticks, so
// the function is non-decreasing and skips no number.
type scale struct {
	*granularity.Granularity
	exceptions ranges.Set
	// cuts holds the instants at which exceptions begin, and those after their ends.
	cuts []int64
}

// unitScale has a tick for each instant, so differences of its tick numbers are plain distances.
var unitScale = func() *scale {
	g, _ := granularity.Every(1, ranges.Between(0, 0)) // This definition is valid.
	return newScale(g)
}()

func newScale(g *granularity.Granularity) *scale {
	s := &scale{Granularity: g, exceptions: g.Exceptions()}
	s.cuts = Of(s.exceptions).cuts()
	return s
}

// periodAt returns the period of the ticks around an instant, or noPeriod within an exception.
func (s *scale) periodAt(instant int64) int64 {
	if s.exceptions.Contains(instant) {
		return noPeriod
	}
	length, _ := s.Period()
	return length
}

// inRange reports whether the distance that count ticks can span is within [tcsp.MaxConstant].
func (s *scale) inRange(count int64) bool {
	gap := s.MaxGap(max(-maxEnd, min(count, maxEnd)))
	return -tcsp.MaxConstant <= gap && gap <= tcsp.MaxConstant
}

// tickRange returns the tick numbers of the first and the last instant of a range.
func (s *scale) tickRange(r ranges.Range) ranges.Range {
	if isFinite(r.Low) {
		r.Low = s.Tick(r.Low)
	}
	if isFinite(r.High) {
		r.High = s.Tick(r.High)
	}
	return r
}

// members returns the instants that lie in a tick.
func (s *scale) members(ctx context.Context) (Set, error) {
	runFrom := func(at int64) ranges.Range { return runOf(s.Granularity, at) }
	return setBuilder{slices.Clone(s.cuts), s.periodAt, runFrom}.build(ctx)
}
