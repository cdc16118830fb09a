// Package pathcons implements the propagation loop that all variants of path consistency share.
//
// # Model
//
// A [Graph] is a binary constraint network. Each edge has a label, which is the set of relations or distances still
// allowed between its two nodes. To revise the side ac of a triangle is to intersect its label with the composition of
// the labels of ab and bc. The loop takes a changed edge from a queue, and revises the other two sides of each triangle
// that contains it. A run lasts until the queue is empty, or until a label is empty, which proves a contradiction.
//
// The variants differ in only three things: the [Calculus] that revises a label, the edges that exist, and the
// [Schedule] of revisions. Three types build on a graph:
//
//   - [Network] is the sparse graph with proofs that tcsp.Solver runs before its search.
//   - [Trail] undoes changes, for the backtracking search of tcsp.Network.
//   - [History] retracts constraints in any order, for tcsp.Dynamic.
//
// # Invariants
//
//  1. A revision removes no solution of the network.
//  2. The two arcs of an edge have labels that are converses of each other.
//  3. Labels only narrow, except when a Trail or a History restores them.
//  4. Once a label is empty, the graph ignores further restrictions until the change is undone.
//
// # Where to start
//
// Read graph.go and propagate.go, and then network.go. The History is in history.go, retract.go and rederive.go.
package pathcons
