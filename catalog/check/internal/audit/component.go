package audit

import (
	"cmp"
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/check/internal/witness"
)

// subset is some rows, and the solver into which they are loaded.
type subset struct {
	solver *witness.SubsetSolver
	rows   []*witness.Row
}

func (s subset) findConflict() (conflict []witness.Reason, found bool, err error) {
	return s.solver.FindConflict(s.rows)
}

// loadSubset loads some rows into a new solver. It leaves out those that a repair has deleted.
func loadSubset(scope *witness.Scope, addresses []witness.Address) (subset, error) {
	s := subset{solver: scope.NewSolver()}
	for _, at := range addresses {
		r, err := s.solver.Load(at)
		if err != nil {
			return subset{}, err
		}
		if !scope.Deleted[at.ID()] && !slices.Contains(s.rows, r) {
			s.rows = append(s.rows, r)
		}
	}
	return s, nil
}

// component is a set of rows that can be solved alone, because no constraint on one of its unknowns lies outside it. It
// starts from some seed rows, adds all rows that share a constraint with them, and continues from each added row that
// mentions an unknown. It implements [witness.Collector].
type component struct {
	subset
	scope *witness.Scope
	// alsoExpand, if it is set, chooses further rows to continue from.
	alsoExpand func(*witness.Row) bool
	// expanded lists the rows whose related rows are in the component, or will be.
	expanded   []*witness.Row
	isExpanded map[*witness.Row]bool
	// added holds the IDs of the rows so far, and groups the names given to IsNewGroup.
	added, groups map[string]bool
}

func gatherComponent(
	scope *witness.Scope, seeds []witness.Address, alsoExpand func(*witness.Row) bool,
) (*component, error) {
	c := &component{
		subset:     subset{solver: scope.NewSolver()},
		scope:      scope,
		alsoExpand: alsoExpand,
		isExpanded: map[*witness.Row]bool{},
		added:      map[string]bool{},
		groups:     map[string]bool{},
	}

	for _, seed := range seeds {
		r, err := c.solver.Load(seed)
		if err != nil {
			return nil, err
		}
		c.expand(r)
		if err := c.Add(seed); err != nil {
			return nil, err
		}
	}

	// The list grows during the loop.
	for next := 0; next != len(c.expanded); next++ {
		if err := cmp.Or(scope.CollectRelated(c.expanded[next], c), scope.Ctx.Err()); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func (c *component) expand(r *witness.Row) {
	if !c.isExpanded[r] {
		c.isExpanded[r] = true
		c.expanded = append(c.expanded, r)
	}
}

// Add implements [witness.Collector].
func (c *component) Add(rows ...witness.Address) error {
	for _, at := range rows {
		id := at.ID()
		if c.scope.Deleted[id] || c.added[id] {
			continue
		}
		c.added[id] = true
		r, err := c.solver.Load(at)
		if err != nil {
			return err
		}
		c.rows = append(c.rows, r)
		if c.alsoExpand != nil && c.alsoExpand(r) || r.HasUnknowns() {
			c.expand(r)
		}
	}
	return nil
}

// IsNewGroup implements [witness.Collector].
func (c *component) IsNewGroup(name string) bool {
	isNew := !c.groups[name]
	c.groups[name] = true
	return isNew
}
