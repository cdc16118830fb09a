package tcsp

import (
	"math"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/search"
)

// Pace says which fast paths a solver takes, and when.
type Pace struct {
	Name  string
	crowd int
	plan  search.Plan
}

// Plain takes none.
var Plain = Pace{"plain", math.MaxInt, search.Plan{}}

// Paces are the usual one, and then some that take fast paths from the start, whether or not they pay.
var Paces = []Pace{
	{"usual", defaultCrowd.Usual, search.New().Plan},
	{"no path consistency", 0, search.Plan{}},
	{"order", math.MaxInt, search.Plan{Order: true, MaxHistory: math.MaxInt}},
	{"windows", math.MaxInt, search.Plan{Windows: true, MaxHistory: math.MaxInt}},
	{"resources", math.MaxInt, search.Plan{Windows: true, Resources: true, MaxHistory: math.MaxInt}},
	{"all", 0, search.Plan{Order: true, Windows: true, Resources: true, MaxHistory: math.MaxInt}},
	{"all, dropped midway", 0, search.Plan{Order: true, Windows: true, Resources: true, MaxHistory: 4000}},
}

// SetPace must be called before anything is required.
func (s *Solver[R]) SetPace(pace Pace) {
	s.network.crowd, s.network.search.Plan = pace.crowd, pace.plan
}
