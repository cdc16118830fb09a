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
	// lifetime is the parent of each statement's context. It ends once the client is known to have gone.
	lifetime context.Context
	leave    context.CancelFunc
	// interactive and collation are what the client said of itself when it logged in.
	interactive bool
	collation   loginCollation

	session *session.Session
	// settings are the session's, as of the end of its latest statement.
	settings *session.ClientSettings
	prepared preparedStatements
	// file is what LOAD DATA LOCAL is reading.
	file io.ReadCloser
}

func clientOf(c *mysql.Conn) *client { return c.ClientData.(*client) }

// Gone implements [wire.Events].
func (own *client) Gone() { own.leave() }

// Unanswered implements [wire.Events].
func (own *client) Unanswered(command wire.Command) { own.prepared.serveUnanswered(command) }

func (own *client) context() *sql.Context { return own.session.Context(own.lifetime) }

// adopt makes a new session the client's, with the variables that follow from its login.
func (own *client) adopt(opened *session.Session) error {
	own.session = opened
	own.prepared = preparedStatements{}
	ctx := own.context()
	defer own.followSession(ctx)
	variables := own.collation.variables()
	if own.interactive {
		_, variables["wait_timeout"], _ = sql.SystemVariables.GetGlobal("interactive_timeout")
		const longestWait = int64(365 * 24 * 60 * 60)
		variables["wait_timeout"] = min(variables["wait_timeout"].(int64), longestWait)
	}
	for name, value := range variables {
		if err := opened.SetSessionVariable(ctx, name, value); err != nil {
			return err
		}
	}
	return nil
}

// followSession makes the connection agree with the state of its session.
func (own *client) followSession(ctx *sql.Context) {
	own.settings = own.session.ClientSettings(ctx)
	own.filter.SetTimeouts(own.settings.Timeouts)
	own.conn.StatusFlags = statusFlags(own.session.Autocommit(ctx), own.settings.Quoting.NoBackslashEscapes)
	if own.session.InTransaction() {
		own.conn.StatusFlags |= mysql.ServerInTransaction
	}
	if own.session.Released() {
		own.filter.EndAfterReply()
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

func (own *client) requestFile(name string) (_ io.ReadCloser, err error) {
	if err := errors.Join(own.closeFile(), own.conn.FlushBuffer()); err != nil {
		return nil, err
	}
	own.file, err = own.filter.RequestFile(charset.EncodeName(own.settings.Statements, name))
	return own.file, err
}

func (own *client) closeFile() (err error) {
	if own.file != nil {
		err = own.file.Close()
		own.file = nil
	}
	return err
}

// respond runs a statement and sends its result. A failure after the result has begun is sent here, and not returned.
func (own *client) respond(
	ctx *sql.Context, send func(*sqltypes.Result) error, execute func(*spool) error,
) (succeeded bool, err error) {
	result := spool{send: send, encoding: own.resultEncoding()}
	err = own.watching(func() error { return execute(&result) })
	own.followSession(ctx)
	if err == nil {
		return true, result.flush()
	}
	err = own.encodeError(err)
	if failure, coded := errors.AsType[*mysql.SQLError](err); coded && result.begun {
		err = own.conn.FlushBuffer()
		own.filter.Replace(wire.ErrorPayload(failure))
	}
	return false, err
}

// watching does work that is interrupted if the client leaves.
func (own *client) watching(work func() error) error {
	own.filter.BeginStatement()
	defer own.filter.EndStatement()
	err := work()
	// After an error the engine leaves the rest of a file in the socket. If that cannot be read, the connection ends.
	_ = own.closeFile()
	return err
}

func (own *client) resultEncoding() resultEncoding {
	set := own.settings.Results
	return resultEncoding{set: set, onlyASCII: set == sql.CharacterSet_ascii && !own.collation.readable()}
}

func (own *client) decodeStatements(text string) (string, error) {
	return charset.DecodeStatements(own.settings.Statements, text, own.settings.Quoting)
}

func (own *client) encodeError(err error) error { return encodeError(own.settings.Results, err) }

func encodeError(set sql.CharacterSetID, err error) error {
	coded, is := errors.AsType[*mysql.SQLError](err)
	if !is {
		return err
	}
	encoded := *coded
	encoded.Message = charset.EncodeName(set, coded.Message)
	return &encoded
}

// use selects a database whose name is in the client's character set.
func (own *client) use(encodedName string) error {
	name, err := charset.Decode(own.settings.Statements, encodedName)
	if err != nil {
		return err
	}
	ctx := own.context()
	defer own.followSession(ctx)
	return own.session.Use(ctx, name)
}
