package schema

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// Role is what the rows of a timeline are there for.
type Role uint8

// The roles.
const (
	// Apart rows belong to a key, which keeps them from overlapping.
	Apart Role = iota
	// Covered rows are the children of a foreign key, and Covering ones the parents of one or more.
	Covered
	Covering
)

// Timeline holds a table's rows in groups that agree on some columns, each in the order of time in the witness.
type Timeline struct {
	// Name is that of the key or the foreign key. A timeline of parents has none.
	Name  string
	Space Space
	Role  Role
	Equal Parts
	// Two rows are kept apart only if they differ on each of Differing, and pass Filter.
	Differing Parts
	Filter    *Formula
}

// Disjoint reports whether no two rows of a group overlap in the witness.
func (t *Timeline) Disjoint() bool { return t.Role == Apart && len(t.Differing) == 0 }

// Coverage is a temporal foreign key that is in force.
type Coverage struct {
	Child, Parent     *Table
	Children, Parents *Timeline
}

func (t *Table) addTimeline(name string, space Space, role Role, columns []string) error {
	equal, err := t.parts(WholeColumns(columns))
	if space != 0 {
		t.Timelines = append(t.Timelines, &Timeline{Name: name, Space: space, Role: role, Equal: equal})
	}
	return err
}

func (t *Table) timelineIn(space Space) *Timeline {
	return t.Timelines[slices.IndexFunc(t.Timelines, func(line *Timeline) bool { return line.Space == space })]
}

// CoverPosition returns where the cover over some columns stands, or -1.
func (d *TableDef) CoverPosition(columns []string) int {
	return slices.IndexFunc(d.Covers, func(c Cover) bool { return slices.EqualFunc(c.Columns, columns, strings.EqualFold) })
}

// coverages passes over a key whose parent is not ready, as in the middle of a change of schema.
func (d *Database) coverages() (all []*Coverage) {
	for _, child := range d.Temporal {
		for _, reference := range child.References {
			parent := d.Table(reference.ParentTable)
			if parent == nil || reference.NotEnforced {
				continue
			} else if at := parent.CoverPosition(reference.ParentColumns); at >= 0 {
				all = append(all, &Coverage{child, parent, child.timelineIn(reference.Timeline), parent.timelineIn(parent.Covers[at].Timeline)})
			}
		}
	}
	return all
}

// Unplaced returns a foreign key, enforced or not, with timelines that have no space. Its parent may be nil.
func (d *Database) Unplaced(child *Table, reference Reference) (key Coverage, err error) {
	key = Coverage{child, d.Table(reference.ParentTable), &Timeline{Name: reference.Name, Role: Covered}, &Timeline{Role: Covering}}
	if key.Children.Equal, err = child.parts(WholeColumns(reference.Columns)); err == nil && key.Parent != nil {
		key.Parents.Equal, err = key.Parent.parts(WholeColumns(reference.ParentColumns))
	}
	return key, err
}

// EnforcesAll reports whether no temporal key, foreign key or rule is NOT ENFORCED.
func (d *Database) EnforcesAll() bool {
	return !slices.ContainsFunc(d.Routines(RuleKind), func(rule Routine) bool { return rule.NotEnforced }) &&
		!slices.ContainsFunc(d.Temporal, func(t *Table) bool {
			return slices.ContainsFunc(t.TemporalKeys, func(key *Key) bool { return key.Temporal.NotEnforced }) ||
				slices.ContainsFunc(t.References, func(key Reference) bool { return key.NotEnforced })
		})
}

// KeyedAlike reports whether cells of two types that are equal get the same bytes in a key.
func KeyedAlike(a, b sql.Type) bool {
	for _, isOfKind := range []func(sql.Type) bool{types.IsSigned, types.IsUnsigned, types.IsDecimal, types.IsTime} {
		if isOfKind(a) {
			return isOfKind(b)
		}
	}
	first, isText := a.(types.StringType)
	if second, bothText := b.(types.StringType); isText && bothText {
		return first.Collation() == second.Collation()
	}
	return a.Equals(b)
}
