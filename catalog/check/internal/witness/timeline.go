package witness

import (
	"bytes"
	"math"
	"math/bits"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/keycode"
)

// A timeline is an interval index. The rows that are equal on its columns form a group, ordered by start.
//
// Where a group's rows are disjoint, the nearest row before an instant is the only one that can hold it. Elsewhere a
// long row may reach over many later ones. Such a group is split into classes by length, and each class is
// searched from only as far back as its rows can reach.

// slot is a row's place in one timeline.
type slot struct {
	timeline *schema.Timeline
	// group is the prefix that the keys of its group share.
	group []byte
	// differing holds one encoded string for each <> column of an EXCLUDE key.
	differing []byte
	// entry is the row's key in the timeline, or nil while the row is not entered there.
	entry []byte
}

// membership is a row together with one of its slots.
type membership struct {
	*Row
	slot *slot
}

// groups partitions memberships by their group. The zero value is empty.
type groups struct {
	// members has the groups in the order in which they were first met.
	members   [][]membership
	positions map[groupID]int
}

// groupID identifies a group. It includes the timeline, because all timelines that are not stored share one prefix.
type groupID struct {
	timeline *schema.Timeline
	prefix   string
}

func (g *groups) add(m membership) {
	id := groupID{m.slot.timeline, string(m.slot.group)}
	position, exists := g.positions[id]
	if !exists {
		position = len(g.members)
		setLazily(&g.positions, id, position)
		g.members = append(g.members, nil)
	}
	g.members[position] = append(g.members[position], m)
}

// Class c has the rows that are up to 8^c long, and the last class has all longer ones.
const (
	bitsPerClass = 3
	lastClass    = 20
)

// lengthClass is a range of a group in which no row is longer than maxLength.
type lengthClass struct {
	prefix    []byte
	maxLength int64
}

// timelineEntry is a decoded entry.
type timelineEntry struct {
	start, end        int64
	rowKey, differing []byte
}

func newSlot(ctx *sql.Context, timeline *schema.Timeline, cells sql.Row) (slot, error) {
	group, err := timeline.Equal.Append(ctx, timeline.Space.Key(), cells)
	if err != nil {
		return slot{}, err
	}
	s := slot{timeline: timeline, group: slices.Clip(group)}
	for _, part := range timeline.Differing {
		encoded, err := part.Append(ctx, nil, cells[part.Position])
		if err != nil {
			return slot{}, err
		}
		s.differing = keycode.AppendBytes(s.differing, encoded)
	}
	return s, nil
}

// slotUnder returns a row's slot in a timeline. belongs is false if a NULL or the filter exempts the row.
func slotUnder(ctx *sql.Context, timeline *schema.Timeline, cells sql.Row) (_ slot, belongs bool, _ error) {
	if timeline.Equal.HasNull(cells) || timeline.Differing.HasNull(cells) {
		return slot{}, false, nil
	}
	if passes, err := timeline.Filter.Passes(cells); !passes || err != nil {
		return slot{}, false, err
	}
	s, err := newSlot(ctx, timeline, cells)
	return s, true, err
}

func includesColumn(parts schema.Parts, position int) bool {
	return slices.ContainsFunc(parts, func(part schema.Part) bool { return part.Position == position })
}

// sameGroupIn returns a slot for the group with the same values in another timeline.
func (s *slot) sameGroupIn(other *schema.Timeline) *slot {
	return &slot{timeline: other, group: slices.Clip(other.Space.Key(schema.Suffix(s.group)))}
}

// entryKey returns the row's key in the timeline: its group, its length class unless the group is disjoint, its start
// in the candidate, and its row key.
func (s *slot) entryKey(r *Row) []byte {
	const classAndStartBytes = 10
	start, end := r.start.value(), r.end.value()
	key := make([]byte, 0, len(s.group)+classAndStartBytes+len(r.Key))
	key = append(key, s.group...)
	if !s.timeline.Disjoint() {
		class := lastClass
		if finite(start) && finite(end) {
			class = min(class, (bits.Len64(uint64(end-start-1))+bitsPerClass-1)/bitsPerClass)
		}
		key = append(key, byte(class))
	}
	return append(keycode.AppendInt(key, start), r.Key...)
}

