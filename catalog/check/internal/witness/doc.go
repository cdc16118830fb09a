// Package witness keeps one stored world true of a database, and searches for other worlds near it.
//
// # Model
//
// An unknown is a symbolic instant such as '?moved'. A world gives every unknown a value that satisfies all
// constraints. The witness is the world that is stored beside the rows, in two kinds of entries:
//
//   - A mention records that a row names an unknown, and holds the unknown's value (mention.go).
//   - A timeline is an index of the rows of one temporal key, or of one side of a foreign key. It groups the rows by
//     the key's columns, and orders each group by where the periods lie in the witness (timeline.go).
//
// A candidate is a world that is not yet verified: the witness with a few unknowns moved (candidate.go). It is never
// built in full. It loads a row only when one of the row's unknowns moves, or when another row conflicts with it.
//
// A clause is a condition over unknowns that is given to the solver, such as "this row ends before that one starts, or
// the other way round". To assert a clause is to give it to the solver for good.
//
// # Invariants
//
//  1. In a committed state, every enforced constraint holds in the witness.
//  2. Every row has one mention of each of its unknowns, and all mentions of an unknown hold the same value.
//  3. No other derived data is stored, so a deletion has no conclusions to retract.
//  4. Every clause follows from the rows, so a contradiction among clauses is a real conflict.
//  5. A candidate is accepted only after every row that differs from the witness has been checked in it.
//
// # The search
//
// Start reading at [Settle]. It removes the entries of changed rows, gives each new unknown a first value, and checks
// each new row against every constraint. If all hold, that is the whole check, and no solver is created.
//
// A constraint that fails asserts the clauses that the candidate breaks. The solver then proposes another candidate,
// and the rows that have moved are checked again. This repeats until all constraints hold, or the clauses contradict
// each other. The method is lazy clause generation: a large table costs only the rows that the search meets. A question
// is the same search with one more condition.
//
// # Adding a kind of constraint
//
// Periods, facts, keys, foreign keys and rules are one file each, behind the interface in constraint.go. No other file
// tests a timeline's role or builds their clauses. A new kind is one new file here, plus its registration:
//
//  1. Copy example_constraint_test.go, which is a complete small kind. It has a [constraint] that names the kind, a
//     [checker] that asserts the clauses which a candidate breaks, an [auditor], and a [Reason] that words the error.
//  2. Add the kind to the list named constraints, in constraint.go.
//
// Commits, questions, audits, TIGHTENED and verify then obey it, as new_kind_test.go shows. A kind that users declare
// also needs its syntax, and a descriptor in package schema. There, list the columns that it reads in
// [schema.Table.TemporalColumns], and include it in [schema.Database.EnforcesAll] if it can be NOT ENFORCED.
//
// Nothing here is safe for concurrent use, except a [Meter].
package witness
