package tcsp

import (
	"math"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/search"
)

// Pace says which fast paths a solver takes, and when.
type Pace struct {
	Name  string
	crowd int
	plan  search.Options
}

// Plain takes none.
var Plain = Pace{"plain", math.MaxInt, search.Options{}}

// Paces are the usual one, and then some that take fast paths from the start, whether or not they pay.
var Paces = []Pace{
	{"usual", defaultCrowd.Usual, search.New().Options},
	{"no path consistency", 0, search.Options{}},
	{"order", math.MaxInt, search.Options{Order: true, MaxUndoBytes: math.MaxInt}},
	{"windows", math.MaxInt, search.Options{Windows: true, MaxUndoBytes: math.MaxInt}},
	{"resources", math.MaxInt, search.Options{Windows: true, Overload: true, MaxUndoBytes: math.MaxInt}},
	{"all", 0, search.Options{Order: true, Windows: true, Overload: true, MaxUndoBytes: math.MaxInt}},
	{"all, dropped midway", 0, search.Options{Order: true, Windows: true, Overload: true, MaxUndoBytes: 4000}},
}

// SetPace must be called before anything is required.
func (s *Solver[R]) SetPace(pace Pace) {
	s.network.crowd, s.network.search.Options = pace.crowd, pace.plan
}
