package check

import (
	"bytes"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// component is some rows, with all that share a constraint with them, and so on from each that mentions an unknown.
// No constraint on one of its unknowns lies outside it.
type component struct {
	*scope
	*trial
	alsoFrom func(*row) bool
	rows     []*row
	// centres are the rows whose constraints are all inside, or will be.
	centres []*row
	// met holds the ids of rows, the names of unknowns, and the prefixes of groups that have been gathered.
	met      map[string]bool
	central  map[*row]bool
	families map[*family]bool
}

// componentOf also goes on from the rows that pass a test, which may be nil.
func (s *scope) componentOf(alsoFrom func(*row) bool, seeds ...address) (*component, error) {
	c := &component{alsoFrom: alsoFrom, scope: s, trial: s.trial(), met: map[string]bool{}, central: map[*row]bool{}, families: map[*family]bool{}}
	for _, seed := range seeds {
		centre, err := c.load(seed.table, seed.key)
		if err != nil {
			return nil, err
		}
		if c.centre(centre); !s.deleted[seed.id()] {
			err = c.add(seed)
		}
		if err != nil {
			return nil, err
		}
	}
	for next := 0; next != len(c.centres); next++ { // It grows meanwhile.
		for _, gather := range []func(*row) error{c.gatherMentions, c.gatherGroups, c.gatherMatches, c.gatherFamilies} {
			if err := gather(c.centres[next]); err != nil {
				return nil, err
			}
		}
		if err := s.ctx.Err(); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// first reports whether something is met for the first time.
func (c *component) first(name string) bool {
	isNew := !c.met[name]
	c.met[name] = true
	return isNew
}

func (c *component) centre(member *row) {
	if !c.central[member] {
		c.central[member], c.centres = true, append(c.centres, member)
	}
}

func (c *component) add(at address) error {
	id := at.id()
	if c.deleted[id] || !c.first(id) {
		return nil
	}
	member, err := c.load(at.table, at.key)
	if err != nil {
		return err
	} else if !c.absent[id] {
		c.rows = append(c.rows, member)
	}
	if c.alsoFrom != nil && c.alsoFrom(member) || member.mentions != nil {
		c.centre(member)
	}
	return nil
}

func (c *component) addAll(table *schema.Table, keys [][]byte) (err error) {
	for i := 0; i < len(keys) && err == nil; i++ {
		err = c.add(address{table, keys[i]})
	}
	return err
}

func (c *component) gatherMentions(centre *row) error {
	for _, u := range centre.mentions {
		if !c.first(u.name) {
			continue
		}
		others, err := c.mentioning(u.name)
		for i := 0; i < len(others) && err == nil; i++ {
			err = c.add(others[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *component) gatherGroups(centre *row) error {
	for _, key := range centre.table.TemporalKeys {
		prefix, err := key.Timeline.Equal.Append(c.ctx, centre.table.EntriesOf(key).Key(), centre.cells)
		if err != nil {
			return err
		} else if key.Timeline.Equal.HasNull(centre.cells) || !c.first("group"+string(prefix)) {
			continue
		}
		err = storage.Each(c.view, storage.PrefixSpan(prefix), storage.Ascending, func(entry, value []byte) (bool, error) {
			return true, c.add(address{centre.table, bytes.Clone(centre.table.RowKeyAt(key, entry, value))})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *component) gatherMatches(centre *row) error {
	for _, rule := range c.scope.rules {
		for source, table := range rule.Sources {
			if table != centre.table {
				continue
			}
			err := rule.Join(c.ctx, c.view, source, centre.key, centre.cells, func(match schema.Match) (err error) {
				for i := 0; i < len(match.Keys) && err == nil; i++ {
					err = c.add(address{rule.Sources[i], match.Keys[i]})
				}
				return err
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// gatherFamilies adds a child's parents, and a parent's children.
func (c *component) gatherFamilies(centre *row) error {
	for _, key := range c.foreign {
		for side, table := range []*schema.Table{key.Child, key.Parent} {
			if table != centre.table {
				continue
			}
			isParent := side == 1
			members, err := c.familyOf(key, [...]*schema.Timeline{key.Children, key.Parents}[side], centre.cells)
			if members != nil && !c.families[members] {
				if c.families[members], err = isParent, c.addAll(key.Parent, members.parents); isParent && err == nil {
					err = c.addAll(key.Child, members.children)
				}
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}
