package tcsp

import (
	"context"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/pathcons"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Dynamic is a network that stays path consistent while facts are added and retracted, as Mouhoub proposes. Its labels
// are always those that [PC] would derive from the facts in force. The cost of a change depends on the number of labels
// that it affects.
//
// A fact that empties a label is refused with [ErrNoWorld]. As with PC, some contradictions go undetected. A call that
// returns an error, even a cancellation, changes no label. Every pair of variables has a label, so the limit is 500
// variables, including the origin.
type Dynamic struct {
	variables
	history  *pathcons.History[label]
	facts    map[Fact][]pathcons.Restriction[label]
	lastFact Fact
}

// Fact identifies a constraint that was added to a [Dynamic]. The zero value identifies nothing.
type Fact int64

// NewDynamic returns a dynamic network that has only the origin.
func NewDynamic() *Dynamic {
	d := &Dynamic{variables: newVariables(), facts: map[Fact][]pathcons.Restriction[label]{}}
	d.history = pathcons.NewHistory(&d.graph)
	return d
}

// Constrain adds the fact that a - b is one of gaps.
func (d *Dynamic) Constrain(ctx context.Context, a, b Point, gaps ranges.Set) (Fact, error) {
	return d.add(ctx, gapConstraint(a, b, gaps))
}

// Relate adds the fact that x has one of the relations to y, and that each starts before it ends if it is a period.
func (d *Dynamic) Relate(ctx context.Context, x Extent, r Relations, y Extent) (Fact, error) {
	return d.add(ctx, relationConstraint(x, r, y))
}

func (d *Dynamic) add(ctx context.Context, c constraint) (Fact, error) {
	if err := c.check(); err != nil {
		return 0, err
	}
	parts := d.withEndpointConstraints(c)
	if d.countWith(parts) > maxConnected {
		return 0, errTooManyVariables
	}

	restrictions := make([]pathcons.Restriction[label], len(parts))
	for i, part := range parts {
		from, to := d.node(part.x), d.node(part.y)
		d.graph.Complete(len(d.nodes))
		restrictions[i] = pathcons.Restriction[label]{Arc: d.graph.Find(from, to), Label: part.label}
	}

	consistent, err := d.history.Restrict(ctx, restrictions)
	if err != nil {
		return 0, err
	}
	if !consistent {
		return 0, ErrNoWorld
	}

	d.lastFact++
	d.facts[d.lastFact] = restrictions
	return d.lastFact, nil
}

// countWith returns how many variables the network would have if the constraints were added.
func (d *Dynamic) countWith(constraints []constraint) int {
	added := map[Extent]bool{}
	for _, c := range constraints {
		for _, x := range [...]Extent{c.x, c.y} {
			if _, known := d.nodes[x]; !known {
				added[x] = true
			}
		}
	}
	return len(d.nodes) + len(added)
}

// Retract removes a fact and everything that was derived from it. A fact that is not in force is ignored. To weaken a
// fact, add the weaker one first and then retract the old one.
func (d *Dynamic) Retract(ctx context.Context, fact Fact) error {
	err := d.history.Retract(ctx, d.facts[fact])
	if err == nil {
		delete(d.facts, fact)
	}
	return err
}

// Effort returns the work of all calls so far.
func (d *Dynamic) Effort() Effort { return Effort{Revisions: d.graph.Revisions} }
