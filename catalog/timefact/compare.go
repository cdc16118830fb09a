package timefact

import (
	"errors"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// Order is a comparison operator, as the set of outcomes that it accepts. For example, <= is Less | Equal.
type Order uint8

// The outcomes.
const (
	Less Order = 1 << iota
	Equal
	Greater
)

var operators = [...]string{
	Less: "<", Less | Equal: "<=", Equal: "=", Less | Greater: "<>", Greater | Equal: ">=", Greater: ">",
}

// Allows reports whether o accepts an outcome, which is -1, 0 or 1 as from cmp.Compare.
func (o Order) Allows(outcome int) bool { return o&(Less<<(outcome+1)) != 0 }

// ErrUnlike refuses to compare a time with an amount or with a difference.
var ErrUnlike = sqlerr.Unsupported.New("A time can be compared only with a time, and b - a only with a number")

// Compare returns the condition that left compares to right in the wanted order.
func Compare(left Term, wanted Order, right Term) (Condition, error) {
	compile, err := compileComparison(left, wanted, right)
	format := func(negated bool) string {
		operator := operators[wanted]
		if negated {
			// Only = between plain times is negated by another operator. The difference of two equal infinities has no
			// value, so a comparison of it and the opposite comparison are both false.
			if wanted != Equal || left.IsDifference() || right.IsDifference() {
				return ""
			}
			operator = "<>"
		}
		return left.String() + " " + operator + " " + right.String()
	}
	return Condition{connective: predicate, compile: compile, format: format, size: 1}, err
}

// Between returns the condition low <= subject <= high.
func Between(subject, low, high Term) (Condition, error) {
	above, err := compileComparison(subject, Greater|Equal, low)
	if err != nil {
		return Condition{}, err
	}
	below, err := compileComparison(subject, Less|Equal, high)
	return Condition{
		connective: predicate, size: 2,
		compile: func(points Points) tcsp.Condition { return tcsp.All(above(points), below(points)) },
		format: func(negated bool) string {
			return subject.String() + negation(negated) + " BETWEEN " + low.String() + " AND " + high.String()
		},
	}, err
}

// In returns the condition that subject equals one of the members.
func In(subject Term, members []Term) (_ Condition, err error) {
	options := make([]Condition, len(members))
	for i, member := range members {
		options[i], err = Compare(subject, Equal, member)
		if err != nil {
			return Condition{}, err
		}
	}

	either, err := Join(Or, options...)
	format := func(negated bool) string {
		return subject.String() + negation(negated) + " IN (" + formatList(members) + ")"
	}
	return Condition{connective: predicate, compile: either.Over, format: format, size: either.size}, err
}

// compileComparison compares left - right with 0. That difference must itself be a term.
func compileComparison(left Term, wanted Order, right Term) (compiler, error) {
	gap, err := left.sum(right.negated())
	if errors.Is(err, errTicksInSum) {
		return nil, err
	}
	comparesTimeWithAmount := (gap.added == nil) != (gap.subtracted == nil)
	isIllTyped := comparesTimeWithAmount || left.isNegatedTime() || right.isNegatedTime()
	if err != nil || isIllTyped && left.unit != timepoint.Integer {
		return nil, ErrUnlike
	}
	if gap.ticks != nil {
		return compileTickComparison(gap, wanted)
	}

	// An infinity decides the comparison. Two equal ones compare as equal, but their difference has no value.
	switch a, b := infinitySign(gap.added), infinitySign(gap.subtracted); {
	case a != b:
		return constant(wanted.Allows(max(-1, min(a-b, 1)))), nil
	case a != 0:
		return constant(wanted.Allows(0) && !left.IsDifference() && !right.IsDifference()), nil
	}

	added, subtracted := gap.Unknowns()
	bound := gap.constantPart().negated().dividedBy(gap.unit.Step())
	return compileDistance(added, subtracted, wanted, bound)
}

// integersAround returns the greatest integer below a bound, and the greatest at or below it.
func integersAround(bound rational) (below, atMost int64, err error) {
	if bound.large == nil && max(bound.small, -bound.small) < maxAmount {
		return bound.small - 1, bound.small, nil
	}
	if atMost, err = checkedAmount(timepoint.Floor(bound.rat())); bound.rat().IsInt() {
		return atMost - 1, atMost, err
	}
	return atMost, atMost, err
}

// compileDistance compares one unknown minus another with a number of units. The name "" stands for the origin.
func compileDistance(added, subtracted string, wanted Order, bound rational) (compiler, error) {
	if added == subtracted {
		return constant(wanted.Allows(-bound.sign())), nil
	}
	below, atMost, err := integersAround(bound)
	return func(points Points) tcsp.Condition {
		a, b := points.Of(added), points.Of(subtracted)
		isLess, isGreater := tcsp.AtMost(a, b, below), tcsp.Not(tcsp.AtMost(a, b, atMost))
		switch wanted {
		case Less:
			return isLess
		case Less | Equal:
			return tcsp.Not(isGreater)
		case Greater | Equal:
			return tcsp.Not(isLess)
		case Greater:
			return isGreater
		case Equal:
			return tcsp.Not(tcsp.Any(isLess, isGreater))
		}
		return tcsp.Any(isLess, isGreater)
	}, err
}

func (t Term) isNegatedTime() bool { return t.added == nil && t.subtracted != nil }
