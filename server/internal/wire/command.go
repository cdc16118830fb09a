package wire

import (
	"github.com/dolthub/vitess/go/mysql"
)

// ComChangeUser is a command that vitess has no name for.
const ComChangeUser = 0x11

// Command is a message of the client's that was kept from vitess.
type Command struct {
	Kind byte
	Body []byte
}

// StandInStatement is the id of the prepared statement that vitess is asked to run in place of any other. It has no
// parameters, and vitess never gives its id to a client.
const StandInStatement = 0

// Vitess answers a change of database with a plain OK or error, so that stands in for each command with such an answer.
var plainStandIn = []byte{mysql.ComInitDB}

// standIns holds what vitess gets in place of each command that is kept from it. It gets nothing for a command that has
// no answer.
var standIns = map[byte][]byte{
	// Vitess would read the text with the stock grammar.
	mysql.ComPrepare: append([]byte{mysql.ComPrepare}, "SELECT 1"...),
	// Vitess garbles parameters, and loses the error of a statement with a cursor. Clients fall back on a plain result.
	mysql.ComStmtExecute:      {mysql.ComStmtExecute, StandInStatement, 0, 0, 0, mysql.NoCursor, 1, 0, 0, 0},
	mysql.ComStmtSendLongData: nil,
	mysql.ComStmtClose:        nil,
	mysql.ComStmtReset:        plainStandIn,
	mysql.ComStmtFetch:        plainStandIn,
	// Vitess would answer with no status flags.
	mysql.ComResetConnection: plainStandIn,
	ComChangeUser:            plainStandIn,
	// An empty message, on which vitess would panic, has this kind.
	0: plainStandIn,
}

// Statement splits a command about a prepared statement into that one's id and the rest.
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

// Login reads a COM_CHANGE_USER. It passes over the proof of the password, which is asked for again with a new salt.
func (c Command) Login() (Login, error) {
	fields := decoder{rest: c.Body}
	login := Login{User: fields.terminated()}
	fields.take(fields.unsigned(1))
	login.Database = fields.terminated()
	if len(fields.rest) > 0 {
		login.Collation = uint16(fields.unsigned(2))
	}
	if fields.malformed {
		return Login{}, errMalformed
	}
	return login, nil
}
