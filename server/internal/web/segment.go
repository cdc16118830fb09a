package web

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

type row struct {
	ID    string `json:"id"`
	Cells []cell `json:"cells"`
}

// segment is some consecutive rows of a lane. A lane is read backward along its index. If that is ordered by time, rows
// with an unknown there come first, then those with 'infinity', and then the others from late to early.
type segment struct {
	Rows []row `json:"rows"`
	// Next is where the following segment begins. It is nil in the last segment.
	Next *cursor `json:"next"`
	// Interleaved holds rows of other segments that may lie among these in time, because their indexed time is unknown.
	Interleaved []row `json:"amid"`
	// Incomplete says that further rows, which are in neither list, may lie among these in time.
	Incomplete bool `json:"gappy"`
}

func (s segment) allRows() []row { return slices.Concat(s.Rows, s.Interleaved) }

// cursor is a position in a lane. It lies Skip rows past the time Until, or past the start of the lane if Until is
// empty. No comparison finds an unknown, so until a known time is reached a position can only be a count of rows.
type cursor struct {
	Until string `json:"until"`
	Skip  int    `json:"skip"`
}

type laneRequest struct {
	viewName
	Key  []cell `json:"key"`
	From cursor `json:"from"`
}

type laneReply struct {
	segment
	Windows map[string]window `json:"windows"`
}

// readLane returns another segment of one lane.
func readLane(r *reader, request laneRequest) (reply laneReply, err error) {
	v, err := r.openView(request.viewName)
	if err != nil {
		return reply, err
	}
	reply.segment, err = v.readSegment(request.Key, request.From, rowsPerLane)
	if err != nil {
		return reply, err
	}
	reply.Windows, err = v.windowsOf(reply.allRows())
	return reply, err
}

// readSegment reads up to size rows of the lane with a key.
func (v *view) readSegment(key []cell, from cursor, size int) (segment, error) {
	if from.Skip < 0 || from.Until != "" && !v.orderedByTime {
		return segment{}, badRequest("The lanes of table '%s' have no such place", v.name)
	}
	tests, err := v.laneTests(key)
	if err != nil {
		return segment{}, err
	}
	wholeLane := selectQuery{
		columns: v.displayExpressions(), from: quoteName(v.name), where: slices.Clip(tests), order: v.orderBy(true),
	}

	// One extra row shows whether another segment follows.
	query := wholeLane
	query.limit = size + 1
	query.offset = from.Skip
	if from.Until != "" {
		if err := v.rest[0].requireTime(from.Until); err != nil {
			return segment{}, err
		}
		query.where = append(query.where, quoteName(v.rest[0].name)+" <= "+quoteText(from.Until))
	}
	rows, err := v.rows(query.String())
	if err != nil {
		return segment{}, err
	}

	found := segment{Rows: []row{}, Interleaved: []row{}}
	if len(rows) > size {
		found.Next = v.cursorAtLast(rows, from)
	}
	for _, cells := range rows[:min(size, len(rows))] {
		found.Rows = append(found.Rows, row{v.rowID(cells), cells})
	}

	isWholeLane := from == cursor{} && found.Next == nil
	switch {
	case isWholeLane:
	case !v.orderedByTime:
		found.Incomplete = true
	case v.rest[0].kind == kindTimepoint:
		err = v.addInterleaved(&found, wholeLane, from, size)
	}
	return found, err
}

// searchedPerRow limits how many rows addInterleaved examines, as a multiple of the size of a segment.
const searchedPerRow = 100

// addInterleaved adds the rows that may lie among those of a segment in time, but that the index keeps at the start of
// the lane because their indexed time is unknown. Without them, the chart would show gaps that may not exist.
func (v *view) addInterleaved(s *segment, wholeLane selectQuery, from cursor, size int) error {
	indexed, _ := v.periodColumns()
	if len(s.Rows) > 0 && isUnknown(textOf(s.Rows[len(s.Rows)-1].Cells[indexed])) {
		// The segment ends among the unknowns, so any later row may lie among its rows.
		s.Incomplete = true
		return nil
	}
	if from == (cursor{}) {
		// The first segment already holds all the unknowns.
		return nil
	}
	hasUnknowns, err := v.isUnknownAt(wholeLane, 0)
	if !hasUnknowns || err != nil {
		return err
	}

	searched := searchedPerRow * size
	query := v.interleavedQuery(wholeLane, searched, from, s.Next)
	query.limit = size + 1
	rows, err := v.rows(query.String())
	if err != nil {
		return err
	}
	for _, cells := range rows[:min(size, len(rows))] {
		id := v.rowID(cells)
		if !slices.ContainsFunc(s.Rows, func(r row) bool { return r.ID == id }) {
			s.Interleaved = append(s.Interleaved, row{id, cells})
		}
	}

	if len(rows) > size {
		s.Incomplete = true
		return nil
	}
	s.Incomplete, err = v.isUnknownAt(wholeLane, searched)
	return err
}