// entryValue returns the row's end in the candidate, followed by its <> columns.
func (s *slot) entryValue(r *Row) []byte {
	return append(keycode.AppendInt(nil, r.end.value()), s.differing...)
}

// excludes reports whether this row and another differ on every <> column. It is true if there are none.
func (s *slot) excludes(theirs []byte) (_ bool, err error) {
	for ours := s.differing; len(ours) > 0; {
		var a, b []byte
		if a, ours, err = keycode.Bytes(ours); err != nil {
			return false, err
		}
		if b, theirs, err = keycode.Bytes(theirs); err != nil || bytes.Equal(a, b) {
			return false, err
		}
	}
	return true, nil
}

// classes returns the length classes in which the group has rows. A disjoint group is one class.
func (s *slot) classes(view storage.Reader) ([]lengthClass, error) {
	if s.timeline.Disjoint() {
		return []lengthClass{{prefix: s.group}}, nil
	}
	var classes []lengthClass
	for rest := storage.PrefixSpan(s.group); ; {
		key, _, err := storage.First(view, rest, storage.Ascending)
		if key == nil || err != nil {
			return classes, err
		}
		found := lengthClass{prefix: slices.Clip(key[:len(s.group)+1]), maxLength: infinity}
		if number := key[len(s.group)]; number < lastClass {
			found.maxLength = 1 << (bitsPerClass * number)
		}
		classes = append(classes, found)
		rest.Start = storage.PrefixEnd(found.prefix)
	}
}

// earliestStartReaching returns the first start of a row that could hold an instant.
func (l lengthClass) earliestStartReaching(instant int64) int64 {
	if finite(instant) && finite(l.maxLength) {
		return instant - l.maxLength
	}
	return -infinity
}

// startRange selects the entries whose start lies in [from, to), and the direction in which to scan them.
type startRange struct {
	from, to  int64
	direction storage.Direction
}

// scan visits the entries of a range, until visit returns false.
func (l lengthClass) scan(view storage.Reader, starts startRange, visit func(timelineEntry) (bool, error)) error {
	span := storage.Span{Start: l.prefix, End: keycode.AppendInt(l.prefix, starts.to)}
	if starts.from != -infinity {
		span.Start = keycode.AppendInt(l.prefix, starts.from)
	}

	return storage.Each(view, span, starts.direction, func(key, value []byte) (bool, error) {
		start, rowKey, err := keycode.Int(key[len(l.prefix):])
		if err != nil {
			return false, err
		}
		end, differing, err := keycode.Int(value)
		if err != nil {
			return false, err
		}
		return visit(timelineEntry{start, end, rowKey, differing})
	})
}

// excludedRows returns the keys of up to limit rows in a range that end after an instant, and that this row must not
// overlap.
func (s *slot) excludedRows(
	view storage.Reader, class lengthClass, starts startRange, endsAfter int64, limit int,
) (rowKeys [][]byte, err error) {
	err = class.scan(view, starts, func(entry timelineEntry) (bool, error) {
		if entry.end <= endsAfter {
			return !s.timeline.Disjoint(), nil
		}
		excluded, err := s.excludes(entry.differing)
		if excluded {
			rowKeys = append(rowKeys, bytes.Clone(entry.rowKey))
		}
		return len(rowKeys) < limit, err
	})
	return rowKeys, err
}

// overlapsPerEnd is how many overlapping rows are loaded from each end of a period. If a candidate stretches a period
// over a long history, the clauses for the nearest rows pull it back, and the others need never be read.
const overlapsPerEnd = 2

const unlimited = math.MaxInt

