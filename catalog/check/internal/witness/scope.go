package witness

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Scope is a transaction's rows under all constraints, enforced or not. It is what an audit sees of the constraints.
//
// The rows may have no world, so a scope does not trust the witness. It takes from it only which rows mention an
// unknown, and first values for the solver.
type Scope struct {
	Ctx      *sql.Context
	Database *schema.Database
	// Writes is the transaction's write buffer, and View the rows with those writes. A repair puts its edits into View.
	Writes *storage.Buffer
	View   storage.Reader
	// EnforcedHold says that the enforced constraints alone have a world, so every conflict involves an unenforced one.
	EnforcedHold bool
	// Deleted holds, by ID, the rows that a repair has deleted.
	Deleted map[string]bool

	budget *Budget
	// auditors are in the order of the constraints, and byRank in that of their auditRank.
	auditors, byRank []auditor
	// uncommittedMentions holds, for each unknown, the rows in Writes that mention it.
	uncommittedMentions map[string][]Address
}

// Reporter receives the conflicts that an audit finds.
type Reporter interface {
	// Report receives a minimal conflict: without any one of its rows, the others have a world.
	Report(conflict []Reason) error
	// Examine receives rows that may have a conflict, and reports it if they do.
	Examine(rows ...Address) error
}

// Collector gathers the rows that are connected to some row.
type Collector interface {
	Add(rows ...Address) error
	// IsNewGroup is true only the first time that it is given a name. It lets a caller add a large group of rows once,
	// rather than once for each member.
	IsNewGroup(name string) bool
}

// SupportedReason is a [Reason] that further rows help to satisfy, as parents do for a child. A conflict does not list
// those rows.
type SupportedReason interface {
	Supporters() []Address
}

// NewScope returns the scope of the rows after a change.
func NewScope(ctx *sql.Context, change Change, enforcedHold bool, budget *Budget) (*Scope, error) {
	s := &Scope{
		Ctx:                 ctx,
		Database:            change.After,
		Writes:              change.Writes,
		View:                storage.Overlay{Base: change.Base, Writes: change.Writes},
		EnforcedHold:        enforcedHold,
		Deleted:             map[string]bool{},
		budget:              budget,
		uncommittedMentions: map[string][]Address{},
	}

	for _, table := range s.Database.Temporal {
		err := s.EachRow(s.Writes, table, func(at Address, cells sql.Row) error {
			for _, name := range table.Unknowns(cells) {
				s.uncommittedMentions[name] = append(s.uncommittedMentions[name], at)
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return s, s.startAuditors()
}

func (s *Scope) startAuditors() error {
	byKind := map[constraint]auditor{}
	for _, kind := range constraints {
		started, err := kind.newAuditor(s)
		if err != nil {
			return err
		}
		s.auditors = append(s.auditors, started)
		byKind[kind] = started
	}

	byRank := func(a, b constraint) int { return cmp.Compare(a.describe().auditRank, b.describe().auditRank) }
	for _, kind := range slices.SortedFunc(slices.Values(constraints), byRank) {
		s.byRank = append(s.byRank, byKind[kind])
	}
	return nil
}

func (s *Scope) eachAuditor(call func(auditor) error) error {
	for _, kind := range s.byRank {
		if err := call(kind); err != nil {
			return err
		}
	}
	return nil
}

// EachRow visits the rows of a table. If the source is a write buffer, it skips the deletions.
func (s *Scope) EachRow(source storage.Scanner, table *schema.Table, visit func(Address, sql.Row) error) error {
	return storage.Each(source, table.Rows.Span(), storage.Ascending, func(key, value []byte) (bool, error) {
		if value == nil {
			return true, nil
		}
		cells, err := table.Decode(s.Ctx, value)
		if err = cmp.Or(err, s.Ctx.Err()); err != nil {
			return false, err
		}
		return true, visit(Address{table, bytes.Clone(schema.Suffix(key))}, cells)
	})
}

// IsUncommitted reports whether the transaction wrote a row.
func (s *Scope) IsUncommitted(at Address) bool {
	_, written := s.Writes.Lookup(at.storedKey())
	return written
}

// EachUncertainRow visits the rows that mention an unknown, some of them more than once.
func (s *Scope) EachUncertainRow(visit func(Address) error) error {
	for _, table := range s.Database.Temporal {
		err := storage.Each(s.View, table.Mentions.Span(), storage.Ascending, func(mention, _ []byte) (bool, error) {
			_, rowKey := splitMentionKey(mention)
			if at := (Address{table, bytes.Clone(rowKey)}); !s.IsUncommitted(at) {
				return true, visit(at)
			}
			return true, nil
		})
		if err != nil {
			return err
		}
		err = s.EachRow(s.Writes, table, func(at Address, cells sql.Row) error {
			if table.Unknowns(cells) == nil {
				return nil
			}
			return visit(at)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// newRowReader returns a candidate that only reads rows.
func (s *Scope) newRowReader() *candidate { return newUncheckedCandidate(s.Ctx, s.Database, s.View) }

// NewSolver returns a solver under all constraints, with no row loaded.
func (s *Scope) NewSolver() *SubsetSolver {
	c := s.newRowReader()
	c.checkers = make([]checker, len(s.auditors))
	for i, kind := range s.auditors {
		c.checkers[i] = kind.newChecker(c)
	}
	return &SubsetSolver{candidate: c, budget: s.budget}
}

// FindKnownConflicts reports every conflict that involves no unknown.
func (s *Scope) FindKnownConflicts(to Reporter) error {
	return s.eachAuditor(func(kind auditor) error { return kind.findKnownConflicts(to) })
}

// anyMayFailAlone reports whether one of some rows could be a conflict by itself.
func (s *Scope) anyMayFailAlone(rows ...*Row) bool {
	return slices.ContainsFunc(s.auditors, func(kind auditor) bool {
		return slices.ContainsFunc(rows, kind.mayFailAlone)
	})
}

// CollectRelated adds the rows that share an unknown or a constraint with a row.
func (s *Scope) CollectRelated(r *Row, into Collector) error {
	for _, u := range r.unknowns {
		if !into.IsNewGroup(u.name) {
			continue
		}
		if err := s.collectMentioning(u.name, into); err != nil {
			return err
		}
	}
	return s.eachAuditor(func(kind auditor) error { return kind.collectRelated(r, into) })
}

func (s *Scope) collectMentioning(name string, into Collector) error {
	found := slices.Clip(s.uncommittedMentions[name])
	for _, table := range s.Database.Temporal {
		keys, err := MentioningRows(s.View, table, name)
		if err != nil {
			return err
		}
		for _, key := range keys {
			if at := (Address{table, key}); !s.IsUncommitted(at) {
				found = append(found, at)
			}
		}
	}
	return into.Add(found...)
}

// GroupsBy reports whether a column decides which rows some constraint compares.
func (s *Scope) GroupsBy(table *schema.Table, position int) bool {
	return slices.ContainsFunc(s.auditors, func(kind auditor) bool { return kind.groupsBy(table, position) })
}

// RowEdited tells the constraints that a repair has changed or deleted a row.
func (s *Scope) RowEdited(table *schema.Table, cells sql.Row) error {
	return s.eachAuditor(func(kind auditor) error { return kind.rowEdited(table, cells) })
}
