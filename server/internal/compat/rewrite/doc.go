// Package rewrite changes a statement's text or parsed tree so that it avoids a fault of the stock parser (vitess) or
// of the SQL engine (go-mysql-server). Where no equivalent statement exists, it returns an error, so that the client
// never gets a wrong result. The comment on each function names the fault.
//
// Package syntax calls these functions: those on text before it parses, and those on nodes during its one walk over the
// tree. Some rewrites insert calls of the hidden functions that package hook describes.
//
// Invariants:
//
//  1. A rewritten statement means what MySQL takes the original to mean.
//  2. A function changes its node in place, unless it returns a replacement.
//  3. A rewrite depends only on the statement and the SQL mode, and never on the schema, so a tree can be cached.
//
// The files are independent of each other. To see when each function runs, start at walk.go and hook.go in package
// syntax.
package rewrite
