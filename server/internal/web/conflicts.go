package web

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// findingsPerBatch bounds the rows of conflicts in one reply.
const findingsPerBatch = 4000

const findingColumns = "constraint_name, table_name, row_data, detail"

// finding is one row of a conflict or an explanation. Only Constraint is set if the account may not read the row.
type finding struct {
	Constraint string `json:"constraint"`
	Table      string `json:"table,omitempty"`
	Detail     string `json:"detail,omitempty"`
	// Columns names the cells of a row from another table.
	Columns []string `json:"columns,omitempty"`
	*row
}

// finding converts a row that has the findingColumns.
func (t *table) finding(cells []cell) (f finding, err error) {
	f = finding{Constraint: textOf(cells[0]), Table: textOf(cells[1]), Detail: textOf(cells[3])}
	if cells[2] != nil {
		f.row, f.Columns, err = t.rowOf(f.Table, *cells[2])
	}
	return f, err
}

// rowOf parses the row_data of a row of the table named owner. If that is another table, it also names the columns.
func (t *table) rowOf(owner, data string) (_ *row, foreign []string, err error) {
	var values map[string]json.RawMessage
	if err := json.Unmarshal([]byte(data), &values); err != nil {
		return nil, nil, err
	}
	names := namesOf(t.columns)
	if owner != t.name {
		names = slices.Sorted(maps.Keys(values))
	}
	cells := make([]cell, len(names))
	for i, name := range names {
		cells[i] = cellOf(values[name])
	}
	if owner != t.name {
		return &row{digest(owner, data), cells}, names, nil
	}
	return &row{t.rowID(cells), cells}, nil, nil
}

// cellOf returns a JSON value as a SELECT would show it.
func cellOf(value json.RawMessage) cell {
	text := string(value)
	if text == "" || text == "null" {
		return nil
	}
	_ = json.Unmarshal(value, &text) // This unquotes a string, and leaves any other value as it is.
	if letters := []rune(text); len(letters) > maxCellLength {
		text = string(letters[:maxCellLength])
	}
	return &text
}

type conflictsRequest struct {
	tableName
	// After is how many conflicts to skip.
	After int `json:"after"`
}

type conflictsReply struct {
	Conflicts [][]finding `json:"conflicts"`
	More      bool        `json:"more"`
	// Stopped is why the audit did not finish, if it did not.
	Stopped *errorReply `json:"stopped"`
}

// findConflicts returns a batch of the conflicts that involve a table. An audit cannot be limited to some keys, so the
// page calls this once for the table, and not for each page of lanes.
func findConflicts(r *reader, request conflictsRequest) (reply conflictsReply, err error) {
	t, err := r.openTable(request.tableName)
	if err != nil {
		return reply, err
	}

	query := fmt.Sprintf("SELECT violation, %s FROM VIOLATIONS(%s) WHERE violation > %d LIMIT %d",
		findingColumns, quoteText(t.name), request.After, findingsPerBatch+1)
	reply.Conflicts = [][]finding{}
	findings := 0
	currentViolation := ""
	err = r.eachRow(query, func(cells []cell) error {
		findings++
		if violation := textOf(cells[0]); violation != currentViolation {
			currentViolation = violation
			reply.Conflicts = append(reply.Conflicts, nil)
		}
		member, err := t.finding(cells[1:])
		last := &reply.Conflicts[len(reply.Conflicts)-1]
		*last = append(*last, member)
		return err
	})

	reply.More = findings > findingsPerBatch
	if sqlErrorNumber(err) == errTimeLimit {
		_, described := describeError(err)
		reply.Stopped = &described
	} else if err != nil {
		return reply, err
	}
	if (reply.More || reply.Stopped != nil) && len(reply.Conflicts) > 1 {
		reply.Conflicts = reply.Conflicts[:len(reply.Conflicts)-1] // The last conflict may be incomplete.
	}
	return reply, nil
}

type repairsRequest struct {
	tableName
	// Rows holds the IDs of the rows in a batch of conflicts.
	Rows []string `json:"rows"`
}

// findRepairs returns the repairs that change some rows, by the row's ID. It audits the whole database, because a
// conflict may be repaired in another table. Each statement names its database, because the user may paste it into a
// client that is using another.
func findRepairs(r *reader, request repairsRequest) (map[string][]string, error) {
	t, err := r.openTable(request.tableName)
	if err != nil {
		return nil, err
	}
	involved := map[string]bool{}
	for _, id := range request.Rows {
		involved[id] = true
	}

	const query = "SELECT table_name, row_data, statement FROM REPAIRS() WHERE row_data IS NOT NULL"
	statements := map[string][]string{}
	err = r.eachRow(query, func(cells []cell) error {
		owner, data, statement := textOf(cells[0]), textOf(cells[1]), textOf(cells[2])
		changed, _, err := t.rowOf(owner, data)
		if err != nil || !involved[changed.ID] {
			return err
		}
		qualified := strings.Replace(statement, quoteName(owner), quoteName(request.Database)+"."+quoteName(owner), 1)
		statements[changed.ID] = append(statements[changed.ID], qualified)
		return nil
	})
	return statements, err
}
