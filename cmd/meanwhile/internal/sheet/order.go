package sheet

import (
	"fmt"
	"slices"
)

// dateOrder is where a date of three numbers has its day, month and year.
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

// orderEvidence holds the first cells of a file that bear on the order of its dates. A Line of 0 is no cell.
type orderEvidence struct {
	against [len(orderNames)]Cell
	// divides has a cell that two orders read as different days.
	divides [len(orderNames)][len(orderNames)]Cell
}

func (e *orderEvidence) add(cell Cell, s spelling) {
	for one := range s.dates {
		if !s.fits[one] && e.against[one].Line == 0 {
			e.against[one] = cell
		}
		for other := range one {
			if s.fits[one] && s.fits[other] && !s.dates[one].Equal(s.dates[other]) && e.divides[other][one].Line == 0 {
				e.divides[other][one] = cell
			}
		}
	}
}

// settle returns the one reading that all cells allow, and a note unless every order gives it.
func (e *orderEvidence) settle() (dateOrder, []string, error) {
	var left []dateOrder
	for order, cell := range e.against {
		if cell.Line == 0 {
			left = append(left, dateOrder(order))
		}
	}
	if left == nil {
		return 0, nil, fmt.Errorf("the dates are in more than one order: %s cannot be day first, and %s cannot be month first; write them alike",
			e.against[dayFirst], e.against[monthFirst])
	}
	for i, one := range left {
		for _, other := range left[i+1:] {
			if cell := e.divides[one][other]; cell.Line != 0 {
				return 0, nil, fmt.Errorf("%s could be %s or %s, and no other date settles it: give --date-order %s or --date-order %s",
					cell, orderWords[one], orderWords[other], orderNames[one], orderNames[other])
			}
		}
	}
	if slices.Contains(left, dayFirst) && slices.Contains(left, monthFirst) {
		return left[0], nil, nil
	} else if ruledOut := slices.IndexFunc(e.against[:], func(cell Cell) bool { return cell.Line != 0 }); ruledOut >= 0 {
		return left[0], []string{fmt.Sprintf("Dates are %s, as settled by %s.", orderWords[left[0]], e.against[ruledOut])}, nil
	}
	return left[0], nil, nil
}
