// Package witness keeps one stored world true of a database, and searches for other worlds near it.
//
// # Model
//
// A world gives every unknown a value. The witness is the world that is stored beside the rows, in two kinds of entries:
//
//   - A mention ties an unknown to a row, and holds the unknown's value (mention.go).
//   - A timeline holds the rows of one temporal key, or of one side of a foreign key, ordered by where their periods lie
//     in the witness (timeline.go).
//
// A candidate is the witness with a few unknowns moved (candidate.go). It is never built whole: it loads a row only when
// one of the row's unknowns moves, or another row runs into it.
//
// # Invariants
//
//  1. In a committed state every enforced constraint holds in the witness.
//  2. Every row has one mention of each of its unknowns, and all mentions of an unknown hold the same value.
//  3. Nothing else that is derived is stored. A deletion therefore has no conclusion to take back.
//  4. Every clause that a solver is given follows from the rows, so a contradiction among clauses is a real conflict.
//  5. A candidate is accepted only after every row that differs from the witness has been checked in it.
//
// # The search
//
// [Settle] removes the entries of changed rows, gives new unknowns a first value, and shows each new row to every
// constraint. If none objects, that is the whole check. A constraint that objects asserts the clauses that the candidate
// breaks. The solver then proposes another candidate, the rows that it moves are shown to the constraints again, and so
// on until none objects or the clauses contradict each other. This is lazy clause generation: a large table costs
// nothing but the rows that the search meets. A question is the same search with one more condition.
//
// Periods, facts, keys, foreign keys and rules each live in one file, behind the interface in constraint.go.
//
// Nothing here is safe for concurrent use, except a [Meter].
package witness
