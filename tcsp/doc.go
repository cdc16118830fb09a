// Package tcsp decides temporal constraints over integer time, exactly.
//
// A [Solver] has points, and requirements on them. A requirement is a [Condition]: any combination, by
// and, or and not, of bounds on the distance between two points. [Origin] is the instant 0, so a bound
// against it is a date. A world gives each point a value that meets every requirement.
//
// Qualitative knowledge, such as "the count was during the move", is a set of [Relations] from an [Algebra].
// [Relates] makes it a condition, so points, periods and distances mix in one solver.
//
// Each new requirement first goes through incremental path consistency, which narrows windows, settles
// disjunctions and finds most contradictions. What stays open goes to a clause-learning search. A world
// keeps each point as near as it can to the hint that it was given, so a known world is repaired rather
// than replaced.
//
// Requirements too many to state can be left to [Solver.Review], which sees each candidate world and
// adds those that it breaks.
//
// The package does no I/O, and the same calls give the same answers. A solver is not safe for
// concurrent use.
package tcsp
