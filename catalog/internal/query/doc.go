// Package query answers the reads that must take all possible worlds into account.
//
// An ordinary read returns an unknown as its name. The reads here ask what the unknown can be. Package check does the
// reasoning. This package gives it the state that a transaction sees, applies the user's privileges, and turns its
// answers into rows. Each read starts at a [Source]:
//
//	worlds.go     questions such as POSSIBLY and CERTAINLY, and SCENARIOS, TIGHTENED and WHY
//	grouping.go   the rows of a table in groups, for PACK (pack.go) and FUSE (fuse.go)
//	datalog.go    DATALOG
//	audit.go      VIOLATIONS and REPAIRS
//
// mentions.go stands apart. It finds the rows that mention an unknown, and needs no world.
//
// Invariants:
//
//  1. Nothing here writes. If the transaction has written, the witness is brought up to date in memory only.
//  2. What is reported as certain or possible does not depend on which world is the witness. The witness serves as a
//     shortcut: what is false in it is not certain.
//  3. A user learns nothing of a row that they may not read, except that it exists. An unknown that only such rows
//     mention does not exist for them.
//
// Start reading at worlds.go. Nothing here is safe for concurrent use.
package query
