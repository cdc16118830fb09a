package witness

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// foreignKeys requires the parent rows of a temporal foreign key to cover each child's period.
//
// A child is covered if some parent contains its start, and some parent contains each end of a parent that lies within
// the child. There is one clause for each of those instants. A candidate that leaves a gap breaks the clause for the
// gap's start.
//
// This is the only kind of constraint that a deletion can break. The file has three parts: the checker, the reason, and
// the auditor.
type foreignKeys struct{}

func (foreignKeys) describe() kindInfo {
	return kindInfo{noun: "foreign key", messageRank: 2, auditRank: 4}
}
func (foreignKeys) newChecker(c *candidate) checker { return &foreignKeyChecker{candidate: c} }

// parentPeriod is the period of a parent with an unknown endpoint, or the union of known ones that meet or overlap.
type parentPeriod struct{ start, end endpoint }

// vacancy is the interval that a parent covered before it was moved or deleted.
type vacancy struct {
	key        *schema.Coverage
	group      []byte
	start, end int64
}

type foreignKeyChecker struct {
	baseChecker
	*candidate
	// maybeUncovered holds the children that had a gap when they were checked. A parent that is placed later may still
	// fill a gap, so these and the vacancies wait for checkDeferred.
	maybeUncovered []membership
	vacancies      []vacancy
	// periodsByGroup caches parentPeriods.
	periodsByGroup map[string][]parentPeriod
	// covered holds the children for which the solver has every clause.
	covered map[*slot]bool
}

func (f *foreignKeyChecker) checkRow(r *Row) error {
	if !r.hasValidPeriod() {
		return nil
	}
	for child := range r.memberships(schema.Covered) {
		if child.slot.entry != nil {
			continue
		}
		f.addEntry(child)
		if err := f.noteIfUncovered(child); err != nil {
			return err
		}
	}

	for parent := range r.memberships(schema.Covering) {
		if parent.slot.entry == nil {
			f.addEntry(parent)
		}
	}
	return nil
}

func (f *foreignKeyChecker) entryRemoved(s *slot, start, end int64) {
	for _, key := range f.database.Coverages {
		if key.Parents == s.timeline {
			f.vacancies = append(f.vacancies, vacancy{key, s.group, start, end})
		}
	}
}

// checkChange also checks every child of a parent table that was rebuilt, unless the child table was rebuilt too.
func (f *foreignKeyChecker) checkChange(change Change) error {
	for _, key := range f.database.Coverages {
		if hasEntriesOf(change.Before, key.Parent) || !hasEntriesOf(change.Before, key.Child) {
			continue
		}
		err := f.eachEncodedRow(f.view.Base, key.Child, func(rowKey, _ []byte) error {
			child, err := f.readRow(key.Child, bytes.Clone(schema.Suffix(rowKey)))
			if err != nil || child.slotIn(key.Children) == nil {
				return err
			}
			return f.noteIfUncovered(membership{child, child.slotIn(key.Children)})
		})
		if err != nil {
			return err
		}
	}
	return f.checkDeferred()
}

// checkDeferred asserts a clause for each gap that is left now that all parents are placed.
func (f *foreignKeyChecker) checkDeferred() error {
	vacancies := f.vacancies
	f.vacancies = nil
	for _, left := range vacancies {
		before := len(f.maybeUncovered)
		if err := cmp.Or(f.noteOrphans(left), f.ctx.Err()); err != nil {
			return err
		}
		if len(f.maybeUncovered) > before {
			// Only some of its orphans were loaded, so the next candidate must look again.
			f.vacancies = append(f.vacancies, left)
		}
	}

	maybeUncovered := f.maybeUncovered
	f.maybeUncovered = nil
	for _, child := range maybeUncovered {
		if err := f.assertFirstGap(child); err != nil {
			return err
		}
	}
	return nil
}

