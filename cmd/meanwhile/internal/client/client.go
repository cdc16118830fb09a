// Package client is the connection to a server that check and import use, with functions to quote values and names.
//
// [Dial] sets the session's SQL mode, so that the quoting is right whatever the server's own mode is.
package client

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"
)

const (
	connectTimeout = 10 * time.Second
	// maxExecutionTime is a week in milliseconds. It replaces the server's time limit for a statement.
	maxExecutionTime = "604800000"
)

// These are the server's error numbers that the commands treat specially.
const (
	Overlap             = 1062
	StoreFull           = 1114
	AccessDenied        = 1142
	CommitFailed        = 1180
	TransactionTooLarge = 1197
	LostRace            = 1213
	SnapshotGone        = 1296
	StoreUnavailable    = 1297
	TimeLimit           = 3024
)

// Conn is one session, in strict mode, with autocommit and with backslash escapes.
type Conn struct {
	pool *sql.DB
	conn *sql.Conn
}

// Dial connects to a server. solveTime is the solver's time limit, and 0 keeps the server's own.
func Dial(ctx context.Context, config *mysql.Config, solveTime time.Duration) (*Conn, error) {
	config = config.Clone()
	config.Net, config.Timeout, config.Logger = "tcp", connectTimeout, &mysql.NopLogger{}
	config.Params = map[string]string{
		"max_execution_time": maxExecutionTime,
		"sql_mode":           "'STRICT_ALL_TABLES,STRICT_TRANS_TABLES'",
		"autocommit":         "1",
	}
	if solveTime > 0 {
		config.Params["meanwhile_solve_timeout"] = fmt.Sprint(max(1, solveTime.Milliseconds()))
	}
	connector, err := mysql.NewConnector(config)
	if err != nil {
		return nil, err
	}

	pool := sql.OpenDB(connector)
	conn, err := pool.Conn(ctx)
	if err != nil {
		return nil, errors.Join(err, pool.Close())
	}
	return &Conn{pool: pool, conn: conn}, nil
}

// Close ends the session, which rolls back an open transaction. Errors are ignored, since the server also rolls back
// when a connection is lost.
func (c *Conn) Close() {
	_ = c.conn.Close()
	_ = c.pool.Close()
}

// Exec runs statements until one fails.
func (c *Conn) Exec(ctx context.Context, statements ...string) error {
	for _, statement := range statements {
		if _, err := c.conn.ExecContext(ctx, statement); err != nil {
			return err
		}
	}
	return nil
}

// Each calls visit with each row of a query as text, with "" for NULL. The slice is valid only during the call.
func (c *Conn) Each(ctx context.Context, query string, visit func(cells []string) error) (err error) {
	rows, err := c.conn.QueryContext(ctx, query)
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }() // rows.Err reports the same error.

	names, err := rows.Columns()
	cells := make([]string, len(names))
	scanned := make([]sql.NullString, len(names))
	targets := make([]any, len(names))
	for i := range targets {
		targets[i] = &scanned[i]
	}
	for err == nil && rows.Next() {
		err = rows.Scan(targets...)
		if err == nil {
			for i, cell := range scanned {
				cells[i] = cell.String
			}
			err = visit(cells)
		}
	}
	return errors.Join(err, rows.Err())
}

// ErrorNumber returns the number of an error that the server sent, and 0 for any other error.
func ErrorNumber(err error) uint16 {
	if sent, is := errors.AsType[*mysql.MySQLError](err); is {
		return sent.Number
	}
	return 0
}

var escapes = strings.NewReplacer(`\`, `\\`, `'`, `''`, "\x00", `\0`)

// QuoteString returns a value as an SQL string literal.
func QuoteString(value string) string { return "'" + escapes.Replace(value) + "'" }

// QuoteName returns a name as a quoted SQL identifier.
func QuoteName(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }
