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
	var listed []address
	err = a.run(func(conflict *Violation) error {
		for _, member := range rowsOf(conflict.reasons) {
			listed = append(listed, member.address())
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	m := &mender{scope: a.scope, original: a.view, byRow: map[string][]int{}}
	m.view, m.absent = storage.Overlay{Base: m.original, Writes: &m.edited}, nil
	agreed := map[string]bool{}
	for _, seed := range listed {
		if !agreed[seed.id()] {
			if err := m.mendAround(seed, agreed); err != nil {
				return nil, err
			}
		}
	}
	if err := m.prune(); err != nil {
		return nil, err
	}
	return m.mendings()
}

// mendAround edits rows until the component of a seed, and of each row edited, has no conflict.
func (m *mender) mendAround(seed address, agreed map[string]bool) error {
	for seeds := []address{seed}; ; {
		c, err := m.componentOf(seeds...)
		if err != nil {
			return err
		}
		reasons, refuted, err := c.refute(c.rows)
		if !refuted {
			for _, centre := range c.centres {
				agreed[centre.address().id()] = true
			}
			return err
		}
		chosen, err := m.choose(c, reasons)
		if err != nil {
			return err
		}
		m.edits, seeds = append(m.edits, chosen), append(seeds, chosen.address)
		if err := m.set(chosen, true); err != nil {
			return err
		}
	}
}

// choose returns an edit that bears on a conflict. Ends give way before starts, and rows before their parents. Only
// where all of those are unknown does a fact go, or else a row, and an uncommitted one first.
func (m *mender) choose(c *component, reasons []reason) (edit, error) {
	rows := rowsOf(reasons)
	slices.SortStableFunc(rows, func(a, b *row) int { return cmp.Compare(a.start.value(), b.start.value()) })
	parents, err := m.parentsIn(c, reasons)
	if err != nil {
		return edit{}, err
	}
	for _, candidates := range [][]*row{rows, parents} {
		for _, endsOnly := range []bool{true, false} {
			for _, member := range candidates {
				if position := m.loosenable(member, endsOnly); position >= 0 {
					return edit{member.address(), position}, nil
				}
			}
		}
	}
	slices.SortStableFunc(reasons, func(a, b reason) int { return m.novelty(rowsOf([]reason{a})[0]) - m.novelty(rowsOf([]reason{b})[0]) })
	slices.SortStableFunc(rows, func(a, b *row) int { return m.novelty(a) - m.novelty(b) })
	for _, why := range slices.Backward(reasons) {
		if why.fact == nil || why.fact.rule != nil {
			continue
		}
		holder := why.fact.rows[0]
		if column := holder.table.Columns[why.fact.position]; column.Nullable && column.Generated == nil && len(holder.table.Holders) > 1 {
			return edit{holder.address(), why.fact.position}, nil
		}
		return edit{holder.address(), WholeRow}, nil
	}
	return edit{rows[len(rows)-1].address(), WholeRow}, nil
}

// novelty is 1 for a row that the transaction wrote, and else 0.
func (m *mender) novelty(of *row) int {
	if _, written := m.writes.Lookup(of.table.Rows.Key(of.key)); written {
		return 1
	}
	return 0
}

func (m *mender) parentsIn(c *component, reasons []reason) (parents []*row, err error) {
	for _, why := range reasons {
		at := slices.IndexFunc(m.foreign, func(key *foreignKey) bool { return &key.Coverage == why.coverage })
		if at < 0 {
			continue
		}
		key := m.foreign[at]
		members, err := m.familyOf(key, key.Children, why.a.cells)
		for i := 0; err == nil && i < len(members.parents); i++ {
			var parent *row
			if parent, err = c.load(key.Parent, members.parents[i]); err == nil && !m.deleted[parent.address().id()] {
				parents = append(parents, parent)
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return parents, nil
}

// loosenable returns the position of a known TIMEPOINT that may become unknown, or -1.
func (m *mender) loosenable(of *row, endOnly bool) int {
	for _, position := range of.table.Holders {
		cell, _ := of.cells[position].(string)
		column, inPeriod := of.table.Columns[position], of.table.Period != nil && (position == of.table.Start || position == of.table.End)
		if column.Type == schema.TimepointType && column.Generated == nil && cell != "" && !timepoint.IsUnknown(cell) &&
			(!endOnly || inPeriod && position == of.table.End) && (inPeriod || !m.groupsBy(of.table, position)) {
			return position
		}
	}
	return -1
}

// groupsBy reports whether a temporal key or foreign key compares a column.
func (m *mender) groupsBy(table *schema.Table, position int) bool {
	var parts schema.Parts
	for _, key := range table.TemporalKeys {
		parts = append(parts, key.Compared()...)
	}
	for _, key := range m.foreign {
		if key.Child == table {
			parts = append(parts, key.Children.Equal...)
		}
		if key.Parent == table {
			parts = append(parts, key.Parents.Equal...)
		}
	}
	return slices.ContainsFunc(parts, func(part schema.Part) bool { return part.Position == position })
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
			c, err := m.componentOf(e.address)
			if err != nil {
				return err
			}
			_, needed, err := c.refute(c.rows)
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
