package session

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// define runs a change of schema: the engine does what it knows, and the catalog what has to do with periods.
func (s *Session) define(ctx *sql.Context, f *frame, stock ast.Statement, clauses []syntax.Clause) error {
	if alter, is := stock.(*ast.AlterTable); is {
		f.Alters = true
		return s.alterTable(ctx, f, alter, clauses)
	}
	ddl := stock.(*ast.DDL)
	switch {
	case ddl.Action == ast.TruncateStr:
		f.Truncate = true
	case ddl.Action == ast.RenameStr:
		return s.renameTables(ctx, f, ddl)
	case ddl.Action == ast.DropStr && ddl.Temporary:
		return s.dropTemporary(ctx, f, ddl)
	case ddl.OptLike != nil:
		return s.createLike(ctx, f, ddl)
	case clauses != nil || ddl.OptSelect != nil && ddl.TableSpec != nil:
		return s.createTable(ctx, f, ddl, clauses)
	}
	return s.delegate(ctx, f, stock)
}

func (s *Session) databaseOf(table ast.TableName) string {
	return cmp.Or(table.DbQualifier.String(), s.GetCurrentDatabase())
}

// find returns a table, or nil if it or its database is not one of ours.
func (s *Session) find(ctx *sql.Context, name ast.TableName) (*catalog.Table, error) {
	table, err := catalog.Named(s.databaseOf(name)).Table(ctx, name.Name.String())
	if sql.ErrDatabaseNotFound.Is(err) {
		return nil, nil
	}
	return table, err
}

// open returns a table on which the user has a privilege.
func (s *Session) open(ctx *sql.Context, name ast.TableName, privilege sql.PrivilegeType) (*catalog.Table, error) {
	if err := s.require(ctx, privilege, name); err != nil {
		return nil, err
	}
	table, err := s.find(ctx, name)
	if table == nil && err == nil {
		err = sql.ErrTableNotFound.New(name.Name.String())
	}
	return table, err
}

func (s *Session) require(ctx *sql.Context, privilege sql.PrivilegeType, table ast.TableName) error {
	if s.databaseOf(table) == "" {
		return sql.ErrNoDatabaseSelected.New()
	} else if !s.May(ctx, privilege, s.databaseOf(table), table.Name.String()) {
		return sqlerr.AccessDeniedToTable.New("%s command denied to user '%s' for table '%s'", privilege, s.Client().User, table.Name.String())
	}
	return nil
}

// dropTemporary never drops an ordinary table, as the engine would.
func (s *Session) dropTemporary(ctx *sql.Context, f *frame, ddl *ast.DDL) error {
	for _, name := range ddl.FromTables {
		table, err := s.find(ctx, name)
		if err == nil && table != nil && table.IsTemporary() {
			err = catalog.Named(s.databaseOf(name)).DropTable(ctx, table.Name())
		} else if err == nil && !ddl.IfExists {
			err = sql.ErrUnknownTable.New(name.Name.String())
		}
		if err != nil {
			return err
		}
	}
	return succeed(ctx, f.result, nil)
}

// renameTables runs in the tables' own database, as the engine ignores the ones that are written.
func (s *Session) renameTables(ctx *sql.Context, f *frame, ddl *ast.DDL) error {
	home, err := s.homeOfAll(slices.Concat(ddl.FromTables, ddl.ToTables))
	if err != nil {
		return err
	}
	defer s.SetCurrentDatabase(s.GetCurrentDatabase())
	s.SetCurrentDatabase(home)
	return s.delegate(ctx, f, ddl)
}

func (s *Session) homeOfAll(tables ast.TableNames) (string, error) {
	home := s.databaseOf(tables[0])
	if slices.ContainsFunc(tables, func(t ast.TableName) bool { return !strings.EqualFold(s.databaseOf(t), home) }) {
		return "", sqlerr.Unsupported.New("A table cannot move to another database: make it there, and copy its rows")
	}
	return home, nil
}

