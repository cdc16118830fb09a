// Package load implements meanwhile import, which loads the rows of a file into a table of a running server.
//
// Invariants:
//
//  1. Either all rows appear, or none. An existing table is filled in one transaction. A new table is filled under a
//     staging name, in as many transactions as it takes, and is then renamed.
//  2. Every cell is validated before the first row is sent, so that one run reports many bad cells.
//  3. A value that an integer, DECIMAL or time column would round is refused, as is text that is too long.
//  4. The statement that makes the rows appear is never interrupted, so the user learns its outcome unless the
//     connection or the store fails.
//
// Start reading at [Job.Run].
package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/client"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/sheet"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

// Job says what to load, and where.
type Job struct {
	File        sheet.Options
	Roles       sheet.Roles
	Conventions sheet.Conventions
	// Skip names columns of the file to leave out.
	Skip []string
	// LoosenInverted stores an unknown end for a row that does not end after it starts.
	LoosenInverted bool

	Server          *mysql.Config
	SolveTime       time.Duration
	Database, Table string
	// Create makes a new table, and NotEnforced declares its temporal key NOT ENFORCED.
	Create, NotEnforced bool
}

// loader holds the state of a running job.
type loader struct {
	Job
	conn  *client.Conn
	file  *sheet.File
	times *sheet.Times
	// layout is set only for a new table.
	layout sheet.Layout
	// loadedIndexes are the indexes of the file's columns to load, and columns are their targets in the table.
	loadedIndexes []int
	columns       []*column
	// start and end are the period's two columns. Each is nil if the file does not fill it.
	start, end *column
	// loosened counts the rows to which LoosenInverted was applied.
	loosened sheet.Tally
	notes    []string
}

// Run imports the file, and returns a summary for the user.
func (j Job) Run(ctx context.Context) (summary string, err error) {
	l := &loader{Job: j}
	l.conn, err = client.Dial(ctx, j.Server, j.SolveTime)
	if err != nil {
		return "", fmt.Errorf("cannot connect to %s: %w", j.Server.Addr, err)
	}
	defer l.conn.Close()

	target, err := describeTable(ctx, l.conn, j.Database, j.Table)
	switch {
	case err != nil:
		return "", err
	case j.Create && target.columns != nil:
		return "", fmt.Errorf("%s exists already: leave out --create to add the rows to it", l.tableDescription())
	case !j.Create && target.columns == nil:
		return "", fmt.Errorf("%s does not exist, or this account cannot see it: --create makes it",
			l.tableDescription())
	}

	l.file, err = sheet.Open(ctx, j.File, slices.Concat(j.Roles.Names(), target.names()))
	if err != nil {
		return "", err
	}
	// An error in closing must not be reported as a failure, since the rows may be committed by then.
	defer func() { _ = l.file.Close() }()
	profiles, err := l.prepare(ctx, target)
	if err != nil {
		return "", err
	}

	createStatement := ""
	if j.Create {
		definition := l.definition(profiles)
		createStatement = "CREATE TABLE " + client.QuoteName(j.Table) + " " + definition + "\n"
		err = l.fillNew(ctx, target, definition)
	} else {
		err = l.fillExisting(ctx)
	}
	if err != nil {
		return "", err
	}
	return l.summary(createStatement), nil
}

func (l *loader) summary(createStatement string) string {
	loosened := l.loosened.Note("Not ending after the start, and so loosened")
	notes := slices.Concat(l.file.Notes(), l.times.Notes, l.notes, loosened)
	return fmt.Sprintf("%s\n%sImported %s into %s.%s.\n",
		sheet.Summary(l.file.Name, l.times.Rows, notes), createStatement,
		terminal.Count(l.times.Rows, "row"), l.Database, l.Table)
}

// prepare maps the file's columns to the table's, and validates every cell. For a new table, the profiles describe the
// values of each column.
func (l *loader) prepare(ctx context.Context, t table) (profiles []columnProfile, err error) {
	// The columns of the roles are looked up too, so that skipping one of them is an error.
	named, err := l.file.Columns(slices.Concat(l.Skip, l.Roles.Names())...)
	if err != nil {
		return nil, err
	}
	skipped := named[:len(l.Skip)]
	if len(skipped) > 0 {
		l.notes = append(l.notes, "Skipped columns: "+terminal.QuoteAll(l.Skip)+".")
	}
	for index, name := range l.file.Header.Cells {
		if name != "" && !slices.Contains(skipped, index) {
			l.loadedIndexes = append(l.loadedIndexes, index)
		}
	}

	if l.Create {
		err = l.planNewColumns(t)
	} else {
		err = l.matchExistingColumns(t)
	}
	if err != nil {
		return nil, err
	}
	if err := l.survey(ctx, t.unit); err != nil {
		return nil, err
	}
	return l.validateRows(ctx, t)
}

// add appends a column to be loaded. isStart and isEnd say whether it is one of the period's.
func (l *loader) add(c column, isStart, isEnd bool) {
	c.setType(c.sqlType)
	c.source.End = isEnd
	l.columns = append(l.columns, &c)
	if isStart {
		l.start = &c
	} else if isEnd {
		l.end = &c
	}
}

// survey decides how the file's times are read. unit is the database's unit of time. If it has none yet, a new table
// gets the file's.
func (l *loader) survey(ctx context.Context, unit timepoint.Unit) (err error) {
	if l.Roles.Integer && unit != timepoint.Integer && (unit != timepoint.Unstated || !l.Create) {
		return errors.New("--integer-times needs a database whose unit is INTEGER, or a new one")
	}
	var sources []sheet.TimeColumn
	for _, c := range l.columns {
		if c.holdsTimes() {
			c.source.Integer = c.source.Integer || c.family == timepointFamily && l.Roles.Integer
			sources = append(sources, c.source)
		}
	}

	l.times, err = l.file.Survey(ctx, sources, l.Conventions)
	if err == nil && l.Create {
		l.start.setType(cmp.Or(unit, l.times.Unit).Qualify("timepoint"))
		l.end.setType(l.start.sqlType)
	}
	return err
}
