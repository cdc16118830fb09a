package datalog

// storedTable keeps the rows that have been read.
type storedTable struct {
	*Table
	// read holds the rows found under each prefix of a key, and whole all of them, once they have been needed.
	read  map[string]*relation
	whole *relation
}

func (e *evaluation) stored(table *Table) *storedTable {
	if e.tables[table.Name] == nil {
		e.tables[table.Name] = &storedTable{Table: table, read: map[string]*relation{}}
	}
	return e.tables[table.Name]
}

// rows returns facts among which are all that have the bound cells. After its cells each has the token of its row.
func (e *evaluation) rows(t *storedTable, bound []*value) *relation {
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
	if t.read[name] == nil {
		t.read[name] = e.scan(t, key, prefix)
	}
	return t.read[name]
}

func (e *evaluation) scan(t *storedTable, key int, prefix []*value) *relation {
	found, values := new(relation), make([]Datum, len(prefix))
	for i, v := range prefix {
		values[i].Text = v.text
	}
	e.count(1)
	e.fail(t.Scan(key, values, func(row Row) error {
		args := make([]*value, len(row.Cells), len(row.Cells)+1)
		for i, cell := range row.Cells {
			args[i] = e.cell(cell)
		}
		if t.HasPeriod || e.needsRows {
			args = append(args, e.rowToken(t, row, args))
		}
		found.add(&fact{args: args})
		e.count(1)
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
