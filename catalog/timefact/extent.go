package timefact

import (
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// Extent is one time, or the start and end of a PERIOD.
type Extent []Term

// kind says whether e is an instant or a period.
func (e Extent) kind() tcsp.Shape { return tcsp.Shape(len(e) - 1) }

// over translates e for a solver. plain is false unless each endpoint is an unknown with nothing added.
func (e Extent) over(points Points) (_ tcsp.Extent, plain bool) {
	var ends [2]tcsp.Point
	for i, end := range e {
		ends[i] = points.Of(nameOf(end.added))
		if ends[i] == tcsp.Origin || end.amount.sign() != 0 {
			return tcsp.Extent{}, false
		}
	}
	if e.kind() == tcsp.Instant {
		return tcsp.At(ends[0]), true
	}
	return tcsp.Between(ends[0], ends[1]), true
}

// Pair is the two operands of an OVERLAP or a RELATES.
type Pair struct {
	tcsp.Algebra
	x, y Extent
	// precedes[a][b] is the comparison a < b of two endpoints. It is set for the start and end of each extent, and for
	// each endpoint of one extent with each endpoint of the other.
	precedes [4][4]compiler
}

// NewPair returns the pair of two extents. It fails unless every endpoint is a time.
func NewPair(x, y Extent) (_ *Pair, err error) {
	pair := &Pair{Algebra: tcsp.Algebra{X: x.kind(), Y: y.kind()}, x: x, y: y}
	ends := [...]Term{tcsp.StartOfX: x[0], tcsp.EndOfX: x[len(x)-1], tcsp.StartOfY: y[0], tcsp.EndOfY: y[len(y)-1]}
	for a, first := range ends {
		if !first.isTime() {
			return nil, ErrUnlike
		}
		for b, second := range ends {
			sameExtent := a/2 == b/2
			if sameExtent && a >= b {
				continue // No relation needs this comparison.
			}
			pair.precedes[a][b], err = compileComparison(first, Less, second)
			if err != nil {
				return nil, err
			}
		}
	}
	return pair, nil
}

// Related returns the condition that one of the relations holds.
func (p *Pair) Related(by tcsp.Relations) Condition {
	format := func() string { return "RELATES(" + p.x.String() + ", '" + by.String() + "', " + p.y.String() + ")" }
	return p.predicate(by, format)
}

// Named is like Related, but takes the relations as a list of names such as 'before,meets'.
func (p *Pair) Named(list string) (Condition, error) {
	wanted, err := p.Parse(list)
	if err != nil {
		return Condition{}, sqlerr.BadArgument.New(
			"Incorrect argument to RELATES: %s", sqlerr.Shorten(err.Error(), 400))
	}
	return p.Related(wanted), nil
}

// Overlap returns the condition that the two extents share an instant. A period does not include its end.
func (p *Pair) Overlap() Condition {
	apart := tcsp.Before | tcsp.Meets | tcsp.MetBy | tcsp.After
	if p.X != p.Y {
		apart |= tcsp.Finishes | tcsp.FinishedBy
	}
	return p.predicate(p.All()&^apart, func() string { return "OVERLAP(" + p.x.String() + ", " + p.y.String() + ")" })
}

func (p *Pair) predicate(by tcsp.Relations, format func() string) Condition {
	const comparisons = 16
	return Condition{
		connective: predicate, size: comparisons, pair: p, relations: by,
		compile: func(points Points) tcsp.Condition {
			return p.Condition(by, func(a, b tcsp.Endpoint) tcsp.Condition { return p.precedes[a][b](points) })
		},
		format: negatable(format),
	}
}
