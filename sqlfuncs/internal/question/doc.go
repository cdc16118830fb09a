// Package question implements the SQL functions that ask about possible worlds: POSSIBLY, CERTAINLY, EARLIEST, LATEST,
// POSSIBLE_TIMES, SCENARIO and RELATIONS. It also implements FACT, which reads its argument in the same way, and the
// functions that can appear in their conditions: OVERLAP, RELATES, PERIOD, TICKS and IN_TICK.
//
// # Model
//
// The argument of a question is not evaluated as ordinary SQL, in which '?a' < t would be NULL. While the plan is
// built, the argument is split in two (skeleton.go):
//
//   - The leaves are the largest parts that have an ordinary value: columns, literals, subqueries and most calls.
//   - The skeleton is the rest: connectives, comparisons and sums. It has a slot in place of each leaf.
//
// So POSSIBLY(s + 3 < t) has the leaves s, 3 and t, and the skeleton slot0 + slot1 < slot2. For each row:
//
//  1. The SQL engine evaluates the leaves (question.go).
//  2. If the statement has already asked about the same values, the cached answer is returned (memo.go).
//  3. An interpreter turns the skeleton and the values into a timefact.Condition or a timefact.Term, and collects the
//     unknowns that it meets (condition.go, term.go, relation.go, ticks.go).
//  4. The question's answer function gives that to the solver, through package catalog (answer.go, values.go).
//     If there are no unknowns, the answer is computed without the solver.
//
// # Invariants
//
//  1. The children of a question are its leaves. The optimiser never sees the skeleton, so it cannot rewrite it by the
//     rules of ordinary SQL.
//  2. A question never reads a NULL that ordinary SQL made of an unknown. A leaf that would order an unknown or compute
//     with one fails instead (leaf.go), and so do the subqueries and aggregates that a question reads (guard*.go).
//  3. All the unknowns of a question belong to one database.
//  4. A question reads its transaction as it was when the statement was planned. In the body of a trigger it reads the
//     latest state instead, and caches no answers.
//
// To add a question, add a row to the table kinds in question.go, and write its answer function.
package question
