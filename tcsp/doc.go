// Package tcsp reasons about temporal constraints over integer time.
//
// A [Point] is an unknown instant. [Origin] is the instant 0, so a bound against it is a date. A world gives each
// point a value that meets every constraint. Metric knowledge bounds the distance between two points. Qualitative
// knowledge, such as "the count was during the move", is a set of [Relations] from an [Algebra].
//
// Three types hold constraints:
//
//   - A [Solver] takes any [Condition], and answers exactly. Start here to find a world, a bound or a conflict.
//   - A [Network] takes constraints on pairs, and runs the algorithms of the literature on them: nine kinds of path
//     consistency, backtracking, all solutions, and van Beek's for qualitative networks.
//   - A [Dynamic] keeps constraints on pairs path consistent while they are added and retracted.
//
// # The solver
//
// A requirement is a [Condition]: any combination, by and, or and not, of bounds on the distance between two
// points. [Relates] makes one from relations, so points, periods and distances mix in one solver.
//
// [TicksApart] and [InTick] count in months, business days or any other granularity, and mix with the rest.
// Package periodic narrows such conditions by arc consistency instead.
//
// Each new requirement first goes through incremental path consistency, which narrows windows, settles
// disjunctions and finds most contradictions. What stays open goes to a clause-learning search. A world
// keeps each point as near as it can to the hint that it was given, so a known world is repaired rather
// than replaced.
//
// Requirements too many to state can be left to [Solver.Review], which sees each candidate world and
// adds those that it breaks.
//
// # Guarantees
//
// The package does no I/O, and the same calls give the same answers. Every long computation stops when its
// context is cancelled. No solver or network is safe for concurrent use.
package tcsp
