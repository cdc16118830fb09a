package schema

import (
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
)

// The JSON names in this file are part of the stored format.

// DatabaseDef is the descriptor of a database.
type DatabaseDef struct {
	Name      string `json:"name"`
	Space     Space  `json:"space"`
	Collation string `json:"collation"`
	// Revision gets a new value with every change to the database's objects.
	Revision string `json:"revision"`
}

// Routine is the descriptor of a view, trigger, procedure, rule or granularity.
type Routine struct {
	Name      string `json:"name"`
	Statement string `json:"statement"`
	// Query is the SELECT of a view or a rule.
	Query   string    `json:"query,omitempty"`
	SQLMode string    `json:"sqlMode,omitempty"`
	Created time.Time `json:"created"`
	// Order grows with each routine that is created. Triggers fire in this order.
	Order int `json:"order"`
	// Tables names the table of each source of a rule.
	Tables      []string             `json:"tables,omitempty"`
	NotEnforced bool                 `json:"notEnforced,omitempty"`
	Granularity *timefact.Definition `json:"granularity,omitempty"`
}

// TableDef is the descriptor of a table.
type TableDef struct {
	Name      string `json:"name"`
	Collation string `json:"collation"`
	Comment   string `json:"comment,omitempty"`
	// Revision gets a new value with every change that must abort the open transactions which write to the table.
	Revision string   `json:"revision"`
	Columns  []Column `json:"columns"`
	Rows     Space    `json:"rows"`
	// Locator, in a table without a primary key, indexes rows by a hash of their contents.
	Locator Space `json:"locator,omitempty"`
	// Mentions is the space of the table's mentions. It is set if the table has a period, or may mention unknowns. It
	// is replaced by a new space, together with the timelines, whenever the table's part of the witness must be
	// rebuilt.
	Mentions    Space        `json:"mentions,omitempty"`
	Sequence    Sequence     `json:"sequence"`
	Period      *Period      `json:"period,omitempty"`
	Indexes     []Index      `json:"indexes,omitempty"`
	Checks      []Check      `json:"checks,omitempty"`
	ForeignKeys []ForeignKey `json:"foreignKeys,omitempty"`
	References  []Reference  `json:"references,omitempty"`
	Covers      []Cover      `json:"covers,omitempty"`
	Named       Named        `json:"named,omitzero"`
}

// Sequence is the counter behind AUTO_INCREMENT.
type Sequence struct {
	ID    Space  `json:"id"`
	Start uint64 `json:"start"`
}

// Period names two columns as the start and end of each row.
type Period struct {
	Name  string `json:"name"`
	Start string `json:"start"`
	End   string `json:"end"`
}

// PrimaryName is the name of the index by which rows are stored.
const PrimaryName = "PRIMARY"

// Index is an ordinary index, or a temporal key with the index that serves its queries.
type Index struct {
	Name    string `json:"name"`
	Comment string `json:"comment,omitempty"`
	// Space is 0 for the primary key, whose entries are the rows.
	Space Space `json:"space,omitempty"`
	// Columns lists the indexed columns. For a temporal key, they are the columns that must be equal, followed by the
	// period's end and then its start.
	Columns []IndexColumn `json:"columns"`
	Unique  bool          `json:"unique,omitempty"`
	Spatial bool          `json:"spatial,omitempty"`
	// Implicit marks an index that was made for a foreign key.
	Implicit bool         `json:"implicit,omitempty"`
	Temporal *TemporalKey `json:"temporal,omitempty"`
}

// IndexColumn is a column of an index, or its first Prefix characters.
type IndexColumn struct {
	Name   string `json:"name"`
	Prefix int    `json:"prefix,omitempty"`
}

// TemporalKey is the part of an index's descriptor that makes it a WITHOUT OVERLAPS or EXCLUDE key.
type TemporalKey struct {
	// Timeline is 0 if the key is not enforced.
	Timeline    Space `json:"timeline"`
	NotEnforced bool  `json:"notEnforced,omitempty"`
	// Exclude says that the key was written as EXCLUDE, not as WITHOUT OVERLAPS.
	Exclude bool `json:"exclude,omitempty"`
	// Differing lists the columns that must all differ for two rows to conflict. Filter is the key's WHERE clause.
	Differing []string `json:"differing,omitempty"`
	Filter    string   `json:"filter,omitempty"`
}

// Check is a CHECK constraint.
type Check struct {
	Name       string `json:"name"`
	Expression string `json:"expression"`
	Enforced   bool   `json:"enforced"`
}

// ForeignKey is an ordinary foreign key, kept with its child table.
type ForeignKey struct {
	Name           string   `json:"name"`
	Columns        []string `json:"columns"`
	ParentDatabase string   `json:"parentDatabase"`
	ParentTable    string   `json:"parentTable"`
	ParentColumns  []string `json:"parentColumns"`
	OnUpdate       string   `json:"onUpdate"`
	OnDelete       string   `json:"onDelete"`
	// Resolved is false until a key made with foreign_key_checks off has been matched to its parent.
	Resolved bool `json:"resolved"`
}

