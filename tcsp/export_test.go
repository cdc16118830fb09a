package tcsp

import (
	"math"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/search"
)

// Tuning says which of its optimizations a solver uses, and when.
type Tuning struct {
	Name            string
	maxOpenLiterals int
	options         search.Options
}

// Plain uses no propagator, and never skips path consistency.
var Plain = Tuning{"plain", math.MaxInt, search.Options{}}

// Tunings holds the default tuning, and then several that force optimizations on from the start.
var Tunings = []Tuning{
	{"usual", defaultMaxOpenLiterals.Usual, search.New().Options},
	{"no path consistency", 0, search.Options{}},
	{"order", math.MaxInt, search.Options{Order: true, MaxUndoBytes: math.MaxInt}},
	{"windows", math.MaxInt, search.Options{Windows: true, MaxUndoBytes: math.MaxInt}},
	{"resources", math.MaxInt, search.Options{Windows: true, Overload: true, MaxUndoBytes: math.MaxInt}},
	{"all", 0, search.Options{Order: true, Windows: true, Overload: true, MaxUndoBytes: math.MaxInt}},
	{"all, dropped midway", 0, search.Options{Order: true, Windows: true, Overload: true, MaxUndoBytes: 4000}},
}

// SetTuning must be called before the first requirement is added.
func (s *Solver[R]) SetTuning(tuning Tuning) {
	s.core.maxOpenLiterals = tuning.maxOpenLiterals
	s.core.search.Options = tuning.options
}
