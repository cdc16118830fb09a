package networks

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// Intervals returns a network of Nebel's model A(size, 10.5, 6.5). On average, each period is constrained against 10.5
// others, and each constraint allows 6.5 of Allen's 13 relations.
func Intervals(seed uint64, size int) *Network {
	random := newRandom(seed)
	n := new(Network)
	var pairs [][2]int
	for i := range size {
		period := stay{i, point(fmt.Sprint("s", i)), point(fmt.Sprint("e", i))}
		n.stays = append(n.stays, period)
		n.clauses = append(n.clauses, anyOf(follows(period.end, period.start, 1)))
		for j := range i {
			pairs = append(pairs, [2]int{j, i})
		}
	}

	random.Shuffle(len(pairs), func(i, j int) { pairs[i], pairs[j] = pairs[j], pairs[i] })
	for _, pair := range pairs[:min(len(pairs), size*21/4)] {
		allowed := tcsp.Before << random.IntN(len(zones))
		for i := range zones {
			if random.Float64() < 5.5/12 {
				allowed |= tcsp.Before << i
			}
		}
		x, y := n.stays[pair[0]], n.stays[pair[1]]
		n.addFact("RELATES(PERIOD(?%s, ?%s), '%s', PERIOD(?%s, ?%s))", x.start, x.end, allowed, y.start, y.end)
		n.forbid(x, (tcsp.After<<1-1)&^allowed, y)
	}
	return n
}

// zones says, for each relation of x to y, where the start and the end of x lie. Zone 0 is before y, 1 is at its start,
// 2 is inside it, 3 is at its end, and 4 is after it.
var zones = [...][2]int{
	{0, 0}, {0, 1}, {0, 2}, {0, 3}, {0, 4}, {1, 2}, {1, 3}, {1, 4}, {2, 2}, {2, 3}, {2, 4}, {3, 4}, {4, 4},
}

const lastZone = 4

// box is a range of zones for each endpoint of x, with the relations that fall within both ranges. A box is a
// conjunction of bounds, so one clause can forbid all its relations.
type box struct {
	first, last [2]int
	relations   tcsp.Relations
}

func (b box) width() int { return b.last[0] - b.first[0] + b.last[1] - b.first[1] }

// boxes lists every box that holds at least one relation.
var boxes = func() (all []box) {
	const count = lastZone + 1
	for n := range count * count * count * count {
		b := box{
			first: [2]int{n % count, n / count % count},
			last:  [2]int{n / count / count % count, n / count / count / count},
		}
		for i, at := range zones {
			if b.first[0] <= at[0] && at[0] <= b.last[0] && b.first[1] <= at[1] && at[1] <= b.last[1] {
				b.relations |= tcsp.Before << i
			}
		}
		if b.relations != 0 {
			all = append(all, b)
		}
	}
	return all
}()

// forbid adds clauses against some relations of x to y. It covers them greedily with boxes, one clause for each.
func (n *Network) forbid(x stay, forbidden tcsp.Relations, y stay) {
	count := func(r tcsp.Relations) int { return bits.OnesCount16(uint16(r)) }
	usable := slices.DeleteFunc(slices.Clone(boxes), func(b box) bool { return b.relations&^forbidden != 0 })
	for uncovered := forbidden; uncovered != 0; {
		best := slices.MaxFunc(usable, func(a, b box) int {
			return cmp.Or(
				count(a.relations&uncovered)-count(b.relations&uncovered),
				count(a.relations)-count(b.relations),
				a.width()-b.width(),
			)
		})
		uncovered &^= best.relations

		var outside []bound
		for i, end := range []point{x.start, x.end} {
			// reaches[z] states that this endpoint lies in zone z or later.
			reaches := [...]bound{
				1: follows(end, y.start, 0),
				2: follows(end, y.start, 1),
				3: follows(end, y.end, 0),
				4: follows(end, y.end, 1),
			}
			if best.first[i] > 0 {
				outside = append(outside, reaches[best.first[i]].negated())
			}
			if best.last[i] < lastZone {
				outside = append(outside, reaches[best.last[i]+1])
			}
		}
		n.clauses = append(n.clauses, anyOf(outside...))
	}
}
