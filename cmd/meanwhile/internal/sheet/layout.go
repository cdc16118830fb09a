package sheet

import "slices"

// Roles names the columns that hold each row's period and key.
type Roles struct {
	From, To string
	// Differs, if it is not empty, lets rows with equal keys overlap unless they differ in that column.
	Differs string
	Key     []string
	// Integer says that the times are whole numbers.
	Integer bool
}

// Names lists the columns that a header must have.
func (r Roles) Names() []string {
	return nonEmpty(slices.Concat([]string{r.From, r.To}, r.Key, []string{r.Differs}))
}

// Column is a column of a file, with its name as the header has it.
type Column struct {
	Index int
	Name  string
}

// Layout holds the columns that [Roles] names in a particular file.
type Layout struct {
	From, To Column
	Key      []Column
	// Differs has at most one column.
	Differs []Column
	integer bool
}

// Layout finds the columns for the roles, which must include both From and To.
func (f *File) Layout(roles Roles) (Layout, error) {
	indexes, err := f.Columns(roles.Names()...)
	if err != nil {
		return Layout{}, err
	}
	columns := make([]Column, len(indexes))
	for i, index := range indexes {
		columns[i] = Column{index, f.Header.Cells[index]}
	}
	keyEnd := 2 + len(roles.Key)
	return Layout{
		From:    columns[0],
		To:      columns[1],
		Key:     columns[2:keyEnd],
		Differs: columns[keyEnd:],
		integer: roles.Integer,
	}, nil
}

// Times returns the columns of the period.
func (l Layout) Times() (start, end TimeColumn) {
	start = TimeColumn{Index: l.From.Index, Integer: l.integer}
	end = TimeColumn{Index: l.To.Index, End: true, Integer: l.integer}
	return start, end
}
