package timefact

import (
	"cmp"
	"math/big"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// tickCount is TICKS(granularity, from, to): the number of the tick that holds to, minus that of the tick that holds
// from. A tick is one step of a granularity, such as one business day.
type tickCount struct {
	Granularity
	from, to Term
	// negated says that the term subtracts the count.
	negated bool
}

var (
	errTicksInSum = sqlerr.Unsupported.New("TICKS can only be compared with a number: " +
		"it cannot be added to a time or to another TICKS")
	errTooFar = sqlerr.OutOfRange.New("An amount in a condition is out of range: the limit is 2^58 units")
)

// Ticks returns the term that counts the ticks of a granularity from one time to another.
func Ticks(g Granularity, from, to Term) (Term, error) {
	if !from.isTime() || !to.isTime() {
		return Term{}, ErrUnlike
	}
	return Term{unit: from.unit, ticks: &tickCount{Granularity: g, from: from, to: to}}, nil
}

// CountsTicks reports whether t holds a TICKS.
func (t Term) CountsTicks() bool { return t.ticks != nil }

func (t Term) isTime() bool {
	return !t.IsDifference() && (!t.IsAmount() || t.unit == timepoint.Integer)
}

// wholeSteps divides a finite time by a length, and rounds down. It takes the time's unknown, if any, to be 0.
func (t Term) wholeSteps(length int64) (int64, error) {
	at := t.At(0)
	return checkedAmount(timepoint.Floor(at.Quo(at, big.NewRat(length, 1))))
}

const maxAmount = tcsp.MaxConstant - 1

// checkedAmount refuses a number that is too large for the solver.
func checkedAmount(count *big.Int) (int64, error) {
	if count.CmpAbs(big.NewInt(maxAmount)) >= 0 {
		return 0, errTooFar
	}
	return count.Int64(), nil
}

// shifted translates a finite time for the solver, as a variable plus a number of units. Ticks begin on whole units,
// so dropping a fraction of a unit does not change which tick holds the time.
func (t Term) shifted() (func(Points) tcsp.Shifted, error) {
	by, err := t.wholeSteps(t.unit.Step())
	translate := func(points Points) tcsp.Shifted { return tcsp.Shifted{Point: points.Of(nameOf(t.added)), By: by} }
	return translate, err
}

// InTick returns the condition that a time lies in some tick of a granularity, and not in a gap between ticks.
func InTick(g Granularity, at Term) (Condition, error) {
	if !at.isTime() {
		return Condition{}, ErrUnlike
	}

	instant, err := at.shifted()
	compile := constant(at.IsFinite())
	if at.IsFinite() && g.ticks != nil {
		compile = func(points Points) tcsp.Condition { return tcsp.InTick(g.ticks, instant(points)) }
	}
	format := negatable(func() string { return "IN_TICK('" + g.name + "', " + at.String() + ")" })
	return Condition{connective: predicate, compile: compile, format: format, size: 1}, err
}

// TickCount evaluates a term that is a TICKS of two known times. exists is false if either time lies in no tick.
func (t Term) TickCount() (count int64, exists bool, err error) {
	c := t.ticks
	if !c.from.IsFinite() || !c.to.IsFinite() {
		return 0, false, nil
	}
	if c.tickMicros != 0 {
		count, err = c.stepsApart(c.tickMicros)
		return count, true, err
	}
	from, fromErr := c.from.wholeSteps(t.unit.Step())
	to, toErr := c.to.wholeSteps(t.unit.Step())
	exists = c.ticks.Contains(from) && c.ticks.Contains(to)
	return c.ticks.Tick(to) - c.ticks.Tick(from), exists, cmp.Or(fromErr, toErr)
}

func (c *tickCount) stepsApart(length int64) (int64, error) {
	from, fromErr := c.from.wholeSteps(length)
	to, toErr := c.to.wholeSteps(length)
	return to - from, cmp.Or(fromErr, toErr)
}

// compileTickComparison compares a TICKS plus an amount with 0.
func compileTickComparison(gap Term, wanted Order) (compiler, error) {
	c, step := gap.ticks, gap.unit.Step()
	from, to := c.from, c.to
	if c.negated {
		from, to = to, from
	}

	if !from.IsFinite() || !to.IsFinite() {
		return constant(false), nil
	}
	bound := gap.amount.negated().dividedBy(step)
	if c.tickMicros != 0 {
		// Every unit has the same number of ticks, so this is an ordinary bound on the distance between the unknowns.
		known, err := (&tickCount{from: from, to: to}).stepsApart(c.tickMicros)
		if err != nil {
			return nil, err
		}
		bound = bound.plus(rational{small: -known}).times(c.tickMicros).dividedBy(step)
		return compileDistance(nameOf(to.added), nameOf(from.added), wanted, bound)
	}

	counts, err := countsOf(wanted, bound)
	start, startErr := from.shifted()
	end, endErr := to.shifted()
	return func(points Points) tcsp.Condition {
		return tcsp.TicksApart(c.ticks, start(points), end(points), counts)
	}, cmp.Or(err, startErr, endErr)
}

// countsOf returns the integers that compare to a bound in the wanted order.
func countsOf(wanted Order, bound rational) (counts ranges.Set, err error) {
	below, atMost, err := integersAround(bound)
	less, equal, greater := ranges.AtMost(below), ranges.Between(below+1, atMost), ranges.AtLeast(atMost+1)
	for outcome, run := range []ranges.Set{less, equal, greater} {
		if wanted.Allows(outcome - 1) {
			counts = counts.Union(run)
		}
	}
	return counts, err
}
