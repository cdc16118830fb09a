package server

import (
	"crypto/sha1"
	"net"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/account"
	"github.com/meanwhiledb/meanwhile/server/internal/charset"
	"github.com/meanwhiledb/meanwhile/server/internal/session"
)

// authServer authenticates each login against the latest stored accounts.
type authServer struct {
	engine *session.Engine
}

func (a authServer) DefaultAuthMethodDescription() mysql.AuthMethodDescription {
	return a.engine.Accounts.DefaultAuthMethodDescription()
}

// AuthMethods is the first method that vitess calls for a login, so the accounts are refreshed here.
func (a authServer) AuthMethods() []mysql.AuthMethod {
	refreshErr := a.engine.RefreshAccounts(sql.NewEmptyContext())
	methods := slices.Clone(a.engine.Accounts.AuthMethods())
	for i, method := range methods {
		methods[i] = authMethod{AuthMethod: method, engine: a.engine, refreshErr: refreshErr}
	}
	return methods
}

// reauthenticate authenticates a client that has sent COM_CHANGE_USER.
func (a authServer) reauthenticate(c *client, user string) (mysql.Getter, error) {
	for _, method := range a.AuthMethods() {
		if !method.HandleUser(c.conn, user) || !c.conn.TLSEnabled() && !method.AllowClearTextWithoutTLS() {
			continue
		}
		salt, err := method.AuthPluginData()
		if err != nil {
			return nil, err
		}
		proof, err := c.filter.Challenge(method.Name(), salt)
		if err != nil {
			return nil, err
		}
		return method.(authMethod).verify(c.conn, user, salt, proof)
	}
	return nil, accessDenied(user)
}

func accessDenied(user string) error {
	return sqlerr.AccessDenied.New("Access denied for user '%s'", sqlerr.Excerpt(user))
}

// authMethod wraps one of the SQL engine's authentication methods. Those would use the first account that matches,
// where MySQL uses the most specific. So the account is chosen here, and the wrapped method is told that the client
// comes from exactly that account's host.
type authMethod struct {
	mysql.AuthMethod
	engine *session.Engine
	// refreshErr is why the accounts could not be read. Every login is then refused with it.
	refreshErr error
}

// charsetOfLogin returns the character set named in the handshake, or in the latest COM_CHANGE_USER.
func charsetOfLogin(conn *mysql.Conn) sql.CharacterSetID {
	if c, authenticated := conn.ClientData.(*client); authenticated {
		return c.collation.charset()
	}
	return loginCollation(conn.CharacterSet).charset()
}

// match returns the account for a user's name as the client encoded it. If there is none, it returns that name and the
// client's address, for which the SQL engine finds none either.
func (m authMethod) match(conn *mysql.Conn, encodedUser string) (_ sql.MysqlConnectionUser, err error) {
	user, err := charset.Decode(charsetOfLogin(conn), encodedUser)
	if err != nil {
		return sql.MysqlConnectionUser{}, err
	}
	address := conn.RemoteAddr().String()
	if host, _, err := net.SplitHostPort(address); err == nil {
		address = host
	}
	if matched := account.Match(m.engine.Accounts, user, address); matched != nil {
		return sql.MysqlConnectionUser{User: matched.User, Host: matched.Host}, nil
	}
	return sql.MysqlConnectionUser{User: user, Host: address}, nil
}

func (m authMethod) HandleUser(conn *mysql.Conn, user string) bool {
	matched, err := m.match(conn, user)
	if err != nil || m.refreshErr != nil {
		return true // The next step reports the error.
	}
	socket := conn.Conn
	defer func() { conn.Conn = socket }()
	conn.Conn = connFrom{socket, accountHost(matched.Host)}
	return m.AuthMethod.HandleUser(conn, matched.User)
}

func (m authMethod) HandleAuthPluginData(
	conn *mysql.Conn, user string, salt, proof []byte, _ net.Addr,
) (mysql.Getter, error) {
	identity, err := m.verify(conn, user, salt, proof)
	return identity, encodeError(charsetOfLogin(conn), err)
}

func (m authMethod) verify(conn *mysql.Conn, user string, salt, proof []byte) (mysql.Getter, error) {
	if m.refreshErr != nil {
		return nil, m.refreshErr
	}
	matched, err := m.match(conn, user)
	if err != nil {
		return nil, err
	}
	// The SQL engine would read past the end of a short proof.
	if m.Name() == mysql.MysqlNativePassword && len(proof) > 0 && len(proof) < sha1.Size {
		return nil, accessDenied(matched.User)
	}
	return m.AuthMethod.HandleAuthPluginData(conn, matched.User, salt, proof, accountHost(matched.Host))
}

// accountHost is the host of an account, as a [net.Addr].
type accountHost string

func (accountHost) Network() string  { return "tcp" }
func (h accountHost) String() string { return net.JoinHostPort(string(h), "0") }