// periodColumns returns the positions of the period's two columns: that by which lanes are ordered, and the other.
func (v *view) periodColumns() (indexed, other int) {
	if v.columns[v.end] == v.rest[0] {
		return v.end, v.start
	}
	return v.start, v.end
}

// isUnknownAt reports whether a lane has a row at an offset, and that row's indexed time is an unknown.
func (v *view) isUnknownAt(wholeLane selectQuery, offset int) (bool, error) {
	probe := wholeLane
	probe.limit = 1
	probe.offset = offset
	rows, err := v.rows(probe.String())
	indexed, _ := v.periodColumns()
	return len(rows) > 0 && isUnknown(textOf(rows[0][indexed])), err
}

// interleavedQuery selects, from the first rows of a lane, those whose indexed time is unknown and whose other endpoint
// may lie between two cursors. The second cursor is nil at the end of the lane.
func (v *view) interleavedQuery(wholeLane selectQuery, searched int, from cursor, to *cursor) selectQuery {
	first := wholeLane
	first.limit = searched
	first.columns = nil
	for _, c := range v.columns {
		first.columns = append(first.columns, quoteName(c.name))
	}

	// If the other endpoint is unknown too, its comparison is NULL, and the row may lie anywhere.
	_, other := v.periodColumns()
	otherName := quoteName(v.columns[other].name)
	tests := []string{"NOT IS_KNOWN(" + quoteName(v.rest[0].name) + ")"}
	if from.Until != "" {
		tests = append(tests, fmt.Sprintf("COALESCE(%s <= %s, TRUE)", otherName, quoteText(from.Until)))
	}
	if to != nil && to.Until != "" {
		tests = append(tests, fmt.Sprintf("COALESCE(%s >= %s, TRUE)", otherName, quoteText(to.Until)))
	}
	return selectQuery{columns: wholeLane.columns, from: "(" + first.String() + ") top", where: tests}
}

// cursorAtLast returns the position of the last of some rows that were read from a cursor. It is given by that row's
// time if possible, so that the next segment is found by a seek.
func (v *view) cursorAtLast(rows [][]cell, from cursor) *cursor {
	last := len(rows) - 1
	if v.orderedByTime {
		indexed := v.position(v.rest[0].name)
		until := textOf(rows[last][indexed])
		firstAtThatTime := slices.IndexFunc(rows, func(cells []cell) bool { return textOf(cells[indexed]) == until })
		if firstAtThatTime > 0 && !isUnknown(until) {
			return &cursor{Until: until, Skip: last - firstAtThatTime}
		}
	}
	return &cursor{Until: from.Until, Skip: from.Skip + last}
}

func isUnknown(text string) bool { return strings.HasPrefix(text, "?") }

var timeLayouts = []string{time.DateOnly, "2006-01-02 15:04", time.DateTime}

// requireTime refuses text that is not a known time for a column of a period. A comparison with such text would
// silently match no row.
func (c column) requireTime(text string) error {
	if c.kind == kindTimepoint && strings.TrimPrefix(text, "-") == "infinity" {
		return nil
	}
	refuse := func(example string) error {
		return badRequest("%q is not a time: write %s", sqlerr.Excerpt(text), example)
	}

	if c.unit == "integer" {
		const instantBits = 55
		if _, err := strconv.ParseInt(text, 10, instantBits); err != nil {
			return refuse("a whole number")
		}
		return nil
	}
	for _, layout := range timeLayouts {
		if _, err := time.Parse(layout, text); err == nil {
			return nil
		}
	}
	return refuse("2026-01-31 or 2026-01-31 14:00")
}
