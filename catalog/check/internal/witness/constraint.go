package witness

import (
	"context"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// constraints lists every kind of constraint, in the order in which a row is checked.
//
// To add a kind, write one file with a [constraint], its [checker], its [auditor] and its [Reason], and name it here.
// Commits, questions, audits, TIGHTENED and verify reach constraints in no other way. period.go is the shortest example.
var constraints = []constraint{facts{}, periods{}, keys{}, foreignKeys{}, rules{}}

// constraint is one kind of constraint, such as all the temporal keys of a database.
type constraint interface {
	describe() kind
	// newChecker returns what applies the enforced constraints of this kind to one candidate.
	newChecker(c *candidate) checker
	// newAuditor returns what applies all constraints of this kind, enforced or not, during one audit.
	newAuditor(s *Scope) (auditor, error)
}

// kind says how a kind of constraint appears to users.
type kind struct {
	// noun precedes the names of such constraints in an error.
	noun string
	// messageRank orders the kinds in an error. The lowest that takes part chooses the error's number and wording.
	messageRank int
	// goesWithoutSaying leaves the kind out of an error that names another.
	goesWithoutSaying bool
	// auditRank orders the kinds in the list of an audit.
	auditRank int
}

// checker applies one kind of constraint to one candidate world.
//
// A method named check looks at the candidate's values, and asserts the clauses that they break. It must assert at least
// one if the constraint fails, or else the search would accept a false world. A method named assert gives the solver
// clauses whether or not they hold now.
type checker interface {
	// checkRow is shown each row that is new or has moved, and enters it in the kind's timelines. It calls markPending
	// if the row must be shown again in the next candidate.
	checkRow(r *Row) error
	// checkChange is called once for a transaction, after all its rows have been through checkRow.
	checkChange(change Change) error
	// checkDeferred is called for each of the solver's candidates, after all moved rows have been through checkRow.
	checkDeferred() error
	// entryRemoved says that a row has left the given stretch of a timeline.
	entryRemoved(s *slot, start, end int64)

	// assertRow asserts the clauses on a row that do not depend on where other rows lie.
	assertRow(r *Row) error
	// assertSweep asserts every clause that could fail while some rows move in a straight line to another world.
	assertSweep(ctx context.Context, moves []move) error

	// assertInSubset asserts what a row requires of a subset of the rows, as if the database had no others.
	assertInSubset(r *Row, among *subsetRows) error
	// checkSubset checks the solver's values for whatever assertInSubset left out.
	checkSubset(ctx context.Context, among *subsetRows) error

	// tighten adds what a row requires to the network of TIGHTENED. It may leave clauses out.
	tighten(t *tightening, r *Row) error
	// verify describes what a stored row breaks in the stored witness.
	verify(r *Row) (problems []string, err error)
}

// anticipator is a checker that can assert clauses before a candidate breaks them. That only saves rounds of the search.
type anticipator interface {
	// assertNeighbours asserts the clauses between a row and up to count rows on each side of it.
	assertNeighbours(r *Row, count int) error
	// assertAmong asserts the clauses among some rows, unless they are too many.
	assertAmong(rows []*Row) error
}

// auditor applies one kind of constraint to rows that may have no world, so it cannot rely on timelines.
type auditor interface {
	// newChecker returns a checker whose subset methods also apply the constraints that are not enforced.
	newChecker(c *candidate) checker
	// findKnownConflicts reports every conflict that involves no unknown.
	findKnownConflicts(to Reporter) error
	// mayFailAlone reports whether a row could be a conflict by itself.
	mayFailAlone(r *Row) bool
	// collectRelated adds the rows that share a constraint with a row.
	collectRelated(r *Row, into Collector) error
	// groupsBy reports whether a column decides which rows are compared. A repair leaves such a column alone.
	groupsBy(table *schema.Table, position int) bool
	// rowEdited says that a repair has changed or deleted a row.
	rowEdited(table *schema.Table, cells sql.Row) error
}

// Reason is why a clause must hold: one constraint, applied to certain rows. Its dynamic type must be comparable.
type Reason interface {
	// Rows are those that a conflict lists for it.
	Rows() []*Row
	constraint() constraint
	// name is that of the key, rule, column or period.
	name() string
	// sentence says what it requires of one of its rows.
	sentence(about narration) string
	// headline returns the number and the opening of the error for a conflict in which its kind has the lowest rank.
	headline(conflict summary) (sqlerr.Code, string)
}

// baseChecker has the methods that not every checker needs.
type baseChecker struct{}

func (baseChecker) checkChange(Change) error                       { return nil }
func (baseChecker) checkDeferred() error                           { return nil }
func (baseChecker) entryRemoved(*slot, int64, int64)               {}
func (baseChecker) assertRow(*Row) error                           { return nil }
func (baseChecker) assertSweep(context.Context, []move) error      { return nil }
func (baseChecker) checkSubset(context.Context, *subsetRows) error { return nil }

// baseAuditor has the methods that not every auditor needs.
type baseAuditor struct{}

func (baseAuditor) findKnownConflicts(Reporter) error      { return nil }
func (baseAuditor) mayFailAlone(*Row) bool                 { return false }
func (baseAuditor) collectRelated(*Row, Collector) error   { return nil }
func (baseAuditor) groupsBy(*schema.Table, int) bool       { return false }
func (baseAuditor) rowEdited(*schema.Table, sql.Row) error { return nil }
