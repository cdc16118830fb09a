package server

import (
	"context"
	"errors"
	"io"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/meanwhiledb/meanwhile/server/internal/charset"
	"github.com/meanwhiledb/meanwhile/server/internal/session"
	"github.com/meanwhiledb/meanwhile/server/internal/wire"
)

// client is an authenticated connection.
type client struct {
	conn   *mysql.Conn
	filter *wire.Filter
	// lifetime is the parent of each statement's context. The function disconnect cancels it.
	lifetime   context.Context
	disconnect context.CancelFunc
	// interactive and collation come from the client's handshake.
	interactive bool
	collation   loginCollation

	session *session.Session
	// settings are the session's, as of the end of its latest statement.
	settings *session.ClientSettings
	prepared preparedStatements
	// file is what LOAD DATA LOCAL is reading.
	file io.ReadCloser
}

func clientOf(conn *mysql.Conn) *client { return conn.ClientData.(*client) }

// Disconnected implements [wire.Events].
func (c *client) Disconnected() { c.disconnect() }

// CommandWithoutReply implements [wire.Events].
func (c *client) CommandWithoutReply(command wire.Command) { c.prepared.serveWithoutReply(command) }

func (c *client) context() *sql.Context { return c.session.Context(c.lifetime) }

// useSession gives the client a new session, and sets the variables that follow from its login.
func (c *client) useSession(opened *session.Session) error {
	c.session = opened
	c.prepared = preparedStatements{}
	ctx := c.context()
	defer c.syncWithSession(ctx)

	variables := c.collation.variables()
	if c.interactive {
		const maxWaitTimeout = int64(365 * 24 * 60 * 60)
		_, timeout, _ := sql.SystemVariables.GetGlobal("interactive_timeout")
		variables["wait_timeout"] = min(timeout.(int64), maxWaitTimeout)
	}
	for name, value := range variables {
		if err := opened.SetSessionVariable(ctx, name, value); err != nil {
			return err
		}
	}
	return nil
}

// syncWithSession copies the session's settings and transaction state to the connection.
func (c *client) syncWithSession(ctx *sql.Context) {
	c.settings = c.session.ClientSettings(ctx)
	c.filter.SetTimeouts(c.settings.Timeouts)
	c.conn.StatusFlags = statusFlags(c.session.Autocommit(ctx), c.settings.Quoting.NoBackslashEscapes)
	if c.session.InTransaction() {
		c.conn.StatusFlags |= mysql.ServerInTransaction
	}
	if c.session.Released() {
		c.filter.EndAfterReply()
	}
}

// statusFlags tell drivers whether they must commit, and how they must quote text.
func statusFlags(autocommit, noBackslashEscapes bool) (flags uint16) {
	const statusNoBackslashEscapes = 0x0200
	if autocommit {
		flags |= mysql.ServerStatusAutocommit
	}
	if noBackslashEscapes {
		flags |= statusNoBackslashEscapes
	}
	return flags
}

// globalStatusFlags are those of a session that is yet to be opened.
func globalStatusFlags() uint16 {
	_, autocommit, _ := sql.SystemVariables.GetGlobal("autocommit")
	_, mode, _ := sql.SystemVariables.GetGlobal("sql_mode")
	modeText, _ := mode.(string)
	return statusFlags(autocommit != int8(0), sql.NewSqlModeFromString(modeText).ModeEnabled("NO_BACKSLASH_ESCAPES"))
}

// requestFile asks the client for the file of a LOAD DATA LOCAL.
func (c *client) requestFile(name string) (_ io.ReadCloser, err error) {
	if err := errors.Join(c.closeFile(), c.conn.FlushBuffer()); err != nil {
		return nil, err
	}
	c.file, err = c.filter.RequestFile(charset.EncodeName(c.settings.Statements, name))
	return c.file, err
}

func (c *client) closeFile() (err error) {
	if c.file != nil {
		err = c.file.Close()
		c.file = nil
	}
	return err
}

// respond runs a statement and sends its result. vitess cannot send an error once a result has begun, so in that case
// the error replaces the packet that ends the result, and is not returned.
func (c *client) respond(
	ctx *sql.Context, send func(*sqltypes.Result) error, execute func(*resultBuffer) error,
) (succeeded bool, err error) {
	result := resultBuffer{send: send, encoding: c.resultEncoding()}
	err = c.interruptibly(func() error { return execute(&result) })
	c.syncWithSession(ctx)
	if err == nil {
		return true, result.flush()
	}

	err = c.encodeError(err)
	if failure, coded := errors.AsType[*mysql.SQLError](err); coded && result.sentAny {
		err = c.conn.FlushBuffer()
		c.filter.Replace(wire.ErrorPayload(failure))
	}
	return false, err
}

// interruptibly does some work while it watches the socket. The client's context is cancelled if it disconnects.
func (c *client) interruptibly(work func() error) error {
	c.filter.BeginStatement()
	defer c.filter.EndStatement()
	err := work()
	// After an error the SQL engine leaves the rest of a file in the socket. If it cannot be read, the connection ends.
	_ = c.closeFile()
	return err
}

func (c *client) resultEncoding() resultEncoding {
	set := c.settings.Results
	return resultEncoding{set: set, onlyASCII: set == sql.CharacterSet_ascii && !c.collation.readable()}
}

func (c *client) decodeStatements(text string) (string, error) {
	return charset.DecodeStatements(c.settings.Statements, text, c.settings.Quoting)
}

func (c *client) encodeError(err error) error { return encodeError(c.settings.Results, err) }

// encodeError converts the message of a SQL error to a character set.
func encodeError(set sql.CharacterSetID, err error) error {
	coded, isSQLError := errors.AsType[*mysql.SQLError](err)
	if !isSQLError {
		return err
	}
	encoded := *coded
	encoded.Message = charset.EncodeName(set, coded.Message)
	return &encoded
}

// use selects a database whose name is in the client's character set.
func (c *client) use(encodedName string) error {
	name, err := charset.Decode(c.settings.Statements, encodedName)
	if err != nil {
		return err
	}
	ctx := c.context()
	defer c.syncWithSession(ctx)
	return c.session.Use(ctx, name)
}
