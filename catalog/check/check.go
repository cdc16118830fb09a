// Package check enforces the temporal constraints when a transaction commits, and answers questions about all worlds.
// It is not part of Meanwhile's Go API.
//
// A world is a value for every unknown that satisfies all constraints. A commit is accepted only if a world exists
// afterwards, and one such world, the witness, is stored as the proof. [Settle] finds it.
//
// This package only forwards to two others, whose comments give the model and the invariants:
//
//   - [witness] keeps the stored world true, and searches for other worlds from it. Start reading there.
//   - [audit] finds the conflicts among rows that may have no world, and proposes repairs.
//
// A new kind of constraint is one new file in internal/witness, plus one entry in the list at the top of constraint.go
// there. Commits, questions, audits, TIGHTENED and verify then all obey it. The comment of [witness] lists the steps.
//
// The scripts in testdata show the witness after each commit, and the keys that the check read.
//
// Nothing here is safe for concurrent use, except a [Meter].
package check

import (
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check/internal/audit"
	"github.com/meanwhiledb/meanwhile/catalog/check/internal/witness"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

type (
	// Change is what a transaction did to one database.
	Change = witness.Change
	// Method is how much work it took to find a world.
	Method = witness.Method
	// Budget is the time that one statement may spend in the solver.
	Budget = witness.Budget
	// Meter adds up the solver time of many statements, for metrics.
	Meter = witness.Meter
	// World is a state of a database together with a true witness. Every question starts from one.
	World = witness.World
	// Question finds what is possible for some unknowns in all worlds.
	Question = witness.Question
	// Supposition is a solver that accepts hypothetical constraints in addition to the stored ones.
	Supposition = witness.Supposition
	// Scenarios lists worlds that differ in the order of their instants.
	Scenarios = witness.Scenarios
	// Algorithm is a propagation algorithm that TIGHTENED can run.
	Algorithm = witness.Algorithm
	// Tightened is the distances between two unknowns that an algorithm did not rule out.
	Tightened = witness.Tightened
	// KnownPeriod is a period without an unknown endpoint.
	KnownPeriod = witness.KnownPeriod
	// Violation is a set of rows that cannot all hold.
	Violation = witness.Violation
	// Finding is one row of a violation.
	Finding = witness.Finding
	// Mending is a repair of one row.
	Mending = audit.Repair
)

// The methods, from the least work to the most.
const (
	Unneeded      = witness.Unneeded
	BySeek        = witness.BySeek
	ByPropagation = witness.ByPropagation
	BySearch      = witness.BySearch
)

// WholeRow is the position of a [Mending] that deletes its row.
const WholeRow = audit.WholeRow

// ErrVanished means that a change mentions an unknown which another commit has resolved or removed.
var ErrVanished = witness.ErrVanished

// Settle finds a world for the state after a change. If there is none, the error is a [*Violation].
func Settle(ctx *sql.Context, change Change, budget *Budget) (*World, error) {
	return settle(ctx, change, budget)
}

// settle is a variable so that tests can record what the check of a real commit reads.
var settle = witness.Settle

// Audit reports the conflicts among a transaction's rows, under all constraints, enforced or not.
func Audit(ctx *sql.Context, change Change, budget *Budget, report func(*Violation) error) error {
	return audit.Conflicts(ctx, change, budget, report)
}

// Mend returns repairs that remove all conflicts. None of them can be left out.
func Mend(ctx *sql.Context, change Change, budget *Budget) ([]Mending, error) {
	return audit.Repairs(ctx, change, budget)
}

// WitnessEntries returns the mentions and timeline entries that a stored row must have. broken describes each
// constraint that the row violates in the stored witness.
func WitnessEntries(
	ctx *sql.Context, database *schema.Database, from storage.Reader, table *schema.Table, key []byte, cells sql.Row,
) (entries []storage.Write, broken []string, err error) {
	return witness.VerifyRow(ctx, database, from, witness.Address{Table: table, Key: key}, cells)
}

// ParseAlgorithm returns the algorithm of TIGHTENED with the given name.
func ParseAlgorithm(name string) (Algorithm, error) { return witness.ParseAlgorithm(name) }

// MentionsSpan returns the key span of a table's mentions of an unknown.
func MentionsSpan(table *schema.Table, name string) storage.Span {
	return witness.MentionsSpan(table, name)
}

// MentioningRows returns the keys of the rows of a table that mention an unknown.
func MentioningRows(view storage.Reader, table *schema.Table, name string) (keys [][]byte, err error) {
	return witness.MentioningRows(view, table, name)
}

// PeriodOf returns a row's period, unless an endpoint is unknown.
func PeriodOf(ctx *sql.Context, table *schema.Table, cells sql.Row) (period KnownPeriod, known bool, err error) {
	return witness.PeriodOf(ctx, table, cells)
}

// RequireOrder refuses a row whose known endpoints are not in order.
func RequireOrder(ctx *sql.Context, table *schema.Table, cells sql.Row) error {
	return witness.RequireOrder(ctx, table, cells)
}

// Excludes reports whether a key forbids two rows of one group to overlap.
func Excludes(ctx *sql.Context, key *schema.Timeline, a, b sql.Row) (bool, error) {
	return witness.Excludes(ctx, key, a, b)
}

// DescribeRow names a stored row by its keys and its period, as in stay(id=1, part='k7') [2026-01-03, ?x).
func DescribeRow(ctx *sql.Context, table *schema.Table, cells sql.Row) string {
	return witness.DescribeRow(ctx, table, cells)
}

// CellText returns a cell as a client would see it.
func CellText(ctx *sql.Context, typ sql.Type, cell any) string {
	return witness.CellText(ctx, typ, cell)
}
