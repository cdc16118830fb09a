package witness

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// Violation is a set of rows that cannot all hold.
type Violation struct {
	reasons []Reason
	// change is what was refused. It is nil in an audit.
	change *Change
}

// NewViolation returns the violation of some clauses that contradict each other.
func NewViolation(reasons []Reason) *Violation { return &Violation{reasons: reasons} }

func (*Violation) Error() string { return "no timeline fits the rows" }

const (
	// maxMessage is where the C client library cuts a message.
	maxMessage    = 511
	cannotAllHold = "these rows cannot all hold"
	unreadableRow = "a row that you may not read"
)

// conflictSummary is what the headline of an error says about a whole conflict.
type conflictSummary struct {
	*Violation
	// constraints names all that take part, as in "key 'one_place' and rule 'keep_apart'".
	constraints string
	// oneKind says that they are all of one kind.
	oneKind bool
}

func (s conflictSummary) noTimelineFits(explanation string) string {
	return "No timeline fits " + s.constraints + ": " + explanation + ": "
}

func rankOf(reason Reason) int { return reason.constraint().describe().messageRank }

// Explain returns the error for a client. It shows only the rows of the tables that the user may read.
func (v *Violation) Explain(ctx *sql.Context, mayRead func(*schema.Table) bool) error {
	byRank := slices.SortedStableFunc(slices.Values(v.reasons), func(a, b Reason) int {
		return cmp.Compare(rankOf(a), rankOf(b))
	})
	named := nameConstraints(byRank, mayRead)
	code, headline := byRank[0].headline(conflictSummary{v, strings.Join(named, " and "), len(named) == 1})
	// A user can most easily check known instants, so rows with fewer unknowns come first, in case the message is cut.
	rows := RowsOf(v.reasons)
	slices.SortStableFunc(rows, func(a, b *Row) int { return len(a.unknowns) - len(b.unknowns) })
	describe := func(r *Row) string {
		if !mayRead(r.Table) {
			return unreadableRow
		}
		return DescribeRow(ctx, r.Table, r.Cells) + quoteFacts(r, v.reasons)
	}
	return code.New("%s", appendRows(sqlerr.Shorten(headline, maxMessage/2), rows, describe))
}

// nameConstraints returns one phrase for each kind of constraint among reasons that are sorted by rank.
func nameConstraints(reasons []Reason, mayRead func(*schema.Table) bool) (phrases []string) {
	for len(reasons) > 0 {
		kind := reasons[0].constraint()
		var names []string
		for ; len(reasons) > 0 && reasons[0].constraint() == kind; reasons = reasons[1:] {
			name := "(hidden)"
			if mayRead(reasons[0].Rows()[0].Table) {
				name = "'" + reasons[0].name() + "'"
			}
			names = appendIfNew(names, name)
		}
		if !kind.describe().omitAmongOthers || phrases == nil {
			phrases = append(phrases, kind.describe().noun+" "+strings.Join(names, ", "))
		}
	}
	return phrases
}

// appendRows adds as many rows to a message as fit.
func appendRows(message string, rows []*Row, describe func(*Row) string) string {
	const more = "; and more rows"
	for i, r := range rows {
		text := describe(r)
		if i > 0 {
			text = "; " + text
			if len(message)+len(text)+len(more) > maxMessage {
				return sqlerr.Shorten(message, maxMessage-len(more)) + more
			}
		}
		message += text
	}
	return sqlerr.Shorten(message, maxMessage)
}

// Finding is one row of a conflict.
type Finding struct {
	Table *schema.Table
	Cells sql.Row
	// Constraint names the key or rule through which the row takes part. Failing that, it names the column of the row's
	// fact, or else its period.
	Constraint string
	// Detail is a sentence that says what the constraint requires of the row.
	Detail string
}

// rowWording is what a reason needs to write a sentence about one of its rows.
type rowWording struct {
	// subject describes that row, and others the reason's further rows.
	subject string
	others  []string
	mayRead func(*schema.Table) bool
}

// Findings lists the rows of a conflict. Their details show only the rows of the tables that the user may read.
func (v *Violation) Findings(ctx *sql.Context, mayRead func(*schema.Table) bool) (findings []Finding) {
	mainReason := map[*Row]Reason{}
	for _, reason := range v.reasons {
		for _, r := range reason.Rows() {
			if earlier := mainReason[r]; earlier == nil || rankOf(reason) < rankOf(earlier) {
				mainReason[r] = reason
			}
		}
	}

	describe := func(r *Row) string {
		if !mayRead(r.Table) {
			return unreadableRow
		}
		return DescribeRow(ctx, r.Table, r.Cells)
	}

	for _, r := range RowsOf(v.reasons) {
		reason := mainReason[r]
		about := rowWording{subject: describe(r), mayRead: mayRead}
		for _, other := range reason.Rows() {
			if other != r {
				about.others = appendIfNew(about.others, describe(other))
			}
		}
		findings = append(findings, Finding{r.Table, r.Cells, reason.name(), reason.sentence(about)})
	}
	return findings
}

func appendIfNew[T comparable](list []T, item T) []T {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}
