// Package catalog gives go-mysql-server databases, tables and indexes that live in a storage engine. It
// is not part of Meanwhile's Go API.
//
// All reads and writes, of descriptors too, go through the [Tx] of the connection's [Session]. A Tx reads
// one snapshot and buffers its writes. Its commit has package check find a world on the latest state, and
// stores the writes with the witness if nothing that either relied on has changed.
//
// A [Store] is safe for concurrent use. A Tx, and the databases and tables found through it, belong to
// one connection.
package catalog

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/sequence"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Binder turns SQL text into what evaluates it.
type Binder = schema.Binder

// Query is the query of a rule, bound.
type Query = schema.Query

// Store is the databases of one engine.
type Store struct {
	engine    storage.Engine
	schemas   *schema.Cache
	sequences *sequence.Pool
	turnstile turnstile
	// sharing is nil if no other server uses the engine.
	sharing *sharing

	decided [check.BySearch + 1]atomic.Uint64
	refused atomic.Uint64
	solver  check.Meter
}

// NewStore returns a store that owns the engine. It drops what a crashed server left half done: at once, or if the engine
// is shared, whenever that server's leases have ended. An engine that is open only for reading is left as it is.
func NewStore(ctx context.Context, engine storage.Engine, bind Binder, log *slog.Logger) (*Store, error) {
	schemas, err := schema.NewCache(bind)
	if err != nil {
		return nil, err
	}
	s := &Store{engine: engine, schemas: schemas, sequences: sequence.NewPool(engine)}
	if opened, is := engine.(interface{ ReadOnly() bool }); is && opened.ReadOnly() {
		return s, nil
	}
	if shared, is := engine.(storage.Shared); is {
		s.share(shared, log)
		return s, nil
	}
	err = s.dropAbandoned(ctx)
	if errors.Is(err, storage.ErrDamaged) {
		// What is left only takes room, and the sound tables must stay within reach.
		log.Warn("cannot drop unfinished and temporary tables", "error", err)
		return s, nil
	}
	return s, err
}

// Close closes the engine. Every transaction must have been closed.
func (s *Store) Close() error {
	if s.sharing != nil {
		s.sharing.stop()
		s.sharing.tending.Wait()
	}
	return errors.Join(s.sequences.Close(context.Background()), s.engine.Close())
}

// Counts says how the commits of rows with periods or unknowns were decided, since the store was opened.
type Counts struct {
	BySeek, ByPropagation, BySearch, Refused uint64
}

// Counts returns the current counts.
func (s *Store) Counts() Counts {
	return Counts{
		BySeek: s.decided[check.BySeek].Load(), ByPropagation: s.decided[check.ByPropagation].Load(),
		BySearch: s.decided[check.BySearch].Load(), Refused: s.refused.Load(),
	}
}

// Session is what the catalog needs of the session in a [sql.Context].
type Session interface {
	// Tx returns the open transaction, and begins one if there is none.
	Tx(ctx *sql.Context) (*Tx, error)
	Statement() Statement
	// Loaded says which database a view, trigger or procedure is from, before the engine parses its statement.
	Loaded(database, statement string)
	// Retarget returns the statement of a trigger after a table has been renamed.
	Retarget(trigger sql.TriggerDefinition, from, to string) string
	Temporaries() *Temporaries
	May(ctx *sql.Context, privilege sql.PrivilegeType, database, table string) bool
}

// Statement is what the catalog must know of the running statement, and is not told by the engine.
type Statement struct {
	// Autocommit says that the statement is a transaction of its own, and can be run again.
	Autocommit bool
	// ForUpdate says that the rows which it reads count as written.
	ForUpdate bool
	// Truncate tells TRUNCATE from a DELETE without WHERE, which the engine passes on alike.
	Truncate bool
	// Defines says that it changes a schema, Alters that it is an ALTER TABLE, and Updates that it is an UPDATE.
	Defines, Alters, Updates bool
}

var errNoSession = errors.New("tables cannot be read here")

func currentTx(ctx *sql.Context) (*Tx, error) {
	session, ours := ctx.Session.(Session)
	if !ours {
		return nil, errNoSession
	}
	return session.Tx(ctx)
}
