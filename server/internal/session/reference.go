package session

import (
	"cmp"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

func (s *Session) addReference(ctx *sql.Context, name ast.TableName, table *catalog.Table, clause syntax.Clause) error {
	key, parent := clause.AddReference, clause.AddReference.Parent
	parent.DbQualifier = ast.NewTableIdent(cmp.Or(parent.DbQualifier.String(), s.databaseOf(name)))
	if _, err := s.homeOfAll(ast.TableNames{name, parent}); err != nil {
		return catalog.ErrForeignDatabase
	} else if err := s.require(ctx, sql.PrivilegeType_References, parent); err != nil || clause.Optional && table.HasReference(key.Name) {
		return err
	}
	return table.AddReference(ctx, key.Period, key.Reference)
}

// resumeReferences enforces the temporal foreign keys that wait for foreign_key_checks, once that is on again. One
// that is broken stays NOT ENFORCED.
func (s *Session) resumeReferences(ctx *sql.Context) (first error) {
	if s.suspended == nil || !catalog.ChecksForeignKeys(ctx) {
		return nil
	}
	waiting := s.suspended
	s.suspended = nil
	for _, suspension := range waiting {
		table, key, err := suspension.Find(ctx)
		if key != "" {
			name := ast.TableName{DbQualifier: ast.NewTableIdent(suspension.Database), Name: ast.NewTableIdent(table)}
			resume := &syntax.Definition{Stock: &ast.AlterTable{Table: name}, Clauses: []syntax.Clause{{Switch: key, Enforced: true}}}
			err = s.run(ctx, &frame{tree: ast.InjectedStatement{Statement: resume}, result: new(Rows)})
		}
		first = cmp.Or(first, err)
	}
	return first
}
