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

// preparedStatements are those of one session. The zero value has none.
type preparedStatements struct {
	byID map[uint32]*preparedStatement
	// longBytes counts the values that were sent ahead for all of them. It is bounded like one command.
	longBytes int
}

type preparedStatement struct {
	parsed     syntax.Statement
	parameters wire.Parameters
}

func (all *preparedStatements) add(id uint32, parsed syntax.Statement) {
	if all.byID == nil {
		all.byID = map[uint32]*preparedStatement{}
	}
	all.byID[id] = &preparedStatement{parsed: parsed, parameters: wire.Parameters{Count: parsed.Parameters}}
}

// serve finds the statement that a command is about, and passes it with the rest of the command to an action.
func (all *preparedStatements) serve(command wire.Command, action func(*preparedStatement, []byte) error) error {
	id, rest, err := command.Statement()
	if err != nil {
		return err
	}
	statement := all.byID[id]
	if statement == nil {
		return sqlerr.UnknownStatement.New("Unknown prepared statement handler (%d)", id)
	}
	before := statement.parameters.LongBytes()
	err = action(statement, rest)
	if command.Kind == mysql.ComStmtClose {
		delete(all.byID, id)
	}
	all.longBytes += statement.parameters.LongBytes() - before
	return err
}

func resetStatement(statement *preparedStatement, _ []byte) error {
	statement.parameters.Reset()
	return nil
}

func refuseFetch(*preparedStatement, []byte) error {
	return sqlerr.NoOpenCursor.New("The statement has no open cursor: its whole result was sent when it was executed")
}

// serveUnanswered passes over a command about an unknown statement, since the protocol has no way to refuse it.
func (all *preparedStatements) serveUnanswered(command wire.Command) {
	if command.Kind == mysql.ComStmtClose {
		_ = all.serve(command, resetStatement)
		return
	}
	_ = all.serve(command, func(statement *preparedStatement, piece []byte) error {
		statement.parameters.AddLongData(piece, wire.MaxCommandBytes-all.longBytes)
		return nil
	})
}

func (*handler) ComPrepare(
	_ context.Context, c *mysql.Conn, _ string, answer *mysql.PrepareData,
) ([]*querypb.Field, error) {
	// Vitess needs its record of a statement only to write this answer.
	if previous := answer.StatementID - 1; previous != wire.StandInStatement {
		delete(c.PrepareData, previous)
	}

	own := clientOf(c)
	ctx := own.context()
	var parsed syntax.Statement
	var columns sql.Schema
	text := string(own.filter.TakeCommand().Body)
	err := own.watching(func() (err error) {
		if parsed, err = own.parseToPrepare(ctx, text); err != nil {
			return err
		}
		columns, err = own.session.Describe(ctx, parsed)
		return err
	})
	if err != nil {
		return nil, own.encodeError(err)
	}
	own.prepared.add(answer.StatementID, parsed)
	answer.ParamsCount = uint16(parsed.Parameters)
	return fieldsOf(ctx, columns, own.resultEncoding()), nil
}

func (own *client) parseToPrepare(ctx *sql.Context, encoded string) (parsed syntax.Statement, err error) {
	if len(own.prepared.byID) >= maxPrepared {
		return parsed, sqlerr.TooManyPrepared.New(
			"Too many prepared statements: the limit is %d for each connection; close some", maxPrepared)
	}
	text, err := own.decodeStatements(encoded)
	if err != nil {
		return parsed, err
	}
	parsed, err = own.session.Parse(ctx, text, false)
	if err == nil && parsed.Parameters > math.MaxUint16 {
		return parsed, sqlerr.TooManyParameters.New(
			"Prepared statement contains too many placeholders: the limit is %d", math.MaxUint16)
	}
	return parsed, err
}

func (*handler) ComStmtExecute(
	_ context.Context, c *mysql.Conn, _ *mysql.PrepareData, send func(*sqltypes.Result) error,
) error {
	own := clientOf(c)
	command := *own.filter.TakeCommand()
	ctx := own.context()
	sendWithWarnings := func(result *sqltypes.Result) error {
		// Vitess's OK would count none.
		if warnings := own.session.WarningCount(); warnings > 0 && len(result.Fields) == 0 {
			own.filter.Replace(wire.OKPayload(result.RowsAffected, result.InsertID, c.StatusFlags, warnings))
		}
		return send(result)
	}
	_, err := own.respond(ctx, sendWithWarnings, func(result *spool) error {
		return own.prepared.serve(command, func(statement *preparedStatement, values []byte) error {
			bindings, err := statement.parameters.Bind(values, own.settings.Statements)
			if err != nil {
				return err
			}
			if matched, err := own.session.ExecuteDirectly(ctx, statement.parsed, bindings, result); matched {
				return err
			}
			return own.session.Execute(ctx, statement.parsed, bindings, result)
		})
	})
	return err
}
