// Package mend holds our corrections to the expressions and plans of go-mysql-server, the SQL engine. It gives
// ordinary SQL MySQL's results where the SQL engine gives others. It is not part of Meanwhile's Go API.
//
// "Stock" means the SQL engine's own, unchanged version of a function, an expression or an analyzer rule. A correction
// works in one of three ways:
//
//   - It converts the operands while the plan is built, so that the stock operator sees only one type. Most faults
//     come from operands of different types.
//   - It keeps the stock expression in the plan, but evaluates it in its own way.
//   - It wraps an analyzer rule, and keeps that rule away from the plans that it would get wrong.
//
// Invariants:
//
//  1. An expression that may be part of a column default or a CHECK prints as the user wrote it, because those are
//     stored as printed text.
//  2. Every correction has an entry in integration/internal/corrections/list.txt. A test runs the entry's statement
//     on the stock SQL engine, and fails once the correction is no longer needed.
//
// Start with functions.go, which maps functions and operators to their corrections, and planner.go, which does the
// same for analyzer rules. The helpers that all corrections share are in types.go and convert.go.
package mend
