package networks

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// window states low <= to - from <= high.
type window struct {
	from, to  point
	low, high int64
}

// Workflow returns a chain of 15 to 70 tasks, with windows for their lengths and for the gaps between them.
//
// The windows are drawn around a hidden schedule, so that a solution usually exists. About half of them apply only if
// one of a few decisions went one way. A decision is a point that lies 0 or 1 after a common point. Windows on the
// branches that the hidden schedule does not take are drawn around a random gap instead. About one workflow in ten has
// a deadline that is too early.
func Workflow(seed uint64) *Network {
	const zero point = "zero"
	random := newRandom(seed)
	n := new(Network)

	// Each decision's window holds the value that it has in the hidden schedule.
	decisions := make([]window, 1+random.IntN(4))
	for i := range decisions {
		way := random.Int64N(2)
		decisions[i] = window{zero, point(fmt.Sprint("d", i)), way, way}
		n.requireOneOf(window{zero, decisions[i].to, 0, 1})
	}

	points := []point{"begin"}
	instants := []int64{0}
	var shortest int64
	for i := range 2 * (15 + random.IntN(56)) {
		points = append(points, point(fmt.Sprint("p", i)))
		instants = append(instants, instants[i]+1+random.Int64N(30))
		next := around(random, points[i], points[i+1], instants[i+1]-instants[i])
		n.requireOneOf(next)
		shortest += next.low
	}

	// A conditional window must hold unless its decision has a certain value.
	for range len(points) * 5 / 4 {
		to := 1 + random.IntN(len(points)-1)
		from := max(0, to-1-random.IntN(12))
		unless := decisions[random.IntN(len(decisions))]
		gap := instants[to] - instants[from]
		if random.IntN(2) == 0 {
			unless.low, unless.high = 1-unless.low, 1-unless.high
		} else {
			gap = 1 + random.Int64N(2*gap)
		}
		n.requireOneOf(unless, around(random, points[from], points[to], gap))
	}

	deadline := instants[len(instants)-1]
	if random.IntN(10) == 0 {
		deadline = shortest
	}
	n.requireOneOf(window{points[0], points[len(points)-1], 0, deadline})
	return n
}

// around returns a random window that contains the gap.
func around(random *rand.Rand, from, to point, gap int64) window {
	return window{from, to, gap - random.Int64N(gap/2+1), gap + random.Int64N(gap+1)}
}

// requireOneOf adds the constraint that at least one of the windows holds.
func (n *Network) requireOneOf(options ...window) {
	texts, c := make([]string, len(options)), make(clause, len(options))
	for i, w := range options {
		texts[i] = fmt.Sprintf("?%s - ?%s BETWEEN %d AND %d", w.to, w.from, w.low, w.high)
		c[i] = []bound{follows(w.to, w.from, w.low), {w.to, w.from, w.high}}
	}
	n.facts = append(n.facts, strings.Join(texts, " OR "))
	n.clauses = append(n.clauses, c)
}
