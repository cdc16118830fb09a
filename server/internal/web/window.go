package web

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

const (
	namesPerQuery = 50
	// windowsTimeout is how long one request goes on asking for windows.
	windowsTimeout = 10 * time.Second
	// A window may have gaps between runs of possible values. At most maxRuns are shown, and maxGaps explained.
	maxRuns = 200
	maxGaps = 5
)

// window is the least and the greatest value of an unknown, each nil if there is none.
type window struct {
	Earliest cell `json:"earliest"`
	Latest   cell `json:"latest"`
}

// windowsOf returns the windows of the unknowns in some rows' periods. It leaves out those that are too hard to find,
// or that lie outside the calendar.
func (v *view) windowsOf(rows []row) (map[string]window, error) {
	var names []string
	for _, r := range rows {
		names = append(names, textOf(r.Cells[v.start]), textOf(r.Cells[v.end]))
	}
	names = slices.DeleteFunc(names, func(name string) bool { return !isUnknown(name) })
	slices.Sort(names)
	batches := slices.Collect(slices.Chunk(slices.Compact(names), namesPerQuery))

	windows := map[string]window{}
	for began := time.Now(); len(batches) > 0 && time.Since(began) < windowsTimeout; {
		batch := batches[0]
		batches = batches[1:]
		err := v.askWindows(batch, windows)
		if err != nil && !isUnanswerable(err) {
			return nil, err
		}
		if err != nil && len(batch) > 1 {
			// One unknown fails its whole batch, so each half is tried again.
			batches = slices.AppendSeq(batches, slices.Chunk(batch, (len(batch)+1)/2))
		}
	}
	return windows, nil
}

// isUnanswerable reports whether a question took too long, or has an answer outside the calendar.
func isUnanswerable(err error) bool {
	number := sqlErrorNumber(err)
	return number == errTimeLimit || number == errOutOfRange
}

func (r *reader) askWindows(names []string, into map[string]window) error {
	terms := make([]string, len(names))
	for i, name := range names {
		terms[i] = fmt.Sprintf("EARLIEST(%[1]s), LATEST(%[1]s)", quoteText(name))
	}
	rows, err := r.rows("SELECT " + strings.Join(terms, ", "))
	if err != nil {
		return err
	}
	for i, name := range names {
		into[name] = window{rows[0][2*i], rows[0][2*i+1]}
	}
	return nil
}

type unknownRequest struct {
	tableName
	Name string `json:"name"`
}

type unknownReply struct {
	window
	// The possible values form RunCount runs, or 0 if they could not be found. Runs holds the inclusive bounds of
	// the first few.
	Runs     [][2]cell `json:"runs"`
	RunCount int       `json:"runCount"`
	// NotEarlier and NotLater are the rows that bound the window, and Gaps those that cause its first gaps.
	NotEarlier []finding   `json:"notEarlier"`
	NotLater   []finding   `json:"notLater"`
	Gaps       [][]finding `json:"gaps"`
}

// explainUnknown returns an unknown's window, and the rows that bound it.
func explainUnknown(r *reader, request unknownRequest) (reply unknownReply, err error) {
	t, err := r.openTable(request.tableName)
	if err != nil {
		return reply, err
	}
	if !isUnknown(request.Name) {
		return reply, badRequest("%q is not an unknown", sqlerr.Excerpt(request.Name))
	}

	windows := map[string]window{}
	if err := r.askWindows([]string{request.Name}, windows); err != nil {
		return reply, err
	}
	reply.window = windows[request.Name]

	name := quoteText(request.Name)
	runs, err := r.possibleTimes(name)
	if err != nil && !isUnanswerable(err) {
		return reply, err
	}
	reply.RunCount = len(runs)
	reply.Runs = runs[:min(len(runs), maxRuns)]

	if reply.Earliest != nil {
		reply.NotEarlier, err = r.why(t, name+" >= "+quoteText(*reply.Earliest))
		if err != nil {
			return reply, err
		}
	}
	if reply.Latest != nil {
		reply.NotLater, err = r.why(t, name+" <= "+quoteText(*reply.Latest))
		if err != nil {
			return reply, err
		}
	}
	for i := range min(len(reply.Runs)-1, maxGaps) {
		before, after := quoteText(textOf(reply.Runs[i][1])), quoteText(textOf(reply.Runs[i+1][0]))
		rows, err := r.why(t, name+" <= "+before+" OR "+name+" >= "+after)
		if err != nil {
			return reply, err
		}
		reply.Gaps = append(reply.Gaps, rows)
	}
	return reply, nil
}

func (r *reader) possibleTimes(term string) (runs [][2]cell, err error) {
	rows, err := r.rows("SELECT POSSIBLE_TIMES(" + term + ")")
	if err != nil {
		return nil, err
	}
	var ends [][2]json.RawMessage
	err = json.Unmarshal([]byte(textOf(rows[0][0])), &ends)
	for _, run := range ends {
		runs = append(runs, [2]cell{cellOf(run[0]), cellOf(run[1])})
	}
	return runs, err
}

// why returns the rows that make a condition certain.
func (r *reader) why(t *table, condition string) (findings []finding, err error) {
	rows, err := r.rows("SELECT " + findingColumns + " FROM WHY(" + condition + ")")
	if err != nil {
		return nil, err
	}
	findings = make([]finding, len(rows))
	for i, cells := range rows {
		findings[i], err = t.finding(cells)
		if err != nil {
			return nil, err
		}
	}
	return findings, nil
}
