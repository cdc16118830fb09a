package web

import (
	"cmp"
	"slices"
)

// laneIndex is an index by which a table is divided into lanes, so that each lane is found by a seek.
// The zero value makes the whole table one lane.
type laneIndex struct {
	index  string
	unique bool
	// key holds the leading columns of the index, on which the rows of a lane agree. rest holds the others.
	key, rest []column
	// orderedByTime says that the first column of rest belongs to the period.
	orderedByTime bool
}

// laneIndexes lists the ways to divide a table into lanes, best first. No two have the same key.
func (r *reader) laneIndexes(t *table) ([]laneIndex, error) {
	all, err := r.orderedIndexes(t)
	if err != nil {
		return nil, err
	}
	if len(all) == 0 {
		return []laneIndex{{}}, nil
	}
	slices.SortStableFunc(all, func(a, b laneIndex) int { return cmp.Compare(a.rank(), b.rank()) })

	var distinct []laneIndex
	for _, candidate := range all {
		hasSameKey := func(better laneIndex) bool { return slices.Equal(better.key, candidate.key) }
		if !slices.ContainsFunc(distinct, hasSameKey) {
			distinct = append(distinct, candidate)
		}
	}
	return distinct, nil
}

// orderedIndexes returns the indexes of a table that can serve an ORDER BY of all their columns.
func (r *reader) orderedIndexes(t *table) ([]laneIndex, error) {
	// These are positions in a row of SHOW INDEX, which has a row for each column of each index.
	const nonUnique, indexName, columnName, prefixLength, indexType = 1, 2, 4, 7, 10
	rows, err := r.rows("SHOW INDEX FROM " + quoteName(t.name))
	if err != nil {
		return nil, err
	}

	var all []laneIndex
	unordered := map[string]bool{}
	for _, row := range rows {
		name := textOf(row[indexName])
		position := t.position(textOf(row[columnName]))
		sortsWholeValues := row[prefixLength] == nil && textOf(row[indexType]) == "BTREE"
		if position < 0 || !sortsWholeValues || t.columns[position].kind == kindGeometry {
			unordered[name] = true
			continue
		}
		if len(all) == 0 || all[len(all)-1].index != name {
			all = append(all, laneIndex{index: name, unique: textOf(row[nonUnique]) == "0"})
		}
		all[len(all)-1].addColumn(t.columns[position], position == t.start || position == t.end)
	}
	return slices.DeleteFunc(all, func(x laneIndex) bool { return unordered[x.index] }), nil
}

// addColumn adds the next column of the index. The key ends at the first column that belongs to the period or cannot be
// sought exactly.
func (x *laneIndex) addColumn(c column, inPeriod bool) {
	if x.rest == nil && !inPeriod && c.kind <= lastKeyKind {
		x.key = append(x.key, c)
		return
	}
	if x.rest == nil {
		x.orderedByTime = inPeriod
	}
	x.rest = append(x.rest, c)
}

// rank is lowest for an index whose lanes are the histories of things, and highest for one that gives each row its own
// lane or puts all rows in one unordered lane.
func (x laneIndex) rank() int {
	switch {
	case x.key != nil && x.orderedByTime:
		return 0
	case x.key != nil && !x.unique:
		return 1
	case x.orderedByTime:
		return 2
	case x.key != nil:
		return 3
	}
	return 4
}

// orderBy returns the terms of an ORDER BY. It lists every column of the index, so that the planner needs no sort.
func (x laneIndex) orderBy(backward bool) (terms []string) {
	for _, c := range slices.Concat(x.key, x.rest) {
		term := quoteName(c.name)
		if backward {
			term += " DESC"
		}
		terms = append(terms, term)
	}
	return terms
}
