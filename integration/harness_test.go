package integration

import (
	"context"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/server"
)

var (
	// Property tests use a fixed seed unless the command line gives another.
	_ = flag.Set("rapid.seed", "1")
	// Many tests break connections on purpose, and the driver would log each one.
	_ = mysql.SetLogger(log.New(io.Discard, "", 0))
)

// testTimeout bounds each statement and each wait, so that a hang fails its test.
const testTimeout = 2 * time.Minute

// stayTable creates the table that many tests use. A part can be in only one place at a time.
const stayTable = `CREATE TABLE stay (
	id INT AUTO_INCREMENT PRIMARY KEY, part INT, s TIMEPOINT(INTEGER), e TIMEPOINT(INTEGER),
	PERIOD FOR valid (s, e), UNIQUE one_place (part, valid WITHOUT OVERLAPS))`

// testingT holds the methods that *testing.T, *testing.B and *rapid.T have in common.
type testingT interface {
	require.TestingT
	Helper()
	Cleanup(func())
}

// instance is a server that runs in the test's own process, with a database named test.
type instance struct {
	config  server.Config
	running *server.Server
	// peer is a second server on the same store, which takes every other connection. It is nil without -etcd.
	peer *instance
	// dials counts the calls of address, to alternate between this server and its peer.
	dials atomic.Int64
}

// newInstance starts a server on an empty store, and stops it when the test ends.
func newInstance(t testing.TB) *instance {
	t.Helper()
	return newInstanceWith(t, configLoggingTo(t.Output()))
}

// newInstanceWith is newInstance with the caller's settings. It chooses the data folder and the address itself.
func newInstanceWith(t testing.TB, config server.Config) *instance {
	t.Helper()
	config.DataDir = t.TempDir()
	config.Address = "127.0.0.1:0"
	i := &instance{config: config}
	if *onEtcd {
		i.moveToEtcdWithPeer(t)
	}

	i.start(t)
	t.Cleanup(func() { i.stop(t) })
	dial(t, "root", i.address(), "").must("CREATE DATABASE IF NOT EXISTS test")
	return i
}

// configLoggingTo returns the default settings, with warnings and errors logged to out.
func configLoggingTo(out io.Writer) server.Config {
	handler := slog.NewTextHandler(out, &slog.HandlerOptions{Level: slog.LevelWarn})
	return server.Config{Logger: slog.New(handler)}
}

func (i *instance) start(t testingT) {
	t.Helper()
	var err error
	i.running, err = server.Start(i.config)
	require.NoError(t, err)
}

func (i *instance) stop(t testingT) {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), testTimeout)
	defer cancel()
	require.NoError(t, i.running.Shutdown(ctx))
}

// restart keeps the store, but closes every connection and may change the address.
func (i *instance) restart(t testingT) {
	t.Helper()
	i.stop(t)
	i.start(t)
}

// address returns the address that the next connection should dial.
func (i *instance) address() string {
	if i.peer != nil && i.dials.Add(1)%2 == 0 {
		return i.peer.address()
	}
	return i.running.Addr().String()
}

// connect opens a connection as root to the database test.
func (i *instance) connect(t testingT) *client {
	t.Helper()
	return dial(t, "root", i.address(), "test")
}

// logBuffer is a log that a test can read while the server writes it.
type logBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *logBuffer) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(line)
}

func (l *logBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// client is one connection through go-sql-driver. Its methods exec and query return errors, and are safe in any
// goroutine. Its methods must, mustRow and mustFail end the test instead, so only the test's goroutine may call them.
type client struct {
	t    testingT
	pool *sql.DB
	conn *sql.Conn
	// usePrepared sends every statement through the binary protocol, as a prepared statement.
	usePrepared bool
	// timeout bounds each statement.
	timeout time.Duration
}

// dial connects as user[:password] to a database, whose name may be followed by the driver's ?options.
// The connection is closed when the test ends.
func dial(t testingT, user, address, database string) *client {
	t.Helper()
	c, err := tryDial(t, user, address, database)
	require.NoError(t, err)
	return c
}

// tryDial is dial for a connection that may be refused.
func tryDial(t testingT, user, address, database string) (*client, error) {
	pool, err := sql.Open("mysql", fmt.Sprintf("%s@tcp(%s)/%s", user, address, database))
	if err != nil {
		return nil, err
	}

	c := &client{t: t, pool: pool, timeout: testTimeout}
	t.Cleanup(c.close)
	c.conn, err = pool.Conn(context.Background())
	return c, err
}

// close ignores errors, because the server may have stopped first.
func (c *client) close() {
	if c.conn != nil {
		_ = c.conn.Close()
	}
	_ = c.pool.Close()
}

// query returns the rows of all the statement's result sets, each as its cells joined by |.
func (c *client) query(statement string, args ...any) (lines []string, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), c.timeout)
	defer cancel()

	var rows *sql.Rows
	if c.usePrepared {
		var prepared *sql.Stmt
		prepared, err = c.conn.PrepareContext(ctx, statement)
		if err != nil {
			return nil, err
		}
		defer func() { err = errors.Join(err, prepared.Close()) }()
		rows, err = prepared.QueryContext(ctx, args...)
	} else {
		rows, err = c.conn.QueryContext(ctx, statement, args...)
	}
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, rows.Close()) }()

	for more := true; more; more = rows.NextResultSet() {
		for rows.Next() {
			line, err := scanLine(rows)
			if err != nil {
				return nil, err
			}
			lines = append(lines, line)
		}
	}
	return lines, rows.Err()
}

// scanLine returns the current row as its cells joined by |, with the word NULL for a null.
func scanLine(rows *sql.Rows) (string, error) {
	columns, err := rows.Columns()
	if err != nil {
		return "", err
	}

	cells := make([]sql.NullString, len(columns))
	targets := make([]any, len(columns))
	for i := range cells {
		targets[i] = &cells[i]
	}
	err = rows.Scan(targets...)

	texts := make([]string, len(columns))
	for i, cell := range cells {
		texts[i] = cell.String
		if !cell.Valid {
			texts[i] = "NULL"
		}
	}
	return strings.Join(texts, "|"), err
}

// exec runs a statement and discards its rows.
func (c *client) exec(statement string, args ...any) error {
	_, err := c.query(statement, args...)
	return err
}

// must runs a statement that must succeed, and returns its rows.
func (c *client) must(statement string, args ...any) []string {
	c.t.Helper()
	lines, err := c.query(statement, args...)
	require.NoError(c.t, err, "%.300s", statement)
	return lines
}

// mustAll runs statements in order. Each must succeed.
func (c *client) mustAll(statements ...string) {
	c.t.Helper()
	for _, statement := range statements {
		c.must(statement)
	}
}

// mustRow runs a statement that must return exactly one row, and returns that row.
func (c *client) mustRow(statement string, args ...any) string {
	c.t.Helper()
	lines := c.must(statement, args...)
	require.Len(c.t, lines, 1, statement)
	return lines[0]
}

// mustFail runs a statement that must fail with the given MySQL error number, and returns the error's text.
func (c *client) mustFail(number int, statement string) (message string) {
	c.t.Helper()
	err := c.exec(statement)
	require.Equal(c.t, number, errorNumber(err), "%.300s: %v", statement, err)
	return err.Error()
}

// errorNumber returns the MySQL number of an error. It is 0 for nil, and -1 for an error that the server did not send.
func errorNumber(err error) int {
	if err == nil {
		return 0
	}
	if fromServer, ok := errors.AsType[*mysql.MySQLError](err); ok {
		return int(fromServer.Number)
	}
	return -1
}
