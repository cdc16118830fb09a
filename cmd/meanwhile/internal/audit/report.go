package audit

import (
	"cmp"
	"maps"
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/sheet"
)

// kind classifies a conflict. Its values appear in JSON and CSV reports.
type kind string

const (
	inverted     kind = "inverted"
	empty        kind = "empty"
	overlap      kind = "overlap"
	openOverlap  kind = "open_overlap"
	withUnknowns kind = "with_unknowns"
)

// conflict is a minimal set of rows that cannot all be true.
type conflict []*row

func (c conflict) kind() kind {
	has := func(k timepoint.Kind) bool {
		return slices.ContainsFunc(c, func(r *row) bool { return r.Start.Kind == k || r.End.Kind == k })
	}
	switch {
	case c[0].IsInverted():
		return inverted
	case c[0].IsEmpty():
		return empty
	case has(timepoint.Unknown):
		return withUnknowns
	case has(timepoint.Infinity), has(timepoint.MinusInfinity):
		return openOverlap
	}
	return overlap
}

// Report is the result of a check.
type Report struct {
	*History
	conflicts []conflict
	// Edits has the cells to make unknown. It is nil unless a repair was asked for.
	Edits map[sheet.Place]string
	// Repaired is the path of the repaired copy. The caller sets it, for the summary.
	Repaired string
}

// newReport starts a report with the rows whose periods are empty or inverted, which the server would refuse to store.
func newReport(h *History, repair bool) *Report {
	report := &Report{History: h}
	if repair {
		report.Edits = map[sheet.Place]string{}
	}
	for i := range h.rows {
		r := &h.rows[i]
		if r.IsValid() {
			continue
		}
		report.conflicts = append(report.conflicts, conflict{r})
		if repair {
			report.loosen(r, r.Loosened())
		}
	}
	return report
}

// loosen adds an edit for each end of a row's period that differs in to.
func (r *Report) loosen(changed *row, to sheet.Period) {
	if to.Start != changed.Start {
		r.Edits[sheet.Place{Line: changed.line, Column: r.columns.From.Index}] = sheet.Unknown.Name
	}
	if to.End != changed.End {
		r.Edits[sheet.Place{Line: changed.line, Column: r.columns.To.Index}] = sheet.Unknown.Name
	}
}

// IsClean reports whether there are no conflicts.
func (r *Report) IsClean() bool { return len(r.conflicts) == 0 }

// sort orders the rows of each conflict, and then the conflicts, by line.
func (r *Report) sort() {
	byLine := func(a, b *row) int { return cmp.Compare(a.line, b.line) }
	for _, c := range r.conflicts {
		slices.SortFunc(c, byLine)
	}
	slices.SortFunc(r.conflicts, func(a, b conflict) int { return slices.CompareFunc(a, b, byLine) })
}

func (r *Report) counts() map[kind]int {
	counts := map[kind]int{inverted: 0, empty: 0, overlap: 0, openOverlap: 0, withUnknowns: 0}
	for _, c := range r.conflicts {
		counts[c.kind()]++
	}
	return counts
}

// repair describes a cell that was made unknown.
type repair struct {
	Line   int    `json:"line"`
	Column string `json:"column"`
	Was    string `json:"was"`
}

func (r *Report) repairs() []repair {
	places := slices.SortedFunc(maps.Keys(r.Edits), func(a, b sheet.Place) int {
		return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
	})
	repairs := make([]repair, len(places))
	for i, place := range places {
		name, point := r.columns.To.Name, r.rowAtLine(place.Line).End
		if place.Column == r.columns.From.Index {
			name, point = r.columns.From.Name, r.rowAtLine(place.Line).Start
		}
		repairs[i] = repair{place.Line, name, r.formatPoint(point)}
	}
	return repairs
}

// formatPoint formats a time as the file stated it, so that an inclusive end is shown unmoved.
func (r *Report) formatPoint(point sheet.Point) string {
	if point.IsLastDay() {
		return timepoint.Day.Format(point.Stated())
	}
	return r.unit.Format(point.Stated())
}
