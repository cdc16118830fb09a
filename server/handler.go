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

func (*handler) NewConnection(conn *mysql.Conn) { conn.StatusFlags = globalStatusFlags() }

func (h *handler) ConnectionAborted(conn *mysql.Conn, reason string) error {
	h.log.Debug("a connection failed", "connection", conn.ConnectionID, "reason", reason)
	return nil
}

func (h *handler) ConnectionAuthenticated(conn *mysql.Conn) (err error) {
	if h.requireTLS && !conn.TLSEnabled() {
		return sqlerr.InsecureTransport.New(
			"Connections using insecure transport are prohibited: turn on TLS in the client")
	}

	socket := h.listener.socket(conn.ConnectionID)
	c := &client{conn: conn, interactive: socket.Interactive(), collation: loginCollation(conn.CharacterSet)}
	c.lifetime, c.disconnect = context.WithCancel(h.statements)
	conn.ClientData = c

	c.filter, err = wire.Install(conn, socket, c)
	if err != nil {
		return err
	}
	if err := h.listener.finishHandshake(conn.ConnectionID, c.filter); err != nil {
		return err
	}
	return h.openSession(c)
}

// openSession gives a client a new session, in place of any that it has.
func (h *handler) openSession(c *client) error {
	base, err := sql.BaseSessionFromConnection(c.lifetime, c.conn, h.listener.Addr().String())
	if err != nil {
		return err
	}
	if c.session != nil {
		c.session.Close()
	}
	services := sql.Services{KillConnection: h.listener.kill, LoadInfile: c.requestFile}
	return c.useSession(h.engine.Open(base, services))
}

// ConnectionClosed releases a connection's session. vitess defers this call, so it can recover a panic of the
// connection's goroutine. vitess itself would report that only to its own log, which is silenced.
func (h *handler) ConnectionClosed(conn *mysql.Conn) {
	defer h.listener.remove(conn.ConnectionID)
	defer func() { h.reportPanic(conn, recover()) }()
	h.reportPanic(conn, recover())

	c, authenticated := conn.ClientData.(*client)
	if !authenticated {
		return
	}
	c.disconnect()
	if c.session != nil {
		c.session.Close()
	}
}

func (h *handler) reportPanic(conn *mysql.Conn, cause any) {
	if cause != nil {
		h.log.Error("a connection panicked",
			"connection", conn.ConnectionID, "panic", fmt.Sprint(cause), "stack", string(debug.Stack()))
	}
}

// ComInitDB selects a database. It also serves the commands that package wire intercepts and replaces by COM_INIT_DB.
func (h *handler) ComInitDB(conn *mysql.Conn, name string) (err error) {
	c := clientOf(conn)
	switch command := c.filter.TakeCommand(); {
	case command == nil:
		err = c.use(name)
	case command.Kind == mysql.ComResetConnection:
		err = h.ComResetConnection(conn)
	case command.Kind == wire.ComChangeUser:
		err = h.changeUser(c, *command)
		if err != nil {
			c.filter.EndAfterReply()
		}
	case command.Kind == mysql.ComStmtReset:
		err = c.prepared.serve(*command, resetStatement)
	case command.Kind == mysql.ComStmtFetch:
		err = c.prepared.serve(*command, refuseFetch)
	default:
		err = sqlerr.UnknownCommand.New("Unknown command")
	}
	return c.encodeError(err)
}

func (h *handler) ComResetConnection(conn *mysql.Conn) error {
	c := clientOf(conn)
	database := c.session.GetCurrentDatabase()
	err := h.openSession(c)
	c.session.SetCurrentDatabase(database)
	return err
}

func (h *handler) changeUser(c *client, command wire.Command) error {
	login, err := command.Login()
	if err != nil {
		return err
	}
	if login.Collation != 0 {
		c.collation = loginCollation(login.Collation)
	}
	c.conn.UserData, err = authServer{h.engine}.reauthenticate(c, login.User)
	if err != nil {
		return err
	}
	if err := h.openSession(c); err != nil || login.Database == "" {
		return err
	}
	return c.use(login.Database)
}

func (*handler) WarningCount(conn *mysql.Conn) uint16 { return clientOf(conn).session.WarningCount() }

// ParserOptionsForConnection returns the defaults. vitess parses only the placeholder text that package wire gives it.
func (*handler) ParserOptionsForConnection(*mysql.Conn) (ast.ParserOptions, error) {
	return ast.ParserOptions{}, nil
}

func (*handler) ComQuery(_ context.Context, conn *mysql.Conn, text string, send mysql.ResultSpoolFn) error {
	_, err := clientOf(conn).query(text, false, send)
	return err
}

func (*handler) ComMultiQuery(
	_ context.Context, conn *mysql.Conn, text string, send mysql.ResultSpoolFn,
) (string, error) {
	return clientOf(conn).query(text, true, send)
}

// query runs the first statement of a text. If that succeeds, it returns the remaining statements, which vitess passes
// back. Both texts are in the client's character set.
func (c *client) query(encoded string, allowSeveral bool, send mysql.ResultSpoolFn) (rest string, err error) {
	text, err := c.decodeStatements(encoded)
	if err != nil {
		return "", err
	}

	s := c.session
	ctx := c.context()
	var first syntax.Statement
	hasMore := func() bool { return first.Rest != "" && !s.Released() }
	sendBatch := func(batch *sqltypes.Result) error { return send(batch, hasMore()) }
	succeeded, err := c.respond(ctx, sendBatch, func(result *resultBuffer) (err error) {
		if matched, err := s.ExecuteDirectly(ctx, syntax.Statement{Text: text}, nil, result); matched {
			return err
		}
		first, err = s.Parse(ctx, text, allowSeveral)
		if err != nil {
			return err
		}
		return s.Execute(ctx, first, nil, result)
	})

	switch {
	case !succeeded || !hasMore():
		return "", err
	case text != encoded:
		return charset.Undecoded(encoded, first.Rest), err
	}
	return first.Rest, err
}
