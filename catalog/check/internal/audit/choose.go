package audit

import (
	"cmp"
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/check/internal/witness"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// chooseEdit returns the least destructive edit that may remove a conflict. In order of preference, it:
//
//  1. makes the end of one of its rows unknown, or else another TIMEPOINT of theirs;
//  2. does the same to a supporting row, such as a foreign key's parent;
//  3. retracts a fact;
//  4. deletes a row.
//
// In the last two steps an uncommitted row goes first.
func (r *repairer) chooseEdit(solver *witness.SubsetSolver, conflict []witness.Reason) (edit, error) {
	rows := witness.RowsOf(conflict)
	slices.SortStableFunc(rows, func(a, b *witness.Row) int { return cmp.Compare(a.Start(), b.Start()) })
	supporters, err := r.supportersOf(solver, conflict)
	if err != nil {
		return edit{}, err
	}

	for _, candidates := range [][]*witness.Row{rows, supporters} {
		for _, endsOnly := range []bool{true, false} {
			for _, row := range candidates {
				if position, found := r.knownTimepoint(row, endsOnly); found {
					return edit{Address: row.Address, position: position}, nil
				}
			}
		}
	}

	byFirstRow := func(a, b witness.Reason) int { return r.uncommittedLast(a.Rows()[0], b.Rows()[0]) }
	slices.SortStableFunc(conflict, byFirstRow)
	for _, reason := range slices.Backward(conflict) {
		if row, position, isFact := witness.FactCell(reason); isFact {
			return retraction(row, position), nil
		}
	}
	slices.SortStableFunc(rows, r.uncommittedLast)
	return edit{Address: rows[len(rows)-1].Address, position: WholeRow}, nil
}

// retraction returns the edit that sets a fact to NULL. It deletes the row instead if the column cannot be set to NULL,
// or if it is the table's only TIMEPOINT or TIMEFACT column.
func retraction(row *witness.Row, position int) edit {
	column := row.Table.Columns[position]
	if !column.Nullable || column.Generated != nil || len(row.Table.Holders) == 1 {
		position = WholeRow
	}
	return edit{Address: row.Address, position: position}
}

// uncommittedLast orders the rows that the transaction wrote after all others.
func (r *repairer) uncommittedLast(a, b *witness.Row) int {
	switch first, second := r.IsUncommitted(a.Address), r.IsUncommitted(b.Address); {
	case first == second:
		return 0
	case first:
		return 1
	default:
		return -1
	}
}

func (r *repairer) supportersOf(solver *witness.SubsetSolver, conflict []witness.Reason) ([]*witness.Row, error) {
	var supporters []*witness.Row
	for _, reason := range conflict {
		supported, is := reason.(witness.SupportedReason)
		if !is {
			continue
		}
		for _, at := range supported.Supporters() {
			if r.Deleted[at.ID()] {
				continue
			}
			row, err := solver.Load(at)
			if err != nil {
				return nil, err
			}
			supporters = append(supporters, row)
		}
	}
	return supporters, nil
}

// knownTimepoint returns the position of a known TIMEPOINT that may be made unknown.
func (r *repairer) knownTimepoint(row *witness.Row, endOnly bool) (position int, found bool) {
	table := row.Table
	for _, position := range table.Holders {
		column := table.Columns[position]
		cell, _ := row.Cells[position].(string)
		if column.Type != schema.TimepointType || column.Generated != nil || cell == "" || timepoint.IsUnknown(cell) {
			continue
		}
		isStart := table.Period != nil && position == table.Start
		isEnd := table.Period != nil && position == table.End
		if isEnd || !endOnly && (isStart || !r.GroupsBy(table, position)) {
			return position, true
		}
	}
	return 0, false
}
