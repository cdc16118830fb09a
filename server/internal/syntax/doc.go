// Package syntax parses Meanwhile's SQL, which is MySQL's with temporal types, clauses and statements added.
//
// It uses the stock parser (vitess) unchanged, in three steps:
//
//  1. Parse. Where the stock parser stops at added syntax, a small hand-written parser reads that. It is replaced in
//     the text by a marker, which is stock syntax that no client would write, and the parse is repeated (extend.go).
//  2. Walk. One pass over the tree takes the markers out, wraps operators in the hooks of package hook, applies the
//     corrections of package rewrite, and refuses what the server does not allow (walk.go, hook.go).
//  3. Check. For a client's statement, the clauses that would have no effect are refused or listed (ignored.go).
//
// Added syntax that the SQL engine cannot run appears in the tree as an [ast.InjectedStatement], which holds a
// [Definition], a [Declaration], a [Completion] or a [ResetPersist].
//
// Invariants:
//
//  1. A marker is padded to the length of what it replaces, so every position in the tree holds for the text.
//  2. A statement without added syntax is parsed only once.
//  3. No marker is left in a returned tree.
//
// Start at [ParseFirst]. A new clause of CREATE TABLE or ALTER TABLE needs a field in [Clause], a case in
// clauseParser.clause, and a case in package ddl.
package syntax
