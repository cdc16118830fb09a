package datalog

// storedTable is a table with a cache of the rows that the query has read.
type storedTable struct {
	*Table
	// byPrefix caches the result of each index lookup. whole caches all rows, once a full scan has been needed.
	byPrefix map[string]*factSet
	whole    *factSet
}

func (e *evaluation) stored(table *Table) *storedTable {
	if e.tables[table.Name] == nil {
		e.tables[table.Name] = &storedTable{Table: table, byPrefix: map[string]*factSet{}}
	}
	return e.tables[table.Name]
}

// rows returns facts that include all rows with the bound cells. It uses the index with the longest bound prefix. Each
// fact holds the row's cells, followed by its token if it needs one.
func (e *evaluation) rows(t *storedTable, bound []*value) *factSet {
	key, prefix := 0, []*value(nil)
	for i, columns := range t.Keys {
		var values []*value
		for _, position := range columns {
			if position >= len(bound) || bound[position] == nil || bound[position].kind != data {
				break
			}
			values = append(values, bound[position])
		}
		if len(values) > len(prefix) {
			key, prefix = i, values
		}
	}

	if t.whole == nil && prefix == nil {
		t.whole = e.scan(t, 0, nil)
	}
	if t.whole != nil {
		return t.whole
	}
	name := string(appendKey([]byte{byte(key), byte(key >> 8)}, prefix))
	if t.byPrefix[name] == nil {
		t.byPrefix[name] = e.scan(t, key, prefix)
	}
	return t.byPrefix[name]
}

// scan reads the rows under a prefix of a key, or all rows if the prefix is empty.
func (e *evaluation) scan(t *storedTable, key int, prefix []*value) *factSet {
	found := new(factSet)
	values := make([]Datum, len(prefix))
	for i, v := range prefix {
		values[i].Text = v.text
	}
	e.charge(1)
	e.fail(t.Scan(key, values, func(row Row) error {
		args := make([]*value, len(row.Cells), len(row.Cells)+1)
		for i, cell := range row.Cells {
			args[i] = e.cell(cell)
		}
		if t.HasPeriod || e.needsRows {
			args = append(args, e.rowToken(t, row, args))
		}
		found.add(&fact{args: args})
		e.charge(1)
		return e.err
	}))
	return found
}

func (e *evaluation) rowToken(t *storedTable, row Row, cells []*value) *value {
	name := t.Name + "#" + row.ID
	return e.intern("row "+name, nil, func() *value {
		v := e.newValue(value{kind: tokenKind, text: name, token: &token{table: t, cells: cells}})
		if t.HasPeriod {
			v.start, v.end = e.cell(row.Start), e.cell(row.End)
		}
		return v
	})
}
