package session

import (
	"cmp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// scaffold is a key that stands in while a table is made, where only a temporal key covers AUTO_INCREMENT.
const scaffold = "meanwhile scaffold"

func (s *Session) createTable(ctx *sql.Context, f *frame, ddl *ast.DDL, clauses []syntax.Clause) error {
	if existing, err := s.find(ctx, ddl.Table); err != nil {
		return err
	} else if existing != nil && (existing.IsTemporary() || !ddl.Temporary) {
		return s.delegate(ctx, f, ddl)
	}
	create, spec := *ddl, *ddl.TableSpec
	create.TableSpec = &spec
	numbered := slices.IndexFunc(spec.Columns, func(column *ast.ColumnDefinition) bool {
		return bool(column.Type.Autoincrement) && slices.ContainsFunc(clauses, func(c syntax.Clause) bool {
			return c.AddKey != nil && len(c.AddKey.Equal) > 0 && column.Name.EqualString(c.AddKey.Equal[0])
		})
	})
	if numbered >= 0 {
		spec.Indexes = append(slices.Clone(spec.Indexes), &ast.IndexDefinition{
			Info: &ast.IndexInfo{Type: "key", Name: ast.NewColIdent(scaffold)}, Fields: []*ast.IndexField{{Column: spec.Columns[numbered].Name}},
		})
	}
	if ddl.OptSelect != nil {
		create.OptSelect = &ast.OptSelect{Select: withoutRows(ddl.OptSelect.Select)}
	}
	if err := s.delegate(ctx, f, &create); err != nil {
		return err
	}
	table, err := s.find(ctx, ddl.Table)
	if err != nil {
		return err
	} else if err := s.addClauses(ctx, ddl.Table, table, clauses); err != nil {
		return err
	}
	if numbered >= 0 {
		if err := table.DropIndex(ctx, scaffold); err != nil {
			return err
		}
	}
	if ddl.OptSelect == nil {
		return nil
	}
	return s.fill(ctx, f, ddl.Table, ddl.OptSelect.Select)
}

func withoutRows(query ast.SelectStatement) ast.SelectStatement {
	none := &ast.Limit{Rowcount: ast.NewIntVal([]byte("0"))}
	switch query := query.(type) {
	case *ast.ParenSelect:
		return withoutRows(query.Select)
	case *ast.Select:
		limited := *query
		limited.Limit = none
		return &limited
	case *ast.SetOp:
		limited := *query
		limited.Limit = none
		return &limited
	}
	return query
}

// fill does the second half of CREATE TABLE (columns) SELECT. The engine would match columns by position, and
// pass over defaults and constraints.
func (s *Session) fill(ctx *sql.Context, f *frame, table ast.TableName, query ast.SelectStatement) error {
	builder := planbuilder.New(ctx, s.engine.stock.Analyzer.Catalog, nil)
	builder.SetBindings(f.bindings)
	node, _, err := builder.BindOnly(query, f.text, nil)
	if err != nil {
		return err
	}
	insert := &ast.Insert{Action: ast.InsertStr, Table: table, Rows: query, Auth: ast.AuthInformation{AuthType: ast.AuthType_IGNORE}}
	for _, column := range node.Schema(ctx) {
		insert.Columns = append(insert.Columns, ast.NewColIdent(column.Name))
	}
	return s.delegate(ctx, f, insert)
}

func (s *Session) addClauses(ctx *sql.Context, name ast.TableName, table *catalog.Table, clauses []syntax.Clause) error {
	for _, clause := range clauses {
		if _, exists := table.Period(); clause.AddPeriod != nil && (!exists || !clause.Optional) {
			if err := table.AddPeriod(ctx, *clause.AddPeriod); err != nil {
				return err
			}
		}
	}
	for _, clause := range clauses {
		if err := s.addConstraint(ctx, name, table, clause); err != nil {
			return err
		}
	}
	return nil
}

func (s *Session) addConstraint(ctx *sql.Context, name ast.TableName, table *catalog.Table, clause syntax.Clause) error {
	switch {
	case clause.AddKey != nil:
		if err := table.AddTemporalKey(ctx, *clause.AddKey); !clause.Optional || !sql.ErrDuplicateKey.Is(err) {
			return err
		}
	case clause.AddReference != nil:
		return s.addReference(ctx, name, table, clause)
	case clause.Switch != "":
		return table.Enforce(ctx, clause.Switch, clause.Enforced)
	case clause.Carried != nil:
		return s.declare(ctx, catalog.Named(s.databaseOf(name)), clause.Carried)
	}
	return nil
}

func (s *Session) createLike(ctx *sql.Context, f *frame, ddl *ast.DDL) error {
	modelName := ddl.OptLike.LikeTables[0]
	model, err := s.find(ctx, modelName)
	if err != nil {
		return err
	} else if model == nil {
		return s.delegate(ctx, f, ddl)
	} else if err := cmp.Or(s.require(ctx, sql.PrivilegeType_Select, modelName), s.require(ctx, sql.PrivilegeType_Create, ddl.Table)); err != nil {
		return err
	}
	err = catalog.Named(s.databaseOf(ddl.Table)).CreateTableLike(ctx, ddl.Table.Name.String(), model, ddl.Temporary)
	if err != nil && (!ddl.IfNotExists || !sql.ErrTableAlreadyExists.Is(err)) {
		return err
	}
	return succeed(ctx, f.result, nil)
}
