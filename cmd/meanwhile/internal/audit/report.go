package audit

import (
	"cmp"
	"maps"
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/sheet"
)

// kind is a sort of finding, by the name that programs get.
type kind string

const (
	inverted     kind = "inverted"
	empty        kind = "empty"
	overlap      kind = "overlap"
	openOverlap  kind = "open_overlap"
	withUnknowns kind = "with_unknowns"
)

// finding is rows that cannot all hold, none of them needless.
type finding []*row

func (f finding) kind() kind {
	has := func(k timepoint.Kind) bool {
		return slices.ContainsFunc(f, func(r *row) bool { return r.Start.Kind == k || r.End.Kind == k })
	}
	switch {
	case f[0].IsInverted():
		return inverted
	case f[0].IsEmpty():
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
	findings []finding
	// Edits has the cells to make unknown. It is nil unless a repair was asked for.
	Edits map[sheet.Place]string
	// Repaired is where the caller wrote the mended file.
	Repaired string
}

// newReport begins with the rows that no table can hold.
func newReport(h *History, repair bool) *Report {
	report := &Report{History: h}
	if repair {
		report.Edits = map[sheet.Place]string{}
	}
	for i := range h.rows {
		if r := &h.rows[i]; !r.IsValid() {
			if report.findings = append(report.findings, finding{r}); repair {
				report.loosen(r, r.Loosened())
			}
		}
	}
	return report
}

func (r *Report) loosen(changed *row, to sheet.Period) {
	if to.Start != changed.Start {
		r.Edits[sheet.Place{Line: changed.line, Column: r.columns.From.Index}] = sheet.Unknown.Name
	}
	if to.End != changed.End {
		r.Edits[sheet.Place{Line: changed.line, Column: r.columns.To.Index}] = sheet.Unknown.Name
	}
}

// IsClean reports whether all rows can hold.
func (r *Report) IsClean() bool { return len(r.findings) == 0 }

func (r *Report) sort() {
	byLine := func(a, b *row) int { return cmp.Compare(a.line, b.line) }
	for _, f := range r.findings {
		slices.SortFunc(f, byLine)
	}
	slices.SortFunc(r.findings, func(a, b finding) int { return slices.CompareFunc(a, b, byLine) })
}

func (r *Report) counts() map[kind]int {
	counts := map[kind]int{inverted: 0, empty: 0, overlap: 0, openOverlap: 0, withUnknowns: 0}
	for _, f := range r.findings {
		counts[f.kind()]++
	}
	return counts
}

// repair is a cell that was made unknown.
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
		name, point := r.columns.To.Name, r.rowOn(place.Line).End
		if place.Column == r.columns.From.Index {
			name, point = r.columns.From.Name, r.rowOn(place.Line).Start
		}
		repairs[i] = repair{place.Line, name, r.stated(point)}
	}
	return repairs
}

func (r *Report) stated(point sheet.Point) string {
	if point.IsLastDay() {
		return timepoint.Day.Format(point.Stated())
	}
	return r.unit.Format(point.Stated())
}
