package witness

import (
	"context"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// constraints lists every kind of constraint, in the order in which a row is checked. Commits, questions, audits,
// TIGHTENED and verify reach constraints in no other way. The package comment says how to add a kind.
var constraints = []constraint{facts{}, periods{}, keys{}, foreignKeys{}, rules{}}

// constraint is one kind of constraint, such as all the temporal keys of a database.
type constraint interface {
	// describe says how the kind appears in errors and audits.
	describe() kindInfo
	// newChecker returns the checker that applies the enforced constraints of this kind to one candidate.
	newChecker(c *candidate) checker
	// newAuditor returns the auditor that applies all constraints of this kind, enforced or not, during one audit.
	newAuditor(s *Scope) (auditor, error)
}

// kindInfo says how a kind of constraint appears to users.
type kindInfo struct {
	// noun precedes the names of such constraints in an error, as in "key 'one_place'".
	noun string
	// messageRank orders the kinds in an error. The lowest kind in a conflict chooses the error's number and wording.
	messageRank int
	// omitAmongOthers leaves the kind out of an error that names another kind.
	omitAmongOthers bool
	// auditRank orders the kinds in the results of an audit.
	auditRank int
}

// checker applies one kind of constraint to one candidate. Embed [baseChecker] for the methods that a kind does not
// need.
//
// A method whose name starts with "check" looks at the candidate's values, and asserts the clauses that they break. If
// the constraint fails it must assert at least one, or the search would accept a false world.
//
// A method whose name starts with "assert" asserts clauses whether or not they hold in the candidate. The solver
// accepts a candidate only when no clause is added, so a checker must remember what it has asserted. If assertRow or
// assertSweep repeats a clause on every call, the search never ends.
type checker interface {
	// checkRow is called for each row that is new or has moved. It also enters the row in the kind's timelines. It must
	// call markPending if the row has to be checked again in the next candidate.
	checkRow(r *Row) error
	// checkChange is called once for a transaction, after all its rows have been through checkRow.
	checkChange(change Change) error
	// checkDeferred is called for each of the solver's candidates, after all moved rows have been through checkRow.
	checkDeferred() error
	// entryRemoved is called when a row that lay at [start, end) is removed from a timeline.
	entryRemoved(s *slot, start, end int64)

	// assertRow asserts the clauses on a row that do not depend on where other rows lie.
	assertRow(r *Row) error
	// assertSweep asserts every clause that could fail anywhere between the candidate and another world, in which the
	// given rows lie elsewhere. It serves POSSIBLE_TIMES (see sweep.go).
	assertSweep(ctx context.Context, moves []move) error

	// assertInSubset asserts the clauses on a row, as if the database had only a subset of its rows. It serves audits,
	// and the minimizing of conflicts (see subset.go). Each subset has a new solver, so earlier assertions do not
	// count.
	assertInSubset(r *Row, among *subsetRows) error
	// checkSubset checks the solver's values for whatever assertInSubset left out.
	checkSubset(ctx context.Context, among *subsetRows) error

	// tighten adds the clauses on a row to the network of TIGHTENED. It may leave some out, since TIGHTENED promises
	// only that the values which it rules out are impossible.
	tighten(t *tightening, r *Row) error
	// verify describes each constraint of this kind that a stored row violates in the stored witness.
	verify(r *Row) (problems []string, err error)
}

// anticipator is an optional interface of a checker that can assert clauses before a candidate breaks them. That saves
// rounds of the search, and changes no answer.
type anticipator interface {
	// assertNeighbours asserts the clauses between a row and up to count rows on each side of it.
	assertNeighbours(r *Row, count int) error
	// assertAmong asserts the clauses among some rows, unless they are too many.
	assertAmong(rows []*Row) error
}

// auditor applies one kind of constraint to rows that may have no world, so it cannot rely on timelines. Embed
// [baseAuditor] for the methods that a kind does not need.
type auditor interface {
	// newChecker returns a checker whose subset methods also apply the constraints that are not enforced.
	newChecker(c *candidate) checker
	// findKnownConflicts reports every conflict that involves no unknown.
	findKnownConflicts(to Reporter) error
	// mayFailAlone reports whether a row could be a conflict by itself.
	mayFailAlone(r *Row) bool
	// collectRelated adds to a component the rows that share a constraint with a row.
	collectRelated(r *Row, into Collector) error
	// groupsBy reports whether a column decides which rows are compared. A repair leaves such a column alone.
	groupsBy(table *schema.Table, position int) bool
	// rowEdited is called when a repair has changed or deleted a row, so that the auditor can drop what it has cached.
	rowEdited(table *schema.Table, cells sql.Row) error
}

// Reason says why a clause must hold: it is one constraint, applied to certain rows. A conflict is a list of reasons.
// The dynamic type of a Reason must be comparable.
type Reason interface {
	// Rows returns the rows that an error or an audit lists for this reason.
	Rows() []*Row
	// constraint returns the kind to which the reason belongs.
	constraint() constraint
	// name returns the name of the key, rule, column or period.
	name() string
	// sentence says what the constraint requires of one of the rows. Audits and WHY show it.
	sentence(about rowWording) string
	// headline returns the code and the opening words of the error, for a conflict in which this kind has the lowest
	// rank.
	headline(conflict conflictSummary) (sqlerr.Code, string)
}

// baseChecker has empty versions of the methods that not every checker needs.
type baseChecker struct{}

func (baseChecker) checkChange(Change) error                       { return nil }
func (baseChecker) checkDeferred() error                           { return nil }
func (baseChecker) entryRemoved(*slot, int64, int64)               {}
func (baseChecker) assertRow(*Row) error                           { return nil }
func (baseChecker) assertSweep(context.Context, []move) error      { return nil }
func (baseChecker) checkSubset(context.Context, *subsetRows) error { return nil }

// baseAuditor has empty versions of the methods that not every auditor needs.
type baseAuditor struct{}

func (baseAuditor) findKnownConflicts(Reporter) error      { return nil }
func (baseAuditor) mayFailAlone(*Row) bool                 { return false }
func (baseAuditor) collectRelated(*Row, Collector) error   { return nil }
func (baseAuditor) groupsBy(*schema.Table, int) bool       { return false }
func (baseAuditor) rowEdited(*schema.Table, sql.Row) error { return nil }
