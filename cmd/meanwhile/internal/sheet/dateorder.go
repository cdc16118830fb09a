package sheet

import (
	"fmt"
	"slices"
)

// dateOrder is the order of day, month and year in a date that is written as three numbers.
type dateOrder int

const (
	dayFirst dateOrder = iota
	monthFirst
	yearFirst
)

var (
	orderNames = [...]string{dayFirst: "dmy", monthFirst: "mdy", yearFirst: "ymd"}
	orderWords = [...]string{dayFirst: "day first", monthFirst: "month first", yearFirst: "year first"}
)

// orderEvidence collects what the cells of a file reveal about the order of its dates. It keeps the first example of
// each kind, for messages. A cell whose Line is 0 means that there is none.
type orderEvidence struct {
	// ruledOutBy has, for each order, a cell that is no valid date in it.
	ruledOutBy [len(orderNames)]Cell
	// ambiguous has, for each pair of orders with the lesser first, a cell that they read as different dates.
	ambiguous [len(orderNames)][len(orderNames)]Cell
}

func (e *orderEvidence) add(cell Cell, parsed parsedTime) {
	for one := range parsed.dates {
		if !parsed.valid[one] && e.ruledOutBy[one].Line == 0 {
			e.ruledOutBy[one] = cell
		}
		for other := range one {
			differ := parsed.valid[one] && parsed.valid[other] && !parsed.dates[one].Equal(parsed.dates[other])
			if differ && e.ambiguous[other][one].Line == 0 {
				e.ambiguous[other][one] = cell
			}
		}
	}
}

// decide returns an order in which all cells are valid, and a note if the choice mattered. It fails if there is no such
// order, or if two of them read some cell differently.
func (e *orderEvidence) decide() (dateOrder, []string, error) {
	var possible []dateOrder
	for order, cell := range e.ruledOutBy {
		if cell.Line == 0 {
			possible = append(possible, dateOrder(order))
		}
	}
	if possible == nil {
		return 0, nil, fmt.Errorf("the dates are in more than one order: "+
			"%s cannot be day first, and %s cannot be month first; write them alike",
			e.ruledOutBy[dayFirst], e.ruledOutBy[monthFirst])
	}
	for i, one := range possible {
		for _, other := range possible[i+1:] {
			if cell := e.ambiguous[one][other]; cell.Line != 0 {
				return 0, nil, fmt.Errorf("%s could be %s or %s, and no other date settles it: "+
					"give --date-order %s or --date-order %s",
					cell, orderWords[one], orderWords[other], orderNames[one], orderNames[other])
			}
		}
	}

	chosen := possible[0]
	if slices.Contains(possible, dayFirst) && slices.Contains(possible, monthFirst) {
		return chosen, nil, nil
	}
	// One of those two orders is ruled out, so there is a cell to show.
	ruledOut := slices.IndexFunc(e.ruledOutBy[:], func(cell Cell) bool { return cell.Line != 0 })
	note := fmt.Sprintf("Dates are %s, as settled by %s.", orderWords[chosen], e.ruledOutBy[ruledOut])
	return chosen, []string{note}, nil
}
