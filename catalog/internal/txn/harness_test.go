package txn_test

import (
	"context"
	"log/slog"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	sqle "github.com/dolthub/go-mysql-server"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
)

// The scripts run SQL on the stock SQL engine over package catalog, without the server. That lets them hold several
// transactions open on one goroutine, and put their own storage engine underneath.

// testStore is the store of one run of a script, and its open transactions by name.
type testStore struct {
	t        *testing.T
	engine   *observedEngine
	store    *catalog.Store
	sql      *sqle.Engine
	sessions map[string]*session
}

// newTestStore returns a store whose database "test" has this table:
//
//	CREATE TABLE stay (id INT PRIMARY KEY, part INT, s TIMEPOINT(INTEGER), e TIMEPOINT(INTEGER),
//	  PERIOD FOR valid (s, e), UNIQUE one_place (part, valid WITHOUT OVERLAPS))
func newTestStore(t *testing.T) *testStore {
	disk, err := pebblestore.Open("store", pebblestore.Options{FS: vfs.NewMem()})
	require.NoError(t, err)
	s := &testStore{
		t:        t,
		engine:   &observedEngine{Engine: disk},
		sql:      sqle.NewDefault(catalog.Provider{}),
		sessions: map[string]*session{},
	}
	s.store, err = catalog.NewStore(t.Context(), s.engine, nil, slog.New(slog.DiscardHandler))
	require.NoError(t, err)
	t.Cleanup(func() {
		for name := range s.sessions {
			s.end(name)
		}
		require.NoError(t, s.store.Close())
	})

	s.alone(createStay)
	return s
}

func createStay(ctx *sql.Context) error {
	if err := (catalog.Provider{}).CreateDatabase(ctx, "test"); err != nil {
		return err
	}
	database := catalog.Named("test")
	instant := timepoint.Type{}.WithUnit(timepoint.Integer)
	columns := sql.NewPrimaryKeySchema(sql.Schema{
		{Name: "id", Type: types.Int32, PrimaryKey: true},
		{Name: "part", Type: types.Int32},
		{Name: "s", Type: instant},
		{Name: "e", Type: instant},
	})
	if err := database.CreateTable(ctx, "stay", columns, sql.Collation_Default, ""); err != nil {
		return err
	}

	stay, err := database.Table(ctx, "stay")
	if err != nil {
		return err
	}
	if err := stay.AddPeriod(ctx, catalog.Period{Name: "valid", Start: "s", End: "e"}); err != nil {
		return err
	}
	return stay.AddTemporalKey(ctx, catalog.TemporalKey{Name: "one_place", Equal: []string{"part"}, Period: "valid"})
}

// context returns a context for the named transaction, which it begins if that is not open.
func (s *testStore) context(parent context.Context, name string) *sql.Context {
	if s.sessions[name] == nil {
		opened := &session{BaseSession: sql.NewBaseSession()}
		opened.SetCurrentDatabase("test")
		tx, err := s.store.Begin(parent, opened)
		require.NoError(s.t, err)
		opened.tx = tx
		s.sessions[name] = opened
	}
	return sql.NewContext(parent, sql.WithSession(s.sessions[name]))
}

// execute runs one statement in the named transaction, and returns its rows.
func (s *testStore) execute(name, statement string) ([]sql.Row, error) {
	ctx := s.context(s.t.Context(), name)
	running := s.sessions[name]
	running.statement = catalog.Statement{ForUpdate: strings.HasSuffix(statement, "FOR UPDATE")}
	defer running.tx.EndStatement()

	_, rows, _, err := s.sql.Query(ctx, statement)
	if err != nil {
		return nil, err
	}
	return sql.RowIterToRows(ctx, rows)
}

// commit commits and ends the named transaction.
func (s *testStore) commit(parent context.Context, name string) error {
	ctx := s.context(parent, name)
	defer s.end(name)
	return s.sessions[name].tx.Commit(ctx)
}

func (s *testStore) end(name string) {
	s.sessions[name].tx.Close()
	delete(s.sessions, name)
}

// setupName names the transactions that only prepare a script's data.
const setupName = "setup"

// alone runs some work in a transaction of its own, which must commit.
func (s *testStore) alone(work func(ctx *sql.Context) error) {
	require.NoError(s.t, work(s.context(s.t.Context(), setupName)))
	require.NoError(s.t, s.commit(s.t.Context(), setupName))
}

// session is a minimal [catalog.Session]. It has one transaction, and all privileges.
type session struct {
	*sql.BaseSession
	tx          *catalog.Tx
	statement   catalog.Statement
	temporaries catalog.Temporaries
}

var _ catalog.Session = (*session)(nil)

func (s *session) Tx(*sql.Context) (*catalog.Tx, error) { return s.tx, nil }
func (s *session) Statement() catalog.Statement         { return s.statement }
func (s *session) Temporaries() *catalog.Temporaries    { return &s.temporaries }

func (*session) Loaded(_, _ string)                                       {}
func (*session) Retarget(t sql.TriggerDefinition, _, _ string) string     { return t.CreateStatement }
func (*session) May(*sql.Context, sql.PrivilegeType, string, string) bool { return true }

// observedEngine is a storage engine whose commits a test can intercept.
type observedEngine struct {
	storage.Engine
	// intercept, if set, is called in place of Commit. It must call apply to make the commit.
	intercept func(batch storage.Batch, apply func() error) error
}

func (e *observedEngine) Commit(ctx context.Context, batch storage.Batch) error {
	intercept := e.intercept
	if intercept == nil {
		return e.Engine.Commit(ctx, batch)
	}

	// The commits that intercept makes itself are not intercepted.
	e.intercept = nil
	defer func() { e.intercept = intercept }()
	return intercept(batch, func() error { return e.Engine.Commit(ctx, batch) })
}
