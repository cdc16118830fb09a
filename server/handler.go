package server

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"
	"github.com/dolthub/vitess/go/sqltypes"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/charset"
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

func (*handler) NewConnection(c *mysql.Conn) { c.StatusFlags = globalStatusFlags() }

func (h *handler) ConnectionAborted(c *mysql.Conn, reason string) error {
	h.log.Debug("a connection failed", "connection", c.ConnectionID, "reason", reason)
	return nil
}

func (h *handler) ConnectionAuthenticated(c *mysql.Conn) (err error) {
	if h.requireTLS && !c.TLSEnabled() {
		return sqlerr.InsecureTransport.New(
			"Connections using insecure transport are prohibited: turn on TLS in the client")
	}
	socket := h.listener.socket(c.ConnectionID)
	own := &client{conn: c, interactive: socket.Interactive(), collation: loginCollation(c.CharacterSet)}
	own.lifetime, own.leave = context.WithCancel(h.statements)
	c.ClientData = own
	if own.filter, err = wire.Install(c, socket, own); err != nil {
		return err
	}
	if err := h.listener.welcome(c.ConnectionID, own.filter); err != nil {
		return err
	}
	return h.openSession(own)
}

// openSession gives a client a new session, in place of any that it has.
func (h *handler) openSession(own *client) error {
	base, err := sql.BaseSessionFromConnection(own.lifetime, own.conn, h.listener.Addr().String())
	if err != nil {
		return err
	}
	if own.session != nil {
		own.session.Close()
	}
	return own.adopt(h.engine.Open(base, sql.Services{KillConnection: h.listener.drop, LoadInfile: own.requestFile}))
}

// ConnectionClosed is a deferred call of vitess's, so it can take a panic that vitess would report only to the log
// that it keeps for the whole process.
func (h *handler) ConnectionClosed(c *mysql.Conn) {
	defer h.listener.forget(c.ConnectionID)
	defer func() { h.reportPanic(c, recover()) }()
	h.reportPanic(c, recover())
	own, authenticated := c.ClientData.(*client)
	if !authenticated {
		return
	}
	own.leave()
	if own.session != nil {
		own.session.Close()
	}
}

func (h *handler) reportPanic(c *mysql.Conn, cause any) {
	if cause != nil {
		h.log.Error("a connection panicked",
			"connection", c.ConnectionID, "panic", fmt.Sprint(cause), "stack", string(debug.Stack()))
	}
}

// ComInitDB also serves the commands for which package wire makes it stand in.
func (h *handler) ComInitDB(c *mysql.Conn, name string) (err error) {
	own := clientOf(c)
	switch command := own.filter.TakeCommand(); {
	case command == nil:
		err = own.use(name)
	case command.Kind == mysql.ComResetConnection:
		err = h.ComResetConnection(c)
	case command.Kind == wire.ComChangeUser:
		if err = h.changeUser(own, *command); err != nil {
			own.filter.EndAfterReply()
		}
	case command.Kind == mysql.ComStmtReset:
		err = own.prepared.serve(*command, resetStatement)
	case command.Kind == mysql.ComStmtFetch:
		err = own.prepared.serve(*command, refuseFetch)
	default:
		err = sqlerr.UnknownCommand.New("Unknown command")
	}
	return own.encodeError(err)
}

func (h *handler) ComResetConnection(c *mysql.Conn) error {
	own := clientOf(c)
	database := own.session.GetCurrentDatabase()
	err := h.openSession(own)
	own.session.SetCurrentDatabase(database)
	return err
}

func (h *handler) changeUser(own *client, command wire.Command) error {
	login, err := command.Login()
	if err != nil {
		return err
	}
	if login.Collation != 0 {
		own.collation = loginCollation(login.Collation)
	}
	if own.conn.UserData, err = (authServer{h.engine}).challenge(own, login.User); err != nil {
		return err
	}
	if err := h.openSession(own); err != nil || login.Database == "" {
		return err
	}
	return own.use(login.Database)
}

func (*handler) WarningCount(c *mysql.Conn) uint16 { return clientOf(c).session.WarningCount() }

// ParserOptionsForConnection serves only the statement that stands in for a prepared one.
func (*handler) ParserOptionsForConnection(*mysql.Conn) (ast.ParserOptions, error) {
	return ast.ParserOptions{}, nil
}

func (*handler) ComQuery(_ context.Context, c *mysql.Conn, text string, send mysql.ResultSpoolFn) error {
	_, err := clientOf(c).query(text, false, send)
	return err
}

func (*handler) ComMultiQuery(_ context.Context, c *mysql.Conn, text string, send mysql.ResultSpoolFn) (string, error) {
	return clientOf(c).query(text, true, send)
}

// query runs the first statement of a text, and returns the rest unless that failed. Both are in the client's encoding.
func (own *client) query(encoded string, several bool, send mysql.ResultSpoolFn) (rest string, err error) {
	text, err := own.decodeStatements(encoded)
	if err != nil {
		return "", err
	}
	s := own.session
	ctx := own.context()
	var first syntax.Statement
	continues := func() bool { return first.Rest != "" && !s.Released() }
	sendBatch := func(batch *sqltypes.Result) error { return send(batch, continues()) }
	succeeded, err := own.respond(ctx, sendBatch, func(result *spool) (err error) {
		if matched, err := s.ExecuteDirectly(ctx, syntax.Statement{Text: text}, nil, result); matched {
			return err
		}
		if first, err = s.Parse(ctx, text, several); err != nil {
			return err
		}
		return s.Execute(ctx, first, nil, result)
	})
	switch {
	case !succeeded || !continues():
		return "", err
	case text != encoded:
		return charset.Undecoded(encoded, first.Rest), err
	}
	return first.Rest, err
}
