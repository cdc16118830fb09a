package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/logic"
)

// cause is how a bound came about: by one step from an earlier bound, or by many that are summed up in their literals.
type cause struct {
	lit  Lit
	lits []Lit
	// tick is set for a step through one, from a bound to a bound.
	tick     *guardedTick
	from, to int64
	round    int
	earlier  *cause
}

// impasse says that lits leave no solution in which a point respects a bound. history is how it got that bound.
type impasse struct {
	point   logic.Point
	bound   int64
	lits    []Lit
	history []*cause
}

// allLits returns the literals that leave no solution within the bounds that the descent began with.
func (i *impasse) allLits() []Lit {
	if i == nil {
		return nil
	}
	return litsOf(i.lits, 0, i.history...)
}

// litsOf adds to some literals those of the causes from a round on.
func litsOf(lits []Lit, firstRound int, causes ...*cause) []Lit {
	seen := map[Lit]bool{NoLit: true}
	var all []Lit
	add := func(lit Lit) {
		if !seen[lit] {
			seen[lit], all = true, append(all, lit)
		}
	}
	for _, lit := range lits {
		add(lit)
	}
	for _, step := range causes {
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

// descent lowers bounds, seen from one side, until every constraint respects them.
//
// Around a cycle they may fall for ever, a tick at a time. So the work goes in rounds of doubling length. If in one round
// the points of a cycle have lowered each other by a whole period of the granularities on the way, the same steps would do
// so again, for as long as they meet no exception.
type descent struct {
	*calendar
	way    side
	bounds []int64
	causes []*cause
	queue  []logic.Point
	queued []bool

	round int
	// lowered lists the points whose bounds fell in this round. Each had a bound in former, and now has one that derives
	// from the former bound of its root. Other points have no root.
	lowered []logic.Point
	former  []int64
	roots   []logic.Point
}

const noRoot logic.Point = -1

// descend returns the greatest solution within bounds, or why there is none. It keeps bounds, and causes if given.
func (c *calendar) descend(way side, bounds []int64, causes []*cause) ([]int64, *impasse, error) {
	size := len(bounds)
	d := descent{calendar: c, way: way, bounds: bounds, causes: causes, queued: make([]bool, size), former: make([]int64, size), roots: slices.Repeat([]logic.Point{noRoot}, size)}
	if causes == nil {
		d.causes = make([]*cause, size)
	}
	for point, bound := range bounds {
		if d.round = max(d.round, roundOf(d.causes[point])); bound != unbounded {
			d.enqueue(logic.Point(point))
		}
	}
	// Bounds mostly pass from later points to earlier ones, as this side sees them.
	slices.SortStableFunc(d.queue, func(a, b logic.Point) int { return cmp.Compare(way.sign()*c.potential[b], way.sign()*c.potential[a]) })
	for length := 64; len(d.queue) > 0; length *= 2 {
		d.round++
		stuck, err := d.run(length)
		if stuck == nil && err == nil {
			stuck = d.endRound()
		}
		if stuck != nil || err != nil {
			return nil, stuck, err
		}
	}
	return bounds, nil, nil
}

func roundOf(c *cause) int {
	if c == nil {
		return 0
	}
	return c.round
}

func (d *descent) enqueue(point logic.Point) {
	if !d.queued[point] {
		d.queued[point], d.queue = true, append(d.queue, point)
	}
}

func (d *descent) run(length int) (*impasse, error) {
	for steps := 0; steps < length && len(d.queue) > 0; steps++ {
		if steps%1024 == 1023 && d.ctx.Err() != nil {
			return nil, d.ctx.Err()
		}
		from := d.queue[0]
		if d.queue, d.queued[from] = d.queue[1:], false; d.bounds[from] < -maxValue {
			return nil, ErrRange
		}
		for _, tick := range d.ticks[d.way][from] {
			to, bound, exists := d.through(tick, d.bounds[from])
			if !exists {
				return &impasse{from, d.bounds[from], []Lit{tick.guard}, []*cause{d.causes[from]}}, nil
			} else if d.lower(from, to, bound, tick.guard, tick); d.bounds[from] < -maxValue {
				return nil, ErrRange
			}
		}
		for _, next := range d.arcs[d.way][from] {
			d.lower(from, next.to, d.bounds[from]+next.weight, next.lit, nil)
		}
		if d.bounds[logic.Origin] < 0 {
			return &impasse{history: []*cause{d.causes[logic.Origin]}}, nil
		}
	}
	return nil, nil
}

// through returns the bound that a statement puts on one of its points, given that of the other.
func (d *descent) through(tick *guardedTick, bound int64) (to logic.Point, _ int64, exists bool) {
	if d.way == down {
		bound, exists = tick.GreatestA(bound)
		return tick.A, bound, exists
	}
	bound, exists = tick.LeastB(-bound)
	return tick.B, -bound, exists
}

func (d *descent) lower(from, to logic.Point, bound int64, lit Lit, tick *guardedTick) {
	if bound >= d.bounds[to] || bound > maxValue {
		return
	}
	root := d.roots[from]
	if root == noRoot {
		root = from
	}
	if d.roots[to] == noRoot {
		d.lowered, d.former[to] = append(d.lowered, to), d.bounds[to]
	}
	d.causes[to] = &cause{lit: lit, tick: tick, from: d.bounds[from], to: bound, round: d.round, earlier: d.causes[from]}
	d.bounds[to], d.roots[to] = bound, root
	d.enqueue(to)
}

// endRound looks at each cycle of roots.
func (d *descent) endRound() (stuck *impasse) {
	for _, start := range d.lowered {
		var path []logic.Point
		at := start
		for d.roots[at] != noRoot {
			next := d.roots[at]
			path, d.roots[at], at = append(path, at), noRoot, next
		}
		if first := slices.Index(path, at); first >= 0 && stuck == nil {
			stuck = d.repeat(path[first:])
		}
	}
	d.lowered = d.lowered[:0]
	return stuck
}

// repeat takes a cycle's steps of this round as many more times as they are sure to work alike. That may be for ever.
func (d *descent) repeat(cycle []logic.Point) *impasse {
	period, room, fall := int64(1), int64(math.MaxInt64), int64(math.MaxInt64)
	causes := make([]*cause, len(cycle))
	for i, point := range cycle {
		causes[i], fall = d.causes[point], min(fall, d.former[point]-d.bounds[point])
		for step := causes[i]; step != nil && step.round == d.round; step = step.earlier {
			if step.tick != nil {
				length, _ := step.tick.Granularity.Period()
				period, room = commonMultiple(period, length), min(room, d.roomBelow(step))
			}
		}
	}
	if fall < period || room < period {
		return nil
	} else if room == math.MaxInt64 {
		return &impasse{cycle[0], d.former[cycle[0]], litsOf(nil, d.round, causes...), causes}
	}
	leap := &cause{lits: litsOf(nil, 0, causes...), round: d.round}
	for _, point := range cycle {
		d.bounds[point], d.causes[point] = d.bounds[point]-min(room, maxValue)/period*period, leap
		d.enqueue(point)
	}
	return nil
}

// roomBelow returns how far both ends of a step can fall before they come near an exception.
func (d *descent) roomBelow(step *cause) int64 {
	zone, irregular := step.tick.Granularity.Irregular()
	ends := [2]int64{step.from + step.tick.ShiftB, step.to + step.tick.ShiftA}
	if d.way == up {
		zone.Low, zone.High, ends = -zone.High, -zone.Low, [2]int64{step.from - step.tick.ShiftA, step.to - step.tick.ShiftB}
	}
	room := int64(math.MaxInt64)
	for _, end := range ends {
		if irregular && end >= zone.Low {
			room = min(room, max(0, end-zone.High))
		}
	}
	return room
}

// commonMultiple returns the least one, or a number beyond any fall.
func commonMultiple(a, b int64) int64 {
	divisor, rest := a, b
	for rest != 0 {
		divisor, rest = rest, divisor%rest
	}
	if a/divisor > math.MaxInt64/b {
		return math.MaxInt64
	}
	return a / divisor * b
}
