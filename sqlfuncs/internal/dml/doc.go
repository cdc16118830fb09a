// Package dml adapts the SQL engine's plans for INSERT, UPDATE and DELETE to temporal tables, and implements the two
// kinds of write that Meanwhile adds: FOR PORTION OF and RESOLVE.
//
// Start reading at [PrepareWrites], an analyzer rule that runs late on every plan. It converts values to the form in
// which their columns store them (cells.go, timestamp.go), and tells each table how the statement uses it (writes.go,
// triggers.go).
//
// FOR PORTION OF period FROM a TO b changes only the part of each row that lies between the two cuts, a and b. It runs
// as an ordinary UPDATE or DELETE with three additions:
//
//   - A node passes on only the rows that the portion overlaps (portion_plan.go, portion_overlap.go).
//   - An UPDATE gains assignments that clip each row's period to the portion (portion_plan.go).
//   - After a row is written, an INSERT restores its pieces outside the portion (portion_pieces.go).
//
// RESOLVE replaces an unknown in every cell that mentions it, with one UPDATE for each table (resolve.go).
//
// Invariants:
//
//  1. Every row is written by one of the SQL engine's own statements, so triggers, checks and foreign keys apply.
//  2. FOR PORTION OF changes a row only if the resulting pieces are the same in every world. Otherwise it fails.
//  3. Each plan has its own catalog.Table values, columns and defaults, so they may be changed in place.
package dml
