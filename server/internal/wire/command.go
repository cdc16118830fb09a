package wire

import (
	"github.com/dolthub/vitess/go/mysql"
)

// ComChangeUser is a command that vitess has no name for.
const ComChangeUser = 0x11

// Command is a message from the client that the filter intercepted.
type Command struct {
	Kind byte
	Body []byte
}

// PlaceholderStatement is the id of the prepared statement that vitess is asked to run in place of any other. It has
// no parameters, and vitess never gives its id to a client.
const PlaceholderStatement = 0

// okPlaceholder replaces each command whose reply is a plain OK or error, as that of COM_INIT_DB is.
var okPlaceholder = []byte{mysql.ComInitDB}

// placeholders lists the commands to intercept, each with what vitess is given in its place. It is given nothing for a
// command that has no reply.
var placeholders = map[byte][]byte{
	// vitess would parse the text with its own grammar, which lacks our syntax.
	mysql.ComPrepare: append([]byte{mysql.ComPrepare}, "SELECT 1"...),
	// vitess decodes some parameters wrongly, and loses the error of a statement with a cursor. So no cursor is opened,
	// and clients that asked for one read an ordinary result.
	mysql.ComStmtExecute:      {mysql.ComStmtExecute, PlaceholderStatement, 0, 0, 0, mysql.NoCursor, 1, 0, 0, 0},
	mysql.ComStmtSendLongData: nil,
	mysql.ComStmtClose:        nil,
	mysql.ComStmtReset:        okPlaceholder,
	mysql.ComStmtFetch:        okPlaceholder,
	// vitess would reply with no status flags.
	mysql.ComResetConnection: okPlaceholder,
	ComChangeUser:            okPlaceholder,
	// An empty message, on which vitess would panic, has this kind.
	0: okPlaceholder,
}

// Statement splits a command about a prepared statement into the statement's id and the rest.
func (c Command) Statement() (id uint32, rest []byte, err error) {
	fields := decoder{rest: c.Body}
	id = uint32(fields.unsigned(4))
	if fields.malformed {
		return 0, nil, errMalformed
	}
	return id, fields.rest, nil
}

// Login is what COM_CHANGE_USER asks for. The names are in the character set of the collation.
type Login struct {
	User, Database string
	// Collation is zero if the client named none.
	Collation uint16
}

// Login reads a COM_CHANGE_USER. It skips the password's proof, which the server requests again with a new salt.
func (c Command) Login() (Login, error) {
	fields := decoder{rest: c.Body}
	login := Login{User: fields.nulTerminated()}
	fields.take(fields.unsigned(1))
	login.Database = fields.nulTerminated()
	if len(fields.rest) > 0 {
		login.Collation = uint16(fields.unsigned(2))
	}
	if fields.malformed {
		return Login{}, errMalformed
	}
	return login, nil
}
