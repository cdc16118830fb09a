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

// statementRows is the most rows in one INSERT.
const statementRows = 2000

// Options configure [History.Check].
type Options struct {
	// Scratch is a folder for the store, which the caller removes.
	Scratch string
	// SolveTime is the solver's time limit for each statement.
	SolveTime time.Duration
	// Repair also asks which cells to make unknown.
	Repair   bool
	Progress terminal.Progress
}

// checker loads one batch at a time into the server, and adds what it finds to the report.
type checker struct {
	*Report
	conn *client.Conn
}

// Check finds the conflicts among the rows, on a server of its own that it stops before it returns.
func (h *History) Check(ctx context.Context, options Options) (_ *Report, err error) {
	login := mysql.NewConfig()
	login.User, login.Passwd = "root", rand.Text()
	running, err := server.Start(server.Config{
		DataDir:      filepath.Join(options.Scratch, "store"),
		Address:      "127.0.0.1:0",
		RootPassword: login.Passwd,
	})
	if err != nil {
		return nil, err
	}
	defer func() {
		// With a cancelled context, the shutdown does not wait for a running statement.
		cancelled, cancel := context.WithCancel(ctx)
		cancel()
		err = errors.Join(err, running.Shutdown(cancelled))
	}()

	login.Addr = running.Addr().String()
	conn, err := client.Dial(ctx, login, options.SolveTime)
	if err != nil {
		return nil, err
	}
	defer conn.Close()

	c := checker{Report: newReport(h, options.Repair), conn: conn}
	err = c.run(ctx, options)
	if client.ErrorNumber(err) == client.TimeLimit {
		return nil, fmt.Errorf("no exact answer within %s: raise --solve-timeout, or fill in some unknowns",
			options.SolveTime)
	}
	if err != nil {
		return nil, err
	}
	c.sort()
	return c.Report, nil
}

func (c checker) run(ctx context.Context, options Options) error {
	differs := ""
	if len(c.columns.Differs) > 0 {
		differs = "differs WITH <>, "
	}
	err := c.conn.Exec(ctx, "CREATE DATABASE audit", "USE audit", fmt.Sprintf(
		`CREATE TABLE file (line BIGINT PRIMARY KEY, item INT, differs INT, s TIMEPOINT(%s), e TIMEPOINT(%[1]s),
		PERIOD FOR valid (s, e), EXCLUDE (item WITH =, %svalid WITH &&) NOT ENFORCED)`, c.unit, differs))
	if err != nil {
		return err
	}

	bar, done := options.Progress.Begin("Checking", int64(len(c.rows))), 0
	defer bar.End()
	for _, batch := range c.batches() {
		if err := c.checkBatch(ctx, batch, options.Repair); err != nil {
			return err
		}
		done += len(batch)
		bar.Reach(int64(done))
	}
	return nil
}

// checkBatch loads a batch, collects its conflicts and repairs, and empties the table again.
//
// Most rows are committed, since a transaction's size is limited. Rows with named unknowns stay uncommitted: their
// periods alone may contradict each other, which would make the commit fail.
func (c checker) checkBatch(ctx context.Context, batch []*row, repair bool) error {
	var plain, named, invalid []*row
	for _, r := range batch {
		switch {
		case !r.IsValid():
			invalid = append(invalid, r)
		case r.hasNamedUnknown():
			named = append(named, r)
		default:
			plain = append(plain, r)
		}
	}

	if err := c.insert(ctx, plain); err != nil {
		return err
	}
	if err := c.conn.Exec(ctx, "BEGIN"); err != nil {
		return err
	}
	if err := c.insert(ctx, named); err != nil {
		return err
	}
	before := len(c.conflicts)
	if err := c.listConflicts(ctx); err != nil {
		return err
	}

	if repair && (invalid != nil || len(c.conflicts) > before) {
		// The invalid rows are reported already. Once their periods are loosened, they may need further repairs.
		if err := c.insert(ctx, invalid); err != nil {
			return err
		}
		if err := c.listRepairs(ctx); err != nil {
			return err
		}
	}
	return c.conn.Exec(ctx, "ROLLBACK", "TRUNCATE TABLE file")
}

func (c checker) insert(ctx context.Context, rows []*row) error {
	for chunk := range slices.Chunk(rows, statementRows) {
		statement := []byte("INSERT INTO file VALUES ")
		for _, r := range chunk {
			item, period := "NULL", r.Loosened()
			if !c.isExempt(r) {
				item = strconv.Itoa(int(r.key))
			}
			start := client.QuoteString(c.unit.Format(period.Start.Value))
			end := client.QuoteString(c.unit.Format(period.End.Value))
			statement = fmt.Appendf(statement, "(%d,%s,%d,%s,%s),", r.line, item, r.differs, start, end)
		}
		if err := c.conn.Exec(ctx, string(statement[:len(statement)-1])); err != nil {
			return err
		}
	}
	return nil
}

// listConflicts adds the results of VIOLATIONS() to the report. The rows of one violation come together.
func (c checker) listConflicts(ctx context.Context) error {
	current := ""
	const query = "SELECT violation, row_data->>'$.line' FROM VIOLATIONS()"
	return c.conn.Each(ctx, query, func(cells []string) error {
		line, err := strconv.Atoi(cells[1])
		if err != nil {
			return err
		}
		if cells[0] != current {
			current = cells[0]
			c.conflicts = append(c.conflicts, nil)
		}
		last := &c.conflicts[len(c.conflicts)-1]
		*last = append(*last, c.rowAtLine(line))
		return nil
	})
}

// listRepairs adds the results of REPAIRS() to the report's edits. Where that proposes to drop a row, both of the row's
// times become unknowns without names instead, and it is asked again.
func (c checker) listRepairs(ctx context.Context) error {
	for {
		var places []sheet.Place
		var dropped []int
		err := c.conn.Each(ctx, "SELECT column_name, row_data->>'$.line' FROM REPAIRS()", func(cells []string) error {
			line, err := strconv.Atoi(cells[1])
			switch cells[0] {
			case "s":
				places = append(places, sheet.Place{Line: line, Column: c.columns.From.Index})
			case "e":
				places = append(places, sheet.Place{Line: line, Column: c.columns.To.Index})
			default:
				dropped = append(dropped, line)
			}
			return err
		})
		if err != nil || dropped == nil {
			for _, place := range places {
				c.Edits[place] = sheet.Unknown.Name
			}
			return err
		}

		before := len(c.Edits)
		for _, line := range dropped {
			c.loosen(c.rowAtLine(line), sheet.Period{Start: sheet.Unknown, End: sheet.Unknown})
			update := fmt.Sprintf("UPDATE file SET s = '?', e = '?' WHERE line = %d", line)
			if err := c.conn.Exec(ctx, update); err != nil {
				return err
			}
		}
		if len(c.Edits) == before {
			return fmt.Errorf("no unknown mends line %d: correct or remove it, and repair the file again", dropped[0])
		}
	}
}
