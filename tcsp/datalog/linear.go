package datalog

import (
	"cmp"
	"math/big"
	"strconv"
	"strings"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

const (
	infinity      = "infinity"
	finerThanUnit = "a time that is finer than the unit can be compared, but yields no new time or amount"
)

// linear is the expression plus - minus + offset, or an infinity. Either variable may be nil.
type linear struct {
	plus, minus *variable
	offset      int64
	// fraction is the part of a date that is finer than the unit. Its absolute value is less than one unit.
	fraction int64
	// infinite is the sign of an infinity, or 0.
	infinite int
	// timeCount is the number of times added minus the number subtracted, so it is 1 for a time and 0 for an amount.
	// The two are told apart only if there is a calendar.
	timeCount int
}

func (l linear) negated() linear {
	return linear{l.minus, l.plus, -l.offset, -l.fraction, -l.infinite, -l.timeCount}
}

func (l linear) known() bool { return l.plus == nil && l.minus == nil }

// add returns a + b. It fails if the sum is not a difference of at most two variables plus a constant.
func (e *evaluation) add(a, b linear) linear {
	if a.infinite != 0 || b.infinite != 0 {
		if a.infinite+b.infinite == 0 {
			e.fail(e.at.errorf(ErrValue, "two infinities have no distance"))
		}
		return linear{infinite: cmp.Or(a.infinite, b.infinite)}
	}

	// Cancel a variable that is both added and subtracted.
	if a.plus == b.minus {
		a.plus, b.minus = nil, nil
	}
	if a.minus == b.plus {
		a.minus, b.plus = nil, nil
	}

	sum := linear{
		plus:      cmp.Or(a.plus, b.plus),
		minus:     cmp.Or(a.minus, b.minus),
		offset:    a.offset + b.offset,
		fraction:  a.fraction + b.fraction,
		timeCount: a.timeCount + b.timeCount,
	}
	if a.plus != nil && b.plus != nil || a.minus != nil && b.minus != nil {
		e.fail(e.at.errorf(ErrValue, "a constraint may relate two unknown times, but not their sum, nor more than two"))
	} else if min(a.fraction, b.fraction) > 0 || max(a.fraction, b.fraction) < 0 {
		e.fail(e.at.errorf(ErrValue, finerThanUnit))
	} else if max(sum.offset, -sum.offset) > tcsp.MaxConstant {
		e.fail(e.at.errorf(ErrValue, "a time or a distance is out of range: the limit is 2^58"))
	}
	return sum
}

// asTime returns a value as a linear expression, or nil if it is neither a time nor a whole number.
func (e *evaluation) asTime(v *value) *linear {
	if v.kind != data || v.parsed {
		return v.time
	}
	v.parsed = true
	if number, err := strconv.ParseInt(v.text, 10, 59); err == nil && strconv.FormatInt(number, 10) == v.text {
		v.time = &linear{offset: number}
	} else if v.text == infinity {
		v.time = &linear{infinite: 1}
	} else if v.text == "-"+infinity {
		v.time = &linear{infinite: -1}
	} else if e.calendar != nil {
		if units, fraction, isTime := e.calendar.Parse(v.text); isTime {
			v.time = &linear{offset: units, fraction: fraction, timeCount: 1}
		}
	}
	return v.time
}

// timeOf is like asTime, but fails the evaluation if the value is not a time.
func (e *evaluation) timeOf(v *value) linear {
	if time := e.asTime(v); time != nil {
		return *time
	}
	switch {
	case v.isExtent():
		e.fail(e.at.errorf(ErrSyntax,
			"%.70s is a token or an interval, but is used as data: compare its time, begin or end", e.format(v)))
	case isNumber(v.text):
		e.fail(e.at.errorf(ErrValue, "%.40s is no time or amount: those are whole, and within 2^58", v.text))
	case e.calendar != nil:
		e.fail(e.at.errorf(ErrValue, "'%.40s' is neither a date, such as \"2026-01-03\", nor a whole number", v.text))
	default:
		e.fail(e.at.errorf(ErrValue, "'%.40s' is no time or amount: those are whole numbers here", v.text))
	}
	return linear{}
}

// valueAt is the inverse of timeOf.
func (e *evaluation) valueAt(time linear) *value {
	if e.calendar == nil {
		time.timeCount = 1
	}
	switch {
	case time.infinite != 0:
		return e.datum(strings.Repeat("-", max(0, -time.infinite)) + infinity)
	case time.timeCount != 0 && time.timeCount != 1:
		e.fail(e.at.errorf(ErrValue, "the sum is neither a time nor an amount"))
	case time.fraction != 0:
		e.fail(e.at.errorf(ErrValue, finerThanUnit))
	case !time.known():
		return e.symbolicValue(time)
	case time.timeCount == 1 && e.calendar != nil:
		text, inRange := e.calendar.Format(time.offset)
		if !inRange {
			e.fail(e.at.errorf(ErrValue, "a time lies outside the calendar"))
		}
		return e.datum(text)
	}
	return e.datum(strconv.FormatInt(time.offset, 10))
}

// atMost is the condition a + gap <= b, where gap is 0 or 1.
func (e *evaluation) atMost(a, b linear, gap int64) tcsp.Condition {
	if a.infinite != 0 || b.infinite != 0 {
		return tcsp.Constant(a.infinite < b.infinite || a.infinite == b.infinite && gap == 0)
	}
	difference := e.add(a, b.negated())
	if e.calendar != nil && difference.timeCount != 0 {
		e.fail(e.at.errorf(ErrValue, "a time is compared with a number: "+
			"times are dates here, such as \"2026-01-03\", and numbers are amounts"))
	}
	if difference.fraction != 0 {
		// The two sides cannot be equal, so the sign of the fraction decides what equal whole parts mean.
		gap = max(0, int64(cmp.Compare(difference.fraction, 0)))
	}
	return tcsp.AtMost(e.point(difference.plus), e.point(difference.minus), -difference.offset-gap)
}

func (e *evaluation) equalTimes(a, b linear) tcsp.Condition {
	return tcsp.All(e.atMost(a, b, 0), e.atMost(b, a, 0))
}

func (e *evaluation) precedes(a, b *value) tcsp.Condition {
	return e.atMost(e.timeOf(a), e.timeOf(b), 1)
}

// compareData orders two known values as times, as numbers or else as texts. A number comes before any other text.
func (e *evaluation) compareData(a, b *value) int {
	if a == b {
		return 0
	}
	if x, y := e.asTime(a), e.asTime(b); x != nil && y != nil {
		if x.timeCount == y.timeCount || x.infinite != 0 || y.infinite != 0 {
			return cmp.Or(
				cmp.Compare(x.infinite, y.infinite),
				cmp.Compare(x.offset, y.offset),
				cmp.Compare(x.fraction, y.fraction),
			)
		}
	}

	x, y := asNumber(a), asNumber(b)
	switch {
	case x != nil && y != nil:
		return x.Cmp(y)
	case x != nil && b.time != nil:
		return cmp.Or(-b.time.infinite, -1)
	case x != nil:
		return -1
	case y != nil:
		return -e.compareData(b, a)
	}
	return strings.Compare(a.text, b.text)
}

func asNumber(v *value) (number *big.Rat) {
	if isNumber(v.text) {
		number, _ = new(big.Rat).SetString(v.text)
	}
	return number
}
