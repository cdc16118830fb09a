// Package tcsp solves temporal constraint satisfaction problems over integer time.
//
// # Model
//
// A [Point] is an integer variable that stands for an instant. [Origin] is the instant 0, so a bound on the distance
// from it is a date. A gap is the difference of two points. A world gives each point a value such that every constraint
// holds. A metric constraint limits a gap. A qualitative constraint, such as "the count was during the move", is a set
// of [Relations] from an [Algebra].
//
// Three types hold constraints:
//
//   - A [Solver] takes any [Condition], and answers exactly. Use it to find a world, a bound or a conflict.
//   - A [Network] takes constraints on pairs, and runs the algorithms of the literature on them: nine variants of path
//     consistency, backtracking, enumeration of solutions, and van Beek's algorithms for qualitative networks. The set
//     of gaps or relations that it still allows for a pair is called the pair's label.
//   - A [Dynamic] keeps constraints on pairs path consistent while they are added and retracted.
//
// # The solver
//
// A requirement is a [Condition], which combines bounds on gaps by and, or and not. [Relates] builds one from
// relations, so points, periods and distances mix in one solver. [TicksApart] and [InTick] build conditions that count
// in months, business days or any other granularity.
//
// New requirements first go through incremental path consistency, unless many arrive at once. That narrows each point's
// window of possible values, decides some disjunctions and finds most contradictions. A clause-learning search decides
// the rest. Each point has a hint, and stays as near to it as the search can manage. Passing the values of an earlier
// world as hints therefore gives a similar world.
//
// Requirements that are too many to state in advance can be generated lazily by [Solver.Review], which sees each
// candidate world and adds the requirements that it violates.
//
// # What the Meanwhile server uses
//
//   - Commits, audits and questions such as POSSIBLY use a [Solver], with conditions, relations and granularities. They
//     use no Network.
//   - DATALOG uses package datalog, which tests entailment with a Solver.
//   - TIGHTENED is the only user of a [Network]. It states constraints, calls [Network.Tighten] and reads the gaps. For
//     'ac' and 'ac-pc' it runs package periodic instead, which itself uses a Solver and Networks.
//   - The rest is library API that the server never calls: [Dynamic], [Network.Solve], [Network.Solutions],
//     [Network.Scenario], [Network.Feasible] and package discrete. Package internal/experiments holds only benchmarks
//     that repeat the experiments of the papers.
//
// # Invariants
//
//  1. A Solver is sound and complete: if it returns no error, it finds a world exactly when one exists.
//  2. Tightening never removes a world. It may miss a contradiction, so only a negative result is a proof.
//  3. The package does no I/O, and the same calls give the same answers.
//  4. Every long computation stops when its context is cancelled.
//
// No solver or network is safe for concurrent use.
//
// # Where to start
//
// For the solver, read condition.go, solver.go and core.go, and then package internal/search. For networks, read
// network.go and label.go, and then package internal/pathcons.
package tcsp
