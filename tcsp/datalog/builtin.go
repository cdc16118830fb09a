package datalog

import "slices"

// builtIn returns a function that looks up the facts of a built-in predicate, and the names of the predicate's
// arguments. It returns nil for both if there is no such predicate.
func (e *evaluation) builtIn(name string) (func(bound []*value) *factSet, []string) {
	switch name {
	case "relation":
		columns := new(factSet)
		for _, t := range e.database.Tables() {
			for _, column := range t.Columns {
				columns.add(&fact{args: []*value{e.datum(t.Name), e.datum(column)}})
			}
		}
		return func([]*value) *factSet { return columns }, []string{"table", "column"}
	case "member":
		tableName := func(t *Table) []string { return []string{t.Name} }
		return e.rowPredicate(tableName, false), []string{"token", "table"}
	case "attribute":
		columnNames := func(t *Table) []string { return t.Columns }
		return e.rowPredicate(columnNames, true), []string{"token", "column", "value"}
	}
	return nil, nil
}

// rowPredicate implements member and attribute. It has one fact for each row and each of the names that the row's table
// gives. The fact holds the row's token, the name and, if withCell is set, the cell of that name.
func (e *evaluation) rowPredicate(names func(*Table) []string, withCell bool) func([]*value) *factSet {
	e.needsRows = true
	describe := func(row, wanted *value, into *factSet) {
		for i, name := range names(row.token.table.Table) {
			if wanted != nil && wanted.text != name {
				continue
			}
			args := []*value{row, e.datum(name)}
			if withCell {
				args = append(args, row.token.cells[i])
			}
			into.add(&fact{args: args})
		}
	}

	byName := map[*value]*factSet{}
	return func(bound []*value) *factSet {
		row, wanted := bound[0], bound[1]
		found := new(factSet)
		if row != nil {
			if row.token != nil && row.token.table != nil {
				describe(row, wanted, found)
			}
			return found
		}
		if byName[wanted] != nil {
			return byName[wanted]
		}

		for _, t := range e.database.Tables() {
			if wanted != nil && !slices.Contains(names(t), wanted.text) {
				continue
			}
			for _, stored := range e.rows(e.stored(t), nil).facts {
				describe(stored.args[len(t.Columns)], wanted, found)
			}
		}
		e.charge(len(found.facts))
		byName[wanted] = found
		return found
	}
}