// alterTable drops temporal keys and foreign keys, then the period; then has the engine do its part; then adds.
func (s *Session) alterTable(ctx *sql.Context, f *frame, alter *ast.AlterTable, clauses []syntax.Clause) error {
	table, err := s.find(ctx, alter.Table)
	if err != nil {
		return err
	}
	drops, rest, names := *alter, *alter, ast.TableNames{alter.Table}
	drops.Statements, rest.Statements = nil, nil
	for _, part := range alter.Statements {
		if key := droppedReference(table, part); key != "" {
			if err := cmp.Or(s.require(ctx, sql.PrivilegeType_Alter, alter.Table), table.DropReference(ctx, key)); err != nil {
				return err
			}
		} else if key := droppedTemporalKey(table, part); key != "" {
			drops.Statements = append(drops.Statements, &ast.DDL{
				Action: ast.AlterStr, Table: part.Table, Auth: part.Auth, IndexSpec: &ast.IndexSpec{Action: ast.DropStr, ToName: ast.NewColIdent(key)},
			})
		} else {
			rest.Statements, names = append(rest.Statements, part), append(names, part.ToTables...)
		}
	}
	home, err := s.homeOfAll(names)
	if err != nil {
		return err
	} else if len(names) > 1 {
		defer s.SetCurrentDatabase(s.GetCurrentDatabase())
		s.SetCurrentDatabase(home)
	}
	if drops.Statements != nil {
		if err := s.delegate(ctx, f, &drops); err != nil {
			return err
		}
	}
	if err := s.dropPeriods(ctx, alter.Table, clauses); err != nil {
		return err
	}
	if rest.Statements != nil || len(alter.Statements)+len(clauses) == 0 {
		if err := s.delegate(ctx, f, &rest); err != nil {
			return err
		}
	}
	if clauses == nil {
		return nil
	} else if table, err = s.open(ctx, names[len(names)-1], sql.PrivilegeType_Alter); err != nil {
		return err
	}
	return s.addClauses(ctx, names[len(names)-1], table, clauses)
}

// droppedReference returns the name of the temporal foreign key that a clause drops, if it does.
func droppedReference(table *catalog.Table, part *ast.DDL) string {
	if table == nil || part.ConstraintAction != ast.DropStr {
		return ""
	}
	dropped := part.TableSpec.Constraints[0]
	if _, isCheck := dropped.Details.(*ast.CheckConstraintDefinition); isCheck || !table.HasReference(dropped.Name) {
		return ""
	}
	return dropped.Name
}

// droppedTemporalKey returns the name of the temporal key that a clause drops, if it does.
func droppedTemporalKey(table *catalog.Table, part *ast.DDL) string {
	var name string
	switch {
	case table == nil:
		return ""
	case part.IndexSpec != nil && part.IndexSpec.Action == ast.DropStr && part.IndexSpec.Type == ast.PrimaryStr:
		name = "PRIMARY"
	case part.IndexSpec != nil && part.IndexSpec.Action == ast.DropStr:
		name = part.IndexSpec.ToName.String()
	case part.ConstraintAction == ast.DropStr && part.TableSpec.Constraints[0].Details == nil:
		name = part.TableSpec.Constraints[0].Name
	}
	for _, key := range table.TemporalKeys() {
		if strings.EqualFold(key.Name, name) {
			return key.Name
		}
	}
	return ""
}

func (s *Session) dropPeriods(ctx *sql.Context, name ast.TableName, clauses []syntax.Clause) error {
	for _, clause := range clauses {
		if clause.DropPeriod == "" {
			continue
		}
		table, err := s.open(ctx, name, sql.PrivilegeType_Alter)
		if err != nil {
			return err
		} else if err := table.DropPeriod(ctx, clause.DropPeriod); err != nil && (!clause.Optional || !sqlerr.CannotDrop.Is(err)) {
			return err
		}
	}
	return nil
}
