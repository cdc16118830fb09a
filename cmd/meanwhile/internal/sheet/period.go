package sheet

import "github.com/meanwhiledb/meanwhile/catalog/timepoint"

// Period is a row's half-open period: it includes Start and excludes End.
type Period struct{ Start, End Point }

// IsEmpty reports whether the row ends when it starts.
func (p Period) IsEmpty() bool {
	return p.Start.Value == p.End.Stated() && p.End.added == 0 && p.Start != Unknown
}

// IsInverted reports whether the row ends before it starts, whatever values its unknowns take.
func (p Period) IsInverted() bool {
	if p.IsEmpty() {
		return false
	}
	if p.Start.Kind == timepoint.Known && p.End.Kind == timepoint.Known {
		return p.End.At <= p.Start.At
	}
	return p.Start.Kind == timepoint.Infinity || p.End.Kind == timepoint.MinusInfinity
}

// IsValid reports whether a table can hold the period.
func (p Period) IsValid() bool { return !p.IsEmpty() && !p.IsInverted() }

// Loosened makes a period valid by replacing its end with an unknown, if it must. A start of infinity, which no end can
// follow, is replaced first.
func (p Period) Loosened() Period {
	if p.Start.Kind == timepoint.Infinity {
		p.Start = Unknown
	}
	if !p.IsValid() {
		p.End = Unknown
	}
	return p
}
