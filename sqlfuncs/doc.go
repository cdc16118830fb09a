// Package sqlfuncs registers Meanwhile's SQL functions, table functions, procedures and analyzer rules with the SQL
// engine, go-mysql-server. It is not part of Meanwhile's Go API.
//
// This package only registers. The work is done in the packages below it, each of which imports only later ones:
//
//	internal/tablefunc  UNKNOWNS, SCENARIOS, VIOLATIONS, FUSE and the other table functions
//	internal/dml        INSERT, UPDATE and DELETE of temporal tables, FOR PORTION OF, and RESOLVE
//	internal/question   POSSIBLY, CERTAINLY, EARLIEST and the other questions, and FACT
//	internal/operator   what operators, casts and ordinary functions make of a TIMEPOINT
//	mend                corrections to the SQL engine's ordinary SQL
//	internal/expr       the expression types and helpers that the others share
//
// The SQL engine finds a function in one of two ways. [Install] adds those that are the same in every database to its
// global list (register.go). [Provider] serves those that depend on the database that a call names (provider.go).
//
// To the SQL engine a TIMEPOINT is text, and its operators cannot be overloaded. So the parser wraps operators and some
// arguments in calls of hidden functions, the hooks, which the top-level package internal/hook lists.
//
// Invariants:
//
//  1. [Install] runs before any analyzer is built, because an analyzer copies the global lists of functions and rules.
//  2. Each hook has a function here, in builtIns or in [Provider].
package sqlfuncs
