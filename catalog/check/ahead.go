package check

import (
	"cmp"
	"context"
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/internal/threshold"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// A change that brings many unknowns to the solver is most likely one network. To learn its constraints from candidates
// would take many rounds, each with a search of its own, so they are stated at once, within these bounds.
var (
	minNetwork = threshold.Threshold{Usual: 16, Lowered: 1}
	maxNetwork = threshold.Threshold{Usual: 4096, Lowered: 3}
	// The pairs of a key are stated for groups of up to maxGroup rows, and up to maxPairs in all.
	maxGroup = threshold.Threshold{Usual: 32, Lowered: 3}
	maxPairs = threshold.Threshold{Usual: 8192, Lowered: 3}
)

func (r *repair) hasNetwork() bool {
	return minNetwork.Value() <= len(r.solving) && len(r.solving) <= maxNetwork.Value()
}

// joinsNetwork reports whether stateNetwork would state a fact, so that there is no need to try it first.
func (r *repair) joinsNetwork(f *fact) bool {
	return !r.moved && r.hasNetwork() && slices.ContainsFunc(f.unknowns, func(u *unknown) bool { return u.guessed && u.point != tcsp.Origin })
}

// stateNetwork states the rows of the new unknowns in the solver, those of the new unknowns that this brings, and so on.
func (r *repair) stateNetwork(ctx context.Context) error {
	if !r.hasNetwork() {
		return nil
	}
	var groups [][]membership
	numbers, met := map[string]int{}, map[*row]bool{}
	for next := 0; next < len(r.solving) && next < maxNetwork.Value(); next++ { // It grows meanwhile.
		u := r.solving[next]
		if !u.guessed {
			continue
		} else if err := cmp.Or(r.expand(u), ctx.Err()); err != nil {
			return err
		}
		for _, member := range u.rows {
			if met[member] {
				continue
			} else if err := r.stateOwn(member); err != nil {
				return err
			}
			met[member] = true
			for i, s := range member.slots {
				if s.line.Role != schema.Apart {
					continue
				} else if _, numbered := numbers[string(s.group)]; !numbered {
					numbers[string(s.group)], groups = len(groups), append(groups, nil)
				}
				groups[numbers[string(s.group)]] = append(groups[numbers[string(s.group)]], membership{member, &member.slots[i]})
			}
		}
	}
	return r.statePairs(groups)
}

func (r *repair) statePairs(groups [][]membership) error {
	pairs := 0
	groups = slices.DeleteFunc(groups, func(group []membership) bool { return len(group) > maxGroup.Value() })
	for _, group := range groups {
		pairs += len(group) * (len(group) - 1) / 2
	}
	if pairs > maxPairs.Value() {
		return nil
	}
	for _, group := range groups {
		for i, a := range group {
			for _, b := range group[:i] {
				excluded, err := a.slot.excludes(b.slot.differing)
				if excluded {
					err = r.keepPairApart(a.slot.line, a.row, b.row)
				}
				if err != nil {
					return err
				}
			}
		}
	}
	return nil
}
