package check

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// scope is a transaction's rows under all constraints, enforced or not. It relies on no witness, as there may be no
// world, and takes from the stored one only who mentions what, and hints.
type scope struct {
	ctx      *sql.Context
	budget   *Budget
	database *schema.Database
	writes   *storage.Buffer
	view     storage.Reader
	rules    []*schema.Rule
	foreign  []*foreignKey
	// written holds, for each unknown, the rows in writes that mention it.
	written map[string][]address
	// absent rows take part in nothing, but may be parents. deleted ones are not even that.
	absent, deleted map[string]bool
}

// address says which row.
type address struct {
	table *schema.Table
	key   []byte
}

func (a address) id() string { return string(a.table.Rows.Key(a.key)) }

func (of *row) address() address { return address{of.table, of.key} }

// foreignKey is a temporal foreign key with all its rows, by group. Its timelines have no space.
type foreignKey struct {
	schema.Coverage
	enforced bool
	families map[string]*family
}

type family struct {
	parents, children [][]byte
	// known joins the parents without unknowns, and uncertain lists the others, unless they are stale.
	known     []piece
	uncertain [][]byte
	fresh     bool
}

func newScope(ctx *sql.Context, change Change, budget *Budget) (*scope, error) {
	s := &scope{
		ctx: ctx, budget: budget, database: change.After, writes: change.Writes, view: storage.Overlay{Base: change.Base, Writes: change.Writes},
		rules: change.After.AllRules(), written: map[string][]address{}, absent: map[string]bool{}, deleted: map[string]bool{},
	}
	for _, table := range s.database.Temporal {
		err := s.eachRow(s.writes, table, func(at address, cells sql.Row) error {
			for _, name := range table.Unknowns(cells) {
				s.written[name] = append(s.written[name], at)
			}
			return nil
		})
		for i := 0; i < len(table.References) && err == nil; i++ {
			err = s.addForeignKey(table, table.References[i])
		}
		if err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *scope) eachRow(source storage.Scanner, table *schema.Table, visit func(address, sql.Row) error) error {
	return storage.Each(source, table.Rows.Span(), storage.Ascending, func(key, value []byte) (bool, error) {
		if value == nil {
			return true, nil
		}
		cells, err := table.Decode(s.ctx, value)
		if err = cmp.Or(err, s.ctx.Err()); err != nil {
			return false, err
		}
		return true, visit(address{table, bytes.Clone(schema.Suffix(key))}, cells)
	})
}

func (s *scope) addForeignKey(child *schema.Table, reference schema.Reference) error {
	coverage, err := s.database.Unplaced(child, reference)
	if err != nil {
		return err
	}
	key := &foreignKey{Coverage: coverage, enforced: !reference.NotEnforced, families: map[string]*family{}}
	s.foreign = append(s.foreign, key)
	gather := func(table *schema.Table, line *schema.Timeline, list func(*family) *[][]byte) error {
		return s.eachRow(s.view, table, func(at address, cells sql.Row) error {
			members, err := s.familyOf(key, line, cells)
			if members != nil {
				*list(members) = append(*list(members), at.key)
			}
			return err
		})
	}
	if err := gather(key.Child, key.Children, func(f *family) *[][]byte { return &f.children }); err != nil || key.Parent == nil {
		return err
	}
	return gather(key.Parent, key.Parents, func(f *family) *[][]byte { return &f.parents })
}

// familyOf returns the group of a child or a parent, or nil if a NULL exempts it.
func (s *scope) familyOf(key *foreignKey, side *schema.Timeline, cells sql.Row) (*family, error) {
	place, belongs, err := slotUnder(s.ctx, side, cells)
	if !belongs || err != nil {
		return nil, err
	} else if key.families[string(place.group)] == nil {
		key.families[string(place.group)] = new(family)
	}
	return key.families[string(place.group)], nil
}

// trial returns a new one, with nothing loaded.
func (s *scope) trial() *trial {
	t := newTrial(newRepair(s.ctx, s.database, s.view), s.budget)
	t.unenforced, t.rules = true, s.rules
	t.covers = func(child *row) error {
		return s.eachCover(t.repair, child, func(key *foreignKey, pieces []piece) error {
			whole, err := t.coveredBy(child, pieces)
			t.solver.Require(whole, reason{coverage: &key.Coverage, a: child})
			return err
		})
	}
	return t
}

// alone returns a new trial, and some rows loaded there, but for those that are deleted.
func (s *scope) alone(members []address) (t *trial, rows []*row, _ error) {
	t = s.trial()
	for _, at := range members {
		if member, err := t.load(at.table, at.key); err != nil {
			return nil, nil, err
		} else if !s.deleted[at.id()] {
			rows = appendNew(rows, member)
		}
	}
	return t, rows, nil
}

// eachCover visits the parents that a row has under each of its foreign keys.
func (s *scope) eachCover(r *repair, child *row, visit func(*foreignKey, []piece) error) error {
	for _, key := range s.foreign {
		if key.Child != child.table {
			continue
		}
		members, err := s.familyOf(key, key.Children, child.cells)
		if err != nil {
			return err
		} else if members == nil {
			continue
		} else if err := s.refresh(r, key, members); err != nil {
			return err
		}
		pieces := slices.Clip(members.known)
		for _, rowKey := range members.uncertain {
			parent, err := r.load(key.Parent, rowKey)
			if err != nil {
				return err
			}
			pieces = append(pieces, piece{parent.start, parent.end})
		}
		if err := visit(key, pieces); err != nil {
			return err
		}
	}
	return nil
}

func (s *scope) refresh(r *repair, key *foreignKey, members *family) error {
	if members.fresh {
		return nil
	}
	members.known, members.uncertain = nil, nil
	for _, rowKey := range members.parents {
		if s.deleted[address{key.Parent, rowKey}.id()] {
			continue
		} else if parent, err := r.read(key.Parent, rowKey); err != nil {
			return err
		} else if parent.start.unknown != nil || parent.end.unknown != nil {
			members.uncertain = append(members.uncertain, rowKey)
		} else {
			members.known = append(members.known, piece{parent.start, parent.end})
		}
	}
	members.known, members.fresh = joinKnown(members.known), true
	return nil
}

// mentioning returns the rows that mention an unknown.
func (s *scope) mentioning(name string) ([]address, error) {
	found := slices.Clip(s.written[name])
	for _, table := range s.database.Temporal {
		keys, err := MentioningRows(s.view, table, name)
		if err != nil {
			return nil, err
		}
		for _, key := range keys {
			if _, rewritten := s.writes.Lookup(table.Rows.Key(key)); !rewritten {
				found = append(found, address{table, key})
			}
		}
	}
	return found, nil
}
