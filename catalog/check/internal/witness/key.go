package witness

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/threshold"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

// keys requires the rows in one group of a WITHOUT OVERLAPS or EXCLUDE key not to overlap. Its clause for two rows says
// that one of them ends before the other starts. Of the n² pairs in a group, it asserts those that overlap in some
// candidate, and a bounded number in advance.
type keys struct{}

func (keys) describe() kindInfo                   { return kindInfo{noun: "key", messageRank: 1, auditRank: 1} }
func (keys) newChecker(c *candidate) checker      { return &keyChecker{candidate: c} }
func (keys) newAuditor(s *Scope) (auditor, error) { return keyAuditor{Scope: s}, nil }

type keyChecker struct {
	baseChecker
	*candidate
	// withUnenforced makes a subset obey the keys that are NOT ENFORCED too.
	withUnenforced bool
	asserted       map[keyReason]bool
	// subsetSlots caches slotsInSubset.
	subsetSlots map[*Row][]slot
}

// checkRow costs one seek for each disjoint key if the row fits. A row that overlaps another stays out of that
// timeline.
func (k *keyChecker) checkRow(r *Row) error {
	if !r.hasValidPeriod() {
		return nil
	}
	for m := range r.memberships(schema.Apart) {
		if m.slot.entry != nil {
			continue
		}
		overlapping, err := m.slot.overlapping(k.view, r.start.value(), r.end.value(), overlapsPerEnd)
		if err != nil {
			return err
		}
		if overlapping == nil {
			k.addEntry(m)
			continue
		}
		k.markPending(r)
		if err := k.assertApart(m, overlapping); err != nil {
			return err
		}
	}
	return nil
}

// assertApart asserts that a row overlaps none of some others in its table.
func (k *keyChecker) assertApart(m membership, otherKeys [][]byte) error {
	for _, otherKey := range otherKeys {
		other, err := k.loadRow(m.Table, otherKey)
		if err != nil {
			return err
		}
		if err := k.assertPair(keyReason{m.slot.timeline, m.Row, other}); err != nil {
			return err
		}
	}
	return nil
}

func (k *keyChecker) assertPair(pair keyReason) error {
	if pair.a == pair.b || k.asserted[pair] || k.asserted[keyReason{pair.key, pair.b, pair.a}] {
		return nil
	}
	for _, member := range []*Row{pair.a, pair.b} {
		if err := k.assertPeriod(member); err != nil {
			return err
		}
	}

	if err := k.assert(k.disjoint(pair.a, pair.b), pair); err != nil {
		return err
	}
	k.startSolver()
	setLazily(&k.asserted, pair, true)
	return nil
}

func (k *keyChecker) disjoint(a, b *Row) tcsp.Condition {
	return tcsp.Any(k.notAfter(a.end, b.start), k.notAfter(b.end, a.start))
}

func (k *keyChecker) assertNeighbours(r *Row, count int) error {
	for m := range r.memberships(schema.Apart) {
		neighbours, err := m.slot.neighbours(k.view, r.start.value(), count)
		if err != nil {
			return err
		}
		if err := k.assertApart(m, neighbours); err != nil {
			return err
		}
	}
	return nil
}

// Pairs are asserted in advance only in groups of up to maxEagerGroup rows, and only if that makes at most
// maxEagerPairs in all.
var (
	maxEagerGroup = threshold.Threshold{Usual: 32, Lowered: 3}
	maxEagerPairs = threshold.Threshold{Usual: 8192, Lowered: 3}
)