// keyOf returns the foreign key of a child's timeline, or nil while it has no parent table.
func (f *foreignKeyChecker) keyOf(child membership) *schema.Coverage {
	for _, key := range f.database.Coverages {
		if key.Children == child.slot.timeline {
			return key
		}
	}
	return nil
}

// isUncovered reports whether the parents placed so far leave a gap in a child.
func (f *foreignKeyChecker) isUncovered(key *schema.Coverage, child membership) (bool, error) {
	gap, _, err := child.slot.sameGroupIn(key.Parents).firstGap(f.view, child.start.value(), child.end.value())
	return gap < child.end.value(), err
}

func (f *foreignKeyChecker) noteIfUncovered(child membership) error {
	key := f.keyOf(child)
	if key == nil {
		return nil
	}
	uncovered, err := f.isUncovered(key, child)
	if uncovered {
		f.maybeUncovered = append(f.maybeUncovered, child)
		f.keepRow(child.Row)
	}
	return err
}

// noteOrphans loads some of the children in each gap of a vacancy, and at least one if the gap has any.
func (f *foreignKeyChecker) noteOrphans(left vacancy) error {
	parents := &slot{timeline: left.key.Parents, group: left.group}
	for from := left.start; ; {
		gapStart, _, err := parents.firstGap(f.view, from, left.end)
		if gapStart >= left.end || err != nil {
			return err
		}
		gapEnd, err := parents.nextStart(f.view, gapStart, left.end)
		if err != nil {
			return err
		}
		orphans, err := f.childrenWithin(left.key, parents, gapStart, gapEnd, overlapsPerEnd+f.rounds*f.rounds)
		if err != nil {
			return err
		}
		f.maybeUncovered = append(f.maybeUncovered, orphans...)
		from = gapEnd
	}
}

// childrenWithin loads the children of a group that overlap an interval, up to about a limit.
func (f *foreignKeyChecker) childrenWithin(
	key *schema.Coverage, parents *slot, start, end int64, limit int,
) ([]membership, error) {
	rowKeys, err := parents.sameGroupIn(key.Children).overlapping(f.view, start, end, limit)
	if err != nil {
		return nil, err
	}

	children := make([]membership, len(rowKeys))
	for i, rowKey := range rowKeys {
		child, err := f.loadRow(key.Child, rowKey)
		if err != nil {
			return nil, err
		}
		place := child.slotIn(key.Children)
		if place == nil {
			return nil, fmt.Errorf("%w: a timeline of table %s has a stray entry", codec.ErrCorrupt, key.Child.Name)
		}
		children[i] = membership{child, place}
	}
	return children, nil
}

// assertFirstGap asserts the clause for a child's first gap, if it still has one, and makes the child pending.
func (f *foreignKeyChecker) assertFirstGap(child membership) error {
	if child.slot.entry == nil {
		return nil // It is pending already.
	}
	key := f.keyOf(child)
	parents := child.slot.sameGroupIn(key.Parents)
	gapValue, lastParentKey, err := parents.firstGap(f.view, child.start.value(), child.end.value())
	if gapValue >= child.end.value() || err != nil {
		return err
	}

	gap := child.start
	if lastParentKey != nil {
		lastParent, err := f.loadRow(key.Parent, lastParentKey)
		if err != nil {
			return err
		}
		gap = lastParent.end
	}

	periods, err := f.parentPeriods(key, parents)
	if err != nil {
		return err
	}
	f.removeEntries(child.Row)
	if err := f.assert(f.instantCovered(child.Row, gap, periods), foreignKeyReason{key, child.Row}); err != nil {
		return err
	}
	return f.assertPeriod(child.Row)
}

// instantCovered is the clause that an instant lies in a parent, or else outside the child's period.
func (f *foreignKeyChecker) instantCovered(child *Row, instant endpoint, parents []parentPeriod) tcsp.Condition {
	var options []tcsp.Condition
	if instant != child.start {
		options = append(options, f.before(instant, child.start), f.notAfter(child.end, instant))
	}
	for _, parent := range parents {
		options = append(options, tcsp.All(f.notAfter(parent.start, instant), f.before(instant, parent.end)))
	}
	return tcsp.Any(options...)
}

