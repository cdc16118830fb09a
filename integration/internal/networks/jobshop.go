package networks

import (
	"context"
	"fmt"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// task is a stay on a machine.
type task struct {
	stay
	length int64
}

// shop holds the tasks of each job, in order.
type shop [][]task

// Shop returns a job shop in which each job visits each machine once, in random order, for 1 to 99 units. [JobShop]
// says how the seed sets the horizon.
func Shop(ctx context.Context, seed uint64, jobs, machines int) (*Network, error) {
	random := newRandom((seed + 1) / 2)
	s := make(shop, jobs)
	for job := range s {
		for step, machine := range random.Perm(machines) {
			name := point(fmt.Sprintf("%d_%d", job, step))
			s[job] = append(s[job], task{stay{machine, "s" + name, "e" + name}, 1 + random.Int64N(99)})
		}
	}

	horizon, err := s.optimum(ctx)
	if err != nil {
		return nil, err
	}
	if seed%2 == 0 {
		horizon--
	}

	n := &Network{clauses: s.clauses(origin, horizon)}
	for _, job := range s {
		previousEnd := "0"
		for _, t := range job {
			n.stays = append(n.stays, t.stay)
			n.addFact("?%s = ?%s + %d", t.end, t.start, t.length)
			n.addFact("?%s >= %s", t.start, previousEnd)
			previousEnd = "?" + string(t.end)
		}
		n.addFact("%s <= %d", previousEnd, horizon)
	}
	return n, nil
}

// clauses states the shop over the tasks' starts alone. Every job must end by deadline + within.
func (s shop) clauses(deadline point, within int64) (clauses []clause) {
	onMachine := map[int][]task{}
	for _, job := range s {
		var last task
		for _, t := range job {
			clauses = append(clauses, anyOf(follows(t.start, last.start, last.length)))
			for _, other := range onMachine[t.item] {
				clauses = append(clauses,
					anyOf(follows(t.start, other.start, other.length), follows(other.start, t.start, t.length)))
			}
			onMachine[t.item] = append(onMachine[t.item], t)
			last = t
		}
		clauses = append(clauses, anyOf(follows(deadline, last.start, last.length-within)))
	}
	return clauses
}

// optimum returns the shortest horizon within which all jobs can be done.
func (s shop) optimum(ctx context.Context) (int64, error) {
	solver := tcsp.NewSolver[struct{}]()
	points := map[point]tcsp.Point{origin: tcsp.Origin}
	pointOf := func(name point) tcsp.Point {
		if _, exists := points[name]; !exists {
			points[name] = solver.AddPoint(0)
		}
		return points[name]
	}

	const done point = "done"
	for _, c := range s.clauses(done, 0) {
		options := make([]tcsp.Condition, len(c))
		for i, option := range c {
			options[i] = tcsp.AtMost(pointOf(option[0].a), pointOf(option[0].b), option[0].max)
		}
		solver.Require(tcsp.Any(options...), struct{}{})
	}
	horizon, _, err := solver.Least(ctx, pointOf(done), tcsp.Origin)
	return horizon, err
}
