package corrections

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"
)

// Result is the outcome of an entry's steps, written as in the list.
type Result string

// These are the results that are neither rows nor an error from the server.
const (
	NoRows   Result = "(no rows)"
	NoAnswer Result = "(no answer)"
	// DriverError means that the connection broke, or that the driver could not read the reply.
	DriverError Result = "(driver error)"
)

// setUpPrefix begins the result of an entry in which a step before the last one failed.
const setUpPrefix = "set-up "

// Matches reports whether a result is the listed one. For an error, the list gives only the start of the text.
func (r Result) Matches(listed Result) bool {
	if strings.HasPrefix(strings.TrimPrefix(string(listed), setUpPrefix), "error ") {
		return strings.HasPrefix(string(r), string(listed))
	}
	return r == listed
}

// Patience is how long a statement that is expected to end may take, even on a busy machine.
const Patience = time.Minute

// killDelay is how long a statement runs before a [Kill] step stops it.
const killDelay = 300 * time.Millisecond

// Run performs the steps of an entry in a new database, on a server whose user root has no password. It gives the last
// step up after a time limit. It returns an error only if it cannot create the database.
func (e Entry) Run(ctx context.Context, address string, limit time.Duration) (Result, error) {
	mysql.RegisterReaderHandler("upload", func() io.Reader { return strings.NewReader(e.Upload) })
	c := client{address: address}
	defer c.close()

	setUpCtx, cancel := context.WithTimeout(ctx, Patience)
	defer cancel()
	if err := c.createDatabase(setUpCtx); err != nil {
		return "", err
	}
	last := len(e.Steps) - 1
	for _, step := range e.Steps[:last] {
		if _, err := c.perform(setUpCtx, step); err != nil {
			return setUpPrefix + resultOf(nil, err), nil
		}
	}

	ctx, cancel = context.WithTimeout(ctx, limit)
	defer cancel()
	rows, err := c.perform(ctx, e.Steps[last])
	return resultOf(rows, err), nil
}

func resultOf(rows []string, err error) Result {
	if refusal, isRefusal := errors.AsType[*mysql.MySQLError](err); isRefusal {
		return Result(fmt.Sprintf("error %d: %s", refusal.Number, refusal.Message))
	}
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return NoAnswer
	case err != nil:
		return DriverError
	case len(rows) == 0:
		return NoRows
	}
	return Result(strings.TrimSpace(strings.Join(rows, "; ")))
}

// client holds the connections that one entry opens.
type client struct {
	address string
	// current is the connection that the steps use.
	current *sql.Conn
	opened  []io.Closer
}

func (c *client) connect(ctx context.Context, user, database string) (*sql.Conn, error) {
	config := mysql.NewConfig()
	config.User, config.DBName = user, database
	config.Net, config.Addr = "tcp", c.address
	config.Logger = &mysql.NopLogger{}
	connector, err := mysql.NewConnector(config)
	if err != nil {
		return nil, err
	}

	pool := sql.OpenDB(connector)
	c.opened = append(c.opened, pool)
	connection, err := pool.Conn(ctx)
	if err == nil {
		c.opened = append(c.opened, connection)
	}
	return connection, err
}

func (c *client) close() {
	for _, opened := range c.opened {
		_ = opened.Close() // The server may have gone already.
	}
}

// createDatabase connects as root, and selects an empty database named test.
func (c *client) createDatabase(ctx context.Context) (err error) {
	c.current, err = c.connect(ctx, "root", "")
	if err != nil {
		return err
	}
	for _, statement := range []string{"DROP DATABASE IF EXISTS test", "CREATE DATABASE test", "USE test"} {
		if _, err := c.query(ctx, statement); err != nil {
			return err
		}
	}
	return nil
}

func (c *client) perform(ctx context.Context, step Step) (rows []string, err error) {
	switch step.Action {
	case LogIn:
		c.current, err = c.connect(ctx, step.Text, "test")
		return nil, err
	case Kill:
		return c.queryAndKill(ctx, step.Text)
	}
	return c.query(ctx, step.Text)
}

// queryAndKill repeats KILL QUERY until the statement ends, since on a busy machine the first may come too early.
func (c *client) queryAndKill(ctx context.Context, statement string) ([]string, error) {
	id, err := c.query(ctx, "SELECT CONNECTION_ID()")
	if err != nil {
		return nil, err
	}
	killer, err := c.connect(ctx, "root", "")
	if err != nil {
		return nil, err
	}

	killing, stopKilling := context.WithCancel(ctx)
	defer stopKilling()
	go func() {
		for {
			select {
			case <-killing.Done():
				return
			case <-time.After(killDelay):
				_, _ = killer.ExecContext(killing, "KILL QUERY "+id[0]) // A failure shows in the statement's result.
			}
		}
	}()
	return c.query(ctx, statement)
}

// query returns the rows of a statement, each with | between its cells.
func (c *client) query(ctx context.Context, statement string) (lines []string, _ error) {
	rows, err := c.current.QueryContext(ctx, statement)
	if err != nil {
		return nil, err
	}
	defer func() { _ = rows.Close() }() // Err has reported any failure.
	columns, err := rows.Columns()
	if err != nil {
		return nil, err
	}

	for rows.Next() {
		line, err := scanLine(rows, len(columns))
		if err != nil {
			return nil, err
		}
		lines = append(lines, line)
	}
	return lines, rows.Err()
}

// scanLine formats the current row. It turns each line break, and the indentation after it, into one space.
func scanLine(rows *sql.Rows, width int) (string, error) {
	cells := make([]sql.NullString, width)
	targets := make([]any, width)
	for i := range cells {
		targets[i] = &cells[i]
	}
	if err := rows.Scan(targets...); err != nil {
		return "", err
	}

	texts := make([]string, width)
	for i, cell := range cells {
		texts[i] = "NULL"
		if cell.Valid {
			texts[i] = strings.ReplaceAll(joinContinuedLines(cell.String), "\n", " ")
		}
	}
	return strings.Join(texts, "|"), nil
}
