package catalog

import (
	"errors"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/ddl"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
)

// Provider finds, creates and drops databases in the session's transaction.
type Provider struct{}

var _ sql.CollatedDatabaseProvider = Provider{}

// Database implements [sql.DatabaseProvider]. It does not find the hidden databases that hold temporary tables.
func (Provider) Database(ctx *sql.Context, name string) (sql.Database, error) {
	_, found, err := Named(name).open(ctx)
	if err != nil {
		return nil, err
	}
	if schema.CheckName(name) != nil {
		return nil, sql.ErrDatabaseNotFound.New(name)
	}
	return Named(found.Name), nil
}

// HasDatabase implements [sql.DatabaseProvider].
func (p Provider) HasDatabase(ctx *sql.Context, name string) bool {
	_, err := p.Database(ctx, name)
	return !sql.ErrDatabaseNotFound.Is(err)
}

// Unlisted is the value with which AllDatabases panics if it cannot read the list. It cannot return an error, and an
// incomplete list would be a wrong answer.
type Unlisted struct{ Reason error }

// AllDatabases implements [sql.DatabaseProvider].
func (Provider) AllDatabases(ctx *sql.Context) []sql.Database {
	tx, err := currentTx(ctx)
	if errors.Is(err, errNoSession) {
		return nil
	}
	if err != nil {
		panic(Unlisted{err})
	}
	found, err := tx.core.Databases()
	if err != nil {
		panic(Unlisted{err})
	}

	all := make([]sql.Database, len(found))
	for i, database := range found {
		all[i] = Named(database.Name)
	}
	return all
}

// CreateDatabase implements [sql.MutableDatabaseProvider].
func (p Provider) CreateDatabase(ctx *sql.Context, name string) error {
	return p.CreateCollatedDatabase(ctx, name, sql.Collation_Default)
}

// CreateCollatedDatabase implements [sql.CollatedDatabaseProvider].
func (Provider) CreateCollatedDatabase(ctx *sql.Context, name string, collation sql.CollationID) error {
	tx, err := currentTx(ctx)
	if err != nil {
		return err
	}
	if err := schema.CheckName(name); err != nil {
		return err
	}
	existing, err := tx.core.Database(name)
	if err != nil {
		return err
	}
	if existing != nil {
		return sql.ErrDatabaseExists.New(name)
	}

	_, err = ddl.CreateDatabase(ctx, tx.core, name, collation.Name())
	return err
}

// DropDatabase implements [sql.MutableDatabaseProvider].
func (Provider) DropDatabase(ctx *sql.Context, name string) error {
	tx, err := currentTx(ctx)
	if err != nil {
		return err
	}
	return ddl.DropDatabase(tx.core, name)
}
