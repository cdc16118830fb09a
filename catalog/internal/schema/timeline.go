package schema

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// Role says which kind of constraint a timeline serves. Outside this package, only the file of that kind tests it.
type Role uint8

// The roles.
const (
	// Apart is the role of a temporal key's timeline, whose rows must not overlap.
	Apart Role = iota
	// Covered is the role of the timeline of a temporal foreign key's child rows.
	Covered
	// Covering is the role of the timeline of the parent rows. Foreign keys to the same columns share it.
	Covering
)

// Timeline describes a stored index that groups a table's rows by some columns, and orders each group by where the
// rows' periods lie in the witness.
type Timeline struct {
	// Name is that of the key or the foreign key. A timeline of parents has none.
	Name  string
	Space Space
	Role  Role
	// Equal lists the columns on which the rows of a group agree.
	Equal Parts
	// Differing and Filter come from an EXCLUDE key. It keeps two rows apart only if they differ on every column of
	// Differing, and both pass Filter.
	Differing Parts
	Filter    *Formula
}

// Disjoint reports whether no two rows of a group overlap in the witness.
func (t *Timeline) Disjoint() bool { return t.Role == Apart && len(t.Differing) == 0 }

// Coverage is a resolved temporal foreign key: its two tables, and the timeline of each.
type Coverage struct {
	Child, Parent     *Table
	Children, Parents *Timeline
}

// addTimeline resolves one side of a temporal foreign key. One that is not enforced has no space, and is only
// validated.
func (t *Table) addTimeline(name string, space Space, role Role, columns []string) error {
	equal, err := t.parts(WholeColumns(columns))
	if space != 0 {
		t.Timelines = append(t.Timelines, &Timeline{Name: name, Space: space, Role: role, Equal: equal})
	}
	return err
}

func (t *Table) timelineIn(space Space) *Timeline {
	position := slices.IndexFunc(t.Timelines, func(timeline *Timeline) bool { return timeline.Space == space })
	return t.Timelines[position]
}

// CoverPosition returns the position in Covers of the timeline that groups by the given columns, or -1.
func (d *TableDef) CoverPosition(columns []string) int {
	return slices.IndexFunc(d.Covers, func(cover Cover) bool {
		return slices.EqualFunc(cover.Columns, columns, strings.EqualFold)
	})
}

// coverages resolves the enforced temporal foreign keys. It skips one whose parent table or parent timeline is missing,
// which happens in the middle of a change of schema.
func (d *Database) coverages() (all []*Coverage) {
	for _, child := range d.Temporal {
		for _, reference := range child.References {
			parent := d.Table(reference.ParentTable)
			if parent == nil || reference.NotEnforced {
				continue
			}
			position := parent.CoverPosition(reference.ParentColumns)
			if position < 0 {
				continue
			}
			all = append(all, &Coverage{
				Child:    child,
				Parent:   parent,
				Children: child.timelineIn(reference.Timeline),
				Parents:  parent.timelineIn(parent.Covers[position].Timeline),
			})
		}
	}
	return all
}

// ResolveForAudit resolves a temporal foreign key, enforced or not. Its timelines have no space, and serve only to
// group rows in memory. Its Parent is nil if that table does not exist.
func (d *Database) ResolveForAudit(child *Table, reference Reference) (key Coverage, err error) {
	key = Coverage{
		Child:    child,
		Parent:   d.Table(reference.ParentTable),
		Children: &Timeline{Name: reference.Name, Role: Covered},
		Parents:  &Timeline{Role: Covering},
	}
	key.Children.Equal, err = child.parts(WholeColumns(reference.Columns))
	if err == nil && key.Parent != nil {
		key.Parents.Equal, err = key.Parent.parts(WholeColumns(reference.ParentColumns))
	}
	return key, err
}

// EnforcesAll reports whether no temporal key, foreign key or rule is NOT ENFORCED.
func (d *Database) EnforcesAll() bool {
	hasUnenforcedRule := slices.ContainsFunc(d.Routines(RuleKind), func(rule Routine) bool { return rule.NotEnforced })
	return !hasUnenforcedRule && !slices.ContainsFunc(d.Temporal, (*Table).hasUnenforcedKey)
}

func (t *Table) hasUnenforcedKey() bool {
	return slices.ContainsFunc(t.TemporalKeys, func(key *Key) bool { return key.Temporal.NotEnforced }) ||
		slices.ContainsFunc(t.References, func(key Reference) bool { return key.NotEnforced })
}

// KeyedAlike reports whether equal values of two types are encoded to the same bytes in a key.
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
