package sheet

import "github.com/meanwhiledb/meanwhile/catalog/timepoint"

// Period is the half-open span of a row.
type Period struct{ Start, End Point }

// IsEmpty reports whether the row ends when it starts.
func (p Period) IsEmpty() bool {
	return p.Start.Value == p.End.Stated() && p.End.added == 0 && p.Start != Unknown
}

// IsInverted reports whether the row ends before it starts, whatever its unknowns are.
func (p Period) IsInverted() bool {
	known := p.Start.Kind == timepoint.Known && p.End.Kind == timepoint.Known
	return !p.IsEmpty() && (known && p.End.At <= p.Start.At || p.Start.Kind == timepoint.Infinity || p.End.Kind == timepoint.MinusInfinity)
}

// IsValid reports whether a table can hold the period.
func (p Period) IsValid() bool { return !p.IsEmpty() && !p.IsInverted() }

// Loosened returns a valid period. The end gives way, unless it is the start that no end could follow.
func (p Period) Loosened() Period {
	if p.Start.Kind == timepoint.Infinity {
		p.Start = Unknown
	}
	if !p.IsValid() {
		p.End = Unknown
	}
	return p
}
