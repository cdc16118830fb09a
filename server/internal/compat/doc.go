// Package compat holds corrections to the SQL engine (go-mysql-server), which is used at a pinned version and never
// forked. The comment on each correction names the fault that it works around.
//
// The corrections are grouped by the stage of a statement at which they apply:
//
//	compat/rewrite    to the text and the parsed tree; called by package syntax
//	compat            to binding, analysis, errors and the state of a session; called by package session
//	compat/executor   to the execution of plan nodes
//
// Corrections to functions, expressions and plans are in sqlfuncs/mend.
//
// Invariants:
//
//  1. A correction makes ordinary SQL behave as in MySQL, or enforces a limit. None adds syntax.
//  2. These packages import neither syntax nor session.
//
// The files are independent of each other. Start at [NewAnalyzer], or at the file that is named after a fault.
package compat
