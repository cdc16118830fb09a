package witness

import (
	"cmp"
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/internal/threshold"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// Each failed candidate costs a search, so it pays to assert some clauses before a candidate breaks them. Nothing in
// this file changes an answer.

// A change that gives the solver between minNetwork and maxNetwork variables is most likely a bulk load of one
// connected network of constraints. Its clauses are then all asserted before the search starts.
var (
	minNetwork = threshold.Threshold{Usual: 16, Lowered: 1}
	maxNetwork = threshold.Threshold{Usual: 4096, Lowered: 3}
)

func (c *candidate) looksLikeNetwork() bool {
	return minNetwork.Value() <= len(c.variables) && len(c.variables) <= maxNetwork.Value()
}

// willAssertEagerly reports whether assertNetwork will assert a formula, so that there is no need to evaluate it.
func (c *candidate) willAssertEagerly(f *formula) bool {
	isNewVariable := func(u *unknown) bool { return u.isNew && u.point != tcsp.Origin }
	return !c.searchStarted && c.looksLikeNetwork() && slices.ContainsFunc(f.unknowns, isNewVariable)
}

// assertNetwork asserts the clauses on the rows of each new unknown in the solver. That may add further new unknowns,
// which are treated in the same way.
func (c *candidate) assertNetwork(ctx context.Context) error {
	if !c.looksLikeNetwork() {
		return nil
	}
	var rows []*Row
	seen := map[*Row]bool{}
	// The list of variables grows during the loop.
	for next := 0; next < len(c.variables) && next < maxNetwork.Value(); next++ {
		u := c.variables[next]
		if !u.isNew {
			continue
		}
		if err := cmp.Or(c.loadMentioningRows(u), ctx.Err()); err != nil {
			return err
		}
		for _, r := range u.rows {
			if seen[r] {
				continue
			}
			seen[r] = true
			rows = append(rows, r)
			if err := c.assertOwnClauses(r); err != nil {
				return err
			}
		}
	}
	return c.eachAnticipator(func(kind anticipator) error { return kind.assertAmong(rows) })
}

// anticipate runs after a failed candidate. It asserts the clauses on the rows of further variables, and those between
// the pending rows and their neighbours.
//
// The amount grows with the square of the number of rounds. A move that pushes n rows in a chain then takes about the
// cube root of n rounds rather than n, while a small problem still loads little. The amount also grows with the
// solver's backtracks, so a hard problem loads more.
func (c *candidate) anticipate() error {
	const freeRounds = 2
	amount := c.rounds*c.rounds - freeRounds*freeRounds + c.solver.Backtracks()
	for left := amount; left > 0 && c.anticipated < len(c.variables); left-- {
		u := c.variables[c.anticipated]
		if err := c.loadMentioningRows(u); err != nil {
			return err
		}
		for _, r := range u.rows {
			if err := c.assertOwnClauses(r); err != nil {
				return err
			}
		}
		c.anticipated++
	}

	perRow := amount / len(c.pending)
	if perRow <= 0 {
		return nil
	}
	for _, r := range c.pending {
		err := c.eachAnticipator(func(kind anticipator) error { return kind.assertNeighbours(r, perRow) })
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *candidate) eachAnticipator(call func(anticipator) error) error {
	return c.eachChecker(func(kind checker) error {
		if able, is := kind.(anticipator); is {
			return call(able)
		}
		return nil
	})
}
