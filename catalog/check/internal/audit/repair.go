package audit

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check/internal/witness"
	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/unique"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/storage"
)

// WholeRow is the position of a [Repair] that deletes its row.
const WholeRow = -1

// Repair is what to change in one row.
type Repair struct {
	Table *schema.Table
	Cells sql.Row
	// Positions are those of the TIMEPOINTs to make unknown and of the facts to make NULL, or else WholeRow alone.
	Positions []int
}

// edit is a change to one position of a row.
type edit struct {
	witness.Address
	position int
	// cause is the rows of the conflict for which it was made.
	cause []witness.Address
}

// repairer tries edits on a copy of the rows. Row keys and indexes stay as they are, which is sound since no edited
// column is one by which rows are grouped.
type repairer struct {
	*witness.Scope
	original storage.Reader
	edited   storage.Buffer
	// edits are in the order in which they were made.
	edits []edit
	// positions holds, by the row's ID, the positions of the edits that are applied.
	positions map[string][]int
}

// Repairs returns changes that remove all conflicts. None of them can be left out.
func Repairs(ctx *sql.Context, change witness.Change, budget *witness.Budget) ([]Repair, error) {
	scope, err := newScope(ctx, change, budget)
	if scope == nil || err != nil {
		return nil, err
	}

	var conflicts [][]witness.Address
	err = findConflicts(scope, func(conflict []witness.Reason) error {
		conflicts = append(conflicts, addressesOf(conflict))
		return nil
	})
	if err != nil {
		return nil, err
	}

	r := &repairer{Scope: scope, original: scope.View, positions: map[string][]int{}}
	scope.View = storage.Overlay{Base: r.original, Writes: &r.edited}
	if err := r.removeConflicts(conflicts); err != nil {
		return nil, err
	}

	if err := r.undoNeedlessEdits(); err != nil {
		return nil, err
	}
	return r.repairsByRow()
}

func addressesOf(conflict []witness.Reason) (addresses []witness.Address) {
	for _, r := range witness.RowsOf(conflict) {
		addresses = append(addresses, r.Address)
	}
	return addresses
}

// removeConflicts first edits each conflict with regard only to its own rows, which is cheap and usually enough. It
// then checks the components of those rows, each about once.
func (r *repairer) removeConflicts(conflicts [][]witness.Address) error {
	for _, rows := range conflicts {
		if err := r.editUntilConsistent(func() (subset, error) { return loadSubset(r.Scope, rows) }); err != nil {
			return err
		}
	}

	seeds := slices.Concat(conflicts...)
	for _, e := range r.edits {
		seeds = append(seeds, e.Address)
	}
	unchecked := map[string]bool{}
	for _, seed := range seeds {
		unchecked[seed.ID()] = true
	}

	for _, seed := range seeds {
		if !unchecked[seed.ID()] {
			continue
		}
		if err := r.repairComponent(seed, unchecked); err != nil {
			return err
		}
	}
	return nil
}

// editUntilConsistent makes edits for as long as the rows that load returns have a conflict.
func (r *repairer) editUntilConsistent(load func() (subset, error)) error {
	for {
		among, err := load()
		if err != nil {
			return err
		}
		conflict, found, err := among.findConflict()
		if !found || err != nil {
			return err
		}
		chosen, err := r.chooseEdit(among.solver, conflict)
		if err != nil {
			return err
		}
		chosen.cause = addressesOf(conflict)
		r.edits = append(r.edits, chosen)
		if err := r.apply(chosen); err != nil {
			return err
		}
	}
}

