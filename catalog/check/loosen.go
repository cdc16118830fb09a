package check

import (
	"cmp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/unique"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/storage"
)

// WholeRow is the position of a [Mending] that deletes its row.
const WholeRow = -1

// Mending is what to change in one row.
type Mending struct {
	Table *schema.Table
	Cells sql.Row
	// Positions are those of the TIMEPOINTs to make unknown and of the facts to make NULL, or else WholeRow alone.
	Positions []int
}

// edit is one change to a row.
type edit struct {
	address
	position int
	// cause is the rows of the conflict that it was made for.
	cause []address
}

// mender tries edits on a copy of the rows. Row keys and indexes stay as they are, which is sound since no edited
// column is one by which rows are grouped.
type mender struct {
	*scope
	original storage.Reader
	edited   storage.Buffer
	// edits are in the order in which they were made. byRow holds their positions.
	edits []edit
	byRow map[string][]int
}

// Mend returns changes after which the rows have no conflict, and of which none is needless.
func Mend(ctx *sql.Context, change Change, budget *Budget) ([]Mending, error) {
	a, err := newAudit(ctx, change, budget)
	if a == nil || err != nil {
		return nil, err
	}
	var conflicts [][]address
	err = a.run(func(conflict *Violation) error {
		conflicts = append(conflicts, addressesOf(conflict.reasons))
		return nil
	})
	if err != nil {
		return nil, err
	}
	m := &mender{scope: a.scope, original: a.view, byRow: map[string][]int{}}
	m.view, m.absent = storage.Overlay{Base: m.original, Writes: &m.edited}, nil
	// Most conflicts are mended by a look at their own rows. Their components are then checked, each about once.
	unchecked := map[string]bool{}
	for _, rows := range conflicts {
		for _, at := range rows {
			unchecked[at.id()] = true
		}
		if err := m.mend(func() (*trial, []*row, error) { return m.alone(rows) }); err != nil {
			return nil, err
		}
	}
	for _, e := range m.edits {
		unchecked[e.id()], conflicts = true, append(conflicts, []address{e.address})
	}
	for _, seed := range slices.Concat(conflicts...) {
		if err := m.mendAround(seed, unchecked); err != nil {
			return nil, err
		}
	}
	if err := m.prune(); err != nil {
		return nil, err
	}
	return m.mendings()
}

func addressesOf(reasons []reason) (all []address) {
	for _, member := range rowsOf(reasons) {
		all = append(all, member.address())
	}
	return all
}

// mend edits rows for as long as some that are loaded afresh have a conflict.
func (m *mender) mend(load func() (*trial, []*row, error)) error {
	for {
		t, rows, err := load()
		if err != nil {
			return err
		}
		reasons, refuted, err := t.refute(rows)
		if !refuted {
			return err
		}
		chosen, err := m.choose(t, reasons)
		if err != nil {
			return err
		}
		chosen.cause = addressesOf(reasons)
		m.edits = append(m.edits, chosen)
		if err := m.set(chosen, true); err != nil {
			return err
		}
	}
}

// mendAround mends the component of a seed, of each row edited meanwhile, and of the unchecked rows in those.
func (m *mender) mendAround(seed address, unchecked map[string]bool) error {
	if !unchecked[seed.id()] {
		return nil
	}
	delete(unchecked, seed.id())
	seeds, known := []address{seed}, len(m.edits)
	return m.mend(func() (*trial, []*row, error) {
		for ; known < len(m.edits); known++ {
			seeds = append(seeds, m.edits[known].address)
		}
		c, err := m.componentOf(func(member *row) bool {
			wanted := unchecked[member.address().id()]
			if wanted {
				delete(unchecked, member.address().id())
				seeds = append(seeds, member.address())
			}
			return wanted
		}, seeds...)
		if err != nil {
			return nil, nil, err
		}
		return c.trial, c.rows, nil
	})
}

// set makes an edit, or takes it back.
func (m *mender) set(e edit, made bool) error {
	id := e.id()
	if m.byRow[id] = slices.DeleteFunc(m.byRow[id], func(position int) bool { return position == e.position }); made {
		m.byRow[id] = append(m.byRow[id], e.position)
	}
	m.deleted[id] = slices.Contains(m.byRow[id], WholeRow)
	cells, err := e.table.IndexedRow(m.ctx, m.original, e.key)
	if err != nil {
		return err
	}
	for _, position := range m.byRow[id] {
		if slices.Contains(e.table.Facts, position) {
			cells[position] = nil
		} else if position != WholeRow {
			cells[position] = timepoint.Fresh + "_" + unique.Text()
		}
	}
	for _, key := range m.foreign {
		if key.Parent != e.table {
			continue
		} else if members, err := m.familyOf(key, key.Parents, cells); err != nil {
			return err
		} else if members != nil {
			members.fresh = false
		}
	}
	if err := e.table.Regenerate(m.ctx, cells); err != nil {
		return err
	}
	encoded, err := codec.EncodeRow(m.ctx, cells)
	m.edited.Set([]byte(id), encoded)
	return err
}

// prune takes back each edit without which the rows still agree, until there is no such edit.
func (m *mender) prune() error {
	for before := -1; before != len(m.edits); {
		before = len(m.edits)
		var kept []edit
		for _, e := range m.edits {
			if err := m.set(e, false); err != nil {
				return err
			}
			needed, err := m.conflictsAround(e)
			if needed {
				kept, err = append(kept, e), m.set(e, true)
			}
			if err != nil {
				return err
			}
		}
		m.edits = kept
	}
	return nil
}

// conflictsAround reports whether there is a conflict that an edit which was taken back bears on.
func (m *mender) conflictsAround(e edit) (bool, error) {
	t, rows, err := m.alone(e.cause)
	if err != nil {
		return false, err
	} else if _, refuted, err := t.refute(rows); refuted || err != nil {
		return refuted, err
	}
	c, err := m.componentOf(nil, e.address)
	if err != nil {
		return false, err
	}
	_, refuted, err := c.refute(c.rows)
	return refuted, err
}

func (m *mender) mendings() (all []Mending, err error) {
	slices.SortFunc(m.edits, func(a, b edit) int {
		return cmp.Or(cmp.Compare(a.table.Name, b.table.Name), slices.Compare(a.key, b.key))
	})
	for _, e := range slices.CompactFunc(m.edits, func(a, b edit) bool { return a.id() == b.id() }) {
		cells, err := e.table.IndexedRow(m.ctx, m.original, e.key)
		if err != nil {
			return nil, err
		}
		all = append(all, Mending{e.table, cells, slices.Sorted(slices.Values(m.byRow[e.id()]))})
	}
	return all, nil
}
