// Package load puts the rows of a file into a table of a running server: all of them, or none.
//
// Every cell is judged before the first is sent. An existing table gets one transaction. A new one is filled under
// another name, in as many as it takes, and then renamed.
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

	Server              *mysql.Config
	SolveTime           time.Duration
	Database, Table     string
	Create, NotEnforced bool
}

type loader struct {
	Job
	conn  *client.Conn
	file  *sheet.File
	times *sheet.Times
	// layout is set for a new table.
	layout sheet.Layout
	// taken has the indexes of the file's columns to load, and columns where each goes.
	taken   []int
	columns []*column
	// start and end are among columns, unless they are nil.
	start, end *column
	loosened   sheet.Tally
	notes      []string
}

// Run returns an account of what it did.
func (j Job) Run(ctx context.Context) (account string, err error) {
	l := &loader{Job: j}
	if l.conn, err = client.Dial(ctx, j.Server, j.SolveTime); err != nil {
		return "", fmt.Errorf("cannot connect to %s: %w", j.Server.Addr, err)
	}
	defer l.conn.Close()
	t, err := describe(ctx, l.conn, j.Database, j.Table)
	if err != nil {
		return "", err
	} else if j.Create && t.columns != nil {
		return "", fmt.Errorf("%s exists already: leave out --create to add the rows to it", l.shownName())
	} else if !j.Create && t.columns == nil {
		return "", fmt.Errorf("%s does not exist, or this account cannot see it: --create makes it", l.shownName())
	}
	if l.file, err = sheet.Open(ctx, j.File, slices.Concat(j.Roles.Names(), t.names())); err != nil {
		return "", err
	}
	defer func() { _ = l.file.Close() }() // It was only read, and the rows may be committed.
	shapes, err := l.prepare(ctx, t)
	if err != nil {
		return "", err
	}
	made := ""
	if j.Create {
		definition := l.definition(shapes)
		made, err = "CREATE TABLE "+client.Name(j.Table)+" "+definition+"\n", l.fillNew(ctx, t, definition)
	} else {
		err = l.fillExisting(ctx)
	}
	if err != nil {
		return "", err
	}
	notes := slices.Concat(l.file.Notes(), l.times.Notes, l.notes, l.loosened.Note("Not ending after the start, and so loosened"))
	return fmt.Sprintf("%s\n%sImported %s into %s.%s.\n", sheet.Account(l.file.Name, l.times.Rows, notes), made,
		terminal.Count(l.times.Rows, "row"), j.Database, j.Table), nil
}

// prepare matches the columns, and judges every cell.
func (l *loader) prepare(ctx context.Context, t table) (shapes []shape, err error) {
	skipped, err := l.file.Columns(slices.Concat(l.Skip, l.Roles.Names())...)
	if err != nil {
		return nil, err
	} else if skipped = skipped[:len(l.Skip)]; len(skipped) > 0 {
		l.notes = append(l.notes, "Skipped columns: "+terminal.QuoteAll(l.Skip)+".")
	}
	for index, name := range l.file.Header.Cells {
		if name != "" && !slices.Contains(skipped, index) {
			l.taken = append(l.taken, index)
		}
	}
	match := l.fit
	if l.Create {
		match = l.design
	}
	if err := match(t); err != nil {
		return nil, err
	} else if err := l.survey(ctx, t.unit); err != nil {
		return nil, err
	}
	return l.judge(ctx, t)
}

func (l *loader) add(c column, isStart, isEnd bool) {
	c.setType(c.sqlType)
	c.source.End, l.columns = isEnd, append(l.columns, &c)
	if isStart {
		l.start = &c
	} else if isEnd {
		l.end = &c
	}
}

// survey gives the file's unit to a new table, if the database has none.
func (l *loader) survey(ctx context.Context, unit timepoint.Unit) (err error) {
	if l.Roles.Integer && unit != timepoint.Integer && (unit != timepoint.Unstated || !l.Create) {
		return errors.New("--integer-times needs a database whose unit is INTEGER, or a new one")
	}
	var sources []sheet.TimeColumn
	for _, c := range l.columns {
		if c.holdsTimes() {
			c.source.Integer = c.source.Integer || c.family == instant && l.Roles.Integer
			sources = append(sources, c.source)
		}
	}
	if l.times, err = l.file.Survey(ctx, sources, l.Conventions); err == nil && l.Create {
		l.start.setType(cmp.Or(unit, l.times.Unit).Qualify("timepoint"))
		l.end.setType(l.start.sqlType)
	}
	return err
}
