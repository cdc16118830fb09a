package session

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/server/internal/direct"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// Session is the state of one connection. It is not safe for concurrent use.
type Session struct {
	*sql.BaseSession
	engine   *Engine
	services sql.Services
	transaction
	// nextAccess is the mode of the next transaction that touches rows.
	nextAccess  access
	temporaries catalog.Temporaries
	parameters  parameters
	shapes      direct.Shapes
	process     process
	alarm       alarm
	// knownSettings is nil after a variable has changed.
	knownSettings *settings
	// suspended lists the temporal foreign keys that wait for foreign_key_checks.
	suspended []catalog.Suspension
	// running is the innermost statement.
	running *frame
	// locks stand in for the engine's named locks if the store is shared.
	locks *catalog.NamedLocks
	// lockCounts says how often each named lock has been taken and not released.
	lockCounts map[string]int
	// prepared holds the texts that PREPARE was given, by name in lower case.
	prepared map[string]string
	// homes holds the database of each routine loaded for the running statement, by its text.
	homes map[string]string
	// accountSeenIn is the latest version of the accounts that is known to hold the session's own.
	accountSeenIn *[]byte
	// released is set by a statement that ends the connection, such as COMMIT RELEASE.
	released bool
}

var _ interface {
	catalog.Session
	direct.Session
	syntax.Homes
	timefact.Session
} = (*Session)(nil)

// Open starts the session of a client that has been authenticated. It must be closed.
func (e *Engine) Open(base *sql.BaseSession, services sql.Services) *Session {
	s := &Session{BaseSession: base, engine: e, services: services, prepared: map[string]string{}, homes: map[string]string{}, parameters: parameters{}}
	s.locks = e.Store.NamedLocks(s.ID())
	s.process.shown = sql.Process{Connection: s.ID(), Command: sql.ProcessCommandSleep, Host: s.Client().Address, User: s.Client().User, StartedAt: time.Now()}
	s.alarm.stopStatement = s.process.stop
	e.processes.add(&s.process)
	return s
}

// Warn implements [sql.Session]. It keeps no more warnings than the protocol can count, and notes only under sql_notes.
func (s *Session) Warn(warning *sql.Warning) {
	if warning.Level == "Note" && s.knownSettings != nil && !s.knownSettings.modes.notes {
		return
	}
	if s.WarningCount() < math.MaxUint16 {
		s.BaseSession.Warn(warning)
	}
}

// Close rolls back, and gives up the session's named locks and temporary tables.
func (s *Session) Close() {
	s.alarm.close()
	s.rollback()
	ctx := s.Context(context.Background())
	s.locks.ReleaseAll()
	_, err := s.engine.stock.LS.ReleaseAll(ctx)
	if err = errors.Join(err, s.engine.Store.DropTemporaries(ctx, &s.temporaries)); err != nil {
		s.engine.log.Warn("cannot clean up after a connection", "connection", s.ID(), "error", err)
	}
	s.engine.processes.RemoveConnection(s.ID())
}

// Released reports whether the connection must be closed once the client has the statement's result.
func (s *Session) Released() bool { return s.released }

// Context returns the context of a new statement.
func (s *Session) Context(parent context.Context) *sql.Context {
	stock := s.engine.stock
	return sql.NewContext(parent, sql.WithSession(s), sql.WithPid(s.engine.queries.Add(1)), sql.WithServices(s.services),
		sql.WithProcessList(stock.ProcessList), sql.WithMemoryManager(stock.MemoryManager))
}

// Statement implements [catalog.Session].
func (s *Session) Statement() catalog.Statement {
	if s.running == nil {
		return catalog.Statement{}
	}
	return s.running.Statement
}

// Temporaries implements [catalog.Session].
func (s *Session) Temporaries() *catalog.Temporaries { return &s.temporaries }

// May implements [catalog.Session].
func (s *Session) May(ctx *sql.Context, privilege sql.PrivilegeType, database, table string) bool {
	subject := sql.PrivilegeCheckSubject{Database: database, Table: table}
	return s.engine.Accounts.UserHasPrivileges(ctx, sql.NewPrivilegedOperation(subject, privilege))
}

// Loaded implements [catalog.Session].
func (s *Session) Loaded(database, statement string) {
	s.homes[sql.RemoveSpaceAndDelimiter(statement, ';')] = database
}

// Retarget implements [catalog.Session].
func (*Session) Retarget(trigger sql.TriggerDefinition, from, to string) string {
	return syntax.Retarget(trigger.CreateStatement, sql.NewSqlModeFromString(trigger.SqlMode).ParserOptions(), from, to)
}

// HomeOf implements [syntax.Homes].
func (s *Session) HomeOf(statement string) string { return s.homes[statement] }

// CacheQuery keeps a trigger's tree, which depends on its database as well as its text.
func (s *Session) CacheQuery(text string, tree ast.Statement) {
	s.BaseSession.CacheQuery(s.homes[text]+"\x00"+text, tree)
}

// GetCachedQuery returns what CacheQuery kept, if fast paths are known to be on.
func (s *Session) GetCachedQuery(text string) (ast.Statement, bool) {
	if s.knownSettings == nil || !s.knownSettings.fastPaths {
		return nil, false
	}
	return s.BaseSession.GetCachedQuery(s.homes[text] + "\x00" + text)
}

// GetPreparedQuery is how the engine finds the tree to which it binds parameters.
func (s *Session) GetPreparedQuery(key string) (ast.Statement, bool) {
	if s.running != nil && key == s.running.text {
		return s.running.tree, len(s.running.bindings) > 0
	}
	return s.BaseSession.GetPreparedQuery(strings.ToLower(key))
}

// PrepareQuery keeps a statement under a name, whose case does not count.
func (s *Session) PrepareQuery(name string, tree ast.Statement) {
	s.checkpointStatement(name)
	s.BaseSession.PrepareQuery(strings.ToLower(name), tree)
}

// UnprepareQuery forgets a named statement.
func (s *Session) UnprepareQuery(name string) {
	s.checkpointStatement(name)
	delete(s.prepared, strings.ToLower(name))
	s.BaseSession.UnprepareQuery(strings.ToLower(name))
}

// guard runs something that a client asked for. It returns errors as clients know them, a panic too, and
// lets go of a snapshot that no transaction needs.
func (s *Session) guard(ctx *sql.Context, work func() error) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case catalog.Unlisted:
			err = cause.Reason
		default:
			s.engine.log.Error("a statement panicked", "connection", s.ID(), "panic", fmt.Sprint(cause), "stack", string(debug.Stack()))
			err = sqlerr.Internal.New("Internal error: the statement was undone, and the server's log has the details")
		}
		clear(s.homes)
		clear(s.parameters)
		s.endStatement(ctx)
		if err != nil {
			ctx.GetLastQueryInfo().RowCount.Store(-1)
			err = forClient(ctx, err)
		}
	}()
	return work()
}

// Parse reads the first statement of a text. Unless several are allowed, it must be the only one.
func (s *Session) Parse(ctx *sql.Context, text string, several bool) (first syntax.Statement, err error) {
	err = s.guard(ctx, func() (err error) {
		if several {
			first, err = syntax.First(ctx, text)
		} else {
			first, err = syntax.Only(ctx, text)
		}
		return err
	})
	return first, err
}

// Use makes a database the current one.
func (s *Session) Use(ctx *sql.Context, name string) error {
	use, err := s.Parse(ctx, "USE "+formatter{}.QuoteIdentifier(name), false)
	if err == nil {
		err = s.Execute(ctx, use, nil, new(Rows))
	}
	return err
}