// overlapping returns the keys of the rows that overlap a period, and that this row must not overlap. In each length
// class it takes up to limit rows from each end of the period.
func (s *slot) overlapping(view storage.Reader, start, end int64, limit int) (rowKeys [][]byte, err error) {
	classes, err := s.classes(view)
	if err != nil {
		return nil, err
	}

	for _, class := range classes {
		fromEnd := startRange{-infinity, end, storage.Descending}
		fromStart := startRange{start, end, storage.Ascending}
		if !s.timeline.Disjoint() {
			fromEnd.from = class.earliestStartReaching(start)
			fromStart.from = fromEnd.from
		}
		last, err := s.excludedRows(view, class, fromEnd, start, limit)
		if err != nil {
			return nil, err
		}
		rowKeys = append(rowKeys, last...)
		if len(last) < limit {
			continue
		}
		first, err := s.excludedRows(view, class, fromStart, start, limit)
		if err != nil {
			return nil, err
		}
		rowKeys = append(rowKeys, first...)
	}
	return rowKeys, nil
}

// neighbours returns the keys of the nearest rows that this row must not overlap. In each length class it takes up to
// count rows on each side of an instant.
func (s *slot) neighbours(view storage.Reader, instant int64, count int) (rowKeys [][]byte, err error) {
	classes, err := s.classes(view)
	if err != nil {
		return nil, err
	}

	before := startRange{-infinity, instant, storage.Descending}
	after := startRange{instant, infinity, storage.Ascending}
	for _, class := range classes {
		for _, side := range []startRange{before, after} {
			found, err := s.excludedRows(view, class, side, -infinity, count)
			if err != nil {
				return nil, err
			}
			rowKeys = append(rowKeys, found...)
		}
	}
	return rowKeys, nil
}

// bounds estimates where the group begins and ends. Both are 0 if it is empty.
func (s *slot) bounds(view storage.Reader) (first, last int64, err error) {
	classes, err := s.classes(view)
	if err != nil {
		return 0, 0, err
	}

	first, last = infinity, -infinity
	for _, class := range classes {
		for _, direction := range []storage.Direction{storage.Ascending, storage.Descending} {
			all := startRange{-infinity, infinity, direction}
			err := class.scan(view, all, func(entry timelineEntry) (bool, error) {
				first, last = min(first, entry.start), max(last, entry.end)
				return false, nil
			})
			if err != nil {
				return 0, 0, err
			}
		}
	}

	if first > last {
		return 0, 0, nil
	}
	return first, last, nil
}

// firstGap returns the first instant from start on that no row of the group covers. The result is at or after end if
// all of [start, end) is covered. If the gap is after start, lastKey is the key of the row that ends there.
func (s *slot) firstGap(view storage.Reader, start, end int64) (gap int64, lastKey []byte, err error) {
	classes, err := s.classes(view)
	if err != nil {
		return 0, nil, err
	}

	extend := func(entry timelineEntry) (bool, error) {
		if entry.end > gap {
			gap, lastKey = entry.end, bytes.Clone(entry.rowKey)
		}
		return gap < end, nil
	}

	for gap = start; gap < end; {
		from := gap
		for _, class := range classes {
			holding := startRange{class.earliestStartReaching(from), from + 1, storage.Descending}
			if err := class.scan(view, holding, extend); err != nil {
				return 0, nil, err
			}
		}
		if gap == from {
			break
		}
	}
	return gap, lastKey, nil
}

// nextStart returns the first instant in [from, end) at which a row of the group starts, or end if there is none.
func (s *slot) nextStart(view storage.Reader, from, end int64) (int64, error) {
	classes, err := s.classes(view)
	if err != nil {
		return 0, err
	}

	for _, class := range classes {
		err := class.scan(view, startRange{from, end, storage.Ascending}, func(entry timelineEntry) (bool, error) {
			end = entry.start
			return false, nil
		})
		if err != nil {
			return 0, err
		}
	}
	return end, nil
}
