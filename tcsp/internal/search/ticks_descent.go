package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// derivation records how a bound was derived, as a linked list of steps from the latest to the earliest.
type derivation struct {
	// lit is the literal of a single step. If lits is set instead, the entry summarizes many steps.
	lit  Lit
	lits []Lit
	// tick is set if the step used a tick constraint. It derived the bound to from the bound from.
	tick     *guardedTick
	from, to int64
	round    int
	earlier  *derivation
}

// descentFailure says that, while lits are true, there is no solution in which a point respects a bound. derivations
// records how that bound was reached.
type descentFailure struct {
	point       logic.Point
	bound       int64
	lits        []Lit
	derivations []*derivation
}

// core returns the literals that rule out every solution within the bounds that the descent began with.
func (f *descentFailure) core() []Lit {
	if f == nil {
		return nil
	}
	return collectLits(f.lits, 0, f.derivations...)
}

// collectLits returns lits and the literals of the derivations' steps from firstRound on, without duplicates.
func collectLits(lits []Lit, firstRound int, derivations ...*derivation) []Lit {
	seen := map[Lit]bool{NoLit: true}
	var all []Lit
	add := func(lit Lit) {
		if !seen[lit] {
			seen[lit] = true
			all = append(all, lit)
		}
	}

	for _, lit := range lits {
		add(lit)
	}
	for _, step := range derivations {
		for ; step != nil && step.round >= firstRound; step = step.earlier {
			if step.lits == nil {
				add(step.lit)
			}
			for _, lit := range step.lits {
				add(lit)
			}
		}
	}
	return all
}

// descent lowers the bounds of one direction until they violate no atom and no tick constraint.
//
// The points of a cycle may lower each other for ever, one tick at a time. To detect that, the work is divided into
// rounds, each twice as long as the last. Suppose that in one round every point of a cycle fell by a whole common
// period of the cycle's granularities. The same steps then apply again one period lower, and so on until they reach an
// exception in a granularity. The descent skips those repetitions, or fails if they never end.
type descent struct {
	*tickSolver
	dir         direction
	bounds      []int64
	derivations []*derivation
	queue       []logic.Point
	queued      []bool

	round int
	// lowered lists the points whose bounds fell in this round. For each of them, startBounds holds its bound at the
	// start of the round, and sources holds the point from whose start bound its new bound was derived. The source of
	// every other point is noSource.
	lowered     []logic.Point
	startBounds []int64
	sources     []logic.Point
}

const noSource logic.Point = -1

// descend returns the greatest solution within bounds, or the reason why there is none. It updates bounds in place,
// and also derivations unless that is nil.
func (t *tickSolver) descend(
	dir direction, bounds []int64, derivations []*derivation,
) ([]int64, *descentFailure, error) {
	size := len(bounds)
	if derivations == nil {
		derivations = make([]*derivation, size)
	}
	d := descent{
		tickSolver:  t,
		dir:         dir,
		bounds:      bounds,
		derivations: derivations,
		queued:      make([]bool, size),
		startBounds: make([]int64, size),
		sources:     slices.Repeat([]logic.Point{noSource}, size),
	}
	for point, bound := range bounds {
		if derivations[point] != nil {
			d.round = max(d.round, derivations[point].round)
		}
		if bound != unbounded {
			d.enqueue(logic.Point(point))
		}
	}

	// Bounds mostly pass from points with a high bound to points with a low one, so the high ones go first.
	slices.SortStableFunc(d.queue, func(a, b logic.Point) int {
		return cmp.Compare(dir.sign()*t.potential[b], dir.sign()*t.potential[a])
	})

	for length := 64; len(d.queue) > 0; length *= 2 {
		d.round++
		failure, err := d.runRound(length)
		if failure == nil && err == nil {
			failure = d.endRound()
		}
		if failure != nil || err != nil {
			return nil, failure, err
		}
	}
	return bounds, nil, nil
}

func (d *descent) enqueue(point logic.Point) {
	if !d.queued[point] {
		d.queued[point] = true
		d.queue = append(d.queue, point)
	}
}

// runRound takes at most length points from the queue, and passes the bound of each on to its neighbours.
func (d *descent) runRound(length int) (*descentFailure, error) {
	for steps := 0; steps < length && len(d.queue) > 0; steps++ {
		if steps%1024 == 1023 && d.ctx.Err() != nil {
			return nil, d.ctx.Err()
		}
		from := d.queue[0]
		d.queue = d.queue[1:]
		d.queued[from] = false
		if d.bounds[from] < -maxValue {
			return nil, ErrRange
		}

		for _, tick := range d.ticks[d.dir][from] {
			to, bound, exists := d.impliedBound(tick, d.bounds[from])
			if !exists {
				return &descentFailure{from, d.bounds[from], []Lit{tick.guard}, []*derivation{d.derivations[from]}}, nil
			}
			d.lower(from, to, bound, tick.guard, tick)
			if d.bounds[from] < -maxValue { // A constraint on a single point lowers that same point.
				return nil, ErrRange
			}
		}
		for _, next := range d.arcs[d.dir][from] {
			d.lower(from, next.to, d.bounds[from]+next.weight, next.lit, nil)
		}

		if d.bounds[logic.Origin] < 0 {
			return &descentFailure{derivations: []*derivation{d.derivations[logic.Origin]}}, nil
		}
	}
	return nil, nil
}

