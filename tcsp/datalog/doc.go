// Package datalog evaluates Schwalb's TCSP-Datalog and Token-Datalog, which it treats as one language. It serves the
// DATALOG table function and the "meanwhile datalog" command. docs/datalog.md teaches the language.
//
// # Model
//
// A predicate has data arguments, and may have a last, temporal argument that says when it holds. That is a known time,
// an interval, or a token: a name for an instant or a period whose position is only constrained. A successor, such as
// next(K), is a new token made from another. A constraint in a head is asserted, which adds it to a solver. A
// constraint in a body must be entailed, which means that it holds in every world. Stored tables are predicates too,
// and are read through a [Database].
//
// Evaluation is top-down and tabled, as in SLG resolution without negation. A call of a predicate with certain bound
// arguments is a subgoal. Each subgoal is evaluated once, and its answers are stored for all its callers.
//
// A program can generate tokens or sums without end, so their depth is limited. Everything past the limit along one
// chain is replaced by a single summary value. A fact that rests on a guess about such a value is speculative.
//
// # Invariants
//
//  1. Values are interned, so two values are the same exactly if their pointers are equal.
//  2. All clauses that assert constraints run to a fixed point before the goal runs, because any assertion can change
//     what is entailed. The goal then evaluates only the clauses and rows that it needs.
//  3. The order of the steps in a rule's body affects the cost, but not the answers.
//  4. A speculative fact asserts nothing, and is never returned. If the answers may depend on one, the query fails with
//     [ErrLimit].
//  5. The first error ends the evaluation, and no answers are returned with it.
//
// # Where to start
//
// Read datalog.go, and then follow a query through parse.go, prepare.go, rule.go, evaluation.go and resolve.go. The
// solver is called from entail.go, and the depth limit is handled in summary.go.
package datalog
