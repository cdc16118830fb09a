package datalog

import "slices"

// builtIn returns the source of a predicate that ranges over all tables, and the names of its arguments. It has neither
// for another name.
func (e *evaluation) builtIn(name string) (func(bound []*value) *relation, []string) {
	switch name {
	case "relation":
		columns := new(relation)
		for _, t := range e.database.Tables() {
			for _, column := range t.Columns {
				columns.add(&fact{args: []*value{e.datum(t.Name), e.datum(column)}})
			}
		}
		return func([]*value) *relation { return columns }, []string{"table", "column"}
	case "member":
		return e.overRows(func(t *Table) []string { return []string{t.Name} }, false), []string{"token", "table"}
	case "attribute":
		return e.overRows(func(t *Table) []string { return t.Columns }, true), []string{"token", "column", "value"}
	}
	return nil, nil
}

// overRows is a predicate of a row, each of some names that its table has, and perhaps the cell under that name.
func (e *evaluation) overRows(names func(*Table) []string, withCell bool) func([]*value) *relation {
	e.needsRows = true
	describe := func(row, wanted *value, into *relation) {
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
	byName := map[*value]*relation{}
	return func(bound []*value) *relation {
		row, wanted, found := bound[0], bound[1], new(relation)
		if row != nil {
			if row.token != nil && row.token.table != nil {
				describe(row, wanted, found)
			}
			return found
		} else if byName[wanted] != nil {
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
		e.count(len(found.facts))
		byName[wanted] = found
		return found
	}
}
