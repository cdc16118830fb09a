// Package periodic implements Bettini, Wang and Jajodia's algorithms for constraints in several granularities at once.
// The Meanwhile server uses it only for TIGHTENED('ac') and TIGHTENED('ac-pc').
//
// # Model
//
// A [Set] can hold infinitely many instants, such as all business days or every February from 2026 on. A run is a range
// of consecutive members. [AC] gives each point of a condition such a set as its domain, and enforces arc consistency:
// it narrows the domains until every value is supported by some value of each neighbouring point. [ACPC] also narrows
// the constraints, by path consistency. Both decide a condition that has no disjunction. For exact answers about other
// conditions, use a [tcsp.Solver].
//
// # Invariants
//
//  1. Neither algorithm rules out a world of the condition.
//  2. The cost of an operation depends on the runs and ticks in one period, and never on the number of instants.
//  3. Sets and networks are immutable, and safe for concurrent use.
//  4. Every long computation stops when its context is cancelled.
//
// # Where to start
//
// Read set.go and builder.go for the sets, and then network.go, ac.go and acpc.go for the algorithms.
package periodic
