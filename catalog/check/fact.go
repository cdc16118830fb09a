package check

import (
	"slices"
	"strings"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// fact is a TIMEFACT cell that is not NULL.
type fact struct {
	timefact.Condition
	position int
	// numbered is its meaning over points that number the mentions of its row, from 1.
	numbered tcsp.Condition
	// stated says that the solver has it.
	stated bool
}

func (of *row) readFacts() error {
	for _, position := range of.table.Facts {
		text, present := of.cells[position].(string)
		if !present {
			continue
		}
		condition, err := timefact.Parse(of.table.Unit, text)
		if err != nil {
			return err
		}
		of.facts = append(of.facts, &fact{Condition: condition, position: position, numbered: condition.Over(of.number)})
	}
	return nil
}

func (of *row) number(name string) tcsp.Point {
	at, _ := slices.BinarySearchFunc(of.mentions, name, func(u *unknown, name string) int { return strings.Compare(u.name, name) })
	return tcsp.Point(at + 1)
}

// holdsIn reports whether a row's fact is true in the candidate world.
func (f *fact) holdsIn(of *row) bool {
	return f.numbered.Holds(func(p tcsp.Point) int64 {
		if p == tcsp.Origin {
			return 0
		}
		return of.mentions[p-1].value
	})
}

// tryFacts tells the solver of those facts of a row that the candidate world breaks.
func (r *repair) tryFacts(of *row) error {
	for _, tried := range of.facts {
		if tried.stated || tried.holdsIn(of) {
			continue
		}
		r.postpone(of)
		if err := r.stateFact(tried, of); err != nil {
			return err
		}
	}
	return nil
}

func (r *repair) stateFact(f *fact, of *row) error {
	if f.stated {
		return nil
	}
	f.stated = true
	return r.require(f.Over(r.pointNamed), reason{a: of, fact: f})
}

// pointNamed returns the point of an unknown that has been met.
func (r *repair) pointNamed(name string) tcsp.Point { return r.point(r.unknowns[name]) }
