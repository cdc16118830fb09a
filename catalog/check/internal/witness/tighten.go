package witness

import (
	"cmp"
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

// tightening is a database as a network of binary constraints.
type tightening struct {
	*candidate
	network *tcsp.Network
	// conditions holds what the network was given, including the granularities that it drops.
	conditions []tcsp.Condition
	// gaps returns the values of a - b that the algorithm did not rule out.
	gaps func(a, b tcsp.Point) ranges.Set
	// parents is a union-find forest of the connected points. A root has no entry.
	parents map[tcsp.Point]tcsp.Point
	// listed are the names that a table which passed the test mentions.
	listed []string
}

// Tightened runs an algorithm, and lists the connected pairs among the unknowns of the tables that pass the test.
func (w *World) Tightened(
	ctx *sql.Context, algorithm Algorithm, test func(*schema.Table) bool, budget *Budget,
) (iter.Seq[Tightened], error) {
	t := &tightening{candidate: w.newCandidate(ctx), network: tcsp.NewNetwork(), parents: map[tcsp.Point]tcsp.Point{}}
	err := budget.spend(ctx, func(ctx context.Context) error {
		if err := t.buildNetwork(ctx, test); err != nil {
			return err
		}
		return algorithm.run(ctx, t)
	})

	hitLimit := errors.Is(err, tcsp.ErrFragmented) ||
		errors.Is(err, tcsp.ErrTooLarge) ||
		errors.Is(err, periodic.ErrLongPeriod)
	if hitLimit {
		err = sqlerr.OutOfRange.New(
			"TIGHTENED('%s') stopped: %v. Try dlpc or plpc, or ask POSSIBLE_TIMES about one pair", algorithm.name, err)
	}
	return t.pairs, err
}

func (t *tightening) buildNetwork(ctx context.Context, isListed func(*schema.Table) bool) error {
	var uncertain []*Row
	everyTable := func(*schema.Table) bool { return true }
	err := t.eachStoredRow(ctx, everyTable, func(r *Row) error {
		for _, u := range r.unknowns {
			t.point(u)
			if isListed(r.Table) {
				t.listed = append(t.listed, u.name)
			}
		}
		if r.HasUnknowns() {
			uncertain = append(uncertain, r)
		}
		return nil
	})
	if err != nil {
		return err
	}

	for _, r := range uncertain {
		err := t.eachChecker(func(kind checker) error { return kind.tighten(t, r) })
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// require adds a condition to the network.
func (t *tightening) require(c tcsp.Condition) {
	t.network.Require(c)
	t.record(c)
}

// record notes a condition that was added to the network, and marks the unknowns in it as connected.
func (t *tightening) record(c tcsp.Condition) {
	t.conditions = append(t.conditions, c)
	points := slices.DeleteFunc(c.Points(), func(p tcsp.Point) bool { return p == tcsp.Origin })
	for _, p := range points {
		if a, b := t.root(points[0]), t.root(p); a != b {
			t.parents[b] = a
		}
	}
}

func (t *tightening) root(p tcsp.Point) tcsp.Point {
	parent, hasParent := t.parents[p]
	if !hasParent {
		return p
	}
	t.parents[p] = t.root(parent)
	return t.parents[p]
}

func (t *tightening) pairs(yield func(Tightened) bool) {
	slices.Sort(t.listed)
	t.listed = slices.Compact(t.listed)
	remaining := map[tcsp.Point][]string{}
	for _, name := range t.listed {
		root := t.root(t.pointNamed(name))
		remaining[root] = append(remaining[root], name)
	}

	for _, a := range t.listed {
		root := t.root(t.pointNamed(a))
		remaining[root] = remaining[root][1:]
		for _, b := range remaining[root] {
			if !yield(Tightened{a, b, t.gaps(t.pointNamed(b), t.pointNamed(a))}) {
				return
			}
		}
	}
}
