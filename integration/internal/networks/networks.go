// Package networks generates hard temporal constraint networks from a seed, and times their COMMIT beside Z3.
//
// A [Network] states one problem twice: as rows and facts for the server, and as clauses of difference logic for Z3.
// The one invariant is that both have a solution or neither does. [Race] gives it to both and compares the verdicts.
//
// Start reading here. allen.go, jobshop.go and workflow.go each generate one [Family].
package networks

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
)

// Family is a kind of random network.
type Family int

// The families.
const (
	// Allen is Nebel's model A(100, 10.5, 6.5): random relations between periods, at the hardest density.
	Allen Family = iota
	// JobShop is a random job shop whose machines are a temporal key. An odd seed has the shortest horizon that is
	// feasible, and the next seed has the same shop with one unit less.
	JobShop
	// DTP is an easy disjunctive temporal problem: a workflow with optional branches and a deadline.
	DTP
)

// Families lists every family.
var Families = []Family{Allen, JobShop, DTP}

func (f Family) String() string { return [...]string{"allen", "jobshop", "dtp"}[f] }

// Seeds returns how many networks of the family the benchmark uses. Seeds count from 1. A family takes under a minute.
func (f Family) Seeds() uint64 { return [...]uint64{10, 12, 100}[f] }

// Generate returns the family's network for a seed.
func (f Family) Generate(ctx context.Context, seed uint64) (*Network, error) {
	switch f {
	case Allen:
		return Intervals(seed, 100), nil
	case JobShop:
		return Shop(ctx, seed, 9, 9)
	}
	return Workflow(seed), nil
}

func newRandom(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// Network is one problem in two forms: rows for the server, and clauses for Z3.
type Network struct {
	stays []stay
	facts []string
	// clauses state the same problem in the encoding on which Z3 does best, which may need fewer points.
	clauses []clause
}

// point is the name of an unknown, without its question mark.
type point string

// origin is the instant 0.
const origin point = ""

// stay is a period that overlaps no other of its item.
type stay struct {
	item       int
	start, end point
}

// bound states a - b <= max.
type bound struct {
	a, b point
	max  int64
}

func (b bound) negated() bound { return bound{b.b, b.a, -b.max - 1} }

// follows states later - earlier >= gap.
func follows(later, earlier point, gap int64) bound { return bound{earlier, later, -gap} }

// clause holds if all the bounds of one of its options do.
type clause [][]bound

// anyOf returns the clause that at least one of the bounds holds.
func anyOf(bounds ...bound) (c clause) {
	for _, option := range bounds {
		c = append(c, []bound{option})
	}
	return c
}

// addFact adds a fact for the server. The caller adds the matching clauses.
func (n *Network) addFact(format string, args ...any) {
	n.facts = append(n.facts, fmt.Sprintf(format, args...))
}

// HoldsIn reports whether a world, which maps names such as ?s1 to instants, meets every constraint.
func (n *Network) HoldsIn(world map[string]int64) bool {
	broken := func(b bound) bool { return world["?"+string(b.a)]-world["?"+string(b.b)] > b.max }
	optionHolds := func(option []bound) bool { return !slices.ContainsFunc(option, broken) }
	clauseFails := func(c clause) bool { return !slices.ContainsFunc(c, optionHolds) }
	return !slices.ContainsFunc(n.clauses, clauseFails)
}
