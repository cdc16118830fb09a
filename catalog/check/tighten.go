package check

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/periodic"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Tightened is two unknowns, of which A is first by name, and the values of B - A that were not ruled out.
type Tightened struct {
	A, B string
	Gaps ranges.Set
}

// tightenedNeighbours is how many rows on each side of one in the witness it is kept apart from. Leaving
// out the rest of a key's n² pairs is sound.
const tightenedNeighbours = 32

// tightening is a database as a network of binary constraints.
type tightening struct {
	*repair
	network *tcsp.Network
	// conditions holds what the network was told, with the granularities that it drops.
	conditions []tcsp.Condition
	// gaps returns what the algorithm left of a - b.
	gaps func(a, b tcsp.Point) ranges.Set
	// leaders ties each point to another of its component. The leader of all has no entry.
	leaders map[tcsp.Point]tcsp.Point
	// shown are the names that a table which passed the test mentions.
	shown []string
}

// Tightened runs an algorithm, and lists the connected pairs among the unknowns of the tables that pass the test.
func (w *World) Tightened(ctx *sql.Context, algorithm Algorithm, test func(*schema.Table) bool, budget *Budget) (iter.Seq[Tightened], error) {
	t := tightening{repair: newRepair(ctx, w.database, w.view), network: tcsp.NewNetwork(), leaders: map[tcsp.Point]tcsp.Point{}}
	err := budget.spend(ctx, func(ctx context.Context) error {
		var uncertain []*row
		err := t.eachStoredRow(ctx, func(*schema.Table) bool { return true }, func(stored *row) error {
			for _, u := range stored.mentions {
				if t.point(u); test(stored.table) {
					t.shown = append(t.shown, u.name)
				}
			}
			if stored.mentions != nil {
				uncertain = append(uncertain, stored)
			}
			return nil
		})
		for i := 0; i < len(uncertain) && err == nil; i++ {
			err = errors.Join(t.state(uncertain[i]), ctx.Err())
		}
		if err == nil {
			err = algorithm.run(ctx, &t)
		}
		return err
	})
	if errors.Is(err, tcsp.ErrFragmented) || errors.Is(err, tcsp.ErrTooLarge) || errors.Is(err, periodic.ErrLongPeriod) {
		err = sqlerr.OutOfRange.New("TIGHTENED('%s') stopped: %v. Try dlpc or plpc, or ask POSSIBLE_TIMES about one pair", algorithm.name, err)
	}
	return t.pairs, err
}

func (t *tightening) state(stored *row) error {
	implied, err := t.impliedBy(stored)
	if err != nil {
		return err
	}
	for _, stated := range slices.Concat(stored.facts, implied) {
		stated.StateTo(t.network, t.pointNamed)
		t.note(stated.Over(t.pointNamed))
	}
	if stored.start.unknown == nil && stored.end.unknown == nil {
		return nil
	}
	t.impose(t.precedes(stored.start, stored.end, 1))
	for i := range stored.slots {
		if role := stored.slots[i].line.Role; role == schema.Covering {
			continue
		} else if role == schema.Covered {
			whole, _, err := t.covered(membership{stored, &stored.slots[i]})
			if t.impose(whole); err != nil {
				return err
			}
			continue
		}
		keys, err := stored.slots[i].neighbours(t.view, stored.start.value(), tightenedNeighbours)
		if err != nil {
			return err
		}
		for _, key := range keys {
			if other, err := t.load(stored.table, key); err != nil {
				return err
			} else if other != stored {
				t.separate(stored, other)
			}
		}
	}
	return nil
}

// separate states that two rows do not overlap. Each order is spelled out for all four pairs of endpoints, as
// the network keeps of a disjunction only what both sides say about one pair.
func (t *tightening) separate(a, b *row) {
	before := func(x, y *row) tcsp.Condition {
		return tcsp.All(t.precedes(x.end, y.start, 0), t.precedes(x.start, y.start, 1), t.precedes(x.end, y.end, 1), t.precedes(x.start, y.end, 1))
	}
	for _, order := range [][2]*row{{a, b}, {b, a}} {
		if holds, decided := before(order[1], order[0]).Decided(); decided && !holds {
			t.impose(t.precedes(order[0].end, order[1].start, 0)) // The rest follows, and would only connect more.
			return
		}
	}
	t.impose(tcsp.Any(before(a, b), before(b, a)))
	if a.start.unknown != nil && a.end.unknown != nil && b.start.unknown != nil && b.end.unknown != nil {
		t.network.Relate(tcsp.Between(a.start.unknown.point, a.end.unknown.point), tcsp.Before|tcsp.Meets|tcsp.MetBy|tcsp.After,
			tcsp.Between(b.start.unknown.point, b.end.unknown.point))
	}
}

func (t *tightening) impose(c tcsp.Condition) {
	t.network.Require(c)
	t.note(c)
}

// note keeps a condition, and puts the unknowns that it compares into one component.
func (t *tightening) note(c tcsp.Condition) {
	t.conditions = append(t.conditions, c)
	points := slices.DeleteFunc(c.Points(), func(p tcsp.Point) bool { return p == tcsp.Origin })
	for _, p := range points {
		if a, b := t.leader(points[0]), t.leader(p); a != b {
			t.leaders[b] = a
		}
	}
}

func (t *tightening) leader(p tcsp.Point) tcsp.Point {
	next, follows := t.leaders[p]
	if !follows {
		return p
	}
	t.leaders[p] = t.leader(next)
	return t.leaders[p]
}

func (t *tightening) pairs(yield func(Tightened) bool) {
	slices.Sort(t.shown)
	t.shown = slices.Compact(t.shown)
	later := map[tcsp.Point][]string{}
	for _, name := range t.shown {
		leader := t.leader(t.pointNamed(name))
		later[leader] = append(later[leader], name)
	}
	for _, a := range t.shown {
		leader := t.leader(t.pointNamed(a))
		later[leader] = later[leader][1:]
		for _, b := range later[leader] {
			if !yield(Tightened{a, b, t.gaps(t.pointNamed(b), t.pointNamed(a))}) {
				return
			}
		}
	}
}
