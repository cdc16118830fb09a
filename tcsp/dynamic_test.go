package tcsp_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// impatient is a context that is cancelled once it has been asked so many times.
type impatient struct {
	context.Context
	cancel context.CancelFunc
	left   int
}

func cancelledAfter(parent context.Context, questions int) *impatient {
	ctx, cancel := context.WithCancel(parent)
	return &impatient{ctx, cancel, questions}
}

func (c *impatient) ask() context.Context {
	if c.left--; c.left < 0 {
		c.cancel()
	}
	return c.Context
}

func (c *impatient) Done() <-chan struct{} { return c.ask().Done() }
func (c *impatient) Err() error            { return c.ask().Err() }

func (s statement) addTo(ctx context.Context, dynamic *tcsp.Dynamic) (tcsp.Fact, error) {
	if s.gaps != nil {
		return dynamic.Constrain(ctx, s.x.start, s.y.start, s.gaps)
	}
	return dynamic.Relate(ctx, s.x.extent(), s.relations, s.y.extent())
}

func TestDynamicEqualsAfresh(t *testing.T) {
	mixed, periods := cast{points: 4, periods: 2}, cast{periods: 6}
	for c, statements := range map[cast]*rapid.Generator[statement]{
		mixed:   anyStatement(mixed.things(), 10),
		periods: rapid.Custom(func(t *rapid.T) statement { return anyRelations(t, periods.things()[1:]) }),
	} {
		rapid.Check(t, func(t *rapid.T) { changeAtRandom(t, c, statements) })
	}
}

// changeAtRandom adds and retracts facts, and cancels some of the calls.
func changeAtRandom(t *rapid.T, c cast, statements *rapid.Generator[statement]) {
	dynamic := tcsp.NewDynamic()
	c.addTo(dynamic)
	var inForce []statement
	var facts []tcsp.Fact
	for range 30 {
		ctx := t.Context()
		if rapid.IntRange(0, 3).Draw(t, "cancel") == 3 {
			ctx = cancelledAfter(ctx, rapid.IntRange(0, 40).Draw(t, "after"))
		}
		if len(facts) > 0 && rapid.IntRange(0, 2).Draw(t, "retract") == 2 {
			at := rapid.IntRange(0, len(facts)-1).Draw(t, "fact")
			if err := dynamic.Retract(ctx, facts[at]); !errors.Is(err, context.Canceled) {
				require.NoError(t, errors.Join(err, dynamic.Retract(ctx, facts[at])))
				inForce, facts = slices.Delete(inForce, at, at+1), slices.Delete(facts, at, at+1)
			}
		} else {
			s := statements.Draw(t, "statement")
			if fact, err := s.addTo(ctx, dynamic); errors.Is(err, tcsp.ErrNoWorld) {
				require.Nil(t, tightened(t, c.network(append(slices.Clip(inForce), s)), tcsp.PC))
			} else if !errors.Is(err, context.Canceled) {
				require.NoError(t, err)
				inForce, facts = append(inForce, s), append(facts, fact)
			}
		}
		checkAgainstAfresh(t, dynamic, c, inForce)
	}
}

// checkAgainstAfresh compares with PC on the network in components, and in one piece.
func checkAgainstAfresh(t *rapid.T, dynamic *tcsp.Dynamic, c cast, inForce []statement) {
	things, split, whole := c.things(), c.network(inForce), c.network(inForce)
	for _, x := range things[2:] {
		whole.Relate(things[1].extent(), algebraOf(things[1], x).All(), x.extent())
	}
	require.NotNil(t, tightened(t, split, tcsp.PC))
	require.NotNil(t, tightened(t, whole, tcsp.PC))
	for i, x := range things {
		for _, y := range things[:i] {
			if got, want := dynamic.Relations(x.extent(), y.extent()), whole.Relations(x.extent(), y.extent()); got != want {
				t.Fatalf("%v to %v is %v, and afresh %v", x, y, got, want)
			}
			for _, afresh := range []*tcsp.Network{whole, split} {
				if got, want := dynamic.Gaps(x.start, y.start), afresh.Gaps(x.start, y.start); !slices.Equal(got, want) {
					t.Fatalf("%v to %v is %v, and afresh %v", x, y, got, want)
				}
			}
		}
	}
}

func ExampleDynamic() {
	ctx, plan := context.Background(), tcsp.NewDynamic()
	pick, pack, ship := plan.AddPeriod(), plan.AddPeriod(), plan.AddPeriod()
	_, _ = plan.Relate(ctx, pick, tcsp.Before|tcsp.Meets, pack)
	_, _ = plan.Relate(ctx, pack, tcsp.Meets|tcsp.Overlaps|tcsp.Contains, ship)
	packedFirst, _ := plan.Relate(ctx, pack, tcsp.Meets, ship)
	fmt.Println(plan.Relations(pack, ship), plan.Relations(pick, ship))

	_, err := plan.Relate(ctx, ship, tcsp.During, pack)
	fmt.Println(err)

	_ = plan.Retract(ctx, packedFirst)
	fmt.Println(plan.Relations(pack, ship))
	// Output:
	// meets before
	// the requirements leave no world
	// meets,overlaps,contains
}
