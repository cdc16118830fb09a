package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"
	"github.com/dolthub/vitess/go/sqltypes"
	querypb "github.com/dolthub/vitess/go/vt/proto/query"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/session"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
	"github.com/meanwhiledb/meanwhile/server/internal/wire"
)

// handler answers the commands of the MySQL protocol. vitess calls it from one goroutine for each connection.
type handler struct {
	// statements is the parent of every statement's context.
	statements context.Context
	engine     *session.Engine
	listener   *listener
	requireTLS bool
	log        *slog.Logger
}

// client is an authenticated connection.
type client struct {
	session *session.Session
	filter  *wire.Filter
	// file is what LOAD DATA LOCAL is reading.
	file io.ReadCloser
	// prepared is keyed by statement id.
	prepared map[uint32]syntax.Statement
}

func clientOf(c *mysql.Conn) *client { return c.ClientData.(*client) }

func (*handler) NewConnection(c *mysql.Conn) { c.StatusFlags |= mysql.ServerStatusAutocommit }

func (h *handler) ConnectionAborted(c *mysql.Conn, reason string) error {
	h.log.Debug("a connection failed", "connection", c.ConnectionID, "reason", reason)
	return nil
}

func (h *handler) ConnectionAuthenticated(c *mysql.Conn) error {
	if h.requireTLS && !c.TLSEnabled() {
		return sqlerr.InsecureTransport.New("Connections using insecure transport are prohibited: turn on TLS in the client")
	} else if err := h.listener.welcome(c.ConnectionID); err != nil {
		return err
	}
	filter, err := wire.Install(c)
	if err != nil {
		return err
	}
	return h.openSession(c, filter)
}

func (h *handler) openSession(c *mysql.Conn, filter *wire.Filter) error {
	base, err := sql.BaseSessionFromConnection(h.statements, c, h.listener.Addr().String())
	if err == nil {
		own := &client{filter: filter, prepared: map[uint32]syntax.Statement{}}
		own.session = h.engine.Open(base, sql.Services{KillConnection: h.listener.drop, LoadInfile: func(name string) (_ io.ReadCloser, err error) {
			own.file, err = c.LoadInfile(name)
			return own.file, err
		}})
		c.ClientData = own
	}
	return err
}

func (h *handler) ConnectionClosed(c *mysql.Conn) {
	defer h.listener.forget(c.ConnectionID)
	if c.ClientData != nil {
		clientOf(c).session.Close()
	}
}

func (h *handler) ComResetConnection(c *mysql.Conn) error {
	old := clientOf(c)
	old.session.Close()
	if err := h.openSession(c, old.filter); err != nil {
		return err
	}
	clientOf(c).session.SetCurrentDatabase(old.session.GetCurrentDatabase())
	c.StatusFlags = mysql.ServerStatusAutocommit
	return nil
}

func (h *handler) ComInitDB(c *mysql.Conn, name string) error {
	s := clientOf(c).session
	return s.Use(s.Context(h.statements), name)
}

func (*handler) WarningCount(c *mysql.Conn) uint16 { return clientOf(c).session.WarningCount() }

// ParserOptionsForConnection serves only the statement that stands in for a prepared one.
func (*handler) ParserOptionsForConnection(*mysql.Conn) (ast.ParserOptions, error) {
	return ast.ParserOptions{}, nil
}

func (h *handler) ComQuery(_ context.Context, c *mysql.Conn, text string, send mysql.ResultSpoolFn) error {
	_, err := h.query(c, text, false, send)
	return err
}

func (h *handler) ComMultiQuery(_ context.Context, c *mysql.Conn, text string, send mysql.ResultSpoolFn) (string, error) {
	return h.query(c, text, true, send)
}

// query runs the first statement of a text, and returns the rest unless that failed.
func (h *handler) query(c *mysql.Conn, text string, several bool, send mysql.ResultSpoolFn) (string, error) {
	s := clientOf(c).session
	ctx := s.Context(h.statements)
	var first syntax.Statement
	succeeded, err := respond(ctx, c, func(result *sqltypes.Result) error { return send(result, first.Rest != "" && !s.Released()) }, func(result *spool) error {
		matched, err := s.ExecuteDirectly(ctx, syntax.Statement{Text: text}, nil, result)
		if matched {
			return err
		} else if first, err = s.Parse(ctx, text, several); err != nil {
			return err
		}
		return s.Execute(ctx, first, nil, result)
	})
	if !succeeded || s.Released() {
		return "", err
	}
	return first.Rest, err
}

