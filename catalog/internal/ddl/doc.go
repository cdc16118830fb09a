// Package ddl changes and validates descriptors: the stored definitions of databases, tables, views, triggers,
// procedures, rules and granularities.
//
// A change of schema is an ordinary transaction. It writes new descriptors into the write buffer, and has the commit
// drop the spaces that they no longer name, so it takes effect whole or not at all. It runs in three stages:
//
//	each clause     a method of [Table], or a function such as [CreateTable], changes one descriptor
//	[Reconcile]     before the commit, fits the objects that depend on one another together
//	[Validate]      during the commit, checks what may be wrong between two clauses but not after the last
//
// Invariants:
//
//  1. A descriptor that was saved is never changed, because other connections share it. A change saves a copy.
//  2. A space is never emptied for reuse. Whatever must be rebuilt gets a new space, and the old one is dropped.
//  3. A change that is valid only for the present rows puts all rows of the table in the transaction's read set.
//  4. Temporal constraints are not checked against rows here. A change gives the table new spaces for its mentions and
//     timelines, and the witness check of the commit then rebuilds those from every row.
//  5. Nothing here encodes a row. Where rows must be written, the caller's [RowWriter] does so.
//
// Start reading at descriptor.go and table.go.
package ddl