// coveredBy is the conjunction of all clauses on a child.
func (f *foreignKeyChecker) coveredBy(child *Row, parents []parentPeriod) (tcsp.Condition, error) {
	clauses := []tcsp.Condition{f.instantCovered(child, child.start, parents)}
	for _, parent := range parents {
		if err := f.ctx.Err(); err != nil {
			return tcsp.Condition{}, err
		}
		clauses = append(clauses, f.instantCovered(child, parent.end, parents))
	}
	return tcsp.All(clauses...), nil
}

// wholeCondition is coveredBy for the stored parents. It is true while the key has no parent table.
func (f *foreignKeyChecker) wholeCondition(child membership) (tcsp.Condition, Reason, error) {
	key := f.keyOf(child)
	if key == nil {
		return tcsp.Constant(true), nil, nil
	}
	periods, err := f.parentPeriods(key, child.slot.sameGroupIn(key.Parents))
	if err != nil {
		return tcsp.Condition{}, nil, err
	}
	whole, err := f.coveredBy(child.Row, periods)
	return whole, foreignKeyReason{key, child.Row}, err
}

// parentPeriods returns the periods of all parents in a group, placed or pending.
func (f *foreignKeyChecker) parentPeriods(key *schema.Coverage, parents *slot) ([]parentPeriod, error) {
	if periods, cached := f.periodsByGroup[string(parents.group)]; cached {
		return periods, nil
	}
	rowKeys, err := parents.overlapping(f.view, -infinity, infinity, unlimited)
	if err != nil {
		return nil, err
	}

	for _, unplaced := range f.pending {
		if s := unplaced.slotIn(key.Parents); s != nil && s.entry == nil && bytes.Equal(s.group, parents.group) {
			rowKeys = append(rowKeys, unplaced.Key)
		}
	}

	var known, uncertain []parentPeriod
	for _, rowKey := range rowKeys {
		parent, err := f.loadRow(key.Parent, rowKey)
		if err != nil {
			return nil, err
		}
		if parent.hasUnknownEndpoint() {
			uncertain = append(uncertain, parentPeriod{parent.start, parent.end})
		} else {
			known = append(known, parentPeriod{parent.start, parent.end})
		}
	}
	periods := append(mergeKnown(known), uncertain...)
	setLazily(&f.periodsByGroup, string(parents.group), periods)
	return periods, nil
}

// mergeKnown joins the known periods that meet or overlap.
func mergeKnown(known []parentPeriod) (merged []parentPeriod) {
	slices.SortFunc(known, func(a, b parentPeriod) int { return cmp.Compare(a.start.fixed, b.start.fixed) })
	for _, next := range known {
		if last := len(merged) - 1; last >= 0 && next.start.fixed <= merged[last].end.fixed {
			merged[last].end.fixed = max(merged[last].end.fixed, next.end.fixed)
		} else {
			merged = append(merged, next)
		}
	}
	return merged
}