func (k *keyChecker) assertAmong(rows []*Row) error {
	var all groups
	for _, r := range rows {
		for m := range r.memberships(schema.Apart) {
			all.add(m)
		}
	}

	small := slices.DeleteFunc(all.members, func(group []membership) bool { return len(group) > maxEagerGroup.Value() })
	pairs := 0
	for _, group := range small {
		pairs += len(group) * (len(group) - 1) / 2
	}

	if pairs > maxEagerPairs.Value() {
		return nil
	}
	for _, group := range small {
		for i, a := range group {
			for _, b := range group[:i] {
				if err := k.assertIfExcluded(a, b); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// assertIfExcluded keeps two rows of one group apart, unless a <> column lets them overlap.
func (k *keyChecker) assertIfExcluded(a, b membership) error {
	excluded, err := a.slot.excludes(b.slot.differing)
	if !excluded || err != nil {
		return err
	}
	return k.assertPair(keyReason{a.slot.timeline, a.Row, b.Row})
}

// assertSweep keeps each moving row apart from the stationary rows that it would pass, and from the moving rows that it
// would overtake.
func (k *keyChecker) assertSweep(ctx context.Context, all []move) error {
	moves := slices.DeleteFunc(slices.Clone(all), func(m move) bool { return m.slot.timeline.Role != schema.Apart })
	for _, m := range moves {
		from, to := min(m.start.value(), m.otherStart), max(m.end.value(), m.otherEnd)
		passed, err := m.slot.overlapping(k.view, from, to, overlapsPerEnd)
		if err != nil {
			return err
		}
		if err := cmp.Or(k.assertApart(m.membership, passed), ctx.Err()); err != nil {
			return err
		}
	}

	slices.SortFunc(moves, func(a, b move) int {
		return cmp.Or(bytes.Compare(a.slot.group, b.slot.group), cmp.Compare(a.start.value(), b.start.value()))
	})
	// An insertion sort by the start in the other world compares each pair that changes places exactly once.
	for next := range moves {
		for at := next; at > 0; at-- {
			a, b := moves[at-1], moves[at]
			if !bytes.Equal(a.slot.group, b.slot.group) || a.otherStart <= b.otherStart {
				break
			}
			if err := cmp.Or(k.assertIfExcluded(a.membership, b.membership), ctx.Err()); err != nil {
				return err
			}
			moves[at-1], moves[at] = b, a
		}
	}
	return nil
}

// assertInSubset only notes the row's groups, and leaves the pairs to checkSubset.
func (k *keyChecker) assertInSubset(r *Row, among *subsetRows) error {
	slots, err := k.slotsInSubset(r)
	for i := range slots {
		among.groups.add(membership{r, &slots[i]})
	}
	return err
}

func (k *keyChecker) slotsInSubset(r *Row) ([]slot, error) {
	slots, cached := k.subsetSlots[r]
	if cached {
		return slots, nil
	}

	for _, key := range r.Table.TemporalKeys {
		if key.Temporal.NotEnforced && !k.withUnenforced {
			continue
		}
		s, belongs, err := slotUnder(k.ctx, key.Timeline, r.Cells)
		if err != nil {
			return nil, err
		}
		if belongs {
			slots = append(slots, s)
		}
	}
	setLazily(&k.subsetSlots, r, slots)
	return slots, nil
}

// checkSubset visits each group in the order of its starts, and keeps each row apart from a few earlier rows that have
// not ended yet.
func (k *keyChecker) checkSubset(ctx context.Context, among *subsetRows) error {
	for _, group := range among.groups.members {
		if group[0].slot.timeline.Role != schema.Apart {
			continue
		}
		slices.SortStableFunc(group, func(a, b membership) int {
			return cmp.Compare(k.solvedValue(a.start), k.solvedValue(b.start))
		})
		var open []membership
		for _, next := range group {
			start := k.solvedValue(next.start)
			open = slices.DeleteFunc(open, func(m membership) bool { return k.solvedValue(m.end) <= start })
			if err := k.separateFromLatest(next, open); err != nil {
				return err
			}
			open = append(open, next)
			if len(open) > overlapsPerEnd && ctx.Err() != nil {
				return ctx.Err()
			}
		}
	}
	return nil
}

// separateFromLatest keeps a row apart from the last few of the open rows that it must not overlap.
func (k *keyChecker) separateFromLatest(m membership, open []membership) error {
	for i, count := len(open)-1, 0; i >= 0 && count < overlapsPerEnd; i-- {
		excluded, err := m.slot.excludes(open[i].slot.differing)
		if err != nil {
			return err
		}
		if excluded {
			count++
			pair := keyReason{m.slot.timeline, m.Row, open[i].Row}
			k.solver.Require(k.disjoint(pair.a, pair.b), label{reason: pair})
		}
	}
	return nil
}

// tightenedNeighbours is the number of rows on each side of a row that TIGHTENED keeps apart from it.
const tightenedNeighbours = 32

func (k *keyChecker) tighten(t *tightening, r *Row) error {
	if !r.hasUnknownEndpoint() {
		return nil
	}
	for m := range r.memberships(schema.Apart) {
		neighbours, err := m.slot.neighbours(k.view, r.start.value(), tightenedNeighbours)
		if err != nil {
			return err
		}
		for _, key := range neighbours {
			other, err := k.loadRow(r.Table, key)
			if err != nil {
				return err
			}
			if other != r {
				k.tightenPair(t, r, other)
			}
		}
	}
	return nil
}

// tightenPair requires that two rows do not overlap. Each order is stated for all four pairs of endpoints, since
// the network keeps of a disjunction only what both sides say about one pair.
func (k *keyChecker) tightenPair(t *tightening, a, b *Row) {
	precedes := func(x, y *Row) tcsp.Condition {
		return tcsp.All(
			k.notAfter(x.end, y.start), k.before(x.start, y.start), k.before(x.end, y.end), k.before(x.start, y.end))
	}

	for _, order := range [][2]*Row{{a, b}, {b, a}} {
		first, second := order[0], order[1]
		if holds, decided := precedes(second, first).Decided(); decided && !holds {
			// The other three comparisons follow, and would only connect more unknowns.
			t.require(k.notAfter(first.end, second.start))
			return
		}
	}

	t.require(tcsp.Any(precedes(a, b), precedes(b, a)))
	if a.start.unknown != nil && a.end.unknown != nil && b.start.unknown != nil && b.end.unknown != nil {
		t.network.Relate(
			tcsp.Between(a.start.unknown.point, a.end.unknown.point),
			tcsp.Before|tcsp.Meets|tcsp.MetBy|tcsp.After,
			tcsp.Between(b.start.unknown.point, b.end.unknown.point))
	}
}

func (k *keyChecker) verify(r *Row) (problems []string, _ error) {
	if !r.hasValidPeriod() {
		return nil, nil
	}
	for m := range r.memberships(schema.Apart) {
		others, err := m.slot.overlapping(k.view, r.start.value(), r.end.value(), overlapsPerEnd)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(others, func(other []byte) bool { return !bytes.Equal(other, r.Key) }) {
			problems = append(problems, "it overlaps another row under key "+m.slot.timeline.Name)
		}
	}
	return problems, nil
}

// keyAuditor reads a key's index, which exists whether or not the key is enforced.
type keyAuditor struct {
	baseAuditor
	*Scope
}

func (keyAuditor) newChecker(c *candidate) checker {
	return &keyChecker{candidate: c, withUnenforced: true}
}

func (a keyAuditor) findKnownConflicts(to Reporter) error {
	for _, table := range a.Database.Temporal {
		for _, key := range table.TemporalKeys {
			if a.EnforcedHold && !key.Temporal.NotEnforced {
				continue
			}
			if err := a.findKnownOverlaps(table, key, to); err != nil {
				return err
			}
		}
	}
	return nil
}

// findKnownOverlaps makes one pass over a key's index. The index orders each group by end, so a row overlaps exactly
// those earlier rows that end after its start.
func (a keyAuditor) findKnownOverlaps(table *schema.Table, key *schema.Key, to Reporter) error {
	// earlierRow is a row of the current group. Its key is rowKeys[keyStart:keyEnd].
	type earlierRow struct {
		end              int64
		keyStart, keyEnd int
	}
	const entriesPerPoll = 1024
	var group, rowKeys []byte
	var earlier []earlierRow
	exempt, count := false, 0
	periodColumn := key.Parts[len(key.Parts)-1].KeyColumn
	visit := func(entry, value []byte) (_ bool, err error) {
		count++
		if count%entriesPerPoll == 0 && a.Ctx.Err() != nil {
			return false, a.Ctx.Err()
		}
		if len(group) == 0 || !bytes.HasPrefix(entry, group) {
			var rest []byte
			if rest, exempt, err = key.Timeline.Equal.Skip(schema.Suffix(entry)); err != nil {
				return false, err
			}
			group = append(group[:0], entry[:len(entry)-len(rest)]...)
			earlier, rowKeys = earlier[:0], rowKeys[:0]
		}

		end, endKnown, rest, endErr := periodColumn.Instant(entry[len(group):])
		start, startKnown, _, startErr := periodColumn.Instant(rest)
		if err := cmp.Or(endErr, startErr); exempt || !endKnown || !startKnown || err != nil {
			return true, err
		}

		rowKey, first := table.RowKeyAt(key, entry, value), len(earlier)
		for first > 0 && earlier[first-1].end > start {
			first--
		}
		for _, other := range earlier[first:] {
			otherAt := Address{table, bytes.Clone(rowKeys[other.keyStart:other.keyEnd])}
			if err := a.reportOverlap(key, otherAt, Address{table, bytes.Clone(rowKey)}, to); err != nil {
				return false, err
			}
		}

		earlier = append(earlier, earlierRow{end, len(rowKeys), len(rowKeys) + len(rowKey)})
		rowKeys = append(rowKeys, rowKey...)
		return true, nil
	}
	return storage.Each(a.View, table.EntriesOf(key).Span(), storage.Ascending, visit)
}

// reportOverlap reports two rows whose known periods overlap, if the key excludes them.
func (a keyAuditor) reportOverlap(key *schema.Key, firstAt, secondAt Address, to Reporter) error {
	reader := a.newRowReader()
	first, err := reader.readRow(firstAt.Table, firstAt.Key)
	if err != nil {
		return err
	}

	second, err := reader.readRow(secondAt.Table, secondAt.Key)
	if err != nil {
		return err
	}
	if excluded, err := Excludes(a.Ctx, key.Timeline, first.Cells, second.Cells); !excluded || err != nil {
		return cmp.Or(err, a.Ctx.Err())
	}

	if a.anyMayFailAlone(first, second) {
		return to.Examine(firstAt, secondAt)
	}
	return to.Report([]Reason{keyReason{key.Timeline, second, first}})
}

func (a keyAuditor) collectRelated(r *Row, into Collector) error {
	for _, key := range r.Table.TemporalKeys {
		prefix, err := key.Timeline.Equal.Append(a.Ctx, r.Table.EntriesOf(key).Key(), r.Cells)
		if err != nil {
			return err
		}
		if key.Timeline.Equal.HasNull(r.Cells) || !into.IsNewGroup(string(prefix)) {
			continue
		}
		add := func(entry, value []byte) (bool, error) {
			return true, into.Add(Address{r.Table, bytes.Clone(r.Table.RowKeyAt(key, entry, value))})
		}
		if err := storage.Each(a.View, storage.PrefixSpan(prefix), storage.Ascending, add); err != nil {
			return err
		}
	}
	return nil
}

func (keyAuditor) groupsBy(table *schema.Table, position int) bool {
	return slices.ContainsFunc(table.TemporalKeys, func(key *schema.Key) bool {
		return includesColumn(key.Compared(), position)
	})
}

// Excludes reports whether a key forbids two rows of one group to overlap.
func Excludes(ctx *sql.Context, key *schema.Timeline, a, b sql.Row) (bool, error) {
	var slots [2]slot
	for i, cells := range []sql.Row{a, b} {
		s, belongs, err := slotUnder(ctx, key, cells)
		if !belongs || err != nil {
			return false, err
		}
		slots[i] = s
	}
	return slots[0].excludes(slots[1].differing)
}

// keyReason is two rows that a key keeps apart. Row a was being checked, and was found to overlap row b.
type keyReason struct {
	key  *schema.Timeline
	a, b *Row
}

func (k keyReason) Rows() []*Row         { return []*Row{k.b, k.a} }
func (keyReason) constraint() constraint { return keys{} }
func (k keyReason) name() string         { return k.key.Name }

func (k keyReason) sentence(about rowWording) string {
	other := strings.Join(about.others, "")
	if k.a.hasUnknownEndpoint() || k.b.hasUnknownEndpoint() {
		return fmt.Sprintf("%s must not overlap %s, under key '%s'.", about.subject, other, k.name())
	}
	return fmt.Sprintf("%s overlaps %s, which key '%s' forbids.", about.subject, other, k.name())
}

func (keyReason) headline(conflict conflictSummary) (sqlerr.Code, string) {
	switch {
	case len(conflict.reasons) == 1:
		return sqlerr.Duplicate, "Duplicate entry for " + conflict.constraints + ": these rows overlap: "
	case conflict.oneKind:
		return sqlerr.Duplicate, conflict.noTimelineFits("these rows cannot be kept apart")
	default:
		return sqlerr.Duplicate, conflict.noTimelineFits(cannotAllHold)
	}
}
