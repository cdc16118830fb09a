package experiments

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// labelling draws a label for a pair that has the given relation in a hidden scenario.
type labelling func(g generator, hidden tcsp.Relations) tcsp.Relations

// BenchmarkMouhoub repeats Table 3 of Mouhoub's paper. Each pair of periods gets a constraint, and half as many are
// retracted, all in random order. It compares a dynamic network with running PC from scratch after every change.
//
// He does not say how labels are drawn, but his count of final constraints implies that none is refused. So all
// labellings but the last include the relation of a hidden scenario.
func BenchmarkMouhoub(b *testing.B) {
	for _, labels := range []struct {
		name string
		draw labelling
	}{
		{"plus0to3", func(g generator, hidden tcsp.Relations) tcsp.Relations { return g.widened(hidden, 3) }},
		{"plus0to12", func(g generator, hidden tcsp.Relations) tcsp.Relations { return g.widened(hidden, 12) }},
		{"plusAnySubset", func(g generator, hidden tcsp.Relations) tcsp.Relations { return hidden | g.subset() }},
		{"noScenario", func(g generator, _ tcsp.Relations) tcsp.Relations { return g.subset() }},
	} {
		for size := 20; size <= 100; size += 20 {
			b.Run(fmt.Sprintf("%s/%d", labels.name, size), func(b *testing.B) {
				for b.Loop() {
					compare(b, size, script(b, size, labels.draw))
				}
			})
		}
	}
}

// change adds a constraint on a pair, or retracts the one that is there.
type change struct {
	pair             [2]int
	relations        tcsp.Relations
	retract, refused bool
}

// player applies changes to a dynamic network.
type player struct {
	*tcsp.Dynamic
	events []tcsp.Extent
	facts  map[[2]int]tcsp.Fact
}

func newPlayer(size int) player {
	dynamic := tcsp.NewDynamic()
	return player{dynamic, periods(size, dynamic.AddPeriod), map[[2]int]tcsp.Fact{}}
}

func (p player) play(b *testing.B, c change) (refused bool) {
	var err error
	if c.retract {
		err = p.Retract(b.Context(), p.facts[c.pair])
	} else {
		p.facts[c.pair], err = p.Relate(b.Context(), p.events[c.pair[0]], c.relations, p.events[c.pair[1]])
	}
	if err != nil && !errors.Is(err, tcsp.ErrNoWorld) {
		b.Fatal(err)
	}
	return err != nil
}

// script generates a random sequence of changes, and records which of them a dynamic network refuses.
func script(b *testing.B, size int, draw labelling) (changes []change) {
	random, judge := seeded(size), newPlayer(size)
	hidden, waiting := random.scenario(size), random.pairs(size)
	var inForce [][2]int
	for retractions := len(waiting) / 2; len(waiting) > 0 || retractions > 0 && len(inForce) > 0; {
		var next change
		if len(inForce) > 0 && random.IntN(len(waiting)+retractions) < retractions {
			at := random.IntN(len(inForce))
			next = change{pair: inForce[at], retract: true}
			inForce, retractions = slices.Delete(inForce, at, at+1), retractions-1
		} else {
			next = change{pair: waiting[0], relations: draw(random, hidden(waiting[0][0], waiting[0][1]))}
			waiting = waiting[1:]
		}
		next.refused = judge.play(b, next)
		if !next.retract && !next.refused {
			inForce = append(inForce, next.pair)
		}
		changes = append(changes, next)
	}
	return changes
}

// compare runs PC from scratch after evenly spaced changes, checks the dynamic network against it, and scales its cost
// up to all changes. It times whole runs of a dynamic network in between, so that both see the same machine load.
func compare(b *testing.B, size int, changes []change) {
	const samples, runs = 500, 10
	var (
		incremental, static        time.Duration
		sampled, played, revisions int
		inForce                    []change
	)
	dynamic := newPlayer(size)
	for i, c := range changes {
		dynamic.play(b, c)
		if c.retract {
			inForce = slices.DeleteFunc(inForce, func(old change) bool { return old.pair == c.pair })
		} else {
			inForce = append(inForce, c)
		}
		if i*samples/len(changes) != (i+1)*samples/len(changes) {
			took, effort := fromScratch(b, dynamic, inForce, c.refused)
			static += took
			revisions += effort.Revisions
			sampled++
		}
		if c.refused {
			inForce = inForce[:len(inForce)-1]
		}
		if (i+len(changes)/runs/2)%(len(changes)/runs) == 0 {
			played++
			incremental += timed(func() {
				fresh := newPlayer(size)
				for _, c := range changes {
					fresh.play(b, c)
				}
			})
		}
	}
	scale := float64(len(changes)) / float64(sampled)
	incrementalSeconds, staticSeconds := incremental.Seconds()/float64(played), static.Seconds()*scale
	b.ReportMetric(incrementalSeconds, "incremental-s")
	b.ReportMetric(staticSeconds, "static-s")
	b.ReportMetric(staticSeconds/incrementalSeconds, "time-ratio")
	b.ReportMetric(float64(revisions)*scale/float64(dynamic.Effort().Revisions), "revision-ratio")
	b.ReportMetric(float64(len(inForce)), "final-facts")
}

// fromScratch times one run of PC, without the time that it takes to state the constraints.
func fromScratch(b *testing.B, dynamic player, inForce []change, refused bool) (time.Duration, tcsp.Effort) {
	network := tcsp.NewNetwork()
	events := periods(len(dynamic.events), network.AddPeriod)
	for _, c := range inForce {
		network.Relate(events[c.pair[0]], c.relations, events[c.pair[1]])
	}
	start := time.Now()
	consistent, err := network.Tighten(b.Context(), tcsp.PC)
	took := time.Since(start)
	require.NoError(b, err)
	require.Equal(b, refused, !consistent)
	for i := 0; i < len(events) && consistent; i++ {
		for _, other := range events[:i] {
			if network.Relations(events[i], other) != dynamic.Relations(events[i], other) {
				b.Fatal("the dynamic network differs")
			}
		}
	}
	return took, network.Effort()
}