// Reference is a temporal foreign key, kept with its child table.
type Reference struct {
	Name          string   `json:"name"`
	Columns       []string `json:"columns"`
	ParentTable   string   `json:"parentTable"`
	ParentColumns []string `json:"parentColumns"`
	ParentPeriod  string   `json:"parentPeriod"`
	NotEnforced   bool     `json:"notEnforced,omitempty"`
	// Suspension marks a key that is unenforced only until the connection that suspended it turns foreign_key_checks
	// on.
	Suspension string `json:"suspension,omitempty"`
	// Timeline is the space of the child rows' timeline. It is 0 if the key is not enforced.
	Timeline Space `json:"timeline,omitempty"`
}

// Cover is the timeline of a parent table's rows. All enforced temporal foreign keys to the same columns share it.
type Cover struct {
	Columns  []string `json:"columns"`
	Timeline Space    `json:"timeline"`
}

// Named lists the unknowns that are written in the text of the rules whose first table this is. Every row of the table
// counts as mentioning them, so that when one of them moves, every fact of those rules is checked again.
type Named struct {
	Unknowns []string `json:"unknowns"`
	Unit     string   `json:"unit"`
}

// Clone returns a copy that shares nothing with d.
func (d *TableDef) Clone() (*TableDef, error) {
	text, err := json.Marshal(d)
	if err != nil {
		return nil, err
	}
	clone := new(TableDef)
	return clone, json.Unmarshal(text, clone)
}

// MayMention reports whether a row can mention an unknown.
func (d *TableDef) MayMention() bool {
	return d.Named.Unknowns != nil || slices.ContainsFunc(d.Columns, Column.HoldsTime)
}

// ColumnPosition returns the position of the column with a name, or -1.
func (d *TableDef) ColumnPosition(name string) int {
	return slices.IndexFunc(d.Columns, func(c Column) bool { return strings.EqualFold(c.Name, name) })
}

// IndexPosition returns the position of the index with a name, or -1.
func (d *TableDef) IndexPosition(name string) int {
	return slices.IndexFunc(d.Indexes, func(i Index) bool { return strings.EqualFold(i.Name, name) })
}

// IsPrimary reports whether rows are stored by this index.
func (i *Index) IsPrimary() bool { return i.Name == PrimaryName }

// Spaces lists the spaces that the table owns.
func (d *TableDef) Spaces() []Space {
	spaces := []Space{d.Rows, d.Locator, d.Mentions}
	for _, index := range d.Indexes {
		spaces = append(spaces, index.Space)
		if index.Temporal != nil {
			spaces = append(spaces, index.Temporal.Timeline)
		}
	}

	for _, reference := range d.References {
		spaces = append(spaces, reference.Timeline)
	}
	for _, cover := range d.Covers {
		spaces = append(spaces, cover.Timeline)
	}
	return slices.DeleteFunc(spaces, func(s Space) bool { return s == 0 })
}

// NameOf describes one of the table's spaces, other than that of its rows, for use in a message.
func (d *TableDef) NameOf(space Space) string {
	for _, index := range d.Indexes {
		if index.Space == space {
			return "index " + index.Name
		}
		if index.Temporal != nil && index.Temporal.Timeline == space {
			return "the timeline of key " + index.Name
		}
	}

	switch space {
	case d.Mentions:
		return "the witness"
	case d.Locator:
		return "the index of row contents"
	}
	return "the timeline of a foreign key"
}

// RenameColumn changes a column's name in the columns, the period, the indexes and the temporal foreign keys. It does
// not change SQL text or ordinary foreign keys.
func (d *TableDef) RenameColumn(from, to string) {
	rename := func(name *string) {
		if strings.EqualFold(*name, from) {
			*name = to
		}
	}

	for i := range d.Columns {
		rename(&d.Columns[i].Name)
	}
	if d.Period != nil {
		rename(&d.Period.Start)
		rename(&d.Period.End)
	}

	for _, index := range d.Indexes {
		for i := range index.Columns {
			rename(&index.Columns[i].Name)
		}
		if index.Temporal != nil {
			Rename(index.Temporal.Differing, from, to)
		}
	}

	for _, reference := range d.References {
		Rename(reference.Columns, from, to)
		if strings.EqualFold(reference.ParentTable, d.Name) {
			Rename(reference.ParentColumns, from, to)
		}
	}
	for _, cover := range d.Covers {
		Rename(cover.Columns, from, to)
	}
}

// Rename replaces a name in a list, ignoring case.
func Rename(names []string, from, to string) {
	for i, name := range names {
		if strings.EqualFold(name, from) {
			names[i] = to
		}
	}
}

// MaxNameLength bounds the names of databases, tables, columns, keys and periods, in characters.
const MaxNameLength = 64

// CheckName refuses a name that is too long, or holds a zero byte.
func CheckName(name string) error {
	if strings.Contains(name, hiddenMark) {
		return sqlerr.Syntax.New("A name cannot hold a zero byte")
	}
	if len([]rune(name)) > MaxNameLength {
		return sqlerr.NameTooLong.New(
			"Identifier name '%s' is too long: the limit is %d characters", sqlerr.Excerpt(name), MaxNameLength)
	}
	return nil
}
