package check

import (
	"cmp"
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// choose returns an edit that bears on a conflict. Ends give way before starts, and rows before their parents. Only
// where all of those are unknown does a fact go, or else a row, and an uncommitted one first.
func (m *mender) choose(t *trial, reasons []reason) (edit, error) {
	rows := rowsOf(reasons)
	slices.SortStableFunc(rows, func(a, b *row) int { return cmp.Compare(a.start.value(), b.start.value()) })
	parents, err := m.parentsIn(t, reasons)
	if err != nil {
		return edit{}, err
	}
	for _, candidates := range [][]*row{rows, parents} {
		for _, endsOnly := range []bool{true, false} {
			for _, member := range candidates {
				if position := m.loosenable(member, endsOnly); position >= 0 {
					return edit{address: member.address(), position: position}, nil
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
			return edit{address: holder.address(), position: why.fact.position}, nil
		}
		return edit{address: holder.address(), position: WholeRow}, nil
	}
	return edit{address: rows[len(rows)-1].address(), position: WholeRow}, nil
}

// novelty is 1 for a row that the transaction wrote, and else 0.
func (m *mender) novelty(of *row) int {
	if _, written := m.writes.Lookup(of.table.Rows.Key(of.key)); written {
		return 1
	}
	return 0
}

func (m *mender) parentsIn(t *trial, reasons []reason) (parents []*row, err error) {
	for _, why := range reasons {
		at := slices.IndexFunc(m.foreign, func(key *foreignKey) bool { return &key.Coverage == why.coverage })
		if at < 0 {
			continue
		}
		key := m.foreign[at]
		members, err := m.familyOf(key, key.Children, why.a.cells)
		for i := 0; err == nil && i < len(members.parents); i++ {
			var parent *row
			if parent, err = t.load(key.Parent, members.parents[i]); err == nil && !m.deleted[parent.address().id()] {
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