// respond runs a statement and sends its result. A failure after the result has begun is sent here, and not returned.
func respond(ctx *sql.Context, c *mysql.Conn, send func(*sqltypes.Result) error, execute func(*spool) error) (succeeded bool, err error) {
	own := clientOf(c)
	own.filter.Busy.Store(true)
	defer own.filter.Busy.Store(false)
	result := spool{send: send}
	err = execute(&result)
	if own.file != nil {
		// After an error the engine leaves the rest of the file in the socket. Closing reads it, and cannot fail.
		_, own.file = own.file.Close(), nil
	}
	if c.StatusFlags &^= mysql.ServerStatusAutocommit | mysql.ServerInTransaction; own.session.Autocommit(ctx) {
		c.StatusFlags |= mysql.ServerStatusAutocommit
	}
	if own.session.InTransaction() {
		c.StatusFlags |= mysql.ServerInTransaction
	}
	if own.session.Released() {
		own.filter.EndAfterReply()
	}
	if err == nil {
		return true, result.flush()
	} else if failure, coded := errors.AsType[*mysql.SQLError](err); coded && result.begun {
		err = c.FlushBuffer()
		own.filter.Fail(failure)
	}
	return false, err
}

// maxPrepared bounds the prepared statements of a connection.
const maxPrepared = 16382

func (h *handler) ComPrepare(_ context.Context, c *mysql.Conn, _ string, prepare *mysql.PrepareData) (_ []*querypb.Field, err error) {
	defer func() {
		if err != nil {
			delete(c.PrepareData, prepare.StatementID)
		}
	}()
	own := clientOf(c)
	ctx := own.session.Context(h.statements)
	statement, err := own.session.Parse(ctx, own.filter.Prepared(), false)
	switch {
	case err != nil:
		return nil, err
	case statement.Parameters > math.MaxUint16:
		return nil, sqlerr.TooManyParameters.New("Prepared statement contains too many placeholders: the limit is %d", math.MaxUint16)
	case len(c.PrepareData) > maxPrepared:
		return nil, sqlerr.TooManyPrepared.New("Too many prepared statements: the limit is %d for each connection; close some", maxPrepared)
	}
	columns, err := own.session.Describe(ctx, statement)
	if err != nil {
		return nil, err
	}
	own.keep(c, prepare.StatementID, statement)
	prepare.PrepareStmt, prepare.ParamsCount = statement.Text, uint16(statement.Parameters)
	prepare.ParamsType, prepare.BindVars = make([]int32, statement.Parameters), make(map[string]*querypb.BindVariable, statement.Parameters)
	return fieldsOf(ctx, columns), nil
}

// keep adds a prepared statement, and now and then forgets the closed ones, of which vitess does not tell.
func (own *client) keep(c *mysql.Conn, id uint32, statement syntax.Statement) {
	if len(own.prepared) > 2*len(c.PrepareData) {
		for old := range own.prepared {
			if c.PrepareData[old] == nil {
				delete(own.prepared, old)
			}
		}
	}
	own.prepared[id] = statement
}

func (h *handler) ComStmtExecute(_ context.Context, c *mysql.Conn, prepare *mysql.PrepareData, send func(*sqltypes.Result) error) error {
	bindings := make(session.Bindings, len(prepare.BindVars))
	for name, variable := range prepare.BindVars {
		value, err := sqltypes.BindVariableToValue(variable)
		if err == nil {
			bindings[name], err = ast.ExprFromValue(value)
		}
		if err != nil {
			return fmt.Errorf("cannot read parameter %s: %w", name, err)
		}
	}
	s, statement := clientOf(c).session, clientOf(c).prepared[prepare.StatementID]
	ctx := s.Context(h.statements)
	_, err := respond(ctx, c, send, func(result *spool) error {
		if matched, err := s.ExecuteDirectly(ctx, statement, bindings, result); matched {
			return err
		}
		return s.Execute(ctx, statement, bindings, result)
	})
	return err
}
