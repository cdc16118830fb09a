// Package search is a small SMT solver for integer difference logic. It decides sets of clauses whose literals state
// bounds of the form a - b <= k, by conflict-driven clause learning (CDCL). Package tcsp wraps it as tcsp.Solver.
//
// # Model
//
// A variable stands for an atom (one such bound), or is auxiliary and has no atom. An input clause comes from the
// caller, and a learned clause from a conflict. The trail lists the true literals in the order of their assignment.
// The root is decision level 0, where nothing has been chosen.
//
// The Boolean part is a standard CDCL solver, with watched literals, first-UIP learning, activity-based decisions and
// Luby restarts. Three kinds of theory reasoning check and extend its assignments:
//
//   - The constraint graph holds the atoms of the true literals. A negative cycle in it is a conflict.
//   - Theory propagators assign literals that the true atoms imply, which prevents conflicts. They take time to set
//     up, so a search starts them only after a few conflicts.
//   - Constraints on the ticks of granularities, such as "two business days later", are checked once all input clauses
//     are satisfied. If they cannot hold, the literals that are responsible form a conflict clause.
//
// Each point has a hint, which is the value that the caller prefers for it. Until the first conflict, decisions follow
// the hints, so an easy problem is solved without backtracking and moves few points.
//
// # Invariants
//
//  1. The solver is at the root when clauses are added. After [Solver.Search], the caller returns there with
//     [Solver.Reset].
//  2. Every root assignment and every learned clause follows from the input clauses, and carries a proof that names
//     the requirements that it depends on. A refutation therefore gives an unsatisfiable core.
//  3. The graph's potential satisfies every atom in the graph.
//  4. Only literals that occur in an input clause enter the graph, and a search ends as soon as every input clause is
//     satisfied. Some variables may stay unassigned, so that the points are constrained no more than necessary.
//  5. The graph checks every assignment before a search succeeds. Propagators affect the speed and which world is
//     found, but never whether one is found.
//
// # Where to start
//
// Read solver.go for the data, search.go for the main loop, and then propagate.go, learn.go and graph.go. The
// propagators are in propagators.go, order*.go and windows*.go, and the granularities in ticks*.go.
package search
