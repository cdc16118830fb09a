package server

import (
	"context"
	"math"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"
	"github.com/dolthub/vitess/go/sqltypes"
	querypb "github.com/dolthub/vitess/go/vt/proto/query"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
	"github.com/meanwhiledb/meanwhile/server/internal/wire"
)

// maxPrepared bounds the prepared statements of a connection.
const maxPrepared = 16382

// preparedStatements holds the prepared statements of one session. The zero value is empty.
type preparedStatements struct {
	byID map[uint32]*preparedStatement
	// longBytes is the total size of the values sent with COM_STMT_SEND_LONG_DATA. It has the limit of one command.
	longBytes int
}

type preparedStatement struct {
	parsed     syntax.Statement
	parameters wire.Parameters
}

func (p *preparedStatements) add(id uint32, parsed syntax.Statement) {
	if p.byID == nil {
		p.byID = map[uint32]*preparedStatement{}
	}
	p.byID[id] = &preparedStatement{parsed: parsed, parameters: wire.Parameters{Count: parsed.Parameters}}
}

// serve finds the statement that a command is about, and passes it with the rest of the command to an action.
func (p *preparedStatements) serve(command wire.Command, action func(*preparedStatement, []byte) error) error {
	id, rest, err := command.Statement()
	if err != nil {
		return err
	}
	statement := p.byID[id]
	if statement == nil {
		return sqlerr.UnknownStatement.New("Unknown prepared statement handler (%d)", id)
	}

	before := statement.parameters.LongBytes()
	err = action(statement, rest)
	if command.Kind == mysql.ComStmtClose {
		delete(p.byID, id)
	}
	p.longBytes += statement.parameters.LongBytes() - before
	return err
}

func resetStatement(statement *preparedStatement, _ []byte) error {
	statement.parameters.Reset()
	return nil
}

func refuseFetch(*preparedStatement, []byte) error {
	return sqlerr.NoOpenCursor.New("The statement has no open cursor: its whole result was sent when it was executed")
}

// serveWithoutReply serves COM_STMT_CLOSE or COM_STMT_SEND_LONG_DATA. The protocol has no reply to either, so a command
// for a statement that does not exist is ignored.
func (p *preparedStatements) serveWithoutReply(command wire.Command) {
	if command.Kind == mysql.ComStmtClose {
		_ = p.serve(command, resetStatement)
		return
	}
	_ = p.serve(command, func(statement *preparedStatement, piece []byte) error {
		statement.parameters.AddLongData(piece, wire.MaxCommandBytes-p.longBytes)
		return nil
	})
}

func (*handler) ComPrepare(
	_ context.Context, conn *mysql.Conn, _ string, answer *mysql.PrepareData,
) ([]*querypb.Field, error) {
	// vitess needs its own record of a statement only to write the reply, so the previous record is dropped here.
	if previous := answer.StatementID - 1; previous != wire.PlaceholderStatement {
		delete(conn.PrepareData, previous)
	}

	c := clientOf(conn)
	ctx := c.context()
	var parsed syntax.Statement
	var columns sql.Schema
	text := string(c.filter.TakeCommand().Body)
	err := c.interruptibly(func() (err error) {
		parsed, err = c.parseToPrepare(ctx, text)
		if err != nil {
			return err
		}
		columns, err = c.session.Describe(ctx, parsed)
		return err
	})
	if err != nil {
		return nil, c.encodeError(err)
	}

	c.prepared.add(answer.StatementID, parsed)
	answer.ParamsCount = uint16(parsed.Parameters)
	return fieldsOf(ctx, columns, c.resultEncoding()), nil
}

func (c *client) parseToPrepare(ctx *sql.Context, encoded string) (parsed syntax.Statement, err error) {
	if len(c.prepared.byID) >= maxPrepared {
		return parsed, sqlerr.TooManyPrepared.New(
			"Too many prepared statements: the limit is %d for each connection; close some", maxPrepared)
	}
	text, err := c.decodeStatements(encoded)
	if err != nil {
		return parsed, err
	}
	parsed, err = c.session.Parse(ctx, text, false)
	if err == nil && parsed.Parameters > math.MaxUint16 {
		return parsed, sqlerr.TooManyParameters.New(
			"Prepared statement contains too many placeholders: the limit is %d", math.MaxUint16)
	}
	return parsed, err
}

func (*handler) ComStmtExecute(
	_ context.Context, conn *mysql.Conn, _ *mysql.PrepareData, send func(*sqltypes.Result) error,
) error {
	c := clientOf(conn)
	command := *c.filter.TakeCommand()
	ctx := c.context()
	sendWithWarnings := func(result *sqltypes.Result) error {
		// The OK packet that vitess writes would report no warnings.
		if warnings := c.session.WarningCount(); warnings > 0 && len(result.Fields) == 0 {
			c.filter.Replace(wire.OKPayload(result.RowsAffected, result.InsertID, conn.StatusFlags, warnings))
		}
		return send(result)
	}

	_, err := c.respond(ctx, sendWithWarnings, func(result *resultBuffer) error {
		return c.prepared.serve(command, func(statement *preparedStatement, values []byte) error {
			bindings, err := statement.parameters.Bind(values, c.settings.Statements)
			if err != nil {
				return err
			}
			if matched, err := c.session.ExecuteDirectly(ctx, statement.parsed, bindings, result); matched {
				return err
			}
			return c.session.Execute(ctx, statement.parsed, bindings, result)
		})
	})
	return err
}
