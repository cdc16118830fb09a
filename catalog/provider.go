package catalog

import (
	"errors"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
)

// Provider finds, makes and drops databases in the session's transaction.
type Provider struct{}

var _ sql.CollatedDatabaseProvider = Provider{}

// Database implements [sql.DatabaseProvider].
func (Provider) Database(ctx *sql.Context, name string) (sql.Database, error) {
	_, found, err := Database{name}.open(ctx)
	if err == nil && schema.CheckName(name) != nil {
		err = sql.ErrDatabaseNotFound.New(name)
	}
	if err != nil {
		return nil, err
	}
	return Database{found.Name}, nil
}

// HasDatabase implements [sql.DatabaseProvider].
func (p Provider) HasDatabase(ctx *sql.Context, name string) bool {
	_, err := p.Database(ctx, name)
	return !sql.ErrDatabaseNotFound.Is(err)
}

// Unlisted is the panic of AllDatabases, which has no error to return. A short list would be a wrong answer.
type Unlisted struct{ Reason error }

// AllDatabases implements [sql.DatabaseProvider].
func (Provider) AllDatabases(ctx *sql.Context) []sql.Database {
	tx, err := currentTx(ctx)
	if errors.Is(err, errNoSession) {
		return nil
	}
	var found []*schema.Database
	if err == nil {
		found, err = tx.core.Databases()
	}
	if err != nil {
		panic(Unlisted{err})
	}
	all := make([]sql.Database, len(found))
	for i, database := range found {
		all[i] = Database{database.Name}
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
	} else if err := schema.CheckName(name); err != nil {
		return err
	}
	if existing, err := tx.core.Database(name); err != nil {
		return err
	} else if existing != nil {
		return sql.ErrDatabaseExists.New(name)
	}
	_, err = tx.createDatabase(ctx, schema.DatabaseDef{Name: name, Collation: collation.Name()})
	return err
}

func (tx *Tx) createDatabase(ctx *sql.Context, def schema.DatabaseDef) (*schema.Database, error) {
	if err := tx.allot(ctx, &def.Space); err != nil {
		return nil, err
	}
	database := tx.core.NewDatabase(def)
	return database, tx.core.SaveDatabase(database)
}

// DropDatabase implements [sql.MutableDatabaseProvider].
func (Provider) DropDatabase(ctx *sql.Context, name string) error {
	tx, err := currentTx(ctx)
	if err != nil {
		return err
	}
	return tx.dropDatabase(name)
}

func (tx *Tx) dropDatabase(name string) error {
	dropped, err := tx.core.ExistingDatabase(name)
	if err != nil {
		return err
	}
	for _, table := range dropped.Tables() {
		tx.dropUnused(table.TableDef, new(schema.TableDef))
	}
	tx.core.Drop(dropped.Space.Span())
	tx.core.DeleteDatabase(name)
	return nil
}
