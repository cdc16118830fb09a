package session

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/internal/budget"
	"github.com/meanwhiledb/meanwhile/server/internal/access"
	"github.com/meanwhiledb/meanwhile/server/internal/compat"
	"github.com/meanwhiledb/meanwhile/server/internal/direct"
	"github.com/meanwhiledb/meanwhile/server/internal/namedlock"
	"github.com/meanwhiledb/meanwhile/server/internal/reply"
	"github.com/meanwhiledb/meanwhile/server/internal/show"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// Session is the state of one connection. It is not safe for concurrent use.
type Session struct {
	*sql.BaseSession
	engine   *Engine
	services sql.Services
	login    access.Login
	process  process
	timer    statementTimer
	// running is the innermost running statement, or nil between statements.
	running *frame
	// released is set by a statement that ends the connection, such as COMMIT RELEASE.
	released bool

	transaction
	next nextTransaction
	// suspended lists the temporal foreign keys that are not enforced until foreign_key_checks is turned on again.
	suspended   []catalog.Suspension
	temporaries catalog.Temporaries

	// cachedSettings is nil after a variable has changed.
	cachedSettings    *settings
	userVariableSizes variableSizes
	directPlans       direct.PlanCache
	// preparedTexts holds the prepared statements that are parsed again at each EXECUTE, by name in lower case.
	preparedTexts map[string]string

	parameters compat.ProcedureParameters
	// routineDatabases maps the text of each view, trigger and procedure that the running statement has loaded to its
	// database.
	routineDatabases map[string]string

	// sharedLocks are the session's named locks if several servers share the store.
	sharedLocks *catalog.NamedLocks
	// lockCounts says how often each named lock has been taken and not released.
	lockCounts map[string]int
}

// The lower layers reach the session through the [sql.Context] of a statement, each by an interface of its own.
var _ interface {
	budget.Session
	catalog.Session
	direct.Session
	namedlock.Session
	syntax.Session
	timefact.Session
} = (*Session)(nil)

// Open starts the session of an authenticated client. The caller must close it.
func (e *Engine) Open(base *sql.BaseSession, services sql.Services) *Session {
	s := &Session{
		BaseSession:      base,
		engine:           e,
		services:         services,
		preparedTexts:    map[string]string{},
		parameters:       compat.ProcedureParameters{},
		routineDatabases: map[string]string{},
		sharedLocks:      e.Store.NamedLocks(base.ID()),
	}
	s.timer.interrupt = s.process.interrupt

	client := s.Client()
	s.process.info = sql.Process{
		Connection: s.ID(), Command: sql.ProcessCommandSleep, Host: client.Address, User: client.User,
		StartedAt: time.Now(),
	}
	e.processes.add(&s.process)
	return s
}

// Close rolls back the open transaction, releases the session's named locks, and drops its temporary tables.
func (s *Session) Close() {
	s.timer.close()
	s.rollback()

	ctx := s.Context(context.Background())
	s.sharedLocks.ReleaseAll()
	_, releaseErr := s.engine.stock.LS.ReleaseAll(ctx)
	dropErr := s.engine.Store.DropTemporaries(ctx, &s.temporaries)
	if err := errors.Join(releaseErr, dropErr); err != nil {
		s.engine.log.Warn("cannot clean up after a connection", "connection", s.ID(), "error", err)
	}
	s.engine.processes.RemoveConnection(s.ID())
}

// Released reports whether the connection must be closed once the client has the statement's result.
func (s *Session) Released() bool { return s.released }

// Context returns the context for a new statement.
func (s *Session) Context(parent context.Context) *sql.Context {
	stock := s.engine.stock
	return sql.NewContext(parent,
		sql.WithSession(s), sql.WithPid(s.engine.lastQueryID.Add(1)), sql.WithServices(s.services),
		sql.WithProcessList(stock.ProcessList), sql.WithMemoryManager(stock.MemoryManager))
}

// Parse parses the first statement of a text. Unless several are allowed, it must be the only one.
func (s *Session) Parse(ctx *sql.Context, text string, several bool) (first syntax.Statement, err error) {
	err = s.serveRequest(ctx, func() (err error) {
		if several {
			first, err = syntax.ParseFirst(ctx, text)
		} else {
			first, err = syntax.ParseOne(ctx, text)
		}
		return err
	})
	return first, err
}

// Use makes a database the current one.
func (s *Session) Use(ctx *sql.Context, name string) error {
	use, err := s.Parse(ctx, "USE "+show.Formatter{}.QuoteIdentifier(name), false)
	if err != nil {
		return err
	}
	return s.Execute(ctx, use, nil, new(reply.Rows))
}

// Warn implements [sql.Session]. It keeps no more warnings than the protocol can count, and drops notes if sql_notes is
// off.
func (s *Session) Warn(warning *sql.Warning) {
	if warning.Level == "Note" && s.cachedSettings != nil && !s.cachedSettings.modes.notes {
		return
	}
	if s.WarningCount() < math.MaxUint16 {
		s.BaseSession.Warn(warning)
	}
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
	return s.engine.access.May(ctx, privilege, database, table)
}

// Calendar implements [timefact.Session].
func (s *Session) Calendar(ctx *sql.Context, database string) (*timefact.Calendar, error) {
	tx, err := s.Tx(ctx)
	if err != nil {
		return nil, err
	}
	return tx.Calendar(database)
}

// SharedLocks implements [namedlock.Session].
func (s *Session) SharedLocks() *catalog.NamedLocks { return s.sharedLocks }

// LockCounts implements [namedlock.Session].
func (s *Session) LockCounts() map[string]int { return s.lockCounts }

// SetLockCount implements [namedlock.Session].
func (s *Session) SetLockCount(name string, count int) {
	s.checkpointLock(name)
	if count <= 0 {
		delete(s.lockCounts, name)
		return
	}
	if s.lockCounts == nil {
		s.lockCounts = map[string]int{}
	}
	s.lockCounts[name] = count
}
