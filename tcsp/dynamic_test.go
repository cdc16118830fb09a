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

// countdownContext is a context that cancels itself after it has been polled a given number of times.
type countdownContext struct {
	context.Context
	cancel context.CancelFunc
	left   int
}

func cancelledAfter(parent context.Context, polls int) *countdownContext {
	ctx, cancel := context.WithCancel(parent)
	return &countdownContext{ctx, cancel, polls}
}

func (c *countdownContext) poll() context.Context {
	c.left--
	if c.left < 0 {
		c.cancel()
	}
	return c.Context
}

func (c *countdownContext) Done() <-chan struct{} { return c.poll().Done() }
func (c *countdownContext) Err() error            { return c.poll().Err() }

func (s constraint) addTo(ctx context.Context, dynamic *tcsp.Dynamic) (tcsp.Fact, error) {
	if s.gaps != nil {
		return dynamic.Constrain(ctx, s.x.start, s.y.start, s.gaps)
	}
	return dynamic.Relate(ctx, s.x.extent(), s.relations, s.y.extent())
}

func TestDynamicEqualsFromScratch(t *testing.T) {
	mixed, periods := layout{points: 4, periods: 2}, layout{periods: 6}
	for c, stated := range map[layout]*rapid.Generator[constraint]{
		mixed:   anyConstraint(mixed.operands(), 10),
		periods: rapid.Custom(func(t *rapid.T) constraint { return anyRelations(t, periods.operands()[1:]) }),
	} {
		rapid.Check(t, func(t *rapid.T) { changeAtRandom(t, c, stated) })
	}
}

// changeAtRandom adds and retracts facts, and cancels some of the calls.
func changeAtRandom(t *rapid.T, c layout, stated *rapid.Generator[constraint]) {
	dynamic := tcsp.NewDynamic()
	c.addTo(dynamic)
	var inForce []constraint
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
			s := stated.Draw(t, "constraint")
			if fact, err := s.addTo(ctx, dynamic); errors.Is(err, tcsp.ErrNoWorld) {
				require.Nil(t, tightened(t, c.network(append(slices.Clip(inForce), s)), tcsp.PC))
			} else if !errors.Is(err, context.Canceled) {
				require.NoError(t, err)
				inForce, facts = append(inForce, s), append(facts, fact)
			}
		}
		checkAgainstFromScratch(t, dynamic, c, inForce)
	}
}

// checkAgainstFromScratch compares a dynamic network with PC run from scratch, both on separate components and on a
// network that universal constraints join into one.
func checkAgainstFromScratch(t *rapid.T, dynamic *tcsp.Dynamic, c layout, inForce []constraint) {
	operands, split, whole := c.operands(), c.network(inForce), c.network(inForce)
	for _, x := range operands[2:] {
		whole.Relate(operands[1].extent(), algebraOf(operands[1], x).All(), x.extent())
	}
	require.NotNil(t, tightened(t, split, tcsp.PC))
	require.NotNil(t, tightened(t, whole, tcsp.PC))
	for i, x := range operands {
		for _, y := range operands[:i] {
			got, want := dynamic.Relations(x.extent(), y.extent()), whole.Relations(x.extent(), y.extent())
			if got != want {
				t.Fatalf("%v to %v is %v, but from scratch %v", x, y, got, want)
			}
			for _, static := range []*tcsp.Network{whole, split} {
				got, want := dynamic.Gaps(x.start, y.start), static.Gaps(x.start, y.start)
				if !slices.Equal(got, want) {
					t.Fatalf("%v to %v is %v, but from scratch %v", x, y, got, want)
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
