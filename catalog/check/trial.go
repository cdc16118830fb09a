package check

import (
	"cmp"
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// trial judges sets of rows by themselves, as if the database had no others, but for the parents of foreign keys.
// It leaves the timelines of its repair alone, and that repair is of no other use afterwards.
type trial struct {
	*repair
	budget *Budget
	// unenforced says that the keys which are not enforced count too.
	unenforced bool
	rules      []*schema.Rule
	// covers tells the solver what its foreign keys require of a row.
	covers func(child *row) error
	// denial, if set, must hold beside the rows.
	denial func() tcsp.Condition

	// matches holds the facts of the rules in which a row is the first source, and memberships its keys.
	matches     map[*row][]*fact
	memberships map[*row][]slot
}

// newTrial returns one of the enforced constraints. The repair must have placed or postponed every parent.
func newTrial(r *repair, budget *Budget) *trial {
	t := &trial{repair: r, budget: budget, rules: r.database.Rules, matches: map[*row][]*fact{}, memberships: map[*row][]slot{}}
	t.covers = func(child *row) error {
		for i, s := range child.slots {
			if s.line.Role != schema.Covered {
				continue
			}
			whole, key, err := r.covered(membership{child, &child.slots[i]})
			if r.solver.Require(whole, reason{coverage: key, a: child}); err != nil {
				return err
			}
		}
		return nil
	}
	return t
}

// refute returns why some rows cannot all hold, and whether that is so.
func (t *trial) refute(rows []*row) (reasons []reason, refuted bool, err error) {
	for _, u := range t.solving {
		u.point = tcsp.Origin
	}
	t.solving, t.solver = nil, tcsp.NewSolver[reason]()
	err = t.budget.spend(t.ctx, func(ctx context.Context) error {
		groups, err := t.state(ctx, rows)
		if err != nil {
			return err
		}
		t.solver.Review = func(ctx context.Context) error { return t.separate(ctx, groups) }
		found, err := t.solver.Solve(ctx)
		if refuted = !found && err == nil; refuted {
			reasons = t.conflict(ctx)
		}
		return err
	})
	return reasons, refuted, err
}

// state tells the solver all but the keys, and returns the groups that those keep apart.
func (t *trial) state(ctx context.Context, rows []*row) (groups [][]membership, err error) {
	if t.denial != nil {
		t.solver.Require(t.denial(), reason{})
	}
	present := make(map[*row]bool, len(rows))
	for _, member := range rows {
		present[member] = true
	}
	type groupName struct {
		line  *schema.Timeline
		group string
	}
	numbers := map[groupName]int{}
	for _, member := range rows {
		if err := cmp.Or(t.stateRow(member, present), ctx.Err()); err != nil {
			return nil, err
		}
		slots, err := t.slotsOf(member)
		if err != nil {
			return nil, err
		}
		for i, s := range slots {
			name := groupName{s.line, string(s.group)}
			if _, met := numbers[name]; !met {
				numbers[name], groups = len(groups), append(groups, nil)
			}
			groups[numbers[name]] = append(groups[numbers[name]], membership{member, &slots[i]})
		}
	}
	return groups, nil
}

func (t *trial) stateRow(member *row, present map[*row]bool) error {
	if member.table.Period != nil {
		t.hintShortest(member)
		t.solver.Require(t.precedes(member.start, member.end, 1), reason{a: member})
	}
	implied, err := t.matchesOf(member)
	if err != nil {
		return err
	}
	for _, stated := range slices.Concat(member.facts, implied) {
		if !slices.ContainsFunc(stated.rows, func(other *row) bool { return !present[other] }) {
			t.solver.Require(stated.Over(t.pointNamed), reason{fact: stated})
		}
	}
	return t.covers(member)
}

// hintShortest gives an endpoint that the witness lacks the value that is least likely to overlap.
func (t *trial) hintShortest(of *row) {
	if start, end := of.start, of.end; !end.valued() && start.valued() && finite(start.value()) {
		end.unknown.value, end.unknown.valued = start.value()+1, true
	} else if !start.valued() && end.valued() && finite(end.value()) {
		start.unknown.value, start.unknown.valued = end.value()-1, true
	}
}

func (t *trial) matchesOf(first *row) ([]*fact, error) {
	found, known := t.matches[first]
	for _, rule := range t.rules {
		if known || rule.Sources[0] != first.table {
			continue
		}
		err := t.eachImplied(rule, 0, first.key, first.cells, func(implied *fact) error {
			if implied.unknowns == nil && implied.holds() {
				return nil
			}
			found = append(found, implied)
			return t.loadRows(implied)
		})
		if err != nil {
			return nil, err
		}
	}
	t.matches[first] = found
	return found, nil
}

// slotsOf returns a row's places under the keys that count.
func (t *trial) slotsOf(member *row) ([]slot, error) {
	slots, known := t.memberships[member]
	for _, key := range member.table.TemporalKeys {
		if known || key.Temporal.NotEnforced && !t.unenforced {
			continue
		} else if s, belongs, err := slotUnder(t.ctx, key.Timeline, member.cells); err != nil {
			return nil, err
		} else if belongs {
			slots = append(slots, s)
		}
	}
	t.memberships[member] = slots
	return slots, nil
}

// separate tells the solver of rows that overlap in its candidate: for each, a few of those that start before it.
func (t *trial) separate(ctx context.Context, groups [][]membership) error {
	at := func(e endpoint) int64 {
		if e.unknown != nil {
			return t.solver.Value(e.unknown.point)
		}
		return e.fixed
	}
	for _, group := range groups {
		slices.SortStableFunc(group, func(a, b membership) int { return cmp.Compare(at(a.start), at(b.start)) })
		var open []membership
		for _, next := range group {
			open = slices.DeleteFunc(open, func(m membership) bool { return at(m.end) <= at(next.start) })
			for i, told := len(open)-1, 0; i >= 0 && told < clashesShown; i-- {
				if excluded, err := next.slot.excludes(open[i].slot.differing); err != nil {
					return err
				} else if excluded {
					told++
					t.solver.Require(t.disjoint(next.row, open[i].row), reason{key: next.slot.line, a: next.row, b: open[i].row})
				}
			}
			if open = append(open, next); len(open) > clashesShown && ctx.Err() != nil {
				return ctx.Err()
			}
		}
	}
	return nil
}

// rowsOf lists the rows that some reasons come from.
func rowsOf(reasons []reason) (rows []*row) {
	seen := map[*row]bool{}
	for _, why := range reasons {
		_, _, members := why.constraint()
		for _, member := range members {
			if !seen[member] {
				seen[member], rows = true, append(rows, member)
			}
		}
	}
	return rows
}

// shrink returns the reasons of a conflict among the rows of another, in which no row is needless.
func (t *trial) shrink(reasons []reason) ([]reason, error) {
	needed := map[*row]bool{}
	for {
		rows := rowsOf(reasons)
		untried := slices.IndexFunc(rows, func(member *row) bool { return !needed[member] })
		if untried < 0 {
			return reasons, nil
		}
		needed[rows[untried]] = true
		if fewer, refuted, err := t.refute(slices.Delete(rows, untried, untried+1)); err != nil {
			return nil, err
		} else if refuted {
			reasons = fewer
		}
	}
}