// impliedBound returns the bound that a tick constraint puts on one of its points, given the bound of the other.
func (d *descent) impliedBound(tick *guardedTick, bound int64) (to logic.Point, _ int64, exists bool) {
	if d.dir == down {
		bound, exists = tick.GreatestA(bound)
		return tick.A, bound, exists
	}
	bound, exists = tick.LeastB(-bound)
	return tick.B, -bound, exists
}

// lower gives a point a new bound if that is tighter than its current one, and records the derivation.
func (d *descent) lower(from, to logic.Point, bound int64, lit Lit, tick *guardedTick) {
	if bound >= d.bounds[to] || bound > maxValue {
		return
	}
	source := d.sources[from]
	if source == noSource {
		source = from
	}
	if d.sources[to] == noSource {
		d.lowered = append(d.lowered, to)
		d.startBounds[to] = d.bounds[to]
	}

	d.derivations[to] = &derivation{
		lit: lit, tick: tick, from: d.bounds[from], to: bound, round: d.round, earlier: d.derivations[from],
	}
	d.bounds[to] = bound
	d.sources[to] = source
	d.enqueue(to)
}

// endRound finds the cycles in sources and accelerates each. It clears sources for the next round.
func (d *descent) endRound() (failure *descentFailure) {
	for _, start := range d.lowered {
		var path []logic.Point
		at := start
		for d.sources[at] != noSource {
			next := d.sources[at]
			d.sources[at] = noSource
			path = append(path, at)
			at = next
		}
		if first := slices.Index(path, at); first >= 0 && failure == nil {
			failure = d.accelerate(path[first:])
		}
	}
	d.lowered = d.lowered[:0]
	return failure
}

// accelerate lowers a cycle's bounds by as many whole periods as its steps of this round are certain to repeat for. It
// returns a failure if they would repeat for ever.
func (d *descent) accelerate(cycle []logic.Point) *descentFailure {
	period := int64(1)
	leastFall := int64(math.MaxInt64)
	clearance := int64(math.MaxInt64)
	derivations := make([]*derivation, len(cycle))
	for i, point := range cycle {
		derivations[i] = d.derivations[point]
		leastFall = min(leastFall, d.startBounds[point]-d.bounds[point])
		for step := derivations[i]; step != nil && step.round == d.round; step = step.earlier {
			if step.tick != nil {
				length, _ := step.tick.Granularity.Period()
				period = saturatingLCM(period, length)
				clearance = min(clearance, d.distanceToException(step))
			}
		}
	}
	if leastFall < period || clearance < period {
		return nil
	}
	if clearance == math.MaxInt64 {
		lits := collectLits(nil, d.round, derivations...)
		return &descentFailure{cycle[0], d.startBounds[cycle[0]], lits, derivations}
	}

	summary := &derivation{lits: collectLits(nil, 0, derivations...), round: d.round}
	skipped := min(clearance, maxValue) / period * period
	for _, point := range cycle {
		d.bounds[point] -= skipped
		d.derivations[point] = summary
		d.enqueue(point)
	}
	return nil
}

// distanceToException returns how far both bounds of a step can fall before one of them enters the range in which the
// step's granularity is irregular. It is math.MaxInt64 if neither ever does.
func (d *descent) distanceToException(step *derivation) int64 {
	zone, irregular := step.tick.Granularity.Irregular()
	ends := [2]int64{step.from + step.tick.ShiftB, step.to + step.tick.ShiftA}
	if d.dir == up {
		zone.Low, zone.High = -zone.High, -zone.Low
		ends = [2]int64{step.from - step.tick.ShiftA, step.to - step.tick.ShiftB}
	}

	distance := int64(math.MaxInt64)
	for _, end := range ends {
		if irregular && end >= zone.Low {
			distance = min(distance, max(0, end-zone.High))
		}
	}
	return distance
}

// saturatingLCM returns the least common multiple, or math.MaxInt64 if that would overflow.
func saturatingLCM(a, b int64) int64 {
	divisor, rest := a, b
	for rest != 0 {
		divisor, rest = rest, divisor%rest
	}
	if a/divisor > math.MaxInt64/b {
		return math.MaxInt64
	}
	return a / divisor * b
}