// repairComponent repairs the component of a seed. The component grows to include each row that is edited on the way,
// and each unchecked row that it meets. It removes those rows from unchecked.
func (r *repairer) repairComponent(seed witness.Address, unchecked map[string]bool) error {
	delete(unchecked, seed.ID())
	seeds := []witness.Address{seed}
	seededEdits := len(r.edits)
	adoptIfUnchecked := func(row *witness.Row) bool {
		id := row.ID()
		if !unchecked[id] {
			return false
		}
		delete(unchecked, id)
		seeds = append(seeds, row.Address)
		return true
	}

	return r.editUntilConsistent(func() (subset, error) {
		for _, e := range r.edits[seededEdits:] {
			seeds = append(seeds, e.Address)
		}
		seededEdits = len(r.edits)
		c, err := gatherComponent(r.Scope, seeds, adoptIfUnchecked)
		if err != nil {
			return subset{}, err
		}
		return c.subset, nil
	})
}

func (r *repairer) apply(e edit) error {
	return r.rewriteRow(e.Address, append(r.otherPositions(e), e.position))
}

func (r *repairer) undo(e edit) error { return r.rewriteRow(e.Address, r.otherPositions(e)) }

func (r *repairer) otherPositions(e edit) []int {
	return slices.DeleteFunc(r.positions[e.ID()], func(position int) bool { return position == e.position })
}

// rewriteRow sets the copy of a row to the original, with the given positions edited.
func (r *repairer) rewriteRow(at witness.Address, positions []int) error {
	id := at.ID()
	r.positions[id] = positions
	r.Deleted[id] = slices.Contains(positions, WholeRow)
	cells, err := at.Table.IndexedRow(r.Ctx, r.original, at.Key)
	if err != nil {
		return err
	}

	for _, position := range positions {
		if slices.Contains(at.Table.Facts, position) {
			cells[position] = nil
		} else if position != WholeRow {
			cells[position] = timepoint.Fresh + "_" + unique.Text()
		}
	}

	if err := r.RowEdited(at.Table, cells); err != nil {
		return err
	}
	if err := at.Table.Regenerate(r.Ctx, cells); err != nil {
		return err
	}

	encoded, err := codec.EncodeRow(r.Ctx, cells)
	if err != nil {
		return err
	}
	r.edited.Set([]byte(id), encoded)
	return nil
}

// undoNeedlessEdits undoes each edit without which the rows still have a world, until no such edit is left.
func (r *repairer) undoNeedlessEdits() error {
	for {
		var kept []edit
		for _, e := range r.edits {
			needed, err := r.undoIfNeedless(e)
			if err != nil {
				return err
			}
			if needed {
				kept = append(kept, e)
			}
		}
		if len(kept) == len(r.edits) {
			return nil
		}
		r.edits = kept
	}
}

func (r *repairer) undoIfNeedless(e edit) (needed bool, err error) {
	if err := r.undo(e); err != nil {
		return false, err
	}
	needed, err = r.hasConflictAround(e)
	if !needed || err != nil {
		return false, err
	}
	return true, r.apply(e)
}

// hasConflictAround looks at the rows that caused an edit, and only then at its whole component.
func (r *repairer) hasConflictAround(e edit) (bool, error) {
	cause, err := loadSubset(r.Scope, e.cause)
	if err != nil {
		return false, err
	}
	if _, found, err := cause.findConflict(); found || err != nil {
		return found, err
	}
	c, err := gatherComponent(r.Scope, []witness.Address{e.Address}, nil)
	if err != nil {
		return false, err
	}
	_, found, err := c.findConflict()
	return found, err
}

func (r *repairer) repairsByRow() (repairs []Repair, err error) {
	slices.SortFunc(r.edits, func(a, b edit) int {
		return cmp.Or(cmp.Compare(a.Table.Name, b.Table.Name), bytes.Compare(a.Key, b.Key))
	})
	for _, e := range slices.CompactFunc(r.edits, func(a, b edit) bool { return a.ID() == b.ID() }) {
		cells, err := e.Table.IndexedRow(r.Ctx, r.original, e.Key)
		if err != nil {
			return nil, err
		}
		repairs = append(repairs, Repair{e.Table, cells, slices.Sorted(slices.Values(r.positions[e.ID()]))})
	}
	return repairs, nil
}
