package ddl

import (
	"slices"
	"strconv"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/lookup"
	"github.com/meanwhiledb/meanwhile/server/internal/reply"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// placeholderIndex names an index that exists only while a table is being created. The SQL engine requires a key on an
// AUTO_INCREMENT column, and cannot see that a temporal key will provide one.
const placeholderIndex = "meanwhile scaffold"

// createTable has the SQL engine create an empty table, adds the temporal clauses, and then inserts the rows of the
// statement's SELECT if it has one.
func (r Runner) createTable(ctx *sql.Context, create *ast.DDL, clauses []syntax.Clause) error {
	existing, err := lookup.Table(ctx, create.Table)
	if err != nil {
		return err
	}
	if existing != nil && (existing.IsTemporary() || !create.Temporary) {
		// The SQL engine reports the clash, or honours IF NOT EXISTS.
		return r.Engine.Run(ctx, emptyTable(create, nil))
	}

	autoIncrement := autoIncrementInTemporalKey(create.TableSpec, clauses)
	if err := r.Engine.Run(ctx, emptyTable(create, autoIncrement)); err != nil {
		return err
	}
	if err := applyUnsigned(ctx, create.Table, create.TableSpec); err != nil {
		return err
	}
	if err := r.addExpressionIndexes(ctx, create); err != nil {
		return err
	}
	table, err := lookup.Table(ctx, create.Table)
	if err != nil {
		return err
	}
	if err := r.addClauses(ctx, create.Table, table, clauses); err != nil {
		return err
	}
	if autoIncrement != nil {
		if err := table.DropIndex(ctx, placeholderIndex); err != nil {
			return err
		}
	}

	if create.OptSelect == nil {
		return nil
	}
	return r.insertSelected(ctx, create.Table, create.OptSelect.Select)
}

// autoIncrementInTemporalKey returns the AUTO_INCREMENT column if a temporal key starts with it, and otherwise nil.
func autoIncrementInTemporalKey(spec *ast.TableSpec, clauses []syntax.Clause) *ast.ColumnDefinition {
	for _, column := range spec.Columns {
		startsKey := func(clause syntax.Clause) bool {
			key := clause.AddKey
			return key != nil && len(key.Equal) > 0 && column.Name.EqualString(key.Equal[0])
		}
		if bool(column.Type.Autoincrement) && slices.ContainsFunc(clauses, startsKey) {
			return column
		}
	}
	return nil
}

func isOnExpression(index *ast.IndexDefinition) bool {
	return slices.ContainsFunc(index.Fields, func(field *ast.IndexField) bool { return field.Expression != nil })
}

// addExpressionIndexes creates a new table's indexes on expressions. Within CREATE TABLE, the SQL engine cannot resolve
// their columns.
func (r Runner) addExpressionIndexes(ctx *sql.Context, create *ast.DDL) error {
	for position, index := range create.TableSpec.Indexes {
		if !isOnExpression(index) {
			continue
		}
		if index.Info.Primary || index.Info.Spatial || index.Info.Fulltext || index.Info.Vector {
			return sqlerr.Unsupported.New("Only an ordinary or a UNIQUE index can be on an expression")
		}
		spec := &ast.IndexSpec{
			Action: ast.CreateStr, ToName: index.Info.Name, Fields: index.Fields, Options: index.Options,
		}
		if spec.ToName.IsEmpty() {
			spec.ToName = ast.NewColIdent("functional_index_" + strconv.Itoa(position+1))
		}
		if index.Info.Unique {
			spec.Type = ast.UniqueStr
		}
		granted := ast.AuthInformation{AuthType: ast.AuthType_IGNORE}
		add := &ast.DDL{Action: ast.AlterStr, Table: create.Table, IndexSpec: spec, Auth: granted}
		alter := &ast.AlterTable{Table: create.Table, Statements: []*ast.DDL{add}, Auth: granted}
		if err := r.Engine.Run(ctx, alter); err != nil {
			return err
		}
	}
	return nil
}

// emptyTable returns a copy of CREATE TABLE that selects no rows, and has no index on an expression. If a column is
// given, it gets the placeholder index.
func emptyTable(create *ast.DDL, indexed *ast.ColumnDefinition) *ast.DDL {
	empty, spec := *create, *create.TableSpec
	empty.TableSpec = &spec
	spec.Indexes = slices.DeleteFunc(slices.Clone(spec.Indexes), isOnExpression)
	if indexed != nil {
		spec.Indexes = append(spec.Indexes, &ast.IndexDefinition{
			Info:   &ast.IndexInfo{Type: "key", Name: ast.NewColIdent(placeholderIndex)},
			Fields: []*ast.IndexField{{Column: indexed.Name}},
		})
	}
	if create.OptSelect != nil {
		empty.OptSelect = &ast.OptSelect{Select: withoutRows(create.OptSelect.Select)}
	}
	return &empty
}

// withoutRows returns a copy of a query with LIMIT 0.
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

// insertSelected does the second half of CREATE TABLE (columns) SELECT as an ordinary INSERT. The SQL engine would
// match the columns by position, and skip defaults and constraints.
func (r Runner) insertSelected(ctx *sql.Context, table ast.TableName, query ast.SelectStatement) error {
	columns, err := r.Engine.Columns(ctx, query)
	if err != nil {
		return err
	}

	insert := &ast.Insert{
		Action: ast.InsertStr, Table: table, Rows: query, Auth: ast.AuthInformation{AuthType: ast.AuthType_IGNORE},
	}
	for _, column := range columns {
		insert.Columns = append(insert.Columns, ast.NewColIdent(column.Name))
	}
	return r.Engine.Run(ctx, insert)
}

// createLike runs CREATE TABLE ... LIKE in the catalog, which also copies what the SQL engine does not know of.
func (r Runner) createLike(ctx *sql.Context, create *ast.DDL) error {
	modelName := create.OptLike.LikeTables[0]
	model, err := lookup.Table(ctx, modelName)
	if err != nil {
		return err
	}
	if model == nil {
		return r.Engine.Run(ctx, create)
	}

	if err := r.Access.Require(ctx, sql.PrivilegeType_Select, modelName); err != nil {
		return err
	}
	if err := r.Access.Require(ctx, sql.PrivilegeType_Create, create.Table); err != nil {
		return err
	}

	database := catalog.Named(lookup.Database(ctx, create.Table))
	err = database.CreateTableLike(ctx, create.Table.Name.String(), model, create.Temporary)
	if err != nil && (!create.IfNotExists || !sql.ErrTableAlreadyExists.Is(err)) {
		return err
	}
	return reply.OK(ctx, r.Result, nil)
}
