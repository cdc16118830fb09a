package audit

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/client"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/sheet"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
	"github.com/meanwhiledb/meanwhile/server"
)

const statementRows = 2000

// Options say how to audit.
type Options struct {
	// Scratch is a folder for the store, which the caller removes.
	Scratch   string
	SolveTime time.Duration
	Repair    bool
	Progress  terminal.Progress
}

// engine puts one batch at a time before the server.
type engine struct {
	*Report
	conn *client.Conn
}

// Check finds what is wrong with a history, and with Repair also the cells to make unknown.
func (h *History) Check(ctx context.Context, options Options) (_ *Report, err error) {
	account := mysql.NewConfig()
	account.User, account.Passwd = "root", rand.Text()
	running, err := server.Start(server.Config{DataDir: filepath.Join(options.Scratch, "store"), Address: "127.0.0.1:0", RootPassword: account.Passwd})
	if err != nil {
		return nil, err
	}
	defer func() {
		now, cancel := context.WithCancel(ctx)
		cancel()
		err = errors.Join(err, running.Shutdown(now))
	}()
	account.Addr = running.Addr().String()
	e := engine{Report: newReport(h, options.Repair)}
	if e.conn, err = client.Dial(ctx, account, options.SolveTime); err != nil {
		return nil, err
	}
	defer e.conn.Close()
	if err := e.run(ctx, options); client.Number(err) == client.TimeLimit {
		return nil, fmt.Errorf("no exact answer within %s: raise --solve-timeout, or fill in some unknowns", options.SolveTime)
	} else if err != nil {
		return nil, err
	}
	e.sort()
	return e.Report, nil
}

func (e engine) run(ctx context.Context, options Options) error {
	differs := ""
	if len(e.columns.Differs) > 0 {
		differs = "differs WITH <>, "
	}
	err := e.conn.Exec(ctx, "CREATE DATABASE audit", "USE audit", fmt.Sprintf(
		`CREATE TABLE file (line BIGINT PRIMARY KEY, item INT, differs INT, s TIMEPOINT(%s), e TIMEPOINT(%[1]s), PERIOD FOR valid (s, e),
		EXCLUDE (item WITH =, %svalid WITH &&) NOT ENFORCED)`, e.unit, differs))
	if err != nil {
		return err
	}
	bar, done := options.Progress.Begin("Checking", int64(len(e.rows))), 0
	defer bar.End()
	for _, batch := range e.batches() {
		if err := e.examine(ctx, batch, options.Repair); err != nil {
			return err
		}
		done += len(batch)
		bar.Reach(int64(done))
	}
	return nil
}

// examine commits what it can, since a transaction's size is limited. Rows with named unknowns may contradict each
// other by their periods alone, and so stay uncommitted.
func (e engine) examine(ctx context.Context, batch []*row, repair bool) error {
	var plain, named, invalid []*row
	for _, r := range batch {
		switch {
		case !r.IsValid():
			invalid = append(invalid, r)
		case r.hasName():
			named = append(named, r)
		default:
			plain = append(plain, r)
		}
	}
	before := len(e.findings)
	if err := e.insert(ctx, plain); err != nil {
		return err
	} else if err := e.conn.Exec(ctx, "BEGIN"); err != nil {
		return err
	} else if err := e.insert(ctx, named); err != nil {
		return err
	} else if err := e.listConflicts(ctx); err != nil {
		return err
	}
	if repair && (invalid != nil || len(e.findings) > before) {
		if err := e.insert(ctx, invalid); err != nil {
			return err
		} else if err := e.listRepairs(ctx); err != nil {
			return err
		}
	}
	return e.conn.Exec(ctx, "ROLLBACK", "TRUNCATE TABLE file")
}

func (e engine) insert(ctx context.Context, rows []*row) error {
	for some := range slices.Chunk(rows, statementRows) {
		statement := []byte("INSERT INTO file VALUES ")
		for _, r := range some {
			item, period := "NULL", r.Loosened()
			if !e.isExempt(r) {
				item = strconv.Itoa(int(r.key))
			}
			statement = fmt.Appendf(statement, "(%d,%s,%d,%s,%s),", r.line, item, r.differs,
				client.Text(e.unit.Format(period.Start.Value)), client.Text(e.unit.Format(period.End.Value)))
		}
		if err := e.conn.Exec(ctx, string(statement[:len(statement)-1])); err != nil {
			return err
		}
	}
	return nil
}

func (e engine) listConflicts(ctx context.Context) error {
	current := ""
	return e.conn.Each(ctx, "SELECT violation, row_data->>'$.line' FROM VIOLATIONS()", func(cells []string) error {
		line, err := strconv.Atoi(cells[1])
		if err != nil {
			return err
		} else if cells[0] != current {
			current, e.findings = cells[0], append(e.findings, nil)
		}
		last := &e.findings[len(e.findings)-1]
		*last = append(*last, e.rowOn(line))
		return nil
	})
}

// listRepairs never drops a row. Where REPAIRS would, the row's unknowns lose their names, and it is asked again.
func (e engine) listRepairs(ctx context.Context) error {
	for {
		var places []sheet.Place
		var doomed []int
		err := e.conn.Each(ctx, "SELECT column_name, row_data->>'$.line' FROM REPAIRS()", func(cells []string) error {
			line, err := strconv.Atoi(cells[1])
			switch cells[0] {
			case "s":
				places = append(places, sheet.Place{Line: line, Column: e.columns.From.Index})
			case "e":
				places = append(places, sheet.Place{Line: line, Column: e.columns.To.Index})
			default:
				doomed = append(doomed, line)
			}
			return err
		})
		if err != nil || doomed == nil {
			for _, place := range places {
				e.Edits[place] = sheet.Unknown.Name
			}
			return err
		}
		before := len(e.Edits)
		for _, line := range doomed {
			e.loosen(e.rowOn(line), sheet.Period{Start: sheet.Unknown, End: sheet.Unknown})
			if err := e.conn.Exec(ctx, fmt.Sprintf("UPDATE file SET s = '?', e = '?' WHERE line = %d", line)); err != nil {
				return err
			}
		}
		if len(e.Edits) == before {
			return fmt.Errorf("no unknown mends line %d: correct or remove it, and repair the file again", doomed[0])
		}
	}
}
