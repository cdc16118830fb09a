package sheet

import "slices"

// Roles names the columns of a period and its key. Differs may be empty.
type Roles struct {
	From, To, Differs string
	Key               []string
	// Integer says that the times are whole numbers.
	Integer bool
}

// Names lists the columns that a header must have.
func (r Roles) Names() []string {
	return named(slices.Concat([]string{r.From, r.To}, r.Key, []string{r.Differs}))
}

// Column is one of a file, under the file's own name for it.
type Column struct {
	Index int
	Name  string
}

// Layout is where a file has the columns of [Roles].
type Layout struct {
	From, To Column
	// Differs has at most one.
	Key, Differs []Column
	integer      bool
}

// Layout finds the columns of roles that have both ends of a period.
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
	return Layout{From: columns[0], To: columns[1], Key: columns[2:keyEnd], Differs: columns[keyEnd:], integer: roles.Integer}, nil
}

// Times returns the columns of the period.
func (l Layout) Times() (start, end TimeColumn) {
	return TimeColumn{Index: l.From.Index, Integer: l.integer}, TimeColumn{Index: l.To.Index, End: true, Integer: l.integer}
}