// assertSweep asserts all clauses of each child that moves, and of each child that an endpoint of a parent passes.
func (f *foreignKeyChecker) assertSweep(ctx context.Context, moves []move) error {
	for _, m := range moves {
		children, err := f.childrenAffectedBy(m)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		for _, child := range children {
			if err := f.assertCovered(child); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *foreignKeyChecker) childrenAffectedBy(m move) (affected []membership, _ error) {
	if m.slot.timeline.Role == schema.Covered {
		return []membership{m.membership}, nil
	}
	for _, key := range f.database.Coverages {
		for _, swept := range [][2]int64{{m.start.value(), m.otherStart}, {m.end.value(), m.otherEnd}} {
			from, to := min(swept[0], swept[1]), max(swept[0], swept[1])
			if key.Parents != m.slot.timeline || from == to {
				continue
			}
			children, err := f.childrenWithin(key, m.slot, from, to, unlimited)
			if err != nil {
				return nil, err
			}
			affected = append(affected, children...)
		}
	}
	return affected, nil
}

func (f *foreignKeyChecker) assertCovered(child membership) error {
	if f.covered[child.slot] {
		return nil
	}
	setLazily(&f.covered, child.slot, true)
	whole, reason, err := f.wholeCondition(child)
	if err != nil {
		return err
	}
	return f.assert(whole, reason)
}

// assertInSubset asserts that a child is covered by all its parents, whether or not they are in the subset.
func (f *foreignKeyChecker) assertInSubset(r *Row, _ *subsetRows) error {
	for child := range r.memberships(schema.Covered) {
		whole, reason, err := f.wholeCondition(child)
		if err != nil {
			return err
		}
		f.solver.Require(whole, label{reason: reason})
	}
	return nil
}

func (f *foreignKeyChecker) tighten(t *tightening, r *Row) error {
	if !r.hasUnknownEndpoint() {
		return nil
	}
	for child := range r.memberships(schema.Covered) {
		whole, _, err := f.wholeCondition(child)
		if err != nil {
			return err
		}
		t.require(whole)
	}
	return nil
}

func (f *foreignKeyChecker) verify(r *Row) (problems []string, _ error) {
	if !r.hasValidPeriod() {
		return nil, nil
	}
	for child := range r.memberships(schema.Covered) {
		key, name := f.keyOf(child), child.slot.timeline.Name
		if key == nil {
			problems = append(problems, "foreign key "+name+" has no parent")
			continue
		}
		uncovered, err := f.isUncovered(key, child)
		if err != nil {
			return nil, err
		}
		if uncovered {
			problems = append(problems, "its parents under foreign key "+name+" leave a gap")
		}
	}
	return problems, nil
}

// foreignKeyReason is a child that a foreign key must cover. A conflict does not list the parents.
type foreignKeyReason struct {
	key   *schema.Coverage
	child *Row
}

func (f foreignKeyReason) Rows() []*Row         { return []*Row{f.child} }
func (foreignKeyReason) constraint() constraint { return foreignKeys{} }
func (f foreignKeyReason) name() string         { return f.key.Children.Name }

func (f foreignKeyReason) sentence(about rowWording) string {
	parents := "its parent rows"
	if f.key.Parent != nil && about.mayRead(f.key.Parent) {
		parents += " in " + f.key.Parent.Name
	}
	return fmt.Sprintf("%s must lie within %s, under foreign key '%s'.", about.subject, parents, f.name())
}

func (foreignKeyReason) headline(conflict conflictSummary) (sqlerr.Code, string) {
	explanation := cannotAllHold
	if conflict.oneKind {
		explanation = "the parent rows cannot cover"
	}
	if conflict.change != nil && onlyParentsChanged(*conflict.change, conflict.reasons) {
		return sqlerr.ParentInUse, "Cannot delete or update a parent row. " + conflict.noTimelineFits(explanation)
	}
	return sqlerr.NoParent, "Cannot add or update a child row. " + conflict.noTimelineFits(explanation)
}

// onlyParentsChanged reports whether a change wrote to a parent table of a conflict, and to none of its children.
func onlyParentsChanged(change Change, reasons []Reason) (parentChanged bool) {
	for _, reason := range reasons {
		uncovered, is := reason.(foreignKeyReason)
		if !is {
			continue
		}
		child, parents := uncovered.child, uncovered.key.Parent
		if _, written := change.Writes.Lookup(child.storedKey()); written || !hasEntriesOf(change.Before, child.Table) {
			return false
		}
		written, _, _ := storage.First(change.Writes, parents.Rows.Span(), storage.Ascending) // A buffer cannot fail.
		parentChanged = parentChanged || written != nil || !hasEntriesOf(change.Before, parents)
	}
	return parentChanged
}

// auditedForeignKey is a foreign key with all its rows in memory, by group. Its timelines are not stored.
type auditedForeignKey struct {
	schema.Coverage
	enforced bool
	groups   map[string]*referenceGroup
}

// referenceGroup is the parents and the children that agree on a foreign key's columns.
type referenceGroup struct {
	id                string
	parents, children []Address
	// The next two fields are valid while summarized is set. known has the merged periods of the parents without
	// unknowns, and uncertain lists the other parents.
	summarized bool
	known      []parentPeriod
	uncertain  []Address
}

type foreignKeyAuditor struct {
	*Scope
	keys []*auditedForeignKey
}

// newAuditor reads both tables of every foreign key, since one that is not enforced has neither timelines nor an index.
func (foreignKeys) newAuditor(s *Scope) (auditor, error) {
	a := &foreignKeyAuditor{Scope: s}
	for _, child := range s.Database.Temporal {
		for _, reference := range child.References {
			coverage, err := s.Database.ResolveForAudit(child, reference)
			if err != nil {
				return nil, err
			}
			key := &auditedForeignKey{coverage, !reference.NotEnforced, map[string]*referenceGroup{}}
			a.keys = append(a.keys, key)
			if err := a.readGroups(key); err != nil {
				return nil, err
			}
		}
	}
	return a, nil
}

func (a *foreignKeyAuditor) readGroups(key *auditedForeignKey) error {
	err := a.EachRow(a.View, key.Child, func(at Address, cells sql.Row) error {
		group, err := a.groupOf(key, key.Children, cells)
		if group != nil {
			group.children = append(group.children, at)
		}
		return err
	})
	if err != nil || key.Parent == nil {
		return err
	}

	return a.EachRow(a.View, key.Parent, func(at Address, cells sql.Row) error {
		group, err := a.groupOf(key, key.Parents, cells)
		if group != nil {
			group.parents = append(group.parents, at)
		}
		return err
	})
}

// groupOf returns the group of a child or a parent, or nil if a NULL exempts the row.
func (a *foreignKeyAuditor) groupOf(
	key *auditedForeignKey, side *schema.Timeline, cells sql.Row,
) (*referenceGroup, error) {
	place, belongs, err := slotUnder(a.Ctx, side, cells)
	if !belongs || err != nil {
		return nil, err
	}
	group := key.groups[string(place.group)]
	if group == nil {
		id := fmt.Sprintf("foreign key %d group %d", slices.Index(a.keys, key), len(key.groups))
		group = &referenceGroup{id: id}
		key.groups[string(place.group)] = group
	}
	return group, nil
}

// summarize brings a group's known and uncertain parents up to date.
func (a *foreignKeyAuditor) summarize(group *referenceGroup, reader *candidate) error {
	if group.summarized {
		return nil
	}
	group.known, group.uncertain = nil, nil
	for _, at := range group.parents {
		if a.Deleted[at.ID()] {
			continue
		}
		parent, err := reader.readRow(at.Table, at.Key)
		if err != nil {
			return err
		}
		if parent.hasUnknownEndpoint() {
			group.uncertain = append(group.uncertain, at)
		} else {
			group.known = append(group.known, parentPeriod{parent.start, parent.end})
		}
	}
	group.known = mergeKnown(group.known)
	group.summarized = true
	return nil
}

func (a *foreignKeyAuditor) mayFailAlone(*Row) bool { return len(a.keys) > 0 }

func (a *foreignKeyAuditor) findKnownConflicts(to Reporter) error {
	for _, key := range a.keys {
		if a.EnforcedHold && key.enforced {
			continue
		}
		err := a.EachRow(a.View, key.Child, func(at Address, cells sql.Row) error {
			orphaned, err := a.isKnownOrphan(key, cells)
			if !orphaned || err != nil {
				return err
			}
			return to.Examine(at)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// isKnownOrphan reports whether a child and all its parents are known, and leave a gap.
func (a *foreignKeyAuditor) isKnownOrphan(key *auditedForeignKey, child sql.Row) (bool, error) {
	period, known, err := PeriodOf(a.Ctx, key.Child, child)
	if !known || err != nil {
		return false, err
	}
	group, err := a.groupOf(key, key.Children, child)
	if group == nil || err != nil {
		return false, err
	}
	if err := a.summarize(group, a.newRowReader()); err != nil {
		return false, err
	}
	covers := func(p parentPeriod) bool { return p.start.fixed <= period.start && period.end <= p.end.fixed }
	return group.uncertain == nil && !slices.ContainsFunc(group.known, covers), nil
}

// collectRelated adds a child's parents, and a parent's whole group.
func (a *foreignKeyAuditor) collectRelated(r *Row, into Collector) error {
	for _, key := range a.keys {
		if key.Child == r.Table {
			if err := a.collectGroup(key, key.Children, r, into); err != nil {
				return err
			}
		}
		if key.Parent == r.Table {
			if err := a.collectGroup(key, key.Parents, r, into); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a *foreignKeyAuditor) collectGroup(key *auditedForeignKey, side *schema.Timeline, r *Row, into Collector) error {
	group, err := a.groupOf(key, side, r.Cells)
	if group == nil || err != nil {
		return err
	}
	if into.IsNewGroup(group.id + " parents") {
		if err := into.Add(group.parents...); err != nil {
			return err
		}
	}
	if side == key.Parents && into.IsNewGroup(group.id+" children") {
		return into.Add(group.children...)
	}
	return nil
}

func (a *foreignKeyAuditor) groupsBy(table *schema.Table, position int) bool {
	return slices.ContainsFunc(a.keys, func(key *auditedForeignKey) bool {
		return key.Child == table && includesColumn(key.Children.Equal, position) ||
			key.Parent == table && includesColumn(key.Parents.Equal, position)
	})
}

func (a *foreignKeyAuditor) rowEdited(table *schema.Table, cells sql.Row) error {
	for _, key := range a.keys {
		if key.Parent != table {
			continue
		}
		group, err := a.groupOf(key, key.Parents, cells)
		if err != nil {
			return err
		}
		if group != nil {
			group.summarized = false
		}
	}
	return nil
}

func (a *foreignKeyAuditor) newChecker(c *candidate) checker {
	return foreignKeyAuditChecker{&foreignKeyChecker{candidate: c}, a}
}

// foreignKeyAuditChecker takes a child's parents from an audit's groups rather than from timelines.
type foreignKeyAuditChecker struct {
	*foreignKeyChecker
	audit *foreignKeyAuditor
}

func (f foreignKeyAuditChecker) assertInSubset(child *Row, _ *subsetRows) error {
	for _, key := range f.audit.keys {
		if key.Child != child.Table {
			continue
		}
		group, err := f.audit.groupOf(key, key.Children, child.Cells)
		if err != nil {
			return err
		}
		if group == nil {
			continue
		}
		whole, err := f.coveredByGroup(child, group)
		if err != nil {
			return err
		}
		f.solver.Require(whole, label{reason: auditedChildReason{foreignKeyReason{&key.Coverage, child}, group}})
	}
	return nil
}

func (f foreignKeyAuditChecker) coveredByGroup(child *Row, group *referenceGroup) (tcsp.Condition, error) {
	if err := f.audit.summarize(group, f.candidate); err != nil {
		return tcsp.Condition{}, err
	}
	periods := slices.Clip(group.known)
	for _, at := range group.uncertain {
		parent, err := f.loadRow(at.Table, at.Key)
		if err != nil {
			return tcsp.Condition{}, err
		}
		periods = append(periods, parentPeriod{parent.start, parent.end})
	}
	return f.coveredBy(child, periods)
}

// auditedChildReason is a [SupportedReason], because a repair may make an endpoint of one of the parents unknown.
type auditedChildReason struct {
	foreignKeyReason
	group *referenceGroup
}

func (a auditedChildReason) Supporters() []Address { return a.group.parents }
