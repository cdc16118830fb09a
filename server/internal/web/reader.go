package web

import (
	"context"
	"crypto/tls"
	"database/sql"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"time"

	gms "github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/sqltypes"
	"github.com/go-sql-driver/mysql"
)

// killTimeout bounds the attempt to stop the statement of a request that has been abandoned.
const killTimeout = 5 * time.Second

type account struct {
	User     string `json:"user"`
	Password string `json:"password"`
}

// reader runs the queries of one request, in its read-only transaction.
type reader struct {
	ctx  context.Context
	conn *sql.Conn
}

// cell is a value as a client sees it, or nil for NULL.
type cell = *string

// read opens a connection as an account, and calls a function in a read-only transaction.
func (s *site) read(request *http.Request, as account, use func(*reader) error) error {
	ctx, cancel := context.WithTimeout(request.Context(), requestTimeout)
	defer cancel()
	select {
	case s.readers <- struct{}{}:
		defer func() { <-s.readers }()
	case <-ctx.Done():
		return ctx.Err()
	}

	pool, err := s.open(request, as)
	if err != nil {
		return err
	}
	defer func() { _ = pool.Close() }() // Nothing was written, so a failure to close loses nothing.
	conn, err := pool.Conn(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	var id uint64
	if err := conn.QueryRowContext(ctx, "SELECT CONNECTION_ID()").Scan(&id); err != nil {
		return err
	}

	r := &reader{ctx, conn}
	err = r.run("START TRANSACTION READ ONLY")
	if err == nil {
		err = use(r)
	}
	if ctx.Err() != nil {
		// The request was abandoned. Its statement may still be running, so it is stopped explicitly.
		killing, cancel := context.WithTimeout(context.WithoutCancel(ctx), killTimeout)
		defer cancel()
		_, _ = pool.ExecContext(killing, fmt.Sprint("KILL ", id)) // The connection may have ended already.
		return ctx.Err()
	}
	return err
}

// open returns a pool of connections that log in as an account, from the browser's address.
func (s *site) open(request *http.Request, as account) (*sql.DB, error) {
	from, err := netip.ParseAddrPort(request.RemoteAddr)
	if err != nil {
		return nil, err
	}
	if strings.ContainsRune(as.User, 0) {
		return nil, badRequest("A user's name cannot hold a NUL character")
	}

	config := mysql.NewConfig()
	config.User = as.User
	config.Passwd = as.Password
	config.Logger = &mysql.NopLogger{}
	config.DialFunc = func(ctx context.Context, _, _ string) (net.Conn, error) {
		return s.backend.Dial(ctx, net.TCPAddrFromAddrPort(from))
	}
	// Global settings must not change how text is quoted, or how many rows come back.
	config.Params = map[string]string{"sql_mode": "''", "sql_select_limit": "2147483647"}
	if s.backend.TLS && request.TLS != nil {
		config.TLS = &tls.Config{InsecureSkipVerify: true} // The other end is in this process's memory.
	}

	connector, err := mysql.NewConnector(config)
	if err != nil {
		return nil, err
	}
	return sql.OpenDB(connector), nil
}

func (r *reader) run(statement string) error {
	_, err := r.conn.ExecContext(r.ctx, statement)
	return err
}

func (r *reader) use(database string) error { return r.run("USE " + quoteName(database)) }

// rows returns the rows of a query. If the query fails part way, it returns the rows so far with the error.
func (r *reader) rows(query string) (all [][]cell, err error) {
	err = r.eachRow(query, func(cells []cell) error {
		all = append(all, cells)
		return nil
	})
	return all, err
}

func (r *reader) eachRow(query string, visit func([]cell) error) (err error) {
	rows, err := r.conn.QueryContext(r.ctx, query)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, rows.Close()) }()

	names, err := rows.Columns()
	for err == nil && rows.Next() {
		row := make([]cell, len(names))
		targets := make([]any, len(names))
		for i := range row {
			targets[i] = &row[i]
		}
		err = rows.Scan(targets...)
		if err == nil {
			err = visit(row)
		}
	}
	return errors.Join(err, rows.Err())
}

// textOf returns the text of a cell, which is empty for NULL.
func textOf(c cell) string {
	if c == nil {
		return ""
	}
	return *c
}

func quoteName(name string) string { return gms.DefaultMySQLSchemaFormatter.QuoteIdentifier(name) }

func quoteText(text string) string {
	var literal strings.Builder
	sqltypes.NewVarChar(text).EncodeSQL(&literal)
	return literal.String()
}

// selectQuery builds a SELECT from one table. Its strings are fragments of SQL.
type selectQuery struct {
	columns, where, order []string
	from                  string
	limit, offset         int
}

func (s selectQuery) String() string {
	text := "SELECT " + strings.Join(s.columns, ", ") + " FROM " + s.from
	if len(s.where) > 0 {
		text += " WHERE " + strings.Join(s.where, " AND ")
	}
	if len(s.order) > 0 {
		text += " ORDER BY " + strings.Join(s.order, ", ")
	}
	text += fmt.Sprint(" LIMIT ", s.limit)
	if s.offset > 0 {
		text += fmt.Sprint(" OFFSET ", s.offset)
	}
	return text
}
